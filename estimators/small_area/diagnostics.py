"""Test statistics for a fitted model. Each returns its figures by name."""

import math
from typing import Any

import numpy as np
from scipy import linalg, sparse, special

from estimators.small_area.count_regression import CountModel

Figures = dict[str, float]
_MOST_FOR_SHAPIRO = 5000


def normality(values: np.ndarray) -> Figures | None:
    """Shapiro-Wilk, on evenly spaced areas where there are more than its tables cover."""
    from scipy.stats import shapiro

    values = values[~np.isnan(values)]
    if len(values) < 3 or np.ptp(values) < 1e-12:
        return None
    stride = math.ceil(len(values) / _MOST_FOR_SHAPIRO)
    statistic, p_value = shapiro(values[::stride])
    return {"statistic": float(statistic), "p_value": float(p_value)}


def normal_scores(count: int) -> np.ndarray:
    """Blom's expected order statistics, for a Q-Q plot."""
    return special.ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))


def bisector(direct: np.ndarray, estimate: np.ndarray) -> Figures | None:
    """Least squares of direct on model estimates, and the F test of intercept 0 and slope 1.

    Shrinkage alone lifts the slope above 1, so the mean difference gets a t test of its own.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.weightstats import DescrStatsW

    has_both = ~np.isnan(direct + estimate)
    direct, estimate = direct[has_both], estimate[has_both]
    if len(direct) < 4 or np.ptp(estimate) <= 1e-9 * np.abs(estimate).max():
        return None
    # Regressing the gaps gives the same test, and stays exact where they are tiny.
    gaps = direct - estimate
    # In the indicator's own unit, the F test would lose a restriction where that is very large.
    standardised = (estimate - estimate.mean()) / estimate.std()
    regression = OLS(gaps, np.column_stack([np.ones(len(estimate)), standardised])).fit()
    p_value = mean_p_value = 1.0
    if gaps.any():
        with np.errstate(divide="ignore", invalid="ignore"):  # the gaps may all be equal
            p_value = regression.f_test(np.eye(2)).pvalue if regression.ssr > 0 else 0.0
            mean_p_value = DescrStatsW(gaps).ttest_mean()[1]
    mean_gap, gap_per_sd = regression.params
    excess_slope = gap_per_sd / estimate.std()
    return {
        "intercept": float(mean_gap - excess_slope * estimate.mean()),
        "slope": float(1 + excess_slope),
        "p_value": float(p_value),
        "mean_difference": float(np.mean(estimate - direct)),
        "mean_p_value": float(mean_p_value),
    }


def morans_i(
    values: np.ndarray, neighbours: Any, predictors: np.ndarray | None = None
) -> Figures | None:
    """Moran's I with row-standardised weights; one-sided p-value under normality.

    Residuals of a regression on `predictors` are pushed apart by it, which the expected value
    and the variance allow for (Cliff and Ord 1981).
    """
    with_value = np.flatnonzero(~np.isnan(values))
    weights = sparse.csr_array(neighbours).astype(float)[with_value][:, with_value]
    weights = sparse.diags_array(1 / np.maximum(weights.sum(axis=1), 1)) @ weights
    centred = values[with_value] - values[with_value].mean()
    count = len(with_value)
    total_weight = weights.sum()
    basis = linalg.orth(np.ones((count, 1)) if predictors is None else predictors[with_value])
    degrees_of_freedom = count - basis.shape[1]
    if degrees_of_freedom < 4 or not total_weight or not centred.any():
        return None
    weights = (weights + weights.T) * (count / total_weight / 2)
    lagged_basis = weights @ basis
    projected_weights = basis.T @ lagged_basis
    statistic = centred @ (weights @ centred) / (centred @ centred)
    null_mean = -np.trace(projected_weights) / degrees_of_freedom
    trace_of_square = (
        (weights * weights).sum() - 2 * (lagged_basis**2).sum() + (projected_weights**2).sum()
    )
    null_variance = (2 * trace_of_square + (null_mean * degrees_of_freedom) ** 2) / (
        degrees_of_freedom * (degrees_of_freedom + 2)
    ) - null_mean**2
    if null_variance < 1e-12:
        return None
    p_value = special.ndtr((null_mean - statistic) / np.sqrt(null_variance))
    return {"statistic": float(statistic), "p_value": float(p_value)}


def overdispersion(model: CountModel) -> Figures:
    """Likelihood ratio of negative binomial to Poisson; the null is on the boundary."""
    statistic = 2 * (model.negative_binomial().log_likelihood - model.poisson().log_likelihood)
    p_value = special.chdtrc(1, statistic) / 2 if statistic > 0 else 1.0
    return {"statistic": statistic, "p_value": float(p_value)}


def count_frequencies(mean: np.ndarray, variance: np.ndarray, most: int) -> np.ndarray:
    """For each area, the negative binomial probabilities of 0, 1, ..., `most` or more births."""
    size = (mean**2 / np.maximum(variance - mean, 1e-8 * mean**2))[:, None]
    at_most = special.betainc(size, np.arange(1, most + 1), size / (size + mean[:, None]))
    return np.diff(at_most, prepend=0, append=1, axis=1)


def excess_zeros(births: np.ndarray, zero_chance: np.ndarray) -> Figures:
    """Areas with no birth against the number that the model foresees; one-sided."""
    observed, expected = float((births == 0).sum()), float(zero_chance.sum())
    sd = np.sqrt(max(zero_chance @ (1 - zero_chance), 1e-12))
    p_value = special.ndtr((expected - observed + 0.5) / sd)
    return {"observed": observed, "expected": expected, "p_value": float(p_value)}
