"""The Fay-Herriot model: direct = xᵀβ + area effect + sampling error.

Rao and Molina (2015), sections 6.1 and 6.2. Every matrix is diagonal or p × p, so a fit takes
O(m p²) for m areas. An area whose direct estimate is NaN is unsampled.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize

from estimators.notices import Notice, warning
from estimators.small_area.design import Design
from estimators.small_area.fit import (
    Fit,
    Regression,
    expand_to_all_areas,
    lognormal_moments,
    square_root,
)


class _WeightedFit:
    """Generalised least squares at one value of the area variance σ²."""

    def __init__(
        self,
        direct: np.ndarray,
        sampling_variance: np.ndarray,
        predictors: np.ndarray,
        area_variance: float,
    ) -> None:
        self.area_variance = area_variance
        self.precision = 1 / (area_variance + sampling_variance)
        self.weighted_predictors = predictors * self.precision  # a row for each coefficient
        self.covariance = np.linalg.inv(self.weighted_predictors @ predictors.T)
        self.beta = self.covariance @ (self.weighted_predictors @ direct)
        self.residual = direct - self.beta @ predictors

    def leverage_trace(self) -> float:
        """tr[Cov(β) XᵀV⁻²X], by which REML's score exceeds that of maximum likelihood."""
        return float(
            np.vdot(self.covariance, self.weighted_predictors @ self.weighted_predictors.T)
        )

    def log_likelihood(self, restricted: bool = False) -> float:
        deviance = self.precision @ self.residual**2 - np.log(self.precision / (2 * np.pi)).sum()
        if restricted:
            deviance -= np.linalg.slogdet(self.covariance)[1]
        return float(-deviance) / 2

    def estimating_equation(self, method: str, adjusted: bool) -> float:
        """The function of σ² that is zero at its estimate, and positive below it."""
        weighted = self.precision * self.residual
        if method == "moments":
            return float(weighted @ self.residual) - (len(weighted) - len(self.beta))
        score = float(weighted @ weighted - self.precision.sum())
        if method == "reml":
            score += self.leverage_trace()
        return score + 2 / self.area_variance if adjusted else score


def _fit_area_variance(
    direct: np.ndarray,
    sampling_variance: np.ndarray,
    predictors: np.ndarray,
    method: str,
    adjusted: bool,
) -> _WeightedFit:
    def fit_at(area_variance: float) -> _WeightedFit:
        return _WeightedFit(direct, sampling_variance, predictors, area_variance)

    def estimating_equation(area_variance: float) -> float:
        return fit_at(area_variance).estimating_equation(method, adjusted)

    # Come down from above, so that a local maximum at zero cannot hide a higher one inside.
    low = high = float(direct.var() + np.median(sampling_variance))
    while estimating_equation(high) > 0:
        low, high = high, high * 4
    floor = high * 1e-10
    while low == high or estimating_equation(low) <= 0:
        if low < floor:
            return fit_at(low if adjusted else 0.0)
        low, high = low / 4, low
    best = fit_at(optimize.brentq(estimating_equation, low, high, xtol=floor * 1e-3, rtol=1e-10))
    if method == "moments" or adjusted:
        return best
    return max(best, fit_at(0.0), key=lambda fit: fit.log_likelihood(restricted=method == "reml"))


def _variance_and_bias(fit: _WeightedFit, method: str, adjusted: bool) -> tuple[float, float]:
    """The asymptotic variance and the bias of the estimator of σ²."""
    count = len(fit.precision)
    precision_sum = float(fit.precision.sum())
    squared_precision_sum = float(fit.precision @ fit.precision)
    if method == "moments":
        bias = 2 * (count * squared_precision_sum - precision_sum**2) / precision_sum**3
        return 2 * count / precision_sum**2, bias
    bias = -fit.leverage_trace() if method == "ml" else 0.0
    if adjusted:
        bias += 2 / fit.area_variance
    return 2 / squared_precision_sum, bias / squared_precision_sum


def zero_variance_warning() -> Notice:
    return warning(
        "The variance between areas is estimated as zero: the direct estimates stray from the "
        "regression no more than sampling error explains. Every area gets its regression "
        "prediction, and the intervals are probably too narrow. Try the adjusted likelihood or "
        "the recommended model."
    )


def treated_as_unsampled(**areas: object) -> Notice:
    """The warning on areas with no usable variance, given the values `count` and `areas`."""
    return warning(
        "The variance is zero or missing in {count:area|areas}, which the model treated as "
        "unsampled: {areas}. Give a variance or a sample size there.",
        **areas,
    )


def fit_fay_herriot(
    direct: np.ndarray,
    sampling_variance: np.ndarray,
    design: Design,
    method: str = "reml",
    adjusted: bool = False,
) -> Fit:
    """The EBLUP γy + (1 − γ)xᵀβ with γ = σ²/(σ² + ψ), and MSE = g1 + g2 + 2g3 − bias term.

    `adjusted` multiplies the likelihood by σ² (Li and Lahiri 2010), which keeps σ² above zero.
    """
    sampled = ~np.isnan(direct)
    predictors, unstandardise = design.standardised(sampled)
    sampled_variance = sampling_variance[sampled]  # ψ
    fit = _fit_area_variance(
        direct[sampled],
        sampled_variance,
        np.ascontiguousarray(predictors[sampled].T),
        method,
        adjusted,
    )

    synthetic = predictors @ fit.beta
    gamma = fit.area_variance * fit.precision  # the weight of the direct estimate
    synthetic_variance = np.einsum("ij,ij->i", predictors @ fit.covariance, predictors)
    variance_of_sigma2, bias_of_sigma2 = _variance_and_bias(fit, method, adjusted)
    squared_shrinkage = (1 - gamma) ** 2
    # The errors of the area effect (g1), of β (g2) and of σ² (g3).
    g1 = np.maximum(gamma * sampled_variance - bias_of_sigma2 * squared_shrinkage, 0)
    g2 = squared_shrinkage * synthetic_variance[sampled]
    g3 = squared_shrinkage * fit.precision * variance_of_sigma2
    mse = fit.area_variance + synthetic_variance
    mse[sampled] = g1 + g2 + 2 * g3

    loadings_on_beta = (
        expand_to_all_areas(sampled, 1 - gamma, 1)[:, None]
        * predictors
        @ square_root(fit.covariance)
    )
    effects = gamma * fit.residual
    aic = -2 * fit.log_likelihood() + 2 * (predictors.shape[1] + 1)
    return Fit(
        estimate=synthetic + expand_to_all_areas(sampled, effects, 0),
        se=np.sqrt(mse),
        gamma=expand_to_all_areas(sampled, gamma, 0),
        synthetic=synthetic,
        regression=Regression(
            design, unstandardise @ fit.beta, unstandardise @ fit.covariance @ unstandardise.T, aic
        ),
        parameters={"sigma2_v": fit.area_variance},
        effects=expand_to_all_areas(sampled, effects),
        residuals=expand_to_all_areas(sampled, fit.residual * np.sqrt(fit.precision)),
        notices=() if fit.area_variance else (zero_variance_warning(),),
        loadings=loadings_on_beta / np.sqrt(mse)[:, None],
    )


def from_log_scale(fit: Fit) -> Fit:
    """A fit to log rates as one to rates: exp(estimate + MSE/2), the mean of the log-normal."""
    assert fit.regression is not None
    estimate, se = lognormal_moments(fit.estimate, fit.se**2)
    half_variance = fit.parameters["sigma2_v"] / 2

    def prediction(logs: np.ndarray) -> np.ndarray:
        return np.where(fit.gamma > 0, np.exp(logs + half_variance), estimate)

    return replace(
        fit,
        estimate=estimate,
        se=se,
        synthetic=prediction(fit.synthetic),
        from_covariates=np.exp(fit.synthetic + half_variance) if fit.spatial else None,
        from_others=None if fit.from_others is None else prediction(fit.from_others),
        family="lognormal",
        regression=replace(fit.regression, log_link=True),
    )
