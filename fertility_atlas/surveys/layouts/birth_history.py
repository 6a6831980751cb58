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
from fertility_atlas.surveys.quality.history_start import find_start
from fertility_atlas.surveys.quality.history_time_limits import find_limits
from fertility_atlas.surveys.quality.inspection import Inspection
from fertility_atlas.surveys.quality.missing_children import check_sexes_in_histories
from fertility_atlas.surveys.quality.settings_checks import (
    refuse_mothers_only,
    stacked_rounds_warning,
)
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.birth_dates_sql import birth_dates
from fertility_atlas.surveys.scanning.scan import Scan
from fertility_atlas.surveys.scanning.tabulation import Contribution, Tabulated, tabulate
from fertility_atlas.surveys.stacked_files.fieldwork_dates import (
    SURELY_APART,
    reference_year,
    year_among_rounds,
)


def _fieldwork_year(scan: Scan, counts: HistoryCounts) -> tuple[int, list[Notice]]:
    """The calendar year at the middle of the last 12 months, and a warning of stacked rounds."""
    fieldwork = counts.fieldwork
    months = np.unique(fieldwork["interview"])
    later_round_starts = months[1:][np.diff(months) > SURELY_APART]
    warnings = []
    if len(later_round_starts):
        rounds = fieldwork.assign(
            round=np.searchsorted(later_round_starts, fieldwork["interview"], "right")
        )
        years = list(map(year_of, (months[0], *later_round_starts)))
        share_clusters = (
            "cluster" in scan.roles and rounds.groupby("cluster")["round"].nunique().max() > 1
        )
        warnings.append(stacked_rounds_warning(scan.table.name, years, bool(share_clusters)))
    year = reference_year(np.average(fieldwork["interview"], weights=fieldwork["women"]))
    return year_among_rounds(scan.table, scan.survey, year), warnings


@dataclass(frozen=True, eq=False)
class _ScannedHistories:
    """All that one pass over birth histories gives: the sums, their dates and the checks."""

    sums: Tabulated
    year: int
    months_listed: float
    interviews: tuple[int, int]  # the first and the last, as century month codes
    notices: list[Notice]
    findings: list[Finding]

    def inspection(self, reading: Reading) -> Inspection:
        return Inspection(reading, self.sums.profile, self.sums.periods[0].areas, self.findings)


def _scan_histories(
    reading: Reading, contribution: Callable[[Scan, History], Contribution]
) -> _ScannedHistories:
    source = reading.survey.births
    births = reading.inputs.table(source) if source else None

    def scan_file(scan: Scan) -> _ScannedHistories:
        history = checked_history(scan, birth_dates(scan, births))
        counts = count_histories(scan, history.born, history.interview, history.births)
        columns = [births.name] if births else scan.roles["birth_dates"]
        limits = find_limits(counts, scan.table.name, columns, int(scan.months), years_read(scan))
        history = replace(history, limits=limits, usual_factor=counts.usual_factor)
        sums = replace(tabulate(scan, contribution(scan, history)), profile=counts.profile)
        if contribution is all_women and not births and len(columns) == 1:
            refuse_mothers_only(scan.table.name, columns[0], counts.profile)
        year, warnings = _fieldwork_year(scan, counts)
        findings = []
        if sexes := history.births.sexes:
            findings.append(check_sexes_in_histories(sexes.file, sexes.column, sexes.counts))
        findings += history_findings(scan, counts)
        if contribution is not since_last_birth:
            findings += limits.findings
        elif find_start(counts):
            warnings.append(as_level_doubt(_CUT_INTERVALS))
        dates = counts.fieldwork["interview"]
        return _ScannedHistories(
            sums=sums,
            year=year,
            months_listed=limits.months,
            interviews=(int(dates.min()), int(dates.max())),
            notices=[*history.births.notices, *warnings],
            findings=findings,
        )

    return reading.scan(contribution, scan_file)


_CUT_INTERVALS = warning(
    "The file lists only recent births, so mothers whose last birth was earlier were left out, "
    "and the rate is far too high. Choose “Months lived within marriage” (marital_method = "
    '"exposure").'
)


def _read(reading: Reading) -> Evidence:
    scanned = _scan_histories(reading, all_women)
    periods = reading.cells_in_areas(scanned.sums, scanned.notices)
    inspection = scanned.inspection(reading)
    source = reading.survey.births
    column = reading.inputs.table(source).name if source else inspection.roles["birth_dates"][0]
    cells, *yearly = inspection.without_blank_areas(periods, column)
    years = min(reading.request.months, scanned.months_listed) / 12
    evidence = reading.evidence(
        cells,
        equal_ages=True,
        kind="history",
        yearly=lambda: yearly,
        span=years,
        years_back=range(max(1, round(years))),
        year=scanned.year,
    )
    first, last = scanned.interviews
    months = {"first_interview": first, "last_interview": last, "months": round(12 * years)}
    evidence = evidence.with_tables(months=pd.DataFrame([months]))
    births = np.array([year.total(year.births).sum(axis=0) for year in yearly])
    exposure = np.array([year.total(year.exposure).sum(axis=0) for year in yearly])
    inspection.check_years(evidence, births, exposure)
    return inspection.with_checks_of_all_women(evidence, years, has_histories=True)


def _marital_evidence(
    reading: Reading, contribution: Callable[[Scan, History], Contribution], cautions: list[Notice]
) -> Evidence:
    scanned = _scan_histories(reading, contribution)
    (cells,) = reading.cells_in_areas(scanned.sums, [*scanned.notices, *cautions])
    inspection = scanned.inspection(reading)
    return inspection.with_checks(reading.evidence(cells, year=scanned.year))


def _marital_status_warnings(reading: Reading) -> list[Notice]:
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
            "All women were counted as married. If some are not, give the role “married” a "
            "column, or filter the file to married women."
        )
    ]


def _read_marital(reading: Reading) -> Evidence:
    warnings = _marital_status_warnings(reading)
    if not reading.survey.columns.get("marriage_date"):
        warnings.append(
            warning(
                "With no date of marriage, women count as married all through the period, so the "
                "rate at 20-24 is too low. Give the role “marriage_date” a column."
            )
        )
    return _marital_evidence(reading, within_marriage, warnings)


def _read_intervals(reading: Reading) -> Evidence:
    return _marital_evidence(
        reading, since_last_birth, [*_marital_status_warnings(reading), BIASED]
    )


def _account(request: Request) -> list[Notice]:
    columns = request.survey.columns.get("birth_dates", [])
    has_last_birth_only = len(columns) == 1 and "*" not in columns[0]
    if not has_last_birth_only or request.months <= 12:
        return over_months(request.months)
    return [
        note(
            "The direct estimates are weighted births over weighted woman-years. Only one birth "
            "is read for each woman, so the period is kept short enough to miss hardly "
            "any: usually the 12 months before the interview."
        )
    ]


def _marital_account(request: Request) -> list[Notice]:
    return [
        *over_months(request.months),
        note("Only births and months within marriage count, at the age of the time."),
    ]


def route(request: Request) -> Route:
    """Women's rates; or marital ones, from exposure within marriage or from open intervals."""
    is_marital = INDICATORS[request.indicator].is_marital
    if is_marital and request.survey.marital_method == "open_interval":
        return Route(_read_intervals, interval_account)
    if is_marital:
        return Route(_read_marital, _marital_account)
    unseen_ages = note(
        "Each age from 10 to 14 counts a fifth, and an age that the survey cannot see counts as "
        "zero."
    )
    return Route(
        _read,
        _account,
        at_10_14=unseen_ages,
        tabulated=lambda reading: _scan_histories(reading, all_women).sums,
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
