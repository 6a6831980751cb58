"""A row is a person of a household, linked to his or her mother."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.demography.own_children import YEARS
from estimators.direct import rates
from estimators.direct.cells import AGES, Cells
from estimators.indicators import INDICATORS
from estimators.notices import N_, Notice, Refusal, note, warning
from estimators.small_area.fit import Z_95
from fertility_atlas.places.area_labels import WHOLE
from fertility_atlas.storage.temporary_files import NoRoom
from fertility_atlas.surveys.evidence import PAST_YEARS, Evidence
from fertility_atlas.surveys.findings import Finding, FindingStatus, Topic, as_level_doubt
from fertility_atlas.surveys.layout import COUNTS_BY_AGE, DESIGN_ROLES, Holds, Layout, Request
from fertility_atlas.surveys.layouts.women import (
    from_recent_births,
    recent_births,
    recent_cells,
)
from fertility_atlas.surveys.method_account import over_months
from fertility_atlas.surveys.months_covered import with_months
from fertility_atlas.surveys.own_children.mother_links import link_children, regroup_roster
from fertility_atlas.surveys.own_children.persons_sql import FEMALE, Persons, checked_sex
from fertility_atlas.surveys.own_children.route import from_children, own_children_route
from fertility_atlas.surveys.quality.inspection import Inspection
from fertility_atlas.surveys.quality.missing_children import (
    check_sexes_in_roster,
    share_of_listed_sex,
)
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading, with_multiplier
from fertility_atlas.surveys.scanning.exposure_sql import (
    by_age_cell,
    refuse_independent_ages,
    whole_months,
)
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution

# Women often report too few births, so own-children rates may lie further above theirs than below.
_FAR_APART = 1.25
_MOST_FOR_TWINS = 1.5  # a larger multiplier makes up for something else


def reported_births(scan: Scan) -> Contribution:
    """The roster's women, with the recent births that they report. An empty cell is none."""
    scan.values.require("births")
    scan.check(f"{checked_sex(scan)} <> {FEMALE}", note("the code for male"), "sex", is_fault=False)
    return recent_births(scan, scan.survey.births_months, blank_is_zero=True)


def rebuilt_history(scan: Scan) -> Contribution:
    """Birth histories from the months of birth of children who live with their mother."""
    for role in ("born", "interview"):
        scan.values.require(role)
    months = whole_months(scan)
    persons = Persons(scan)
    born, interview = scan.month("born"), scan.month("interview")
    scan.check(f"{interview} IS NULL", note("no date"), "interview")
    scan.check(
        f"{born} IS NULL OR {born} > {interview}", note("a missing or future date of birth"), "born"
    )
    persons.refuse_repeats()
    keys = ", ".join(persons.household)
    children = (
        f"SELECT {keys}, {persons.mother_line} AS mother_line, list({born}) AS dates, "
        f"count_if({persons.sex} = {FEMALE})::INTEGER AS girls FROM {scan.rows()} "
        f"WHERE verdict = {USED} AND {born} >= {interview} - {months} GROUP BY ALL"
    )
    women = (
        f"(SELECT mother.*, dates, girls FROM {scan.rows()} mother LEFT JOIN ({children}) child "
        f"ON {persons.same_household()} AND child.mother_line = mother.{persons.line} "
        f"WHERE verdict <> {USED} OR ({persons.sex} = {FEMALE} AND {interview} - {born} > "
        f"{12 * AGES[0]}))"
    )
    scan.roles.setdefault("cluster", [*scan.roles.get("area", []), *scan.roles["household"]])
    return Contribution(
        rows=by_age_cell(women, born, f"{interview} - {months}", f"{interview} - 1"),
        age="age_cell",
        weight=persons.weight,
        births="coalesce(len(list_filter(dates, lambda born: born BETWEEN opens AND closes)), 0)",
        years="(closes - opens + 1) / 12",
        women=f"(closes - opens + 1) / {months}",
        traits={
            "age": f"floor(({interview} - {born}) / 12)::INTEGER",
            "gave_birth": "dates IS NOT NULL",
            "girls": "coalesce(girls, 0)",
            "boys": "coalesce(len(dates) - girls, 0)",
        },
    )


def _check_sexes(inspection: Inspection, label: pd.Series, children: pd.DataFrame) -> float:
    """The share of births that the file lists, given the `boys` and `girls` of each label."""
    by_area = children.groupby(label.map(inspection.areas)).sum()
    by_area = by_area.rename(index=inspection.reading.name_of)
    share_listed = share_of_listed_sex(by_area["boys"].sum(), by_area["girls"].sum())
    if share_listed < 1 and inspection.reading.survey.multiplier > _MOST_FOR_TWINS:
        notice = note(
            "{file} has children of one sex only. The multiplier that you set was assumed to make "
            "up for the other sex.",
            file=inspection.file,
        )
        inspection.findings.append(Finding(Topic.SEXES, FindingStatus.ALLOWED_FOR, notice))
        return 1
    inspection.findings.append(check_sexes_in_roster(inspection.file, by_area))
    return share_listed


def _read_own_children(reading: Reading) -> Evidence:
    refuse_independent_ages(reading.survey.variance)
    roster = reading.scan(
        link_children, link_children, memory="2500MB", unused=("reference_months",)
    )
    reading.notices += roster.notices
    everybody = roster.profile
    is_female = everybody["sex"] == FEMALE
    inspection = Inspection(reading, everybody[is_female], labels=roster.table.areas)
    children = everybody["count"].where(everybody["age"] < YEARS, 0)
    sexes = pd.DataFrame(
        {"boys": children.where(~is_female, 0), "girls": children.where(is_female, 0)}
    )
    share_listed = _check_sexes(inspection, everybody["label"], sexes)
    linked = roster.linked.groupby(lambda label: inspection.areas[label]).sum()
    blank_areas = inspection.blank_areas(inspection.roles["mother_line"][0], linked)
    roster = regroup_roster(
        roster, [None if area in blank_areas else area for area in inspection.areas]
    )
    people = roster.people.assign(area=roster.table.areas[roster.people["area"]])
    evidence = from_children(reading, roster.table, reading.survey.variance, share_listed)
    years = evidence.tables["years"].query(f"year <= {PAST_YEARS}").groupby(["year", "age"])
    births, exposure = (years[sums].sum().unstack().to_numpy() for sums in ("births", "exposure"))
    inspection.check_years(evidence, births, exposure)
    evidence = replace(
        evidence,
        women=int(everybody["count"][is_female & everybody["age"].between(15, 49)].sum()),
        notices=(*evidence.notices, *_compare_with_reported_births(reading, evidence)),
    )
    return inspection.with_checks_of_all_women(
        evidence.with_tables(people=people), reading.request.months / 12
    )


def _compare_with_reported_births(reading: Reading, by_children: Evidence) -> list[Notice]:
    """A notice that sets the overall own-children rate beside that of reported births.

    Ages in a roster are those at the interview, so they are shifted.
    """
    if not reading.survey.columns.get("births") or INDICATORS[reading.indicator].is_under_15:
        return []
    request = replace(
        reading.request, survey=reading.survey.model_copy(update={"shift_ages": True})
    )
    try:
        reported_cells, _inspection = recent_cells(
            Reading(reading.inputs, request, reading.geography, reading.life_tables),
            reported_births,
        )
    except NoRoom:
        raise  # it passes, so no remembered answer may hold it
    except Refusal as refusal:
        return [
            note(
                "The own-children rate could not be compared with the births that women report. "
                "{reason}",
                reason=refusal.notice,
            )
        ]
    assert by_children.sample is not None
    reported_cells = with_multiplier(reported_cells, reading.survey.multiplier)
    children_rate, children_variance = _overall_rate_and_variance(
        by_children.sample.cells, reading.indicator
    )
    reported_rate, reported_variance = _overall_rate_and_variance(reported_cells, reading.indicator)
    both_rates = note(
        "{file} gives the {indicator} in two ways. Overall, it is {first:.2f} by the own-children "
        "method and {second:.2f} from the births that women report.",
        file=reading.table.name,
        indicator=Notice(INDICATORS[reading.indicator].short),
        first=children_rate,
        second=reported_rate,
    )
    # The two share many births, so to take them as independent errs towards silence.
    if abs(children_rate - reported_rate) > Z_95 * np.sqrt(children_variance + reported_variance):
        disagreement = warning(
            "{both} They differ by more than chance. Check the period of the births and the "
            "life table; young children may also be undercounted.",
            both=both_rates,
        )
        ratio = reported_rate / max(children_rate, 1e-9)
        is_far = not 1 / _FAR_APART**2 < ratio < _FAR_APART
        return [as_level_doubt(disagreement) if is_far else disagreement]
    return [note("{both} They agree within chance.", both=both_rates)]


def _overall_rate_and_variance(cells: Cells, indicator: str) -> tuple[float, float]:
    pooled = rates.GroupedCells(cells.regroup([WHOLE] * len(cells.areas)), rates.rate_of(indicator))
    return float(pooled.estimate[0]), float(rates.linearised(pooled)[0])


def _read_reported(reading: Reading) -> Evidence:
    return from_recent_births(reading, reported_births, reading.survey.births_months)


def _read_rebuilt(reading: Reading) -> Evidence:
    missed_children = note(
        "Births were rebuilt from children who live with their mother. Those who died or live "
        "elsewhere are missed, so the rate is too low."
    )
    tabulated = reading.tabulated(rebuilt_history)
    periods = reading.cells_in_areas(tabulated, (missed_children,))
    women = tabulated.profile
    inspection = Inspection(reading, women, labels=tabulated.periods[0].areas)
    share_listed = _check_sexes(
        inspection, women["label"], women[["boys", "girls"]].mul(women["count"], axis=0)
    )
    (cells,) = inspection.without_blank_areas(periods, inspection.roles["mother_line"][0])
    squares = None if cells.squares is None else cells.squares / [share_listed**2, share_listed, 1]
    evidence = reading.evidence(replace(cells, births=cells.births / share_listed, squares=squares))
    evidence = with_months(evidence, reading, reading.request.months)
    return inspection.with_checks_of_all_women(evidence, reading.request.months / 12)


def route(request: Request) -> Route:
    """The own-children method, unless the estimator wants dates of birth or reported births."""
    survey = request.survey
    if request.wants == Holds.DATES:
        return Route(_read_rebuilt, lambda _request: over_months(request.months))
    if request.wants & request.holds & Holds.REPORTED_BIRTHS:
        return Route(
            _read_reported,
            lambda _request: over_months(survey.births_months, survey.shift_ages),
            counts_recent_births=True,
            tabulated=lambda reading: reading.tabulated(reported_births),
        )
    return own_children_route(_read_own_children)


LAYOUT = Layout(
    label=N_("A person: household roster"),
    required=("household", "line", "sex", "age", "mother_line"),
    gives=lambda indicator: indicator.is_of_all_women,
    holds=COUNTS_BY_AGE | Holds.CHILDREN,
    holds_with={Holds.DATES: ("born", "interview"), Holds.REPORTED_BIRTHS: ("births",)},
    optional=(*DESIGN_ROLES, "born", "interview", "births"),
    options=(
        "reference_months",
        "births_months",
        "shift_ages",
        "variance",
        "multiplier",
        "invalid_rows",
    ),
    microdata=True,
    has_groups=True,
    months=36,
)
