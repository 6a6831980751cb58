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
    """An error that leaves the means alone: rate × (1 + `loading` × a standard normal).

    The areas of a `group` share that normal.
    """

    loading: np.ndarray  # areas × cells
    group: np.ndarray

    def of_sums(self, summands: np.ndarray) -> np.ndarray:
        """Areas × groups: how each area's sum of `summands` moves with each group's normal."""
        loadings = np.zeros((len(summands), self.group.max() + 1))
        loadings[np.arange(len(summands)), self.group] = np.vecdot(summands, self.loading)
        return loadings


def _quadratic_forms(summands: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Each area's aᵀ covariance a, for its `summands` a of (25).

    Most sums are of a few years, so the other cells are skipped.
    """
    used_cells = np.flatnonzero(summands.any(axis=0))
    cells = slice(used_cells[0], used_cells[-1] + 1) if len(used_cells) else slice(0)
    summands = summands[:, cells]
    return np.vecdot(np.vecmat(summands, covariance[:, cells, cells]), summands).clip(0)


class Posterior:
    """The posterior of all rates: equations (24) and (25). `rates` (areas × cells) are its means.

    A weighted sum of an area's rates has its exact mean and variance, and its covariance with
    another area's to first order. `distortion_loadings` (cells × k) is the error that equation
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
        self.shared_mean = cells.shared_mean
        self.area_mean = cells.area_mean
        self._gain = cells.gain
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
        """This posterior with its rates multiplied by `factor`, and with further common errors."""
        posterior = copy(self)
        posterior.rates = self.rates * factor
        posterior.common_errors = (*self.common_errors, *errors)
        return posterior

    def _scale_loading(self, group: Group) -> np.ndarray:
        """How far the log rates move with one standard deviation of a group's scale."""
        fitted = self.fitted
        residual = fitted.state.scales[:, [group]] * fitted.gaussian.residual
        kernels = fitted.kernels_between(fitted.to_observations, self.loadings.selection)
        site_cell_kernel = kernels[group]
        offset_by_gain = np.matvec(self._gain, residual @ fitted.kernels[group])
        derivative = residual @ site_cell_kernel - offset_by_gain
        return fitted.scale_posteriors[group].growth_sd * derivative

    def _loadings_on_variances(self) -> np.ndarray:
        """J Cov(log σ²)½ of (24): the error from the variances (Kass and Steffey 1989)."""
        fitted, gaussian = self.fitted, self.fitted.gaussian
        site_effects = fitted.effects(gaussian.loadings)
        coefficients, _ = gaussian.solve(site_effects)
        derivatives = fitted.effects(self.loadings) - self.loadings.times(coefficients)
        derivatives -= self._gain @ (site_effects - gaussian.loadings.times(coefficients))
        _, information = fitted.log_posterior_gradient_and_information()
        return derivatives @ np.linalg.cholesky(np.linalg.inv(information))

    def moments(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each area's mean and standard deviation of Σ weight × rate."""
        summands = weights * self.rates
        variance = _quadratic_forms(summands, self._relative_covariance)
        for error in self.common_errors:
            variance += np.vecdot(summands, error.loading) ** 2
        return summands.sum(axis=1), np.sqrt(variance)

    def tails(self, weights: np.ndarray, log_variance: np.ndarray) -> Mixture:
        """The standardised logarithm of a sum, as the area is ordinary or unusual.

        Only a mixture gives an area that may be either an interval that reaches its own survey's
        figure.
        """
        fitted = self.fitted
        summands = weights * self.rates
        unusual = fitted.scale_posteriors[Group.UNUSUAL]
        # The effect's variance now, and how much of such a shift the area's own data leaves open.
        effect_variance = (
            fitted.state.scales[:, Group.UNUSUAL] * fitted.kernels[Group.UNUSUAL][0, 0]
        )
        unexplained_share = np.vecdot(summands, 1 - self._gain.sum(axis=2)) / summands.sum(axis=1)
        sensitivity = unexplained_share / np.sqrt(log_variance)
        growth = unusual.growth - np.vecdot(unusual.probabilities, unusual.growth)[:, None]
        effect = effect_variance * fitted.gaussian.residual.sum(axis=1)
        centres = growth * (sensitivity * effect)[:, None]
        within_variance = 1 - np.vecdot(unusual.probabilities, centres**2)
        variances = within_variance[:, None] + growth * (effect_variance * sensitivity**2)[:, None]
        return Mixture(unusual.probabilities, centres, np.sqrt(variances.clip(1e-3)))

    @cached_property
    def _coefficient_root(self) -> np.ndarray:
        return linalg.cholesky(self.fitted.gaussian.covariance, lower=True, check_finite=False)

    def factor_loadings(self, weights: np.ndarray, shares: Any = None) -> np.ndarray:
        """F such that FFᵀ is the covariance between two areas' sums.

        With `shares` (groups × areas), it is the part of the groups' covariance that is common.
        """
        summands = weights * self.rates
        site_loadings = self.fitted.gaussian.loadings
        on_coefficients = self.loadings.transposed_times_by_group(summands, shares)
        on_coefficients -= site_loadings.transposed_times_by_group(
            np.vecmat(summands, self._gain), shares
        )
        on_others = np.hstack(
            [
                np.vecmat(summands, self._variance_loadings),
                summands @ self._distortion_loadings,
                *(error.of_sums(summands) for error in self.common_errors),
            ]
        )
        if shares is not None:
            on_others = shares @ on_others
        return np.hstack([on_coefficients @ self._coefficient_root, on_others])

    def pooled(self, weights: np.ndarray, shares: Any) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of `shares` (groups × areas) times the areas' sums."""
        summands = weights * self.rates
        variance = shares**2 @ _quadratic_forms(summands, self._independent_covariance)
        variance += (self.factor_loadings(weights, shares) ** 2).sum(axis=1)
        return shares @ summands.sum(axis=1), np.sqrt(variance)
