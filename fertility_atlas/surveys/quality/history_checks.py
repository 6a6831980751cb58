"""The checks that only birth histories get: their dates, and their children's sexes."""

from datetime import date

import pandas as pd

from estimators.notices import warning
from fertility_atlas.surveys.findings import Finding, Topic, doubtful_finding
from fertility_atlas.surveys.quality.history_counts import HistoryCounts
from fertility_atlas.surveys.quality.missing_children import check_sexes_in_histories
from fertility_atlas.surveys.scanning.scan import Scan

_NOTABLE_SHARE = 0.03  # of the women; more interviews in the future put the level in doubt
_LEAST_SHARE_SHOWN = 0.001  # a smaller one would print as 0.0%


def _future_interviews(file: str, column: str, women: pd.Series) -> Finding:
    """Check that no interview is dated after today.

    `women` are counted by the century month code of their interview.
    """
    today = date.today()
    this_month = 12 * (today.year - 1900) + today.month
    future_women = women[women.index > this_month]
    if future_women.empty:
        return Finding(Topic.DATES)
    last_year = 1900 + (future_women.index.max() - 1) // 12
    fields = {"file": file, "column": column, "year": str(last_year)}
    if len(future_women) == len(women):
        notice = warning(
            "{file}: the interviews in “{column}” lie in the future, up to {year}. If the dates "
            "follow another calendar, the rates are right: choose that calendar, or give the year "
            "of the survey, so that the years are right too. Otherwise correct the dates.",
            **fields,
        )
        return doubtful_finding(Topic.DATES, notice, level=False)
    notice = warning(
        "{file}: “{column}” dates {count:interview|interviews} in the future, up to {year}. A "
        "woman with such a date seems to have had no recent birth, so the rates are up to "
        "{share:.1%} too low. Correct the dates, or list them as missing values.",
        count=int(future_women.sum()),
        share=max(future_women.sum() / women.sum(), _LEAST_SHARE_SHOWN),
        **fields,
    )
    return doubtful_finding(
        Topic.DATES, notice, level=future_women.sum() > _NOTABLE_SHARE * women.sum()
    )


def history_findings(scan: Scan, counts: HistoryCounts) -> list[Finding]:
    """Check the dates of interview, and the children's sexes if the file has them."""
    file = scan.table.name
    women = counts.fieldwork.groupby("interview")["women"].sum()
    findings = [_future_interviews(file, scan.roles["interview"][0], women)]
    if column := scan.watched.get("childs_sex"):
        mothers = counts.profile.query("gave_birth and childs_sex > 0")
        births = mothers.groupby("childs_sex")["count"].sum()
        findings.append(check_sexes_in_histories(file, column, births))
    return findings
