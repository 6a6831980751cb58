"""Empirical Bayes relative risks: births ~ Poisson(expected × θ) with a gamma prior on θ.

The priors `moments`, `eb1` and `eb2` follow Kismiantini (2007). The MSE is the jackknife of
Jiang, Lahiri and Wan (2002). An unsampled area has no births and none expected.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.notices import Notice, Progress, Refusal, no_progress, warning
from estimators.small_area.count_regression import CountFit, CountModel
from estimators.small_area.design import Design
from estimators.small_area.fit import (
    Fit,
    Regression,
    count_residuals,
    expand_to_all_areas,
    square_root,
)

MOST_AREAS = 10_000  # the jackknife takes O(m²)
_BLOCK_CELLS = 1_000_000

Refits = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class _Posterior:
    """The gamma posterior of each area's θ, as a function of the prior's parameters."""

    births: np.ndarray
    expected: np.ndarray
    predictors: np.ndarray
    prior: str

    def moments(self, beta: np.ndarray, dispersion: np.ndarray | float) -> tuple[np.ndarray, ...]:
        """Posterior mean, posterior variance (g1) and γ, for a prior with α = 1/dispersion."""
        synthetic = np.exp(beta @ self.predictors.T)
        scale = dispersion * synthetic if self.prior == "eb1" else dispersion
        shrinkage = 1 / (1 + scale * self.expected)
        mean = (scale * self.births + synthetic) * shrinkage
        return mean, mean * scale * shrinkage, 1 - shrinkage


def require_births(births: np.ndarray) -> None:
    """Refuse data with no birth at all."""
    if not births.any():
        raise Refusal(
            "No area has any birth, so there is nothing to model. Check the births column and "
            "the reference period."
        )


def _marshall_moments(
    births: np.ndarray, expected: np.ndarray, squares: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Marshall's (1991) log prior mean and 1/α from Σy, Σe and Σy²/e."""
    mean = np.maximum(births / expected, 1e-12)
    variance = squares / expected - mean**2 - mean * count / expected
    return np.log(mean)[..., None], np.maximum(variance, 0) / mean


def _fit_prior(model: CountModel, prior: str) -> tuple[CountFit, Refits]:
    """The prior's β and 1/α, and a function that refits them without each of some areas."""
    if prior != "moments":
        fit = model.negative_binomial()
        return fit, lambda left_out: model.refits(fit, left_out)
    summands = np.array([model.births, model.expected, model.births**2 / model.expected])
    count = len(model.births)
    totals = summands.sum(axis=1)
    beta, dispersion = _marshall_moments(totals[0], totals[1], totals[2], count)
    variance = (model.expected @ (1 + dispersion * model.expected)) / (totals[0] * totals[1])

    def refits(left_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        births, expected, squares = totals[:, None] - summands[:, left_out]
        return _marshall_moments(births, expected, squares, count - 1)

    return CountFit(beta, float(dispersion), np.array([[variance]]), np.nan), refits


def _prepare(
    births: np.ndarray, expected: np.ndarray, design: Design, prior: str
) -> tuple[CountModel, CountFit, Refits, Regression]:
    require_births(births)
    sampled = expected > 0
    predictors, unstandardise = design.standardised(sampled)
    model = CountModel(
        births[sampled], expected[sampled], predictors[sampled], size_follows_mean=prior != "eb1"
    )
    fit, refits = _fit_prior(model, prior)
    aic = None if prior == "moments" else -2 * fit.log_likelihood + 2 * (predictors.shape[1] + 1)
    regression = Regression(
        design,
        unstandardise @ fit.beta,
        unstandardise @ fit.covariance @ unstandardise.T,
        aic,
        log_link=True,
    )
    return model, fit, refits, regression


def prior_regression(
    births: np.ndarray, expected: np.ndarray, design: Design, prior: str
) -> Regression:
    """The fit without its jackknife, for choosing covariates."""
    return _prepare(births, expected, design, prior)[3]


def _jackknife(
    posterior: _Posterior, fit: CountFit, refits: Refits, count: int, progress: Progress
) -> tuple[np.ndarray, list[Notice]]:
    """The MSE g1 − (m−1)/m Σ(g1₋ₗ − g1) + (m−1)/m Σ(θ₋ₗ − θ)², and warnings on it.

    g1 is the posterior variance, and ₋ₗ marks a refit without area l of the m.
    """
    estimate, posterior_variance, _ = posterior.moments(fit.beta, fit.dispersion)
    bias, parameter_variance = np.zeros(len(posterior_variance)), np.zeros(len(posterior_variance))
    failed_refits = 0
    block = max(1, _BLOCK_CELLS // len(posterior_variance))
    for start in range(0, count, block):
        betas, dispersions = refits(np.arange(start, min(start + block, count)))
        has_refit = ~np.isnan(dispersions)
        failed_refits += int((~has_refit).sum())
        means, variances, _ = posterior.moments(betas[has_refit], dispersions[has_refit, None])
        bias += (variances - posterior_variance).sum(axis=0) * (count - 1) / count
        parameter_variance += ((means - estimate) ** 2).sum(axis=0) * (count - 1) / count
        progress(min(1, (start + block) / count))
    notices = []
    if failed_refits:
        notices.append(
            warning(
                "The errors are too small in {count:area|areas}, because a coefficient rests on "
                "one area alone and the model could not be refitted without that area. Remove any "
                "covariate that singles out one area.",
                count=failed_refits,
            )
        )
    if negative_count := int((posterior_variance <= bias).sum()):
        notices.append(
            warning(
                "The jackknife's bias correction was left out in {count:area|areas}, where it "
                "would make the variance negative.",
                count=negative_count,
            )
        )
    corrected = np.where(posterior_variance > bias, posterior_variance - bias, posterior_variance)
    return corrected + parameter_variance, notices


def fit_poisson_gamma(
    births: np.ndarray,
    expected: np.ndarray,
    design: Design,
    prior: str = "eb1",
    progress: Progress = no_progress,
) -> Fit:
    """Empirical Bayes estimates of θ. With `moments`, the design must be the intercept alone."""
    model, fit, refits, regression = _prepare(births, expected, design, prior)
    sampled = expected > 0
    predictors = design.standardised(sampled)[0]
    posterior = _Posterior(births, expected, predictors, prior)
    estimate, _, gamma = posterior.moments(fit.beta, fit.dispersion)
    synthetic = np.exp(predictors @ fit.beta)
    mean = model.mean(fit.beta)
    dispersion_multiplier = mean if prior == "eb1" else model.expected
    if fit.dispersion:
        mse, notices = _jackknife(posterior, fit, refits, len(mean), progress)
    else:
        # The data cannot tell no overdispersion from one standard error of it, so allow that.
        dispersion_se = np.sqrt(2 / (dispersion_multiplier @ dispersion_multiplier))
        dispersed_estimate, posterior_variance, _ = posterior.moments(fit.beta, dispersion_se)
        regression_error = synthetic**2 * np.einsum(
            "ij,ij->i", predictors @ fit.covariance, predictors
        )
        mse = posterior_variance + (dispersed_estimate - estimate) ** 2 + regression_error
        notices = [
            warning(
                "The counts vary no more than chance explains, so α is infinite and every area "
                "gets its regression prediction. The errors allow for differences between areas "
                "that are too small for this sample to show."
            )
        ]
    alpha = 1 / fit.dispersion if fit.dispersion else np.inf
    parameters = {"alpha": alpha}
    if prior == "moments":
        parameters["nu"] = alpha * synthetic[0]
    residuals = count_residuals(model.births, mean, 1 + fit.dispersion * dispersion_multiplier)
    loadings_on_beta = (
        ((1 - gamma) * synthetic / np.sqrt(mse))[:, None] * predictors @ square_root(fit.covariance)
    )
    return Fit(
        estimate=estimate,
        se=np.sqrt(mse),
        gamma=gamma,
        synthetic=synthetic,
        family="gamma",
        regression=regression,
        parameters=parameters,
        effects=np.where(sampled, np.log(estimate / synthetic), np.nan),
        residuals=expand_to_all_areas(sampled, residuals),
        notices=tuple(notices),
        loadings=loadings_on_beta
        / np.maximum(np.linalg.norm(loadings_on_beta, axis=1, keepdims=True), 1),
    )
