"""What each covariate goes with, from an area where it is low to one where it is high."""

import numpy as np
import pandas as pd

from estimators.joint.terms.covariates import CLEAR_INCLUSION
from fertility_atlas.results.checks import SIGNIFICANCE_LEVEL
from fertility_atlas.results.result import AnalysisResult

LOW_AND_HIGH = (0.1, 0.9)  # quantiles over the modelled areas


def _low_and_high(values: np.ndarray) -> tuple[float, float]:
    """A covariate's low and high value, by `LOW_AND_HIGH`.

    They span the whole range for a covariate that has two values or is nearly always the same.
    """
    low, high = np.quantile(values, LOW_AND_HIGH)
    if low == high or len(np.unique(values)) == 2:
        return values.min(), values.max()
    return low, high


def _is_supported(result: AnalysisResult, coefficient: pd.Series) -> bool:
    """Whether a coefficient stands out from all that were tried, and not only by itself."""
    if "inclusion" in coefficient:
        excludes_zero = coefficient["lower"] * coefficient["upper"] > 0
        return bool(coefficient["inclusion"] >= CLEAR_INCLUSION and excludes_zero)
    return bool(
        coefficient["p_value"] < SIGNIFICANCE_LEVEL / (len(result.problem.design.names) - 1)
    )


def effects(result: AnalysisResult) -> pd.DataFrame:
    """A row for each coefficient but the intercept.

    `effect`, `lower` and `upper` are the difference in the estimate from `low` to `high`: as a
    share of it if `is_relative`, and else in its unit. `term` is the covariate.
    """
    regression = result.outcome.fit.regression
    if regression is None:
        return pd.DataFrame()
    design = regression.design
    rows = {}
    for column, name in list(enumerate(design.names))[1:]:
        coefficient, term = result.coefficients.loc[name], design.column_terms[column]
        low, high = _low_and_high(design.matrix[:, column])
        change = (high - low) * coefficient[["estimate", "lower", "upper"]].to_numpy(float)
        with np.errstate(over="ignore"):
            effect, lower, upper = np.expm1(change) if regression.log_link else change
        rows[name] = {
            "term": term,
            "low": low,
            "high": high,
            "effect": effect,
            "lower": lower,
            "upper": upper,
            "is_relative": regression.log_link,
            "is_supported": term in result.outcome.kept_covariates
            and _is_supported(result, coefficient),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
