"""What an estimator states about itself, so that no other code needs its name."""

from collections.abc import Callable
from dataclasses import dataclass

from estimators.indicators import Indicator
from estimators.notices import Notice, note
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.surveys.layout import Holds

COVARIATE_OPTIONS = ("covariates", "categorical", "missing_covariates")
SELECTION_OPTIONS = (*COVARIATE_OPTIONS, "screening", "selection")
MISSING_DATA_REASONS = {
    Holds.ERRORS: note(
        "It needs counts or errors, and this file was read as rates alone. If it has errors, give "
        "their column the role “se”, “rse” or “variance”."
    ),
    Holds.COUNTS: note("It needs counts of births, and this file has rates alone."),
    Holds.AGES: note("It needs fertility by age group."),
    Holds.CHILDREN: note(
        "It needs a household roster, or a table of children by their mother's age."
    ),
    Holds.DATES: note(
        "It needs counts by single age, birth histories, or a roster with months of birth."
    ),
    Holds.REPORTED_BIRTHS: note("It needs the recent births of girls aged 10-14."),
    Holds.MARITAL: note(
        "It needs married women's births by age, their birth histories, or their time since the "
        "last birth."
    ),
}


@dataclass(frozen=True)
class Method:
    """An estimator: how to run it, what data it needs, and which settings it reads."""

    label: str
    run: Callable[[Problem], Outcome]
    needs: Holds = Holds.NOTHING
    wants: Holds = Holds.NOTHING  # where a file gives births in more than one way
    only: Indicator | None = None  # its one indicator
    options: tuple[str, ...] = ()  # the keys of [model] that it reads
    variants: tuple[str, ...] = ()  # the values of model.method
    borrows: bool = False  # from other areas
    needs_neighbours: bool = False
    weighs_covariates: bool = False  # they are candidates, which it chooses among
    over_years: bool = False  # it can fit every age and year at once
    by_curve: bool = False  # its estimate is read off a curve through the rates by age
    extrapolates: bool = False  # to ages that the file lacks, so with no error

    def obstacle(self, holds: Holds, indicator: str, has_neighbours: bool) -> Notice | None:
        """Why the estimator does not suit the data, or None."""
        if self.needs_neighbours and not has_neighbours:
            return note("It needs a map, or a file of neighbours.")
        if self.needs not in holds:
            return MISSING_DATA_REASONS[self.needs]
        if self.only and self.only.key != indicator:
            return Notice(self.only.only_reason)
        return None
