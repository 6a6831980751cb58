"""A row is a woman, with the dates of her children's births."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.indicators import INDICATORS
from estimators.notices import N_, Notice, note, warning
from fertility_atlas.surveys.columns.calendars import year_of
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.findings import Finding, as_level_doubt
from fertility_atlas.surveys.layout import COUNTS_BY_AGE, DESIGN_ROLES, Holds, Layout, Request
from fertility_atlas.surveys.layouts.history_exposure import (
    History,
    all_women,
    checked_history,
    since_last_birth,
    within_marriage,
    years_read,
)
from fertility_atlas.surveys.layouts.open_intervals import BIASED, interval_account
from fertility_atlas.surveys.method_account import over_months
from fertility_atlas.surveys.quality.history_checks import history_findings
from fertility_atlas.surveys.quality.history_counts import HistoryCounts, count_histories
from fertility_atlas.surveys.quality.history_limits import find_limits
from fertility_atlas.surveys.quality.history_start import find_start
from fertility_atlas.surveys.quality.inspection import Inspection
from fertility_atlas.surveys.quality.missing_children import check_sexes_in_histories
from fertility_atlas.surveys.quality.settings_checks import (
    refuse_mothers_only,
    stacked_rounds_warning,
)
from fertility_atlas.surveys.reading_steps import Reading
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.scanning.birth_dates_sql import birth_dates
from fertility_atlas.surveys.scanning.scan import Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution, Tabulated, tabulate
from fertility_atlas.surveys.stacked_files.fieldwork_dates import (
    SURELY_APART,
    reference_year,
    year_among_rounds,
)


def _fieldwork(scan: Scan, counts: HistoryCounts) -> tuple[int, list[Notice]]:
    """The calendar year at the middle of the last 12 months, and doubts about the file."""
    months, doubts = counts.fieldwork, []
    distinct = np.unique(months["interview"])
    if len(starts := distinct[1:][np.diff(distinct) > SURELY_APART]):
        rounds = months.assign(round=np.searchsorted(starts, months["interview"], "right"))
        years = list(map(year_of, (distinct[0], *starts)))
        shared = "cluster" in scan.roles and rounds.groupby("cluster")["round"].nunique().max() > 1
        doubts.append(stacked_rounds_warning(scan.table.name, years, bool(shared)))
    year = reference_year(np.average(months["interview"], weights=months["women"]))
    return year_among_rounds(scan.table, scan.survey, year), doubts


@dataclass(frozen=True, eq=False)
class _Scanned:
    sums: Tabulated
    year: int
    months_listed: float
    interviews: tuple[int, int]  # the first and the last, as century month codes
    notices: list[Notice]
    findings: list[Finding]

    def inspection(self, reading: Reading) -> Inspection:
        return Inspection(reading, self.sums.profile, self.sums.periods[0].areas, self.findings)


def _scanned(reading: Reading, count: Callable[[Scan, History], Contribution]) -> _Scanned:
    source = reading.survey.births
    births = reading.inputs.table(source) if source else None

    def work(scan: Scan) -> _Scanned:
        her = checked_history(scan, birth_dates(scan, births))
        counts = count_histories(scan, her.born, her.interview, her.births)
        columns = [births.name] if births else scan.roles["birth_dates"]
        limits = find_limits(counts, scan.table.name, columns, int(scan.months), years_read(scan))
        her = replace(her, limits=limits, usual_factor=counts.usual_factor)
        sums = replace(tabulate(scan, count(scan, her)), profile=counts.profile)
        if count is all_women and not births and len(columns) == 1:
            refuse_mothers_only(scan.table.name, columns[0], counts.profile)
        year, doubts = _fieldwork(scan, counts)
        findings = []
        if sexes := her.births.sexes:
            findings.append(check_sexes_in_histories(sexes.file, sexes.column, sexes.counts))
        findings += history_findings(scan, counts)
        if count is not since_last_birth:
            findings += limits.findings
        elif find_start(counts):
            doubts.append(as_level_doubt(_CUT_INTERVALS))
        dates = counts.fieldwork["interview"]
        interviews, notices = (int(dates.min()), int(dates.max())), [*her.births.notices, *doubts]
        return _Scanned(sums, year, limits.months, interviews, notices, findings)

    return reading.scan(count, work)


_CUT_INTERVALS = warning(
    "The file lists only recent births, so mothers whose last birth was earlier were left out, and "
    "the rate is far too high. Count exposure within marriage (marital_method)."
)


def _read(reading: Reading) -> Evidence:
    scanned = _scanned(reading, all_women)
    periods = reading.placed(scanned.sums, scanned.notices)
    inspection = scanned.inspection(reading)
    source = reading.survey.births
    column = reading.inputs.table(source).name if source else inspection.roles["birth_dates"][0]
    cells, *yearly = inspection.without_blank_areas(periods, column)
    years = min(reading.request.months, scanned.months_listed) / 12
    back = range(max(1, round(years)))
    found = reading.evidence(
        cells, None, True, "history", lambda: yearly, span=years, back=back, year=scanned.year
    )
    first, last = scanned.interviews
    months = {"first_interview": first, "last_interview": last, "months": round(12 * years)}
    found = found.with_tables(months=pd.DataFrame([months]))
    births = np.array([year.total(year.births).sum(axis=0) for year in yearly])
    exposure = np.array([year.total(year.exposure).sum(axis=0) for year in yearly])
    inspection.check_years(found, births, exposure)
    return inspection.with_checks_of_all_women(found, years, has_histories=True)


def _of_wives(
    reading: Reading, count: Callable[[Scan, History], Contribution], cautions: list[Notice]
) -> Evidence:
    scanned = _scanned(reading, count)
    (cells,) = reading.placed(scanned.sums, [*scanned.notices, *cautions])
    inspection = scanned.inspection(reading)
    return inspection.with_checks(reading.evidence(cells, year=scanned.year))


def _who_is_married(reading: Reading) -> list[Notice]:
    columns = reading.survey.columns
    if columns.get("married") or reading.survey.filter:
        return []
    if columns.get("marriage_date") and reading.survey.marital_method == "exposure":
        return [
            warning(
                "Widowed and divorced women were counted as married, so the rate is too low. Give "
                "the role “married” a column."
            )
        ]
    return [
        warning(
            "All women were counted as married. Give the role “married” a column, or filter the "
            "file."
        )
    ]


def _read_marital(reading: Reading) -> Evidence:
    doubts = _who_is_married(reading)
    if not reading.survey.columns.get("marriage_date"):
        doubts.append(
            warning(
                "With no date of marriage, women count as married all through the period, so the "
                "rate at 20-24 is too low. Give the role “marriage_date” a column."
            )
        )
    return _of_wives(reading, within_marriage, doubts)


def _read_intervals(reading: Reading) -> Evidence:
    return _of_wives(reading, since_last_birth, [*_who_is_married(reading), BIASED])


def _account(request: Request) -> list[Notice]:
    columns = request.survey.columns.get("birth_dates", [])
    if len(columns) != 1 or "*" in columns[0] or request.months <= 12:
        return over_months(request.months)
    return [
        note(
            "The direct estimates are weighted births over weighted woman-years in the months "
            "before the interview for which one column can hold every birth: usually 12."
        )
    ]


def _marital_account(request: Request) -> list[Notice]:
    return [
        *over_months(request.months),
        note("Only births and months within marriage count, at the age of the time."),
    ]


def route(request: Request) -> Route:
    is_marital = INDICATORS[request.indicator].is_marital
    if is_marital and request.survey.marital_method == "open_interval":
        return Route(_read_intervals, interval_account)
    if is_marital:
        return Route(_read_marital, _marital_account)
    unseen = note(
        "Each age from 10 to 14 counts a fifth, and an age that the survey cannot see counts as "
        "zero."
    )
    return Route(
        _read, _account, unseen, tabulated=lambda reading: _scanned(reading, all_women).sums
    )


LAYOUT = Layout(
    label=N_("A woman: birth history (DHS)"),
    required=("born", "interview"),
    gives=lambda indicator: indicator.ages is not None,
    holds=COUNTS_BY_AGE | Holds.DATES | Holds.MARITAL,
    one_of=("birth_dates", "woman"),
    optional=(*DESIGN_ROLES, "all_women_factor", "married", "marriage_date"),
    options=(
        "reference_months",
        "variance",
        "multiplier",
        "invalid_rows",
        "births",
        "marital_method",
    ),
    microdata=True,
    women_only=True,
    has_groups=True,
    months=36,
)
