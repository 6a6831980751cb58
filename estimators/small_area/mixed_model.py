"""The normal mixed model at the heart of the recommended one, at given variances.

    z = Xβ + Σₖ uₖ + noise,   uₖ ~ N(0, σₖ² Kₖ),   noise ~ N(0, Ψ)

z and Ψ are the sites of the sampled areas, and K₀ is the identity. Below, G = Σₖ σₖ² Kₖ,
V = G + Ψ on the sampled areas, C is the covariance of β, and P = V⁻¹ − V⁻¹X C XᵀV⁻¹. Without
spatial effects the matrices are sparse diagonals, and nothing of size m × m is built.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from estimators.small_area.averaging import average_models
from estimators.small_area.fit import loadings_of, spread_over, square_root
from estimators.small_area.sites import Sites

_SLOPE_SPREAD = 0.5  # prior standard deviation of a standardised coefficient, in units of `spread`
_TOTAL_SHAPE = 2  # of the gamma prior on the total standard deviation, which keeps it off zero
_SHARE_PRIOR = 1.0  # Dirichlet weight of the independent effect, and of all spatial ones together
_LEAST_VARIANCE = 1e-14


@dataclass(frozen=True, eq=False)
class Structure:
    """What stays the same during a fit. `spread`, of η between areas, scales the priors."""

    x: np.ndarray
    blocks: list[list[int]]
    sampled: np.ndarray
    spatial: list[np.ndarray]
    spread: float

    @cached_property
    def kernels(self) -> list[Any]:
        size = len(self.sampled)
        return [np.eye(size), *self.spatial] if self.spatial else [sparse.eye_array(size).tocsr()]

    @cached_property
    def sampled_kernels(self) -> list[Any]:
        own = [kernel[self.sampled][:, self.sampled] for kernel in self.kernels]
        return list(map(np.ascontiguousarray, own)) if self.spatial else own


class Posterior:
    """Of η = Xβ + Σₖ uₖ. With r = V⁻¹(z − Xβ̄), effect k has the mean σₖ² Kₖ r."""

    def __init__(self, structure: Structure, sites: Sites, variances: np.ndarray) -> None:
        self.structure, self.sites, self.variances = structure, sites, variances
        x, sampled = structure.x, structure.sampled
        self.inverse, self.log_determinant = _inverse(
            self._summed(structure.sampled_kernels), 1 / sites.precision
        )
        self.weighted_x = self.inverse @ x[sampled]
        self.average = average_models(
            x[sampled].T @ self.weighted_x,
            self.weighted_x.T @ sites.value,
            (_SLOPE_SPREAD * structure.spread) ** 2,
            structure.blocks,
        )
        self.residual = self.inverse @ sites.value - self.weighted_x @ self.average.beta
        self.explained = self.weighted_x @ self.average.covariance  # V⁻¹XC
        padded = spread_over(sampled, self.residual, 0)
        self.effects = variances * np.column_stack([own @ padded for own in structure.kernels])
        self.mean = x @ self.average.beta + self.effects.sum(axis=1)

    def _summed(self, kernels: list[Any]) -> Any:
        return sum(own * kernel for own, kernel in zip(self.variances, kernels, strict=True))

    def _projected(self, columns: np.ndarray) -> np.ndarray:
        """P times the columns."""
        return self.inverse @ columns - self.explained @ (self.weighted_x.T @ columns)

    def log_likelihood(self) -> float:
        """log p(z), with β integrated out, up to a constant."""
        squares = self.sites.value @ (self.inverse @ self.sites.value)
        return float(self.average.log_evidence - (squares + self.log_determinant) / 2)

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sampled area's η given all others: mean zᵢ − rᵢ/Pᵢᵢ and variance 1/Pᵢᵢ − Ψᵢᵢ."""
        explained = (self.weighted_x @ self.average.within * self.weighted_x).sum(axis=1)
        diagonal = self.inverse.diagonal() - explained
        variance = np.maximum(1 / diagonal - 1 / self.sites.precision, self.variances[0])
        return self.sites.value - self.residual / diagonal, variance

    def slope_and_curvature(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the log posterior in the log variances.

        The likelihood's slope is ½ (rᵀuₖ − σₖ² tr PKₖ), and its curvature the average information
        ½ uₖᵀPuₗ (Gilmour, Thompson and Cullis 1995). Beforehand, the total standard deviation is
        gamma with mean `spread` (Chung and others 2013), and its shares are Dirichlet.
        """
        effects = self.effects[self.structure.sampled]
        traces = [
            _trace(self.inverse, kernel) - np.vdot(self.explained, kernel @ self.weighted_x)
            for kernel in self.structure.sampled_kernels
        ]
        slope = (self.residual @ effects - self.variances * traces) / 2
        strengths, directions = np.linalg.eigh(effects.T @ self._projected(effects) / 2)
        curvature = directions * np.maximum(strengths, 0) @ directions.T

        total = self.variances.sum()
        shares, pull = self.variances / total, np.sqrt(total) / self.structure.spread
        weights = np.full(len(shares), _SHARE_PRIOR / max(1, len(shares) - 1))
        weights[0] = _SHARE_PRIOR
        slope += weights + shares * (_TOTAL_SHAPE * (1 - pull) / 2 - weights.sum())
        return slope, curvature + np.diag(np.maximum(weights, np.abs(slope)))

    def uncertainty(self, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variance of each area's η, and the loadings of their correlation.

        The covariance is G − GV⁻¹G + UCUᵀ + JH⁻¹Jᵀ: that of the effects; that of β, through
        U = X − GV⁻¹X; and that of the log variances, whose curvature is H, through
        J = ∂η̄/∂ log σ² (Kass and Steffey 1989).
        """
        x, sampled = self.structure.x, self.structure.sampled
        prior = self._summed(self.structure.kernels)
        across, effects = prior[:, sampled], self.effects[sampled]
        of_effects = prior - across @ self.inverse @ across.T
        unexplained = x - across @ self.weighted_x
        moves = self.effects - across @ self._projected(effects) - x @ (self.explained.T @ effects)
        shared = np.hstack(
            [
                unexplained @ square_root(self.average.covariance),
                moves @ square_root(np.linalg.inv(curvature)),
            ]
        )
        variance = np.maximum(of_effects.diagonal(), _LEAST_VARIANCE) + (shared**2).sum(axis=1)
        if sparse.issparse(prior):
            return variance, shared / np.sqrt(variance)[:, None]
        covariance = of_effects + shared @ shared.T
        np.fill_diagonal(covariance, variance)
        return variance, loadings_of(covariance)


def _inverse(prior: Any, noise: np.ndarray) -> tuple[Any, float]:
    """V⁻¹ and log |V|."""
    if sparse.issparse(prior):
        total = prior.diagonal() + noise
        return sparse.diags_array(1 / total).tocsr(), np.log(total).sum()
    factor = linalg.cholesky(prior + np.diag(noise), check_finite=False)
    log_determinant = 2 * np.log(factor.diagonal()).sum()
    upper = linalg.lapack.dpotri(factor, overwrite_c=True)[0]
    return np.ascontiguousarray(upper + np.triu(upper, 1).T), log_determinant


def _trace(first: Any, second: Any) -> float:
    """Of the product of two symmetric matrices."""
    return float((first * second).sum() if sparse.issparse(first) else np.vdot(first, second))
