"""Poisson and negative binomial regression by maximum likelihood, with leave-one-out refits.

The mean is expected × exp(xᵀβ). The size is α, or α exp(xᵀβ) with `size_follows_mean`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from estimators.notices import Refusal

_NEGLIGIBLE = 1e-4  # extra variance, as a share of the Poisson variance
_LARGEST_COEFFICIENT = 25.0  # on standardised covariates: beyond it, the fit is running away
_TOLERANCE = 1e-7


def _no_convergence() -> Refusal:
    return Refusal(
        "The count model did not converge. This happens when a covariate separates the areas "
        "with births from those without. Remove covariates, or use the recommended model."
    )


@dataclass(frozen=True)
class CountFit:
    """The maximum likelihood estimates of a count regression."""

    beta: np.ndarray
    dispersion: float  # 1/α; zero for Poisson
    covariance: np.ndarray
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class CountModel:
    """A regression of births on the design matrix `predictors`, with the offset log `expected`.

    A *point* is the vector (β, log α).
    """

    births: np.ndarray
    expected: np.ndarray
    predictors: np.ndarray
    size_follows_mean: bool = False

    def mean(self, beta: np.ndarray) -> np.ndarray:
        return self.expected * np.exp(beta @ self.predictors.T)

    def poisson(self) -> CountFit:
        """The Poisson fit, by Newton's method."""
        beta = np.zeros(self.predictors.shape[1])
        beta[0] = np.log(self.births.sum() / self.expected.sum())
        for _ in range(100):
            mean = self.mean(beta)
            covariance = np.linalg.pinv(self.predictors.T * mean @ self.predictors, hermitian=True)
            step = covariance @ (self.predictors.T @ (self.births - mean))
            beta = beta + step / max(1, np.abs(step).max())
            if np.abs(step).max() < _TOLERANCE and mean.min() > 1e-9 * self.expected.min():
                terms = special.xlogy(self.births, mean) - mean - special.gammaln(self.births + 1)
                return CountFit(beta, 0.0, covariance, float(terms.sum()))
            if np.abs(beta).max() > _LARGEST_COEFFICIENT:
                break
        raise _no_convergence()

    def negative_binomial(self) -> CountFit:
        """The negative binomial fit, or the Poisson one where the counts are not overdispersed."""
        poisson = self.poisson()
        mean = self.mean(poisson.beta)
        weight = self.expected / mean if self.size_follows_mean else np.ones(len(mean))
        dispersion_score = weight @ ((self.births - mean) ** 2 - self.births)
        # A score that points to the boundary may hide a maximum inside, so search all the same.
        starting_dispersion = (
            max(dispersion_score / ((weight * mean) @ (weight * mean)), 0.01)
            if dispersion_score > 0
            else 0.3
        )
        point = np.append(poisson.beta, -np.log(starting_dispersion))
        log_likelihood = self._log_likelihood(point)
        for _ in range(200):
            eigenvalues, eigenvectors = np.linalg.eigh(self._information(point))
            score = self._score(point[None])[0]
            step = eigenvectors @ (score @ eigenvectors / np.maximum(np.abs(eigenvalues), 1e-12))
            if np.abs(step).max() < _TOLERANCE or score @ step < 1e-11:
                break
            step /= max(1, np.abs(step).max() / 2)
            trial_log_likelihood = self._log_likelihood(point + step)
            while trial_log_likelihood < log_likelihood - 1e-9 * abs(log_likelihood):
                step /= 2
                trial_log_likelihood = self._log_likelihood(point + step)
            point, log_likelihood = point + step, trial_log_likelihood
            if np.divide(*self._mean_and_size(point)).max() < _NEGLIGIBLE:
                return poisson
        else:
            raise _no_convergence()
        if log_likelihood <= poisson.log_likelihood + 1e-8:
            return poisson
        covariance = np.linalg.pinv(self._information(point), hermitian=True)
        return CountFit(point[:-1], float(np.exp(-point[-1])), covariance[:-1, :-1], log_likelihood)

    def refits(self, fit: CountFit, left_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """β and 1/α without each of the areas `left_out`; NaN where there is no such fit.

        All refits step together, each with its own information matrix from the full fit, until
        its exact score is zero. The few that do not settle are fitted from scratch.
        """
        full_point = np.append(fit.beta, -np.log(fit.dispersion))
        area_information = sum(
            factor[left_out, :, None] * jacobian[left_out, None]
            for factor, jacobian in zip(
                self._information_factors(full_point), self._jacobians, strict=True
            )
        )
        inverses = np.linalg.pinv(self._information(full_point) - area_information, hermitian=True)
        first_scores = self._score(full_point[None]) - self._area_scores(full_point)[left_out]
        points = np.tile(full_point, (len(left_out), 1))
        active = np.arange(len(left_out))
        scores = first_scores
        unsettled = np.ones(len(left_out), dtype=bool)
        for _ in range(25):
            steps = np.einsum("ijk,ik->ij", inverses[active], scores)
            step_size = np.abs(steps).max(axis=1)
            points[active] += steps
            unsettled[active[step_size < 10 * _TOLERANCE]] = False
            active = active[(step_size >= 10 * _TOLERANCE) & (step_size < 1)]
            if not len(active):
                break
            scores = self._score(points[active], left_out[active])
        leverage = np.einsum("ij,ji->i", self.predictors, np.linalg.pinv(self.predictors))
        unsettled |= leverage[left_out] > 1 - 1e-9  # the area fixes a coefficient on its own
        betas, dispersions = points[:, :-1], np.exp(-np.where(unsettled, 0, points[:, -1]))
        for row in np.flatnonzero(unsettled):
            betas[row], dispersions[row] = self._refit(left_out[row])
        return betas, dispersions

    def _refit(self, left_out: int) -> tuple[np.ndarray | float, float]:
        is_kept = np.arange(len(self.births)) != left_out
        if (
            not self.births[is_kept].any()
            or np.linalg.matrix_rank(self.predictors[is_kept]) < self.predictors.shape[1]
        ):
            return np.nan, np.nan
        smaller = CountModel(
            self.births[is_kept],
            self.expected[is_kept],
            self.predictors[is_kept],
            self.size_follows_mean,
        )
        try:
            fit = smaller.negative_binomial()
        except Refusal:
            return np.nan, np.nan
        return fit.beta, fit.dispersion

    def _mean_and_size(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        risk = np.exp(points[..., :-1] @ self.predictors.T)
        alpha = np.exp(points[..., -1:])
        return self.expected * risk, alpha * risk if self.size_follows_mean else alpha

    def _log_likelihood(self, point: np.ndarray) -> float:
        mean, size = self._mean_and_size(point)
        births = self.births
        log_binomial = -special.betaln(size, births + 1) - np.log(size + births)
        return float(
            (log_binomial - size * np.log1p(mean / size) - births * np.log1p(size / mean)).sum()
        )

    @cached_property
    def _distinct_births(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.births, return_inverse=True)

    @cached_property
    def _jacobians(self) -> tuple[np.ndarray, np.ndarray]:
        """How log mean and log size change with (β, log α)."""
        ones, zeros = np.ones((len(self.predictors), 1)), np.zeros((len(self.predictors), 1))
        size_by_beta = self.predictors if self.size_follows_mean else np.zeros_like(self.predictors)
        return np.hstack([self.predictors, zeros]), np.hstack([size_by_beta, ones])

    def _derivatives(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each area's log-likelihood differentiated by log mean and by log size."""
        mean, size = self._mean_and_size(points)
        if self.size_follows_mean:
            digammas = special.digamma(self.births + size) - special.digamma(size)
        else:
            distinct, position = self._distinct_births
            digammas = (special.digamma(distinct + size) - special.digamma(size))[..., position]
        by_mean = size * (self.births - mean) / (size + mean)
        return by_mean, size * (digammas - np.log1p(mean / size)) - by_mean

    def _area_scores(self, point: np.ndarray) -> np.ndarray:
        by_mean, by_size = self._derivatives(point)
        return by_mean[:, None] * self._jacobians[0] + by_size[:, None] * self._jacobians[1]

    def _score(self, points: np.ndarray, left_out: np.ndarray | None = None) -> np.ndarray:
        by_mean, by_size = self._derivatives(points)
        if left_out is not None:
            rows = np.arange(len(points))
            by_mean[rows, left_out] = by_size[rows, left_out] = 0
        return by_mean @ self._jacobians[0] + by_size @ self._jacobians[1]

    def _information(self, point: np.ndarray) -> np.ndarray:
        """The observed information about (β, log α)."""
        first, second = self._information_factors(point)
        return first.T @ self._jacobians[0] + second.T @ self._jacobians[1]

    def _information_factors(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An area's information is the sum of these rows' outer products with its Jacobians."""
        mean, size = self._mean_and_size(point)
        births = self.births
        size_plus_mean = size + mean
        trigammas = special.zeta(2, births + size) - special.zeta(2, size)
        mean_mean = size * mean * (births + size) / size_plus_mean**2
        mean_size = size * mean * (mean - births) / size_plus_mean**2
        size_size = -self._derivatives(point)[1] - size**2 * (
            trigammas + mean / (size * size_plus_mean) + (births - mean) / size_plus_mean**2
        )
        mean_jacobian, size_jacobian = self._jacobians
        first = mean_mean[:, None] * mean_jacobian + mean_size[:, None] * size_jacobian
        second = mean_size[:, None] * mean_jacobian + size_size[:, None] * size_jacobian
        return first, second
