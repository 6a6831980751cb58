"""A row is a person of a household, linked to his or her mother."""

from estimators.direct.cells import AGES
from estimators.notices import N_, note
from fertility_atlas.surveys.account import over_months
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.exposure import by_age_cell, refuse_independent_ages, whole_months
from fertility_atlas.surveys.layout import (
    BIRTH_RATES,
    COUNTS_BY_AGE,
    DESIGN,
    Holds,
    Layout,
    Request,
    Route,
)
from fertility_atlas.surveys.layouts.women import from_recent_births, recent_births
from fertility_atlas.surveys.linking import (
    FEMALE,
    Persons,
    checked_sex,
    link_children,
    regroup,
)
from fertility_atlas.surveys.own_children import from_children, own_children_route
from fertility_atlas.surveys.reading import Reading
from fertility_atlas.surveys.scan import USED, Scan
from fertility_atlas.surveys.tabulate import Contribution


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
        f"SELECT {keys}, {persons.mother_line} AS mother_line, list({born}) AS dates FROM "
        f"{scan.rows()} "
        f"WHERE verdict = {USED} AND {born} >= {interview} - {months} GROUP BY ALL"
    )
    women = (
        f"(SELECT mother.*, dates FROM {scan.rows()} mother LEFT JOIN ({children}) child "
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
    )


def _read_own_children(reading: Reading) -> Evidence:
    refuse_independent_ages(reading.survey.variance)
    linked = reading.scan(link_children, link_children, "2500MB", unused=("reference_months",))
    reading.notices += linked.notices
    linked = regroup(linked, reading.place(linked.table.areas))
    people = linked.people.assign(area=linked.table.areas[linked.people["area"]])
    return from_children(reading, linked.table, reading.survey.variance).with_tables(people=people)


def _read_reported(reading: Reading) -> Evidence:
    return from_recent_births(reading, reported_births, reading.survey.births_months)


def _read_rebuilt(reading: Reading) -> Evidence:
    missed = note(
        "Births were rebuilt from children who live with their mother. Those who died or live "
        "elsewhere are missed, so the rate is too low."
    )
    return reading.evidence(reading.cells(rebuilt_history, (missed,)))


def _route(request: Request) -> Route:
    survey = request.survey
    if request.wants == Holds.DATES:
        return Route(_read_rebuilt, lambda own: over_months(own.months))
    if request.wants & request.holds & Holds.REPORTED_BIRTHS:
        return Route(
            _read_reported, lambda _own: over_months(survey.births_months, survey.shift_ages)
        )
    return own_children_route(_read_own_children)


LAYOUT = Layout(
    N_("A person: household roster"),
    ("household", "line", "sex", "age", "mother_line"),
    BIRTH_RATES,
    _route,
    COUNTS_BY_AGE | Holds.CHILDREN,
    {Holds.DATES: ("born", "interview"), Holds.REPORTED_BIRTHS: ("births",)},
    optional=(*DESIGN, "born", "interview", "births"),
    options=("reference_months", "births_months", "variance", "multiplier", "invalid_rows"),
    microdata=True,
    months=36,
)
