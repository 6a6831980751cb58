"""Descriptive tables: the sample by age, and a summary of each variable."""

import numpy as np
import pandas as pd

from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult, Provinces

_FIGURES = {"mean": "mean", "std": "sd", "min": "minimum", "50%": "median", "max": "maximum"}


def by_age(result: AnalysisResult, province: Provinces = None) -> pd.DataFrame | None:
    """Women in the sample, and weighted exposure and births. Suppressed areas are left out."""
    if "births" not in result.tables.get("ages", ()):
        return None
    ages = result.poolable("ages", ["age"], province)
    if ages.empty:
        return None
    table = (
        ages.reindex(columns=["age", "width", "women", "exposure", "births"])
        .groupby(["age", "width"], as_index=False)
        .sum(min_count=1)
    )
    # With an age group suppressed, the others' shares would be wrong, or would give it away.
    surveyed = result.problem.evidence.tables["ages"]
    is_whole = len(ages) == surveyed["area"].isin(result.within(province).index).sum()
    return table.assign(
        births_share=100 * table["births"] / table["births"].sum() if is_whole else np.nan,
        rate=1000 * table["births"] / table["exposure"],
    )


def summary(result: AnalysisResult, province: Provinces = None) -> pd.DataFrame:
    """Over the areas: the direct and final estimates, and each numeric covariate offered."""
    table, design = result.within(province), result.problem.design
    table = table[~flags.has_flag(table, "extrapolated")]
    columns = ["direct", "direct_rse", "estimate", "rse"]
    numeric = [term for term in design.terms if term in design.names]
    parts = [
        frame.astype(float).describe().T.assign(is_covariate=is_covariate)
        for frame, is_covariate in (
            (table[columns], False),
            (result.auxiliary.loc[table.index, numeric], True),
        )
        if len(frame.columns)
    ]
    statistics = pd.concat(parts).rename(columns=_FIGURES).rename_axis("variable")
    statistics = statistics[statistics["count"] > 0].astype({"count": int})
    return statistics[["is_covariate", "count", *_FIGURES.values()]].reset_index()
