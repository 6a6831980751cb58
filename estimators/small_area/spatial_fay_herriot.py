"""Fay-Herriot with area effects v = ρWv + u, for a row-standardised neighbour matrix W.

Fitted by REML. The MSE is the second-order one of Singh, Shukla and Kundu (2005), written with
the whole covariance G of the effects, so that it also holds for unsampled areas.
"""

import numpy as np
from scipy import linalg, optimize

from estimators.notices import Refusal, warning
from estimators.small_area.design import Design
from estimators.small_area.fay_herriot import fit_fay_herriot
from estimators.small_area.fit import Fit, Regression, expand_to_all_areas, loadings_of

MOST_AREAS = 3000
_LARGEST_RHO = 0.999


class _SpatialModel:
    """The model at one (σ², ρ).

    The effects have the covariance G = σ² C, with C = [(I − ρW)ᵀ(I − ρW)]⁻¹ the `unit_covariance`.
    ∂C/∂ρ is `slope_factor` × C, and `derivatives` are those of G in σ² and in ρ.
    """

    def __init__(
        self,
        direct: np.ndarray,
        sampling_variance: np.ndarray,
        predictors: np.ndarray,
        weights: np.ndarray,
        area_variance: float,
        rho: float,
    ) -> None:
        self.area_variance = area_variance
        sampled = ~np.isnan(direct)
        self.block = np.ix_(sampled, sampled)
        spatial_filter = linalg.inv(np.eye(len(weights)) - rho * weights)
        self.unit_covariance = spatial_filter @ spatial_filter.T
        self.slope_factor = self.unit_covariance @ (
            weights + weights.T - 2 * rho * (weights.T @ weights)
        )
        self.effect_covariance = area_variance * self.unit_covariance
        self.derivatives = (
            self.unit_covariance,
            area_variance * self.slope_factor @ self.unit_covariance,
        )
        self.total_covariance = self.effect_covariance[self.block] + np.diag(
            sampling_variance[sampled]
        )
        self.precision = linalg.inv(self.total_covariance)
        weighted_predictors = self.precision @ predictors[sampled]
        self.covariance = linalg.inv(predictors[sampled].T @ weighted_predictors)
        self.beta = self.covariance @ (weighted_predictors.T @ direct[sampled])
        self.residual = direct[sampled] - predictors[sampled] @ self.beta
        self.weighted_residual = self.precision @ self.residual
        self.projection = (
            self.precision - weighted_predictors @ self.covariance @ weighted_predictors.T
        )
        self.deviance = (
            np.linalg.slogdet(2 * np.pi * self.total_covariance)[1]
            + self.residual @ self.weighted_residual
        )

    def restricted_deviance(self) -> tuple[float, np.ndarray]:
        """−2 × REML's log likelihood, and its gradient in σ² and ρ."""
        slopes = [
            np.vdot(self.projection, derivative[self.block])
            - self.weighted_residual @ derivative[self.block] @ self.weighted_residual
            for derivative in self.derivatives
        ]
        return self.deviance - np.linalg.slogdet(self.covariance)[1], np.array(slopes)


def _diagonal_of_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The diagonal of left rightᵀ."""
    return np.einsum("ij,ij->i", left, right)


def _reml_estimates(
    direct: np.ndarray,
    sampling_variance: np.ndarray,
    predictors: np.ndarray,
    weights: np.ndarray,
    unit: float,
) -> tuple[float, float]:
    """σ² and ρ, by a search over log(σ² / `unit`) and artanh ρ."""

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        model = _SpatialModel(
            direct,
            sampling_variance,
            predictors,
            weights,
            unit * np.exp(point[0]),
            np.tanh(point[1]),
        )
        value, slopes = model.restricted_deviance()
        return value, slopes * [unit * np.exp(point[0]), np.cosh(point[1]) ** -2]

    edge = np.arctanh(_LARGEST_RHO)
    best = optimize.minimize(
        objective,
        [0, 0.3],
        jac=True,
        method="L-BFGS-B",
        bounds=[(-12, 6), (-edge, edge)],
        options={"ftol": 1e-12, "gtol": 1e-4},
    )
    if not best.success and np.abs(best.jac).max() > 1e-2:
        raise Refusal(
            "The spatial model did not converge. Use fewer covariates, or plain Fay-Herriot."
        )
    return float(unit * np.exp(best.x[0])), float(np.tanh(best.x[1]))


def _mean_squared_errors(
    model: _SpatialModel,
    remainder: np.ndarray,
    predictors: np.ndarray,
    sampled: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The MSE with ρ taken as known, and the full one, g1 + g2 + 2g3 − g4.

    `remainder` is I − G V⁻¹, which is 1 − γ where the areas are independent.
    """
    unexplained_predictors = remainder @ predictors
    g1 = _diagonal_of_product(remainder, model.effect_covariance)
    g2 = _diagonal_of_product(unexplained_predictors @ model.covariance, unexplained_predictors)
    mse_at_known_rho = (
        g1
        + g2
        + _error_at_known_rho(
            model, remainder, unexplained_predictors, predictors[sampled], sampled
        )
    )
    full_mse = g1 + g2 + _parameter_error(model, remainder, sampled, weights)
    return mse_at_known_rho, full_mse


def fit_spatial_fay_herriot(
    direct: np.ndarray, sampling_variance: np.ndarray, design: Design, neighbours: np.ndarray
) -> Fit:
    """The spatial EBLUP xᵀβ + G V⁻¹ (y − Xβ). An area with a NaN direct estimate is unsampled."""
    sampled = ~np.isnan(direct)
    predictors, unstandardise = design.standardised(sampled)
    weights = neighbours / np.maximum(neighbours.sum(axis=1, keepdims=True), 1)
    non_spatial = fit_fay_herriot(direct, sampling_variance, design)
    unit = max(
        non_spatial.parameters["sigma2_v"], 0.05 * float(np.median(sampling_variance[sampled]))
    )

    area_variance, rho = _reml_estimates(direct, sampling_variance, predictors, weights, unit)
    model = _SpatialModel(direct, sampling_variance, predictors, weights, area_variance, rho)

    smoother = model.effect_covariance[:, sampled] @ model.precision
    remainder = np.eye(len(weights))
    remainder[:, sampled] -= smoother
    unexplained_predictors = remainder @ predictors
    mse_at_known_rho, full_mse = _mean_squared_errors(
        model, remainder, predictors, sampled, weights
    )
    on_edge = area_variance < 1e-3 * unit or abs(rho) > _LARGEST_RHO - 1e-4
    # A second-order term that is as large as all the rest is no approximation of anything.
    unstable = on_edge or bool((np.abs(full_mse - mse_at_known_rho) >= mse_at_known_rho).any())
    notice = warning(
        "The data say too little about the spatial pattern (ρ = {rho:.2f}). The errors leave "
        "out the uncertainty of ρ and may be too small. Prefer the recommended model.",
        rho=rho,
    )
    effects = smoother @ model.residual
    estimate = predictors @ model.beta + effects
    # An area's own data move it by its weight γ times its leave-one-out residual.
    direct_contribution = (
        (1 - np.diag(remainder))[sampled] * model.weighted_residual / np.diag(model.precision)
    )
    covariance = remainder @ model.effect_covariance
    covariance += unexplained_predictors @ model.covariance @ unexplained_predictors.T
    aic = model.deviance + 2 * (predictors.shape[1] + 2)
    return Fit(
        estimate=estimate,
        se=np.sqrt(mse_at_known_rho if unstable else full_mse),
        gamma=1 - np.diag(remainder),
        synthetic=predictors @ model.beta,
        regression=Regression(
            design,
            unstandardise @ model.beta,
            unstandardise @ model.covariance @ unstandardise.T,
            aic,
        ),
        parameters={"sigma2_v": area_variance, "rho": rho},
        effects=np.where(sampled, effects, np.nan),
        residuals=expand_to_all_areas(
            sampled, model.weighted_residual / np.sqrt(np.diag(model.precision))
        ),
        notices=(notice,) if unstable else (),
        from_others=estimate - expand_to_all_areas(sampled, direct_contribution, 0),
        spatial=True,
        loadings=loadings_of(covariance),
    )


def _error_at_known_rho(
    model: _SpatialModel,
    remainder: np.ndarray,
    unexplained_predictors: np.ndarray,
    sampled_predictors: np.ndarray,
    sampled: np.ndarray,
) -> np.ndarray:
    """2g3 for σ² alone, with β refitted as σ² moves.

    As ρ nears 1, the effects grow a huge common part that only the intercept's refit cancels.
    """
    slopes = remainder @ model.unit_covariance[:, sampled]
    refit = (
        model.covariance
        @ sampled_predictors.T
        @ model.precision
        @ model.unit_covariance[model.block]
    )
    slopes -= unexplained_predictors @ refit
    projected = model.projection @ model.unit_covariance[model.block]
    return (
        4
        * _diagonal_of_product(slopes @ model.projection, slopes)
        / np.vdot(projected.T, projected)
    )


def _parameter_error(
    model: _SpatialModel,
    remainder: np.ndarray,
    sampled: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """2g3 − g4: what estimating σ² and ρ adds to the MSE."""
    projected = [model.projection @ derivative[model.block] for derivative in model.derivatives]
    information = np.array(
        [[np.vdot(left.T, right) / 2 for left in projected] for right in projected]
    )
    inverse = np.linalg.pinv(information)
    slopes = [remainder @ derivative[:, sampled] for derivative in model.derivatives]
    g3 = sum(
        inverse[k, n] * _diagonal_of_product(slopes[k] @ model.precision, slopes[n])
        for k in range(2)
        for n in range(2)
    )
    cross_derivative = model.slope_factor @ model.unit_covariance
    second_derivative = (
        2
        * model.area_variance
        * (
            model.slope_factor @ cross_derivative
            - model.unit_covariance @ weights.T @ weights @ model.unit_covariance
        )
    )
    curvature = 2 * inverse[0, 1] * cross_derivative + inverse[1, 1] * second_derivative
    return 2 * g3 - _diagonal_of_product(remainder @ curvature, remainder) / 2
