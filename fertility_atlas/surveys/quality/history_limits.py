"""How far back a file of birth histories can be read, and what to say of it."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.notices import Notice, note, warning
from fertility_atlas.surveys.findings import Finding, FindingStatus, Topic, doubtful_finding
from fertility_atlas.surveys.quality.history_counts import HistoryCounts
from fertility_atlas.surveys.quality.history_start import Start, find_start

_NEGLIGIBLE_LOSS = 0.02  # of a year's births
_FEW_WOMEN = 10
_IN_ORDER = 0.8
_EARLY_LAST_BIRTH = 25  # nowhere have most mothers stopped before this age
# The chance that a mother had another birth within so many months before a given one. These are
# round figures for high fertility, so the loss is seldom larger than they make it.
_INTERVAL_MONTHS, _EARLIER_BIRTH = (9, 18, 24, 36, 48, 72), (0, 0.06, 0.17, 0.43, 0.6, 0.75)


@dataclass(frozen=True)
class Limits:
    """Births and exposure count from the latest of `starts`, for `months` at the most."""

    starts: tuple[Start, ...] = ()
    months: float = np.inf
    findings: tuple[Finding, ...] = ()

    def first_month_sql(self, first: str, interview: str) -> str:
        """The first month that counts, of a period that would begin at `first`."""
        firsts = [first, *(start.first_month_sql(interview) for start in self.starts)]
        return f"greatest({', '.join(firsts)})" if self.starts else first


def _most_births(counts: HistoryCounts) -> int | None:
    """The length of the longest lists, if so many reach it that some must have gone on."""
    if abs(counts.order) < _IN_ORDER:  # neither the first births nor the last were picked out
        return None
    listed, women = counts.women["listed"], counts.women["women"]
    most = int(listed.max())
    full, nearly_full = women[listed == most].sum(), women[listed >= most - 1].sum()
    would_go_on = full * full / nearly_full  # if as many went on as did at the birth before
    return most if most and would_go_on >= _FEW_WOMEN else None


def _only_first_births(counts: HistoryCounts) -> bool:
    """Where each woman lists one birth: whether those now over 40 had it too young for a last."""
    births = counts.births[counts.births["age"] + counts.births["back"] // 12 >= 40]
    early = births["births"][births["age"] < _EARLY_LAST_BIRTH].sum()
    return bool(early >= 3 * _FEW_WOMEN and early > 0.55 * births["births"].sum())


def _whole_years(counts: HistoryCounts, most: int, years: int) -> int:
    """The years before the interview, from 1 to `years`, in which hardly a birth is cut off."""
    full = counts.earliest[counts.earliest["listed"] == most]
    ends = 12 * np.arange(years + 1)
    gaps = ends[:, None] - full["back"].to_numpy()
    lost = np.diff(np.interp(gaps, _INTERVAL_MONTHS, _EARLIER_BIRTH) @ full["mothers"].to_numpy())
    listed = np.histogram(counts.births["back"], ends + 0.5, weights=counts.births["births"])[0]
    cut_off = np.flatnonzero(lost > _NEGLIGIBLE_LOSS * listed)
    return max(1, int(cut_off[0])) if len(cut_off) else years


def _listed_since(file: str, start: Start) -> Notice:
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


def _last_births_only(file: str, most: int, columns: list[str], months: int) -> Notice:
    listed = note("last {count} births", count=most) if most > 1 else note("last birth")
    return note(
        "{file} lists only each woman's {listed} ({columns}), so it was read over the last "
        "{months} months alone: before that, births are missing. For a longer period, use a file "
        "with all births.",
        file=file,
        listed=listed,
        columns=columns,
        months=months,
    )


def _first_births_only(file: str, most: int, columns: list[str]) -> Finding:
    listed = note("first {count} births", count=most) if most > 1 else note("first birth")
    told = warning(
        "{file} lists only each woman's {listed} ({columns}). The later births of larger families "
        "are missing, so the rates are too low, above all at older ages. Use a file with all "
        "births.",
        file=file,
        listed=listed,
        columns=columns,
    )
    return doubtful_finding(Topic.BIRTHS_LISTED, told)


def find_limits(
    counts: HistoryCounts, file: str, columns: list[str], reference_months: int, years: int
) -> Limits:
    """`columns` hold the dates. Nothing is said of a limit beyond the `years` that are read."""
    if counts.births.empty:
        return Limits()
    starts, months, findings = [], np.inf, [Finding(Topic.BIRTHS_LISTED)]
    if start := find_start(counts):
        listed = start.months_listed(counts.fieldwork["interview"].to_numpy())
        starts, months = [start], float(np.average(listed, weights=counts.fieldwork["women"]))
        if listed.min() < 12 * years:
            told = _listed_since(file, start)
            findings.append(Finding(Topic.BIRTHS_LISTED, FindingStatus.ALLOWED_FOR, told))
    most = _most_births(counts)
    if most and (counts.order > 0 or (most == 1 and _only_first_births(counts))):
        findings.append(_first_births_only(file, most, columns))
    elif most and (whole := 12 * _whole_years(counts, most, years)) < min(months, 12 * years):
        starts, months = [*starts, Start("months", whole)], whole
        told = _last_births_only(file, most, columns, whole)
        told = replace(told, is_warning=whole < reference_months)
        findings.append(Finding(Topic.BIRTHS_LISTED, FindingStatus.ALLOWED_FOR, told))
    return Limits(tuple(starts), months, tuple(findings))
