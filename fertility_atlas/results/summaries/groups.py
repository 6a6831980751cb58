"""The groups' rates with their intervals, and whether the gap between them is clear."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from estimators.small_area.fit import Z_95
from fertility_atlas.results.result import AnalysisResult, Provinces

_COMPARED = ["characteristic", "province", "indicator"]
_COLUMNS = ["characteristic", "group", "province", "indicator", "estimate", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Gap:
    """The difference between the rows of the groups with the highest and the lowest rate."""

    characteristic: str
    highest: pd.Series
    lowest: pd.Series
    is_clear: bool

    @property
    def size(self) -> float:
        return float(self.highest["estimate"] - self.lowest["estimate"])


def _gap(rows: pd.DataFrame) -> Gap | None:
    """The widest gap that is clear, or else the widest. None with under two groups to compare.

    It is clear at 95%, allowing for the number of pairs (Bonferroni). Groups are taken as
    independent, which errs towards "not clear" where they share clusters.
    """
    rows = rows[rows["is_comparable"].astype(bool)]
    if len(rows) < 2:
        return None
    estimate, se = rows["estimate"].to_numpy(float), rows["se"].to_numpy(float)
    pairs = len(rows) * (len(rows) - 1) / 2
    difference = estimate[:, None] - estimate
    is_clear = difference > ndtri(1 - 0.025 / pairs) * np.hypot(se[:, None], se)
    candidates = np.where(is_clear, difference, 0) if is_clear.any() else difference
    high, low = np.unravel_index(candidates.argmax(), candidates.shape)
    characteristic = rows["characteristic"].iloc[0]
    return Gap(characteristic, rows.iloc[high], rows.iloc[low], bool(is_clear.any()))


def _with_intervals(result: AnalysisResult) -> pd.DataFrame:
    rows = result.groups().table
    estimate, margin = rows["estimate"].astype(float), Z_95 * rows["se"].astype(float)
    return rows.assign(lower=(estimate - margin).clip(lower=0), upper=estimate + margin)


def rates_in_region(result: AnalysisResult, region: Provinces = None) -> pd.DataFrame:
    """The rows of the whole sample or of one province. Several provinces together have none."""
    rows = _with_intervals(result)
    names = [region] if isinstance(region, str) else list(region or [""])
    return rows[rows["province"].isin(names if len(names) == 1 else [])]


def gaps(result: AnalysisResult, indicator: str, region: Provinces = None) -> list[Gap]:
    """For each characteristic, the gap between its groups in one indicator."""
    rows = rates_in_region(result, region)
    by_characteristic = rows[rows["indicator"] == indicator].groupby("characteristic", sort=False)
    return [gap for _name, part in by_characteristic if (gap := _gap(part))]


def rates(result: AnalysisResult) -> pd.DataFrame:
    """The rows of groups.csv."""
    rows = _with_intervals(result)
    is_clear = pd.Series(pd.NA, rows.index, "boolean")
    for _key, part in rows.groupby(_COMPARED):
        if gap := _gap(part):
            is_clear[part.index] = gap.is_clear
    return rows[[*_COLUMNS, "se", "women"]].assign(gap_is_clear=is_clear)
