"""The fitted model: one joint distribution of every area's log rates in every year and age."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from estimators.joint.fitting import Pass, State
from estimators.joint.gaussian import Loadings, own_covariance, transposed
from estimators.joint.grid import Grid
from estimators.joint.terms import UNUSUAL, UNUSUAL_LEVEL, Terms
from estimators.small_area.mixture import Mixture


class Posterior:
    """`rates` (areas × cells) are posterior means, in births per woman-year.

    Any sum of rates has its exact mean and variance, and its covariance with any other to first
    order. They include the doubt about the variances (Kass and Steffey 1989) and the areas' scales.
    `shifts` (cells × k) is doubt about what all areas' counts measure, in log rates.
    """

    def __init__(
        self, grid: Grid, terms: Terms, state: State, shifts: np.ndarray | None = None
    ) -> None:
        self.grid, self.terms, self.state = grid, terms, state
        self.last = last = Pass(grid, terms, state)
        gaussian, seen, cells = last.gaussian, last.seen, np.arange(len(terms.surface))
        self.years = grid.years[0] + np.arange(len(cells) // len(grid.ages))
        self.overall = np.resize(grid.overall, len(cells))
        self.loadings = Loadings(terms, cells, len(grid.births))
        self.shared = self.loadings.times(gaussian.coefficients[:, None])[:, :, 0]
        covariance = own_covariance(state.scales, last.kernels)
        self._gain = covariance[:, :, seen] @ gaussian.weights
        self.own = np.matvec(covariance[:, :, seen], gaussian.pull)
        covariance -= self._gain @ covariance[:, seen]
        doubts = np.stack([self._doubt_of_scale(group) for group in last.tails], axis=2)
        covariance += doubts @ transposed(doubts)
        self._local = covariance.astype(np.float32)
        self._moves = self._doubt_of_variances(cells)
        covariance += self._moves @ transposed(self._moves)
        self.between = self.loadings.covariance(gaussian.covariance)
        kept = self.between - self._gain @ self.between[:, seen]
        covariance += kept
        covariance -= kept[:, :, seen] @ transposed(self._gain)
        self.rates = self.overall * np.exp(
            self.shared + self.own + np.einsum("ijj->ij", covariance) / 2
        )
        self._shifts = np.zeros((len(cells), 0)) if shifts is None else shifts
        covariance += self._shifts @ self._shifts.T
        self._relative = np.expm1(covariance, out=covariance)

    def _unexplained(self, effects: np.ndarray) -> np.ndarray:
        return effects - self._gain @ effects[:, self.last.seen]

    def _doubt_of_scale(self, group: int) -> np.ndarray:
        last = self.last
        spread = last.tails[group].doubt
        effect = self.state.scales[:, [group]] * last.gaussian.pull @ last.kernels[group][last.seen]
        return spread * self._unexplained(effect[:, :, None])[:, :, 0]

    def _doubt_of_variances(self, cells: np.ndarray) -> np.ndarray:
        effects = self.last.effects(self.loadings, cells)
        coefficients, _ = self.last.gaussian.solve(effects[:, self.last.seen])
        moves = self._unexplained(effects - self.loadings.times(coefficients))
        return moves @ np.linalg.cholesky(np.linalg.inv(self.last.posterior()[1]))

    @cached_property
    def _root(self) -> np.ndarray:
        return linalg.cholesky(self.last.gaussian.covariance, lower=True, check_finite=False)

    def moments(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and standard deviation of Σ weight × rate, for (areas ×) cells of weights."""
        parts = weights * self.rates
        variance = np.vecdot((parts[:, None] @ self._relative)[:, 0], parts)
        return parts.sum(axis=1), np.sqrt(variance.clip(0))

    def tails(self, weights: np.ndarray, variance: np.ndarray) -> Mixture:
        """The standardised logarithm of a sum, as the area is ordinary or unusual.

        `variance` is that logarithm's. Only a mixture gives an area that may be either an
        interval that reaches its own survey's figure.
        """
        parts, tails = weights * self.rates, self.last.tails[UNUSUAL]
        size = UNUSUAL_LEVEL * np.sqrt(self.state.scales[:, UNUSUAL])
        reach = size * np.vecdot(parts, self._unsettled) / parts.sum(axis=1) / np.sqrt(variance)
        moves = tails.moves - np.vecdot(tails.chances, tails.moves)[:, None]
        centres = moves * (reach * size * self.last.gaussian.pull.sum(axis=1))[:, None]
        widths = 1 - np.vecdot(tails.chances, centres**2)[:, None] + moves * reach[:, None] ** 2
        return Mixture(tails.chances, centres, np.sqrt(widths.clip(1e-3)))

    @cached_property
    def _unsettled(self) -> np.ndarray:
        """How much of a shift in all of an area's log rates its own data would leave open."""
        return 1 - self._gain.sum(axis=2)

    def _common(self, weights: np.ndarray) -> np.ndarray:
        """How each area's sum depends on what the areas share, before `_standardised`."""
        parts = weights * self.rates
        passed = parts.copy()
        passed[:, self.last.seen] -= np.vecmat(parts, self._gain)
        others = [np.vecmat(parts, self._moves), parts @ self._shifts]
        return np.hstack([self.loadings.by_area(passed), *others])

    def _standardised(self, common: np.ndarray) -> np.ndarray:
        size = self.loadings.size
        return np.hstack([common[:, :size] @ self._root, common[:, size:]])

    def factors(self, weights: np.ndarray) -> np.ndarray:
        """F such that FFᵀ is the covariance between two areas' sums, for (areas ×) cells."""
        return self._standardised(self._common(weights))

    def pooled(self, weights: np.ndarray, shares: Any) -> tuple[np.ndarray, np.ndarray]:
        """Mean and standard deviation of `shares` (groups × areas) times the areas' sums."""
        parts = weights * self.rates
        local = np.vecdot(np.vecmat(parts.astype(np.float32), self._local), parts).clip(0)
        common = self._standardised(shares @ self._common(weights))
        return shares @ parts.sum(axis=1), np.sqrt(shares**2 @ local + (common**2).sum(axis=1))
