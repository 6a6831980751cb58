"""Test statistics for a fitted model. Each returns its figures by name."""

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
    statistic, p_value = shapiro(values[:: -(-len(values) // _MOST_FOR_SHAPIRO)])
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
    regression = OLS(gaps, np.column_stack([np.ones(len(estimate)), estimate])).fit()
    p_value = mean_p_value = 1.0
    if gaps.any():
        with np.errstate(divide="ignore", invalid="ignore"):  # the gaps may all be equal
            p_value = regression.f_test(np.eye(2)).pvalue if regression.ssr > 0 else 0.0
            mean_p_value = DescrStatsW(gaps).ttest_mean()[1]
    intercept, excess_slope = regression.params
    return {
        "intercept": float(intercept),
        "slope": float(1 + excess_slope),
        "p_value": float(p_value),
        "mean_difference": float(np.mean(estimate - direct)),
        "mean_p_value": float(mean_p_value),
    }


def morans_i(values: np.ndarray, neighbours: Any, x: np.ndarray | None = None) -> Figures | None:
    """Moran's I with row-standardised weights; one-sided p-value under normality.

    Residuals of a regression on `x` are pushed apart by it, which the expected value and the
    variance allow for (Cliff and Ord 1981).
    """
    known = np.flatnonzero(~np.isnan(values))
    w = sparse.csr_array(neighbours).astype(float)[known][:, known]
    w = sparse.diags_array(1 / np.maximum(w.sum(axis=1), 1)) @ w
    z, count, total = values[known] - values[known].mean(), len(known), w.sum()
    basis = linalg.orth(np.ones((count, 1)) if x is None else x[known])
    free = count - basis.shape[1]
    if free < 4 or not total or not z.any():
        return None
    w = (w + w.T) * (count / total / 2)
    across = w @ basis
    within = basis.T @ across
    statistic, mean = z @ (w @ z) / (z @ z), -np.trace(within) / free
    squares = (w * w).sum() - 2 * (across**2).sum() + (within**2).sum()
    variance = (2 * squares + (mean * free) ** 2) / (free * (free + 2)) - mean**2
    if variance < 1e-12:
        return None
    p_value = special.ndtr((mean - statistic) / np.sqrt(variance))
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
    seen, foreseen = float((births == 0).sum()), float(zero_chance.sum())
    spread = np.sqrt(max(zero_chance @ (1 - zero_chance), 1e-12))
    p_value = special.ndtr((foreseen - seen + 0.5) / spread)
    return {"observed": seen, "expected": foreseen, "p_value": float(p_value)}
