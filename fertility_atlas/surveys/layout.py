"""What a layout states about itself, so that no other code needs its name."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Flag, auto

import pandas as pd

from estimators.indicators import Indicator, keys_where
from estimators.notices import Refusal
from fertility_atlas.settings.roles import GROUP_ROLES, MULTI_COLUMN_ROLES
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.evidence import Evidence

DESIGN_ROLES = ("weight", "cluster", "stratum")


class Holds(Flag):
    """What a file has, and so which estimators it can serve."""

    NOTHING = 0
    ERRORS = auto()
    COUNTS = auto()
    AGES = auto()
    CHILDREN = auto()  # linked to their mothers
    DATES = auto()  # births at single ages
    REPORTED_BIRTHS = auto()
    MARITAL = auto()


COUNTS_BY_AGE = Holds.ERRORS | Holds.COUNTS | Holds.AGES


@dataclass(frozen=True)
class Layout:
    """What a row of a file is, which roles its columns take, and what it can give.

    `holds_with` is what a file holds only if certain roles have a column, and `holds_with_one` what
    it holds only if a role of `one_of` has. `options` are the keys of [survey] that it reads;
    `months` is its usual reference period.
    """

    label: str
    required: tuple[str, ...]
    gives: Callable[[Indicator], bool]  # whether a file in this layout can give an indicator
    holds: Holds
    holds_with: dict[Holds, tuple[str, ...]] = field(default_factory=dict)
    holds_with_one: Holds = Holds.NOTHING
    one_of: tuple[str, ...] = ()
    needs_one_of: bool = True
    optional: tuple[str, ...] = ()
    roles_by_age: tuple[str, ...] = ()  # may have a column for each age, in place of `age`
    roles_by_year: tuple[str, ...] = ()  # may have a column for each year, in place of `year`
    options: tuple[str, ...] = ("multiplier",)
    microdata: bool = False
    women_only: bool = False
    row_is_area: bool = False
    has_groups: bool = False  # a row can say its residence, education and wealth
    months: float = 12
    gives_beside_another_source: Callable[[Indicator], bool] = lambda _indicator: False

    @property
    def indicators(self) -> tuple[str, ...]:
        """The keys of the indicators that it can be read for. The first is the usual one."""
        return (*keys_where(self.gives), *keys_where(self.gives_beside_another_source))

    @property
    def roles(self) -> tuple[str, ...]:
        groups = GROUP_ROLES if self.has_groups else ()
        return ("area", *self.required, *self.one_of, *self.optional, "year", "name", *groups)

    @property
    def multi_column_roles(self) -> set[str]:
        """The roles that may take several columns."""
        return {*MULTI_COLUMN_ROLES, *self.roles_by_age, *self.roles_by_year}

    def holds_for(self, survey: Survey) -> Holds:
        """What a survey's file holds, given the roles that have a column."""
        assigned_roles = {role for role, columns in survey.columns.items() if columns}
        holds = self.holds
        for extra, needed_roles in self.holds_with.items():
            if assigned_roles.issuperset(needed_roles):
                holds |= extra
        # Until its roles are in order, a file rules out no estimator: reading it names the fault.
        roles_are_in_order = set(self.required) <= assigned_roles <= set(self.roles)
        is_unread = survey.layout is None or not roles_are_in_order
        if is_unread or assigned_roles.intersection(self.one_of):
            holds |= self.holds_with_one
        return holds


@dataclass(frozen=True, eq=False)
class WomenByAge:
    """The women of a table of people.

    `by_age` has a row an area, and a column for each five-year group's first age.
    """

    by_age: pd.DataFrame
    file: str
    year: int | None


@dataclass(frozen=True)
class OtherSources:
    """What the rest of an analysis tells the reader of a summed table.

    `with_ages` gives the latest round of each source with ages. `women` gives the women of some
    areas, in the year that is nearest to a given one. With `is_joint`, one fit takes them all.
    """

    layouts: tuple[Layout, ...] = ()
    with_ages: Callable[[], list[Evidence]] = list
    women: Callable[[pd.Index, int | None], WomenByAge | None] = lambda _areas, _year: None
    is_joint: bool = True


@dataclass(frozen=True)
class Request:
    """All that decides how a survey is read. `wants` is the estimator's wish, where it has one."""

    survey: Survey
    layout: Layout
    indicator: str
    wants: Holds = Holds.NOTHING
    years: tuple[int, int] | None = None  # before the census, for own-children rates
    others: OtherSources = OtherSources()

    @property
    def holds(self) -> Holds:
        return self.layout.holds_for(self.survey)

    @property
    def months(self) -> float:
        """The length of the reference period."""
        return self.survey.reference_months or self.layout.months

    def require_layout_gives(self, indicator: str) -> None:
        """Refuse an indicator that the survey's layout cannot be read for."""
        if indicator not in self.layout.indicators:
            raise Refusal(
                "The layout {layout} cannot give the indicator {indicator}. Choose one of: "
                "{allowed}.",
                layout=self.survey.layout,
                indicator=indicator,
                allowed=", ".join(self.layout.indicators),
            )
