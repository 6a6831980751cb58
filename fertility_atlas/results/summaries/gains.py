"""What the model gained over the direct estimates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fertility_atlas.models.observations import smoothed_variance
from fertility_atlas.results import flags
from fertility_atlas.results.quality_labels import RELIABLE_RSE
from fertility_atlas.results.result import AnalysisResult, Provinces

HIDDEN = -2  # in place of the class of a direct figure that suppression hides


@dataclass(frozen=True)
class Gains:
    """What the model did for the areas. RSEs are medians over those that have both.

    Both sides of a comparison leave out the areas whose direct figure is `hidden`.
    """

    direct_rse: float
    model_rse: float
    sample_multiple: float
    publishable_direct: int
    publishable_model: int
    changed_category: int
    unsampled_estimated: int
    hidden: int


def _sample_multiple(
    result: AnalysisResult, table: pd.DataFrame, with_both_rses: pd.DataFrame
) -> float:
    """How many times larger a sample would have to be to match the model's precision.

    Where many areas have no births, the rest had luck and large variances: so smooth them.
    """
    if "sample_multiple" not in table:
        return np.nan
    if (table["status"] == "no_events").sum() <= len(with_both_rses) / 10:
        return float(with_both_rses["sample_multiple"].median())
    smoothed = pd.Series(smoothed_variance(result.problem), result.problem.areas.index)
    return float((smoothed / table["se"] ** 2).dropna().median())


def publishable_areas(table: pd.DataFrame) -> int:
    """How many of a table's estimates are precise enough to publish."""
    return int((table["reliability"] == "reliable").sum())


def gains(result: AnalysisResult, province: Provinces = None) -> Gains:
    """What the model gained, in some provinces or in all."""
    table = result.within(province)
    is_hidden = flags.has_flag(table, "suppressed")
    table = table[~is_hidden]
    with_both_rses = table.dropna(subset=["direct_rse", "rse"])
    direct_class, model_class = (
        result.classes.index(table[column].to_numpy()) for column in ("direct", "estimate")
    )
    return Gains(
        direct_rse=float(with_both_rses["direct_rse"].median()),
        model_rse=float(with_both_rses["rse"].median()),
        sample_multiple=_sample_multiple(result, table, with_both_rses),
        publishable_direct=int(
            ((table["direct_rse"] < RELIABLE_RSE) & ~flags.has_flag(table, "few_clusters")).sum()
        ),
        publishable_model=publishable_areas(table),
        changed_category=int(
            ((direct_class != model_class) & (direct_class >= 0) & (model_class >= 0)).sum()
        ),
        unsampled_estimated=int(flags.has_flag(table, "no_sample").sum()),
        hidden=int(is_hidden.sum()),
    )


def category_counts(result: AnalysisResult) -> pd.DataFrame:
    """Counts of areas: a row for each direct class, a column for each model class.

    The row -1 is of the areas with no direct figure, and `HIDDEN` of those with a suppressed one.
    """
    direct_class, model_class = (
        result.classes.index(result.table[column].to_numpy()) for column in ("direct", "estimate")
    )
    direct_class = np.where(result.flagged("suppressed"), HIDDEN, direct_class)
    return pd.crosstab(direct_class, model_class).drop(columns=-1, errors="ignore")
