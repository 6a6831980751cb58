"""The checks that only birth histories get: their dates, and their children's sexes."""

from datetime import date

import pandas as pd

from estimators.notices import warning
from fertility_atlas.surveys.findings import Finding, Topic, doubtful_finding
from fertility_atlas.surveys.quality.history_counts import HistoryCounts
from fertility_atlas.surveys.quality.missing_children import sexes_in_histories
from fertility_atlas.surveys.scanning.scan import Scan


def _future_interviews(file: str, column: str, women: pd.Series) -> Finding:
    """`women` are counted by the century month code of their interview."""
    today = date.today()
    future = women[women.index > 12 * (today.year - 1900) + today.month]
    if future.empty:
        return Finding(Topic.DATES)
    values = {"file": file, "column": column, "year": str(1900 + (future.index.max() - 1) // 12)}
    if len(future) == len(women):
        told = warning(
            "{file}: the interviews in “{column}” lie in the future, up to {year}. If the dates "
            "follow another calendar, the rates are right, but their years are right only if the "
            "survey is given its year.",
            **values,
        )
        return doubtful_finding(Topic.DATES, told, level=False)
    told = warning(
        "{file}: “{column}” dates {count:interview|interviews} in the future, up to {year}. Those "
        "women seem to have had no recent birth, so the rates are up to {share:.1%} too low. "
        "Correct the dates, or list them as missing values.",
        count=int(future.sum()),
        share=future.sum() / women.sum(),
        **values,
    )
    return doubtful_finding(Topic.DATES, told, level=future.sum() > 0.03 * women.sum())


def history_findings(scan: Scan, counts: HistoryCounts) -> list[Finding]:
    file, women = scan.table.name, counts.fieldwork.groupby("interview")["women"].sum()
    findings = [_future_interviews(file, scan.roles["interview"][0], women)]
    if column := scan.watched.get("childs_sex"):
        mothers = counts.profile.query("gave_birth and childs_sex > 0")
        births = mothers.groupby("childs_sex")["count"].sum()
        findings.append(sexes_in_histories(file, column, births))
    return findings
