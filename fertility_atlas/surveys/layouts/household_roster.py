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
    summed,
)
from fertility_atlas.surveys.method_account import over_months
from fertility_atlas.surveys.months_covered import with_months
from fertility_atlas.surveys.own_children.mother_links import (
    FEMALE,
    Persons,
    checked_sex,
    link_children,
    regroup_roster,
)
from fertility_atlas.surveys.own_children.route import from_children, own_children_route
from fertility_atlas.surveys.quality.inspection import Inspection
from fertility_atlas.surveys.quality.missing_children import (
    check_sexes_in_roster,
    share_of_listed_sex,
)
from fertility_atlas.surveys.reading_steps import Reading, with_multiplier
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.scanning.exposure_sql import (
    by_age_cell,
    refuse_independent_ages,
    whole_months,
)
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution, tabulate

# Women often report too few births, so own-children rates may lie further above theirs than below.
_FAR_APART = 1.25
_MOST_FOR_TWINS = 1.5  # a larger multiplier makes up for something else


def reported_births(scan: Scan) -> Contribution:
    """The roster's women, with the recent births that they report. An empty cell is none."""
    scan.values.require("births")
    scan.check(f"{checked_sex(scan)} <> {FEMALE}", note("a man"), "sex", fault=False)
    return recent_births(scan, scan.survey.births_months, blank_is_zero=True)


def rebuilt_history(scan: Scan) -> Contribution:
    """Birth histories from the months of birth of children who live with their mother."""
    for role in ("born", "interview"):
        scan.values.require(role)
    months, persons = whole_months(scan), Persons(scan)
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
    by_area = children.groupby(label.map(inspection.areas)).sum().rename(index=inspection.name_of)
    share = share_of_listed_sex(by_area["boys"].sum(), by_area["girls"].sum())
    if share < 1 and inspection.reading.survey.multiplier > _MOST_FOR_TWINS:
        told = note(
            "{file} has children of one sex only, and the multiplier was taken to allow for that.",
            file=inspection.file,
        )
        inspection.findings.append(Finding(Topic.SEXES, FindingStatus.ALLOWED_FOR, told))
        return 1
    inspection.findings.append(check_sexes_in_roster(inspection.file, by_area))
    return share


def _read_own_children(reading: Reading) -> Evidence:
    refuse_independent_ages(reading.survey.variance)
    roster = reading.scan(link_children, link_children, "2500MB", unused=("reference_months",))
    reading.notices += roster.notices
    everybody, female = roster.profile, roster.profile["sex"] == FEMALE
    inspection = Inspection(reading, everybody[female], labels=roster.table.areas)
    young = everybody["count"].where(everybody["age"] < YEARS, 0)
    sexes = pd.DataFrame({"boys": young.where(~female, 0), "girls": young.where(female, 0)})
    share = _check_sexes(inspection, everybody["label"], sexes)
    linked = roster.linked.groupby(lambda label: inspection.areas[label]).sum()
    blank = inspection.blank_areas(inspection.roles["mother_line"][0], linked)
    roster = regroup_roster(roster, [None if area in blank else area for area in inspection.areas])
    people = roster.people.assign(area=roster.table.areas[roster.people["area"]])
    found = from_children(reading, roster.table, reading.survey.variance, share)
    years = found.tables["years"].query(f"year <= {PAST_YEARS}").groupby(["year", "age"])
    births, exposure = (years[sums].sum().unstack().to_numpy() for sums in ("births", "exposure"))
    inspection.check_years(found, births, exposure)
    found = replace(
        found,
        women=int(everybody["count"][female & everybody["age"].between(15, 49)].sum()),
        notices=(*found.notices, *_both_routes(reading, found)),
    )
    return inspection.with_checks_of_all_women(
        found.with_tables(people=people), reading.request.months / 12
    )


def _both_routes(reading: Reading, by_children: Evidence) -> list[Notice]:
    """The overall rate from reported births too. Ages in a roster are those at the interview."""
    if not reading.survey.columns.get("births") or INDICATORS[reading.indicator].is_under_15:
        return []
    request = replace(
        reading.request, survey=reading.survey.model_copy(update={"shift_ages": True})
    )
    try:
        reported, _inspection = recent_cells(
            Reading(reading.inputs, request, reading.geography, reading.life_tables),
            reported_births,
        )
    except NoRoom:
        raise  # it passes, so no remembered answer may hold it
    except Refusal as refusal:
        return [
            note(
                "The births that women report could not be compared. {reason}",
                reason=refusal.notice,
            )
        ]
    assert by_children.sample is not None
    reported = with_multiplier(reported, reading.survey.multiplier)
    first, first_variance = _overall(by_children.sample.cells, reading.indicator)
    second, second_variance = _overall(reported, reading.indicator)
    both = note(
        "{file} allows two routes. Overall, the {indicator} is {first:.2f} by the own-children "
        "method and {second:.2f} from the births that women report.",
        file=reading.table.name,
        indicator=Notice(INDICATORS[reading.indicator].short),
        first=first,
        second=second,
    )
    # The two share many births, so to take them as independent errs towards silence.
    if abs(first - second) > Z_95 * np.sqrt(first_variance + second_variance):
        told = warning(
            "{both} They differ by more than chance. Check the period of the births and the "
            "life table; young children may also be undercounted.",
            both=both,
        )
        is_far = not 1 / _FAR_APART**2 < second / max(first, 1e-9) < _FAR_APART
        return [as_level_doubt(told) if is_far else told]
    return [note("{both} They agree within chance.", both=both)]


def _overall(cells: Cells, indicator: str) -> tuple[float, float]:
    whole = rates.GroupedCells(cells.regroup([WHOLE] * len(cells.areas)), rates.rate_of(indicator))
    return float(whole.estimate[0]), float(rates.linearised(whole)[0])


def _read_reported(reading: Reading) -> Evidence:
    return from_recent_births(reading, reported_births, reading.survey.births_months)


def _read_rebuilt(reading: Reading) -> Evidence:
    missed = note(
        "Births were rebuilt from children who live with their mother. Those who died or live "
        "elsewhere are missed, so the rate is too low."
    )
    found = reading.scan(rebuilt_history, lambda scan: tabulate(scan, rebuilt_history(scan)))
    periods, women = reading.placed(found, (missed,)), found.profile
    inspection = Inspection(reading, women, labels=found.periods[0].areas)
    share = _check_sexes(
        inspection, women["label"], women[["boys", "girls"]].mul(women["count"], axis=0)
    )
    (cells,) = inspection.without_blank_areas(periods, inspection.roles["mother_line"][0])
    squares = None if cells.squares is None else cells.squares / [share**2, share, 1]
    evidence = reading.evidence(replace(cells, births=cells.births / share, squares=squares))
    evidence = with_months(evidence, reading, reading.request.months)
    return inspection.with_checks_of_all_women(evidence, reading.request.months / 12)


def route(request: Request) -> Route:
    survey = request.survey
    if request.wants == Holds.DATES:
        return Route(_read_rebuilt, lambda own: over_months(own.months))
    if request.wants & request.holds & Holds.REPORTED_BIRTHS:
        return Route(
            _read_reported,
            lambda _own: over_months(survey.births_months, survey.shift_ages),
            counts_recent_births=True,
            tabulated=lambda reading: summed(reading, reported_births),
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
