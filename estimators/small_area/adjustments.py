"""Changes made to a fit's estimates afterwards, each paid for in its error."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from estimators.small_area.decisions import SEED
from estimators.small_area.fit import Fit

SIMILAR_AREAS = 10
_HARMLESS_NOISE = 0.04  # of the MSE


def borrow_from_similar(fit: Fit, sampled: np.ndarray) -> Fit:
    """Give an unsampled area the mean effect of the sampled areas with the nearest covariates.

    The suggestion of Septianingsih and Wulansari (2023). The squared shift joins the MSE.
    """
    assert fit.regression is not None
    covariates = fit.regression.design.balanced(sampled)[0][:, 1:]
    tree = KDTree(covariates[sampled])
    radius = tree.query(covariates[~sampled], k=[min(SIMILAR_AREAS, sampled.sum())])[0][:, 0]
    # The margin takes in all that tie for last.
    nearest = tree.query_ball_point(covariates[~sampled], radius + 1e-9)

    def borrowed(effects: np.ndarray) -> np.ndarray:
        sampled_effects = effects[sampled]
        return np.array([sampled_effects[rows].mean() for rows in nearest])

    estimate = fit.estimate.copy()
    if fit.regression.log_link:
        estimate[~sampled] *= borrowed(fit.estimate / fit.synthetic)
    else:
        estimate[~sampled] += borrowed(fit.estimate - fit.synthetic)
    return with_estimates(fit, estimate)


def share_of_gap(gap: np.ndarray, sampling_variance: np.ndarray, mse: np.ndarray) -> np.ndarray:
    """How much of each group's gap to a noisy target to close: from 0, none, to 1, all.

    `sampling_variance` (ψ) is the target's, and `mse` the mean of the group's areas. The share is
    τ² / (τ² + ψ), where τ² is what the gaps hold beyond ψ, less its standard error; or more, as
    far as the noise that it brings in raises the areas' root MSE by no more than 2%.
    """
    noisy = (sampling_variance > 0) & ~np.isnan(gap)
    share = np.ones(len(gap))
    if noisy.any():
        gap, sampling_variance, mse = gap[noisy], sampling_variance[noisy], mse[noisy]
        weight = (sampling_variance + np.median(sampling_variance)) ** -2.0
        standard_error = np.sqrt(2) * np.linalg.norm(weight * sampling_variance)
        excess_variance = (
            max(weight @ (gap**2 - sampling_variance) - standard_error, 0) / weight.sum()
        )
        harmless_share = np.sqrt(_HARMLESS_NOISE * mse / sampling_variance)
        share[noisy] = np.clip(
            harmless_share, excess_variance / (excess_variance + sampling_variance), 1
        )
    return share


def with_estimates(fit: Fit, estimate: np.ndarray) -> Fit:
    """The fit with other estimates. The squared shift joins the MSE (Rao and Molina 2015, 10.2)."""
    return replace(fit, estimate=estimate, se=np.hypot(fit.se, estimate - fit.estimate))


def shifted_draws(draws: np.ndarray, change: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The draws of a fit whose estimates shift by `change`. A group's areas share its error."""
    group_errors = np.random.default_rng(SEED + 1).standard_normal((len(draws), group.max() + 1))
    return draws + change * (1 + group_errors[:, group])
