"""What a weighted, clustered sample is worth as Poisson counts: equations (1) and (4).

These are by age and year. `direct/effective_counts.py` gives one count an area, for one indicator.
"""

import numpy as np
import pandas as pd

from estimators.direct import cluster_spread
from estimators.joint.counts.sources import BY_AGE

_PRIOR_BIRTHS = 200  # an age group needs about this many to show a dispersion of its own
_SQUARED_RESIDUALS = ["poisson", "shared", "seen"]  # what multiplies φ, what κ, and their sum


def dispersion_and_frailty(panel: pd.DataFrame) -> cluster_spread.ClusterSpread:
    """φ of (1) and κ of (4), for a whole source.

    They come from the squared residuals that `survey_waves.panel` gives: by area, and within cells.
    """
    areas = panel.drop_duplicates(["survey", "area"])
    areas = areas[(areas["cluster_poisson"] > 1e-9) & (areas["cluster_concentration"] < 1 - 1e-9)]
    if areas.empty:
        return cluster_spread.PRIOR_MEAN
    over_all_cells = areas[[f"cluster_{name}" for name in _SQUARED_RESIDUALS]]
    within_cells = panel[[f"cell_{name}" for name in _SQUARED_RESIDUALS]].sum()
    sums = np.vstack([over_all_cells, within_cells])
    predictors, squared_residuals = sums[:, :2], sums[:, 2]
    degrees_of_freedom = 1 / areas["cluster_concentration"].to_numpy() - 1
    degrees_of_freedom = np.append(
        degrees_of_freedom, degrees_of_freedom.sum() * len(panel) / len(areas)
    )
    return cluster_spread.spread_of_all_ages_and_years(
        squared_residuals, predictors, degrees_of_freedom
    )


def _dispersion_by_age(panel: pd.DataFrame, dispersion: float, frailty: float) -> pd.Series:
    """φₐ of (1) for each row: its age group's dispersion, drawn towards the whole survey's."""
    sums = panel.groupby("age")[["cell_seen", "cell_shared", "cell_poisson"]].transform("sum")
    residual_squares = (
        sums["cell_seen"] - frailty * sums["cell_shared"] + _PRIOR_BIRTHS * dispersion
    )
    return (residual_squares / (sums["cell_poisson"] + _PRIOR_BIRTHS)).clip(
        cluster_spread.LEAST_DISPERSION
    )


def effective_counts(panel: pd.DataFrame) -> pd.DataFrame:
    """Rows of `survey_waves.panel` as the counts that `model.fit_joint` takes."""
    tables = []
    for (_source, kind), rows in panel.groupby(["source", "kind"]):
        dispersion, frailty = 1.0, 0.0
        if kind != "counts":
            overall_dispersion, frailty = dispersion_and_frailty(rows)
            dispersion = _dispersion_by_age(rows, overall_dispersion, frailty)
        count_per_weight = rows["exposure"] / rows["exposure_w2"] / dispersion  # ω
        tables.append(
            rows[
                ["area", "survey", "source", "kind", "year", "years_before", "span", "age"]
            ].assign(
                measure=BY_AGE,
                births=rows["births"] * count_per_weight,
                exposure=rows["exposure"] * count_per_weight,
                weighted_exposure=rows["exposure"],
                cluster_variance=frailty * rows["cluster_concentration"],
            )
        )
    return pd.concat(tables, ignore_index=True)


def plain_counts(rows: pd.DataFrame, **labels: object) -> pd.DataFrame:
    """Counts with no sample design, from `area`, `births` and `exposure`.

    The further columns that `model.fit_joint` takes come from `rows`, or else from `labels`, or
    else are those of one undated source with no ages.
    """
    defaults = {
        "survey": "",
        "source": "",
        "kind": "counts",
        "year": 0,
        "years_before": 0,
        "span": 1.0,
        "age": 0,
        "measure": "",
        "weighted_exposure": rows["exposure"],
        "cluster_variance": 0.0,
    }
    missing_columns = {
        name: value for name, value in (defaults | labels).items() if name not in rows
    }
    return rows.assign(**missing_columns)[rows["exposure"] > 0].reset_index(drop=True)
