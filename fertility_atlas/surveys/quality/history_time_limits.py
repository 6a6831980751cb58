"""How far back a file of birth histories can be read, and what to say of it."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.notices import Notice, note, warning
from fertility_atlas.surveys.findings import Finding, FindingStatus, Topic, doubtful_finding
from fertility_atlas.surveys.quality.history_counts import HistoryCounts
from fertility_atlas.surveys.quality.history_start import HistoryStart, find_start

_NEGLIGIBLE_LOSS = 0.02  # of a year's births
_FEW_WOMEN = 10
_IN_ORDER = 0.8  # the least `HistoryCounts.order`, of either sign, of columns sorted by date
_EARLY_LAST_BIRTH = 25  # nowhere have most mothers stopped before this age
_MOST_MOTHERS = 0.55
_FEWEST_EARLY_BIRTHS = 30
# The chance that a mother had another birth within so many months before a given one. These are
# round figures for high fertility, so the loss is seldom larger than they make it.
_INTERVAL_MONTHS = (9, 18, 24, 36, 48, 72)
_CHANCE_OF_EARLIER_BIRTH = (0, 0.06, 0.17, 0.43, 0.6, 0.75)


@dataclass(frozen=True)
class HistoryLimits:
    """The part of the past for which a file lists all births.

    Births and exposure count from the latest of `starts`, for `months` at the most.
    """

    starts: tuple[HistoryStart, ...] = ()
    months: float = np.inf
    findings: tuple[Finding, ...] = ()

    def first_month_sql(self, first: str, interview: str) -> str:
        """The first month that counts, of a period that would begin at `first`."""
        firsts = [first, *(start.first_month_sql(interview) for start in self.starts)]
        return f"greatest({', '.join(firsts)})" if self.starts else first


def _cap_on_births(counts: HistoryCounts) -> int | None:
    """The length of the longest lists, if so many reach it that some must have gone on."""
    if abs(counts.order) < _IN_ORDER:  # neither the first births nor the last were picked out
        return None
    listed, women = counts.women["listed"], counts.women["women"]
    cap = int(listed.max())
    at_cap = women[listed == cap].sum()
    at_or_just_below_cap = women[listed >= cap - 1].sum()
    # As if the same share went on to another birth as did at the birth before.
    would_go_on = at_cap * at_cap / at_or_just_below_cap
    return cap if cap and would_go_on >= _FEW_WOMEN else None


def _lists_first_birth_only(counts: HistoryCounts) -> bool:
    """Whether the one birth that women now over 40 list came too early to be their last."""
    births = counts.births[counts.births["age"] + counts.births["back"] // 12 >= 40]
    early_births = births["births"][births["age"] < _EARLY_LAST_BIRTH].sum()
    are_most_early = early_births > _MOST_MOTHERS * births["births"].sum()
    return bool(early_births >= _FEWEST_EARLY_BIRTHS and are_most_early)


def _complete_years(counts: HistoryCounts, cap: int, years: int) -> int:
    """The years before the interview, from 1 to `years`, in which hardly a birth is cut off."""
    at_cap = counts.earliest[counts.earliest["listed"] == cap]
    year_ends = 12 * np.arange(years + 1)
    months_before_earliest = year_ends[:, None] - at_cap["back"].to_numpy()
    chance_of_lost_birth = np.interp(
        months_before_earliest, _INTERVAL_MONTHS, _CHANCE_OF_EARLIER_BIRTH
    )
    lost_births = np.diff(chance_of_lost_birth @ at_cap["mothers"].to_numpy())
    listed_births = np.histogram(
        counts.births["back"], year_ends + 0.5, weights=counts.births["births"]
    )[0]
    incomplete_years = np.flatnonzero(lost_births > _NEGLIGIBLE_LOSS * listed_births)
    return max(1, int(incomplete_years[0])) if len(incomplete_years) else years


def _listed_since_note(file: str, start: HistoryStart) -> Notice:
    if start.unit == "month":
        year, month = divmod(start.value - 1, 12)
        since = note("from {month} on", month=f"{1900 + year}-{month + 1:02}")
    elif start.unit == "years":
        since = note("from January, {count:year|years} before the interview", count=start.value)
    else:
        since = note("for the {count} months before each interview", count=start.value)
    return note(
        "{file} lists births only {since}. Women's time before that was not counted either, and "
        "earlier years have no rate.",
        file=file,
        since=since,
    )


def _last_births_note(file: str, cap: int, columns: list[str], months: int) -> Notice:
    listed = note("last {count} births", count=cap) if cap > 1 else note("last birth")
    return note(
        "{file} lists only each woman's {listed} ({columns}), so it was read over the last "
        "{months} months alone: before that, births are missing. For a longer period, use a file "
        "with all births.",
        file=file,
        listed=listed,
        columns=columns,
        months=months,
    )


def _first_births_finding(file: str, cap: int, columns: list[str]) -> Finding:
    listed = note("first {count} births", count=cap) if cap > 1 else note("first birth")
    notice = warning(
        "{file} lists only each woman's {listed} ({columns}). The later births of larger families "
        "are missing, so the rates are too low, above all at older ages. Use a file with all "
        "births.",
        file=file,
        listed=listed,
        columns=columns,
    )
    return doubtful_finding(Topic.BIRTHS_LISTED, notice)


def find_limits(
    counts: HistoryCounts, file: str, columns: list[str], reference_months: int, years: int
) -> HistoryLimits:
    """Find where the histories stop: at a date, or after a fixed number of births.

    `columns` hold the dates. Nothing is said of a limit beyond the `years` that are read.
    """
    if counts.births.empty:
        return HistoryLimits()
    starts = []
    months = np.inf
    findings = [Finding(Topic.BIRTHS_LISTED)]
    if start := find_start(counts):
        months_listed = start.months_listed(counts.fieldwork["interview"].to_numpy())
        starts.append(start)
        months = float(np.average(months_listed, weights=counts.fieldwork["women"]))
        if months_listed.min() < 12 * years:
            notice = _listed_since_note(file, start)
            findings.append(Finding(Topic.BIRTHS_LISTED, FindingStatus.ALLOWED_FOR, notice))
    cap = _cap_on_births(counts)
    if cap and (counts.order > 0 or (cap == 1 and _lists_first_birth_only(counts))):
        findings.append(_first_births_finding(file, cap, columns))
    elif cap:
        complete_months = 12 * _complete_years(counts, cap, years)
        if complete_months < min(months, 12 * years):
            starts.append(HistoryStart("months", complete_months))
            months = complete_months
            notice = _last_births_note(file, cap, columns, complete_months)
            notice = replace(notice, is_warning=complete_months < reference_months)
            findings.append(Finding(Topic.BIRTHS_LISTED, FindingStatus.ALLOWED_FOR, notice))
    return HistoryLimits(tuple(starts), months, tuple(findings))
