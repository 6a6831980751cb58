"""A row is a cluster and an age group, with weighted sums."""

from estimators.direct.cells import AGES
from estimators.notices import N_, note
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import COUNTS_BY_AGE, Holds, Layout, Request
from fertility_atlas.surveys.method_account import from_sums
from fertility_atlas.surveys.quality.blank_answers import refuse_if_never_asked
from fertility_atlas.surveys.quality.inspection import Inspection
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.exposure_sql import checked_age, refuse_independent_ages
from fertility_atlas.surveys.scanning.scan import Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution, age_cell


def cell_counts(scan: Scan) -> Contribution:
    """Sums made elsewhere, for microdata that may not leave its database."""
    refuse_independent_ages(scan.survey.variance)
    age = checked_age(scan, AGES[0], 50)
    sums = {role: scan.role(role) for role in ("births", "exposure", "exposure_w2", "women")}
    for role, value in sums.items():
        scan.check(f"{value} IS NULL OR {value} < 0", note("a missing or negative value"), role)
    scan.check(
        f"{sums['births']} > 0 AND {sums['exposure']} = 0",
        note("births but no exposure (women or woman-years)"),
        "exposure",
    )
    weight = scan.check_design()
    return Contribution(
        rows=scan.rows(),
        age=age_cell(age),
        weight=weight,
        births=sums["births"],
        years=sums["exposure"],
        women=sums["women"],
        years_w2=sums["exposure_w2"],
        traits={"age": f"floor({age})::INTEGER", "gave_birth": f"{sums['births']} > 0"},
    )


def _read(reading: Reading) -> Evidence:
    tabulated = reading.tabulated(cell_counts)
    (cells,) = reading.cells_in_areas(tabulated)
    # A row stands for many women, so the share of rows with a birth says little of an area.
    inspection = Inspection(reading, tabulated.profile, tabulated.periods[0].areas)
    refuse_if_never_asked(inspection.file, inspection.roles["births"][0], tabulated.profile)
    return inspection.with_checks_of_all_women(reading.evidence(cells), years=0)


def route(_request: Request) -> Route:
    return Route(_read, from_sums)


LAYOUT = Layout(
    label=N_("A cluster and age group: weighted counts"),
    required=("cluster", "age", "births", "exposure", "exposure_w2", "women"),
    gives=lambda indicator: indicator.is_of_all_women,
    holds=COUNTS_BY_AGE | Holds.REPORTED_BIRTHS,
    optional=("stratum",),
    options=("variance", "multiplier", "invalid_rows"),
    microdata=True,
)
