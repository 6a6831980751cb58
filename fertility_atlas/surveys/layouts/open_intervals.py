"""A row is a married mother, with the time since her last birth."""

from estimators.direct.cells import AGES
from estimators.notices import N_, Notice, note, warning
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import DESIGN_ROLES, Holds, Layout, Request
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.exposure_sql import checked_age
from fertility_atlas.surveys.scanning.scan import Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution, age_cell

OPEN_INTERVAL_YEARS = 5
BIASED = warning(
    "The open-interval method leaves out childless women, and counts a mother's past years at her "
    "present age. So it runs high: by 40% in a simulation. With birth histories, choose “Months "
    'lived within marriage” (marital_method = "exposure").'
)


def open_interval(scan: Scan, age: str, years_since_birth: str) -> Contribution:
    """A mother's last birth if it is recent, and the years since, both at her present age."""
    weight = scan.check_design()
    return Contribution(
        rows=scan.rows(),
        age=age_cell(age),
        weight=weight,
        births=f"({years_since_birth} <= {OPEN_INTERVAL_YEARS})::INTEGER",
        years=f"least({years_since_birth}, {OPEN_INTERVAL_YEARS})",
        identity=(age_cell(age), years_since_birth),
    )


def _checked_open_interval(scan: Scan) -> Contribution:
    age = checked_age(scan, 20, 50)
    years_since_birth = scan.role("years_since_birth", "small")
    scan.check(
        f"{years_since_birth} IS NULL", note("no birth yet"), "years_since_birth", is_fault=False
    )
    scan.check(
        f"{years_since_birth} < 0 OR {years_since_birth} > {age} - {AGES[0]}",
        note("an impossible interval"),
        "years_since_birth",
    )
    return open_interval(scan, age, years_since_birth)


def _read(reading: Reading) -> Evidence:
    (cells,) = reading.cells_in_areas(reading.tabulated(_checked_open_interval), [BIASED])
    return reading.evidence(cells)


def interval_account(_request: Request) -> list[Notice]:
    """The account of the open-interval method."""
    return [
        note(
            "Births and exposure come from each mother's time since her last birth, counted up to "
            "five years."
        )
    ]


def route(_request: Request) -> Route:
    return Route(_read, interval_account)


LAYOUT = Layout(
    label=N_("A married mother: time since her last birth"),
    required=("age", "years_since_birth"),
    gives=lambda indicator: indicator.is_marital,
    holds=Holds.ERRORS | Holds.COUNTS | Holds.MARITAL,
    optional=DESIGN_ROLES,
    options=("variance", "multiplier", "invalid_rows"),
    microdata=True,
    women_only=True,
)
