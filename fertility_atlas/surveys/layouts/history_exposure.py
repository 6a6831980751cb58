"""SQL for the births and months that a woman's birth history adds to each age and period."""

from dataclasses import dataclass, field

from estimators.direct.cells import AGES
from estimators.notices import note
from fertility_atlas.surveys.evidence import PAST_YEARS
from fertility_atlas.surveys.layouts.open_intervals import open_interval
from fertility_atlas.surveys.quality.history_time_limits import HistoryLimits
from fertility_atlas.surveys.scanning.birth_dates_sql import BirthDates
from fertility_atlas.surveys.scanning.exposure_sql import by_age_cell, whole_months
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution


@dataclass(frozen=True)
class History:
    """SQL for a woman's checked dates: her birth, her interview and her children's births."""

    born: str
    interview: str
    births: BirthDates
    limits: HistoryLimits = field(default_factory=HistoryLimits)
    usual_factor: float = 100

    def listed_from(self, first: str) -> str:
        """SQL for the first month of a period, or else the first whose births the file lists."""
        return self.limits.first_month_sql(first, self.interview)


def years_read(scan: Scan) -> int:
    """The number of single years before the interview that are tabulated."""
    return max(PAST_YEARS, round(scan.months / 12))


def checked_history(scan: Scan, births: BirthDates) -> History:
    """A woman's dates, with checks that they are there and in a possible order."""
    born, interview = scan.month("born"), scan.month("interview")
    scan.check(f"{born} IS NULL", note("no date"), "born")
    scan.check(f"{interview} IS NULL", note("no date"), "interview")
    scan.check(
        f"{interview} - {born} NOT BETWEEN {12 * AGES[0] + 1} AND {12 * 110}",
        note("an impossible age at the interview"),
        "born",
    )
    scan.check(
        f"{births.latest} > {interview}", note("a birth dated after the interview"), births.role
    )
    scan.check(
        f"{births.earliest} <= {born}", note("a birth dated before the mother's own"), births.role
    )
    return History(born, interview, births)


def _all_women_factor(scan: Scan, usual_factor: float) -> str:
    """SQL for the all-women factor in percent, as DHS writes it. IPUMS writes a ratio."""
    if "all_women_factor" not in scan.roles:
        return "100"
    factor = scan.role("all_women_factor", "small")
    if 1 <= usual_factor < 2:
        factor = f"(100 * {factor})"
    scan.check(
        f"{factor} IS NULL OR {factor} < 100",
        note("an all-women factor that is missing or below 100%"),
        "all_women_factor",
    )
    return factor


def all_women(scan: Scan, history: History) -> Contribution:
    """Every woman's births and months, by age and period.

    Period 0 is months 1 to `reference_months` before the interview, as in DHS reports. Period k is
    the k-th year before it.
    """
    months = whole_months(scan)
    scan.check(
        f"{history.interview} - {months} - {history.born} >= 12 * 50",
        note("an age of 50 or more all through the period"),
        "born",
        is_fault=False,
    )
    weight = scan.check_design()
    factor = _all_women_factor(scan, history.usual_factor)
    past_years = years_read(scan)
    periods = (
        f"unnest(CASE WHEN verdict = {USED} THEN range({past_years + 1}) ELSE [0] END) AS period"
    )
    length = f"(CASE period WHEN 0 THEN {months} ELSE 12 END)"
    last = f"({history.interview} - 1 - 12 * greatest(period - 1, 0))"
    first = history.listed_from(f"{last} - {length} + 1")
    # A woman counts once in the reference period, and in a year for the part of it that is listed.
    full_length = f"(CASE period WHEN 0 THEN {last} - ({first}) + 1 ELSE 12 END)"
    age_in_months = f"{history.interview} - {history.born}"
    rows = f"(SELECT *, {periods} FROM {scan.rows()})"
    return Contribution(
        rows=by_age_cell(rows, history.born, first, last),
        age="age_cell",
        weight=weight,
        births=history.births.count_between("opens", "closes"),
        years=f"(closes - opens + 1) / 12 * {factor} / 100",
        women=f"(closes - opens + 1) / {full_length}",
        identity=(history.born, history.interview, factor, *history.births.values),
        interviewed=f"period = 0 AND {age_in_months} BETWEEN 12 * 15 AND 12 * 50 - 1",
        period="period",
    )


def _keep_married_women(scan: Scan) -> None:
    if "married" in scan.roles:
        scan.check(
            f"{scan.role('married')} IS DISTINCT FROM 1",
            note("a status other than married"),
            "married",
            is_fault=False,
        )


def within_marriage(scan: Scan, history: History) -> Contribution:
    """Married women's births and months in the window, from the date of marriage if it is known."""
    months = whole_months(scan)
    _keep_married_women(scan)
    first = history.listed_from(f"{history.interview} - {months}")
    length = f"({history.interview} - ({first}))"
    if "marriage_date" in scan.roles:
        wedding = scan.month("marriage_date")
        is_fault = "married" in scan.roles
        scan.check(f"{wedding} IS NULL", note("no date"), "marriage_date", is_fault=is_fault)
        scan.check(
            f"{wedding} NOT BETWEEN {history.born} AND {history.interview}",
            note("an impossible date of marriage"),
            "marriage_date",
        )
        first = f"greatest({first}, {wedding})"
    weight = scan.check_design()
    return Contribution(
        rows=by_age_cell(scan.rows(), history.born, first, f"{history.interview} - 1"),
        age="age_cell",
        weight=weight,
        births=history.births.count_between("opens", "closes"),
        years="(closes - opens + 1) / 12",
        women=f"(closes - opens + 1) / {length}",
        identity=(history.born, history.interview, first, *history.births.values),
    )


def since_last_birth(scan: Scan, history: History) -> Contribution:
    """Married mothers' open intervals, from the date of their last birth."""
    age = f"(({history.interview} - {history.born}) / 12)"
    last_birth = history.births.latest
    scan.check(
        f"{age} < 20 OR {age} >= 50",
        note("an age outside {first}-{last}", first=20, last=49),
        "born",
        is_fault=False,
    )
    _keep_married_women(scan)
    scan.check(f"{last_birth} IS NULL", note("no birth yet"), history.births.role, is_fault=False)
    return open_interval(scan, age, f"(({history.interview} - {last_birth}) / 12)")
