"""Indicators as weighted sums of the fitted rates, so that they agree with one another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from estimators.direct.rates import RATES
from estimators.joint.observations import AGES
from estimators.joint.posterior import Posterior
from estimators.small_area.mixture import Mixture

MEAN_AGE = "mean_age"
_ENDS = np.array([[0.025], [0.975]])


@dataclass(frozen=True, eq=False)
class Estimates:
    """Log-normal if `positive`, and else normal; `tails` stands in for the standard normal."""

    mean: np.ndarray
    se: np.ndarray
    positive: bool = True
    tails: Mixture | None = None

    def _shape(self) -> tuple[np.ndarray, np.ndarray]:
        if not self.positive:
            return self.mean, self.se
        variance = np.log1p((self.se / self.mean) ** 2)
        return np.log(self.mean) - variance / 2, np.sqrt(variance)

    def columns(self) -> dict[str, np.ndarray]:
        """With the ends of the 95% interval."""
        centre, width = self._shape()
        scores = self.tails.quantile(_ENDS) if self.tails else special.ndtri(_ENDS)
        ends = centre + width * scores
        lower, upper = np.exp(ends) if self.positive else ends
        return {"estimate": self.mean, "lower": lower, "upper": upper}

    def below(self, value: float) -> np.ndarray:
        if self.positive and value <= 0:
            return 0 * self.mean
        centre, width = self._shape()
        score = ((np.log(value) if self.positive else value) - centre) / width
        return self.tails.below(score) if self.tails else special.ndtr(score)


def ages_of(indicator: str) -> list[int]:
    groups = RATES["tfr" if indicator == MEAN_AGE else indicator].groups
    return [age for age in AGES if groups[0][0] <= age < groups[-1][1]]


@dataclass(frozen=True, eq=False)
class Rates:
    """A measure is an indicator's name, or an age for that group's rate per 1,000.

    `given` names an indicator that was fitted as it came, in a table with no ages. With `shares`
    (groups × areas), a figure is each group's weighted mean.
    """

    posterior: Posterior
    given: str | None = None

    @property
    def ages(self) -> tuple[int, ...]:
        return () if self.given else self.posterior.grid.ages

    @property
    def indicators(self) -> list[str]:
        """Those for which no age group is lacking."""
        names = ("tfr", "afr", "gfr", MEAN_AGE)
        return [self.given] if self.given else [n for n in names if {*ages_of(n)} <= {*self.ages}]

    def women(self) -> np.ndarray:
        """Areas × years × ages: each age's share of the women, held after the last survey."""
        grid, years = self.posterior.grid, len(self.posterior.years)
        shares = grid.structure.reshape(len(grid.structure), len(grid.years), -1)
        return shares[:, np.minimum(np.arange(years), len(grid.years) - 1)]

    def _sum(self, measure: str | int, years: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Weights on each area's rates, and what to add. The mean age is a sum to first order."""
        posterior, ages = self.posterior, np.array(self.posterior.grid.ages)
        rates = posterior.rates.reshape(len(posterior.rates), -1, len(ages))
        when = np.where(np.isin(posterior.years, years), 1 / len(years), 0)[:, None]
        added = np.zeros(len(rates))
        if self.given:
            weights = when
        elif isinstance(measure, int):
            weights = 1000 * when * (ages == measure)
        elif measure == MEAN_AGE:
            total = (when * rates).sum(axis=(1, 2))
            added = (when * rates * (ages + 2.5)).sum(axis=(1, 2)) / total
            weights = when * (ages + 2.5 - added[:, None, None]) / total[:, None, None]
        else:
            weights = np.where(np.isin(ages, ages_of(measure)), np.ones(rates.shape), 0)
            if len(RATES[measure].groups) == 1:  # births over women, whatever their age in it
                weights *= self.women()
                weights /= weights.sum(axis=2, keepdims=True)
            weights = RATES[measure].factor * when * weights
        return np.broadcast_to(weights, rates.shape).reshape(len(rates), -1), added

    def weights(self, measure: str | int, years: Sequence[int]) -> np.ndarray:
        return self._sum(measure, years)[0]

    def _estimates(
        self, weights: np.ndarray, added: np.ndarray, shares: Any, positive: bool
    ) -> Estimates:
        if shares is None:
            mean, se = self.posterior.moments(weights)
            return Estimates(mean + added, se, positive)
        mean, se = self.posterior.pooled(weights, shares)
        return Estimates(mean + shares @ added, se, positive)

    def mean(self, measure: str | int, years: Sequence[int], shares: Any = None) -> Estimates:
        weights, added = self._sum(measure, years)
        found = self._estimates(weights, added, shares, True)
        if shares is not None or measure == MEAN_AGE:
            return found
        variance = np.log1p((found.se / found.mean) ** 2)
        return replace(found, tails=self.posterior.tails(weights, variance))

    def change(
        self, measure: str | int, start: Sequence[int], end: Sequence[int], shares: Any = None
    ) -> Estimates:
        first, last = self._sum(measure, start), self._sum(measure, end)
        return self._estimates(last[0] - first[0], last[1] - first[1], shares, False)

    def births_per_woman(self, years: Sequence[int]) -> np.ndarray:
        """In a year, among women of all the fitted ages."""
        women = self.women()
        births = (women * self.posterior.rates.reshape(women.shape)).sum(axis=2)
        return births[:, np.isin(self.posterior.years, years)].mean(axis=1)
