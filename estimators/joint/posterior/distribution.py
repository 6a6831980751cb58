"""The fitted model: one joint distribution of every area's rates in every year and age."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from estimators.joint.fitting.approximation import Approximation
from estimators.joint.fitting.gaussian import Loadings
from estimators.joint.fitting.matrices import diagonals, transposed
from estimators.joint.terms.term_kinds import Group
from estimators.small_area.mixture import Mixture


@dataclass(frozen=True, eq=False)
class CommonError:
    """A doubt that leaves the means alone: rate × (1 + `loading` × a standard normal).

    The areas of a `group` share that normal.
    """

    loading: np.ndarray  # areas × cells
    group: np.ndarray

    def of_sums(self, parts: np.ndarray) -> np.ndarray:
        """Areas × groups: how each area's sum of `parts` moves with each group's normal."""
        moves = np.zeros((len(parts), self.group.max() + 1))
        moves[np.arange(len(parts)), self.group] = np.vecdot(parts, self.loading)
        return moves


def _quadratic_forms(parts: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Each area's partsᵀ covariance parts. Most sums are of a few years, so the rest is skipped."""
    used = np.flatnonzero(parts.any(axis=0))
    cells = slice(used[0], used[-1] + 1) if len(used) else slice(0)
    parts = parts[:, cells]
    return np.vecdot(np.vecmat(parts, covariance[:, cells, cells]), parts).clip(0)


class Posterior:
    """Equations (24) and (25). `rates` (areas × cells) are posterior means.

    A weighted sum of an area's rates has its exact mean and variance, and its covariance with
    another area's to first order. `distortion_loadings` (cells × k) is the doubt that equation
    (16) leaves in the log rates of all areas.
    """

    def __init__(self, fitted: Approximation, distortion_loadings: np.ndarray) -> None:
        self.fitted, self.grid, self.terms = fitted, fitted.grid, fitted.terms
        self.loadings = Loadings(self.terms, self.terms.to_cells(), len(self.grid.births))
        self.baseline = np.resize(self.grid.lattice.baseline, self.terms.cell_count)
        self.years = self.grid.years[0] + np.arange(
            self.terms.cell_count // len(self.grid.lattice.baseline)
        )
        self.common_errors: tuple[CommonError, ...] = ()

        cells = fitted.cells()
        self.shared_mean, self.area_mean, self._gain = (
            cells.shared_mean,
            cells.area_mean,
            cells.gain,
        )
        scale_loadings = np.stack(list(map(self._scale_loading, fitted.scale_posteriors)), axis=2)
        cells.area_covariance[:] += scale_loadings @ transposed(scale_loadings)
        self._independent_covariance = cells.area_covariance.astype(np.float32)
        covariance = cells.covariance()
        self._variance_loadings = self._loadings_on_variances()
        covariance += self._variance_loadings @ transposed(self._variance_loadings)
        self.rates = self.baseline * np.exp(cells.mean + diagonals(covariance) / 2)
        self._distortion_loadings = distortion_loadings
        covariance += distortion_loadings @ distortion_loadings.T
        self._relative_covariance = np.expm1(covariance, out=covariance)

    def adjusted(self, factor: np.ndarray | float, *errors: CommonError) -> "Posterior":
        """With the rates multiplied by `factor`, and further doubts."""
        changed = copy(self)
        changed.rates = self.rates * factor
        changed.common_errors = (*self.common_errors, *errors)
        return changed

    def _scale_loading(self, group: Group) -> np.ndarray:
        """How far the log rates move with one standard deviation of a group's scale."""
        fitted = self.fitted
        residual = fitted.state.scales[:, [group]] * fitted.gaussian.residual
        at_cells = fitted.kernels_between(fitted.to_observations, self.loadings.selection)[group]
        moved = residual @ at_cells - np.matvec(self._gain, residual @ fitted.kernels[group])
        return fitted.scale_posteriors[group].growth_sd * moved

    def _loadings_on_variances(self) -> np.ndarray:
        """How the log rates move with the doubt about the variances (Kass and Steffey 1989)."""
        fitted, gaussian = self.fitted, self.fitted.gaussian
        at_sites = fitted.effects(gaussian.loadings)
        coefficients, _ = gaussian.solve(at_sites)
        derivatives = fitted.effects(self.loadings) - self.loadings.times(coefficients)
        derivatives -= self._gain @ (at_sites - gaussian.loadings.times(coefficients))
        _, information = fitted.log_posterior_gradient_and_information()
        return derivatives @ np.linalg.cholesky(np.linalg.inv(information))

    def moments(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each area's mean and standard deviation of Σ weight × rate."""
        parts = weights * self.rates
        variance = _quadratic_forms(parts, self._relative_covariance)
        for error in self.common_errors:
            variance += np.vecdot(parts, error.loading) ** 2
        return parts.sum(axis=1), np.sqrt(variance)

    def tails(self, weights: np.ndarray, log_variance: np.ndarray) -> Mixture:
        """The standardised logarithm of a sum, as the area is ordinary or unusual.

        Only a mixture gives an area that may be either an interval that reaches its own survey's
        figure.
        """
        fitted, parts = self.fitted, weights * self.rates
        unusual = fitted.scale_posteriors[Group.UNUSUAL]
        # The effect's variance now, and how much of such a shift the area's own data leaves open.
        variance = fitted.state.scales[:, Group.UNUSUAL] * fitted.kernels[Group.UNUSUAL][0, 0]
        left_open = np.vecdot(parts, 1 - self._gain.sum(axis=2)) / parts.sum(axis=1)
        reach = left_open / np.sqrt(log_variance)
        growth = unusual.growth - np.vecdot(unusual.probabilities, unusual.growth)[:, None]
        effect = variance * fitted.gaussian.residual.sum(axis=1)
        centres = growth * (reach * effect)[:, None]
        within = 1 - np.vecdot(unusual.probabilities, centres**2)
        variances = within[:, None] + growth * (variance * reach**2)[:, None]
        return Mixture(unusual.probabilities, centres, np.sqrt(variances.clip(1e-3)))

    @cached_property
    def _coefficient_root(self) -> np.ndarray:
        return linalg.cholesky(self.fitted.gaussian.covariance, lower=True, check_finite=False)

    def factor_loadings(self, weights: np.ndarray, shares: Any = None) -> np.ndarray:
        """F such that FFᵀ is the covariance between two areas' sums.

        With `shares` (groups × areas), it is the part of the groups' covariance that is common.
        """
        parts, at_sites = weights * self.rates, self.fitted.gaussian.loadings
        on_coefficients = self.loadings.transposed_times_by_group(parts, shares)
        on_coefficients -= at_sites.transposed_times_by_group(np.vecmat(parts, self._gain), shares)
        on_others = np.hstack(
            [
                np.vecmat(parts, self._variance_loadings),
                parts @ self._distortion_loadings,
                *(error.of_sums(parts) for error in self.common_errors),
            ]
        )
        if shares is not None:
            on_others = shares @ on_others
        return np.hstack([on_coefficients @ self._coefficient_root, on_others])

    def pooled(self, weights: np.ndarray, shares: Any) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of `shares` (groups × areas) times the areas' sums."""
        parts = weights * self.rates
        variance = shares**2 @ _quadratic_forms(parts, self._independent_covariance)
        variance += (self.factor_loadings(weights, shares) ** 2).sum(axis=1)
        return shares @ parts.sum(axis=1), np.sqrt(variance)
