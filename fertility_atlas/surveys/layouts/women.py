"""A row is a woman, with her births in a recent period."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from estimators.direct.cells import AGE_ENDS, AGES, Cells
from estimators.notices import N_, Notice, note
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import COUNTS_BY_AGE, DESIGN_ROLES, Holds, Layout, Request
from fertility_atlas.surveys.method_account import over_months
from fertility_atlas.surveys.months_covered import with_months
from fertility_atlas.surveys.quality.inspection import Inspection
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.exposure_sql import checked_age
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution, age_cell

_NOT_ASKED = note(
    "If such a cell means “not asked” or “none”, recode it to 0: leaving those women out makes "
    "the rates too high."
)


@cache
def _shifted_shares(years: float) -> pd.DataFrame:
    """For each age at the interview, the share of the past `years` spent in each age cell.

    Birthdays are spread evenly, so a woman's exact age is her completed age plus U(0, 1).
    """

    def lived_below(gap: np.ndarray) -> np.ndarray:
        corners = gap[:, None] + [years, years - 1, 0, -1]
        return np.maximum(corners, 0) ** 2 @ [1, -1, -1, 1] / (2 * years)

    age_now = np.arange(AGES[0], 51 + int(years))
    shares = pd.concat(
        pd.DataFrame(
            {
                "now": age_now,
                "age_cell": start,
                "share": lived_below(stop - age_now) - lived_below(start - age_now),
            }
        )
        for start, stop in AGE_ENDS.items()
    )
    return shares[shares["share"] > 1e-9]


def _checked_births(scan: Scan, years: float, blank_is_zero: bool) -> str:
    """SQL for the number of births that a woman reports for the past `years`."""
    births = scan.role("births")
    if blank_is_zero:
        births = f"coalesce({births}, 0)"
    most_births = 3 * (years + 1)
    scan.check(
        f"{births} IS NULL",
        note("no number of births"),
        "births",
        remedy=_NOT_ASKED,
    )
    scan.check(
        f"{births} NOT BETWEEN 0 AND {most_births} OR {births} <> floor({births})",
        note("a negative or impossible number of births"),
        "births",
        remedy=_NOT_ASKED,
    )
    return births


def recent_births(
    scan: Scan, months: float | None = None, blank_is_zero: bool = False
) -> Contribution:
    """The births that each woman reports, and her exposure.

    She gives the whole reference period at her present age, unless ages are shifted.
    """
    years = (months or scan.months) / 12
    shifts_ages = scan.survey.shift_ages
    # Shifted back, women who are now 50 or more spent part of the period under 50.
    stop_age = 50 + int(np.ceil(years)) if shifts_ages else 50
    age = checked_age(scan, AGES[0], stop_age)
    births = _checked_births(scan, years, blank_is_zero)
    weight = scan.check_design()
    exposure = f"{years}::DOUBLE"
    traits = {
        "age": f"floor({age})::INTEGER",
        "answered": f"NOT coalesce({scan.is_blank(scan.roles['births'][0])}, false)",
        "gave_birth": f"{births} > 0",
    }
    if not shifts_ages:
        return Contribution(
            rows=scan.rows(),
            age=age_cell(age),
            weight=weight,
            births=births,
            years=exposure,
            identity=(age_cell(age), births),
            traits=traits,
        )
    scan.connection.register("shares", _shifted_shares(years))
    rows = (
        f"{scan.rows()} LEFT JOIN shares ON now = CASE WHEN verdict = {USED} THEN floor({age}) END"
    )
    return Contribution(
        rows=rows,
        age="age_cell",
        weight=weight,
        births=f"{births} * share",
        years=f"{exposure} * share",
        women="share",
        identity=(age, births),
        interviewed=f"{age} >= 15 AND {age} < 50",
        traits=traits,
    )


def recent_cells(
    reading: Reading, contribution: Callable[[Scan], Contribution]
) -> tuple[Cells, Inspection]:
    """The cells of recent births, without the areas in which nobody was asked; and their checks."""
    tabulated = reading.tabulated(contribution)
    periods = reading.cells_in_areas(tabulated)
    inspection = Inspection(reading, tabulated.profile, tabulated.periods[0].areas)
    (cells,) = inspection.without_blank_areas(periods, inspection.roles["births"][0])
    return cells, inspection


def from_recent_births(
    reading: Reading, contribution: Callable[[Scan], Contribution], months: float
) -> Evidence:
    """The checked evidence of the births that women report for the past `months`."""
    cells, inspection = recent_cells(reading, contribution)
    ages_under_15 = {age for age in cells.ages if age < 15}
    if reading.survey.shift_ages and not ages_under_15 & {10, 11}:
        # Shifted back, women aged 15 and over give only the last, most fertile months of age 14.
        cells = cells.from_age(15)
    # A group of 10-14 is tabulated at age 12.
    is_partly_seen = ages_under_15 not in (set(), {12}) and min(ages_under_15) > 10
    evidence = reading.evidence(cells, equal_ages=is_partly_seen, span=months / 12)
    evidence = with_months(evidence, reading, months)
    return inspection.with_checks_of_all_women(
        evidence, months / 12 if reading.survey.shift_ages else 0
    )


def _read(reading: Reading) -> Evidence:
    return from_recent_births(reading, recent_births, reading.request.months)


def _account(request: Request) -> list[Notice]:
    return over_months(request.months, request.survey.shift_ages)


def route(_request: Request) -> Route:
    return Route(
        _read,
        _account,
        counts_recent_births=True,
        tabulated=lambda reading: reading.tabulated(recent_births),
    )


LAYOUT = Layout(
    label=N_("A woman: recent births"),
    required=("age", "births"),
    gives=lambda indicator: indicator.is_of_all_women,
    holds=COUNTS_BY_AGE | Holds.REPORTED_BIRTHS,
    optional=DESIGN_ROLES,
    options=("reference_months", "shift_ages", "variance", "multiplier", "invalid_rows"),
    microdata=True,
    women_only=True,
    has_groups=True,
)
