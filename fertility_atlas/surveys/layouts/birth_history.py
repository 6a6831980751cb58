"""A row is a woman, with the dates of her children's births."""

from estimators.direct.cells import AGES
from estimators.notices import N_, note, warning
from fertility_atlas.surveys.account import over_months
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.exposure import by_age_cell, whole_months
from fertility_atlas.surveys.layout import (
    BIRTH_RATES,
    COUNTS_BY_AGE,
    DESIGN,
    Holds,
    Layout,
    Request,
    Route,
)
from fertility_atlas.surveys.layouts.open_intervals import interval_account, open_interval
from fertility_atlas.surveys.reading import Reading
from fertility_atlas.surveys.scan import Scan
from fertility_atlas.surveys.tabulate import Contribution


def _history(scan: Scan) -> tuple[str, str, list[str]]:
    """The checked dates of her birth, of the interview and of her children's births."""
    born, interview = scan.month("born"), scan.month("interview")
    dates = [scan.column(column, "month") for column in scan.roles["birth_dates"]]
    scan.check(f"{born} IS NULL", note("no date"), "born")
    scan.check(f"{interview} IS NULL", note("no date"), "interview")
    scan.check(
        f"{interview} - {born} NOT BETWEEN {12 * AGES[0] + 1} AND {12 * 110}",
        note("an impossible age at the interview"),
        "born",
    )
    listed = ", ".join(dates)
    scan.check(
        f"greatest({listed}) > {interview}",
        note("a birth dated after the interview"),
        "birth_dates",
    )
    scan.check(
        f"least({listed}) <= {born}", note("a birth dated before the mother's own"), "birth_dates"
    )
    return born, interview, dates


def birth_history(scan: Scan) -> Contribution:
    """The window is months 1 to `reference_months` before the interview, as in DHS reports."""
    months = whole_months(scan)
    born, interview, dates = _history(scan)
    scan.check(
        f"{interview} - {months} - {born} >= 12 * 50",
        note("an age of 50 or more all through the period"),
        "born",
        fault=False,
    )
    weight, factor = scan.check_design(), "100"
    if "all_women_factor" in scan.roles:
        factor = scan.role("all_women_factor")
        scan.check(
            f"{factor} IS NULL OR {factor} < 100",
            note("an all-women factor that is missing or below 100"),
            "all_women_factor",
        )
    return Contribution(
        rows=by_age_cell(scan.rows(), born, interview, months),
        age="age_cell",
        weight=weight,
        births=" + ".join(
            f"coalesce({date} BETWEEN opens AND closes, false)::INTEGER" for date in dates
        ),
        years=f"(closes - opens + 1) / 12 * {factor} / 100",
        women=f"(closes - opens + 1) / {months}",
        identity=(born, interview, factor, *dates),
    )


def open_intervals_from_history(scan: Scan) -> Contribution:
    born, interview, dates = _history(scan)
    age, last = f"(({interview} - {born}) / 12)", f"greatest({', '.join(dates)})"
    scan.check(
        f"{age} < 20 OR {age} >= 50",
        note("an age outside {first}-{last}", first=20, last=49),
        "born",
        fault=False,
    )
    if "married" in scan.roles:
        scan.check(
            f"{scan.role('married')} IS DISTINCT FROM 1",
            note("a woman who is not married"),
            "married",
            fault=False,
        )
    scan.check(f"{last} IS NULL", note("no birth yet"), "birth_dates", fault=False)
    return open_interval(scan, age, f"(({interview} - {last}) / 12)")


def _read(reading: Reading) -> Evidence:
    return reading.evidence(reading.cells(birth_history), equal_ages=True)


def _read_marital(reading: Reading) -> Evidence:
    known = reading.survey.columns.get("married") or reading.survey.filter
    doubt = warning(
        "All mothers were counted as married. Give the role “married” a column, or filter the file."
    )
    return reading.evidence(reading.cells(open_intervals_from_history, () if known else (doubt,)))


def _route(request: Request) -> Route:
    if request.indicator == "tmfr":
        return Route(_read_marital, interval_account)
    unseen = note(
        "Each age from 10 to 14 counts a fifth, and an age that the survey cannot see counts as "
        "zero."
    )
    return Route(_read, lambda own: over_months(own.months), unseen)


LAYOUT = Layout(
    N_("A woman: birth history (DHS)"),
    ("born", "interview", "birth_dates"),
    (*BIRTH_RATES, "tmfr"),
    _route,
    COUNTS_BY_AGE | Holds.DATES | Holds.MARITAL,
    optional=(*DESIGN, "all_women_factor", "married"),
    options=("reference_months", "variance", "multiplier", "invalid_rows"),
    microdata=True,
    months=36,
)
