"""The table of estimates: one row an area, the same columns from every estimator."""

import numpy as np
import pandas as pd

from estimators.small_area import decisions
from estimators.small_area.fit import Fit
from estimators.value_classes import Classes
from fertility_atlas.results.quality_labels import RELIABILITY, RELIABLE_RSE, UNRELIABLE_RSE


def _rse(se: pd.Series, estimate: pd.Series) -> pd.Series:
    return 100 * se / estimate.abs().replace(0, np.nan)


def probability_column(key: str) -> str:
    """The name of the column with the probability of one class."""
    return "p_" + key.replace(" ", "_").replace("-", "_")


def build(areas: pd.DataFrame, fit: Fit, classes: Classes, is_birth_rate: bool) -> pd.DataFrame:
    """The direct and final estimate of each area, with its interval, class and reliability."""
    direct, direct_se = areas["direct"], np.sqrt(areas["variance"])
    estimate, se = pd.Series(fit.estimate, areas.index), pd.Series(fit.se, areas.index)
    rse = _rse(se, estimate)
    lower = fit.quantile(0.025)
    category = classes.index(fit.estimate)
    # A curve through an area's own rates at other ages needs no direct estimate.
    unsampled = direct.isna() & (estimate.isna() | (fit.regression is not None))
    has_no_events = (direct == 0) & is_birth_rate
    status = np.select([unsampled, has_no_events], ["unsampled", "no_events"], "sampled")
    return pd.DataFrame(
        {
            "name": areas["name"],
            "status": status,
            "direct": direct,
            "direct_se": direct_se,
            "direct_rse": _rse(direct_se, direct),
            "estimate": estimate,
            "se": se,
            "rse": rse,
            "lower": np.maximum(lower, 0) if is_birth_rate else lower,
            "upper": fit.quantile(0.975),
            "gamma": fit.gamma,
            "synthetic": fit.synthetic,
            "category": np.array([*classes.keys, ""])[category],
            "province": areas["province"],
            "women": areas["women"],
            "reliability": np.select(
                [rse < RELIABLE_RSE, rse <= UNRELIABLE_RSE, rse > UNRELIABLE_RSE], RELIABILITY, ""
            ),
        }
    )


def decision_columns(
    fit: Fit,
    draws: np.ndarray,
    ranked: pd.Series,
    classes: Classes,
    target: float | None,
    overall: float,
) -> dict[str, np.ndarray]:
    """Each area's probabilities of the classes and thresholds, and its rank among `ranked`."""
    probabilities = decisions.category_probabilities(fit, classes.cuts)
    estimate = np.where(ranked, fit.estimate, np.nan)
    rank_bounds = decisions.rank_intervals(estimate, draws)
    columns = {
        "p_category": probabilities[np.arange(len(probabilities)), classes.index(fit.estimate)],
        **{
            probability_column(key): column
            for key, column in zip(classes.keys, probabilities.T, strict=True)
        },
        "p_above_overall": 1 - fit.below(overall),
    }
    if target is not None:
        columns["p_above_target"] = 1 - fit.below(target)
    rank = pd.Series(estimate).rank(ascending=False, method="min").to_numpy()
    return columns | {
        "rank": rank,
        "rank_lower": np.minimum(rank_bounds[:, 0], rank),
        "rank_upper": np.maximum(rank_bounds[:, 1], rank),
    }
