"""Indicators as weighted sums of the fitted rates, so that they agree with one another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from estimators.direct.rates import rate_of
from estimators.indicators import INDICATORS, joint_keys, measure_named
from estimators.joint.counts.observations import AGES
from estimators.joint.posterior.distribution import CommonError, Posterior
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

    def _centre_and_width(self) -> tuple[np.ndarray, np.ndarray]:
        if not self.positive:
            return self.mean, self.se
        variance = np.log1p((self.se / self.mean) ** 2)
        return np.log(self.mean) - variance / 2, np.sqrt(variance)

    def columns(self) -> dict[str, np.ndarray]:
        """With the ends of the 95% interval."""
        centre, width = self._centre_and_width()
        scores = self.tails.quantile(_ENDS) if self.tails else special.ndtri(_ENDS)
        ends = centre + width * scores
        lower, upper = np.exp(ends) if self.positive else ends
        return {"estimate": self.mean, "lower": lower, "upper": upper}

    def below(self, value: float) -> np.ndarray:
        if self.positive and value <= 0:
            return np.zeros(len(self.mean))
        centre, width = self._centre_and_width()
        score = ((np.log(value) if self.positive else value) - centre) / width
        return self.tails.below(score) if self.tails else special.ndtr(score)


def _groups_of_one(shares: Any) -> tuple[np.ndarray, np.ndarray]:
    """The groups that are a single area, and so have its very figures; and those areas."""
    group, area = shares.nonzero()
    alone = np.bincount(group)[group] == 1
    return group[alone], area[alone]


def ages_of(indicator: str) -> list[int]:
    """The first age of each modelled five-year group that an indicator, or the mean age, needs."""
    age_groups = AGES if indicator == MEAN_AGE else measure_named(indicator).age_groups
    return [age for age in AGES if age in age_groups]


@dataclass(frozen=True, eq=False)
class Rates:
    """A measure is an indicator's name, or an age for that group's rate per 1,000.

    `given` names the indicator of a model with no ages, which was fitted in its own unit. With
    `shares` (groups × areas), a figure is each group's weighted mean.
    """

    posterior: Posterior
    given: str | None = None

    @property
    def ages(self) -> tuple[int, ...]:
        return self.posterior.grid.ages

    @property
    def indicators(self) -> list[str]:
        """Those for which no age group is lacking."""
        if self.given:
            return [self.given]
        return [name for name in (*joint_keys(), MEAN_AGE) if {*ages_of(name)} <= {*self.ages}]

    def ages_in(self, indicator: str) -> list[int]:
        return [] if self.given else ages_of(indicator)

    def women(self) -> np.ndarray:
        """Areas × years × ages: each age's share of the women, held after the last survey."""
        structure = self.posterior.grid.lattice.structure
        return structure[
            :, np.minimum(np.arange(len(self.posterior.years)), structure.shape[1] - 1)
        ]

    def _linear_form(
        self, measure: str | int, years: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Weights on each area's rates, and what to add. The mean age is a sum to first order."""
        posterior, ages = self.posterior, np.array(self.ages)
        rates = posterior.rates.reshape(len(posterior.rates), len(posterior.years), -1)
        in_period = np.isin(posterior.years, years)
        when, added = (in_period / in_period.sum())[:, None], np.zeros(len(rates))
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
            if not INDICATORS[measure].sums_ages:  # births over women, whatever their age in it
                weights *= self.women()
                weights /= weights.sum(axis=2, keepdims=True)
            weights = rate_of(measure).factor * when * weights
        return np.broadcast_to(weights, rates.shape).reshape(len(rates), -1), added

    def weights(self, measure: str | int, years: Sequence[int]) -> np.ndarray:
        return self._linear_form(measure, years)[0]

    def _estimates(
        self, weights: np.ndarray, added: np.ndarray, shares: Any, positive: bool
    ) -> Estimates:
        if shares is None:
            mean, se = self.posterior.moments(weights)
            return Estimates(mean + added, se, positive)
        mean, se = self.posterior.pooled(weights, shares)
        group, area = _groups_of_one(shares)
        se[group] = self.posterior.moments(weights)[1][area] if len(group) else 0
        return Estimates(mean + shares @ added, se, positive)

    def mean(self, measure: str | int, years: Sequence[int], shares: Any = None) -> Estimates:
        weights, added = self._linear_form(measure, years)
        found = self._estimates(weights, added, shares, positive=True)
        if measure == MEAN_AGE:
            return found
        if shares is None:
            log_variance = np.log1p((found.se / found.mean) ** 2)
            return replace(found, tails=self.posterior.tails(weights, log_variance))
        group, area = _groups_of_one(shares)
        if not len(group) or (of_areas := self.mean(measure, years).tails) is None:
            return found
        shape = (len(found.mean), of_areas.weight.shape[1])
        tails = Mixture(np.full(shape, 1 / shape[1]), np.zeros(shape), np.ones(shape))
        for part in ("weight", "centre", "width"):
            getattr(tails, part)[group] = getattr(of_areas, part)[area]
        return replace(found, tails=tails)

    def change(
        self, measure: str | int, start: Sequence[int], end: Sequence[int], shares: Any = None
    ) -> Estimates:
        first_weights, first_added = self._linear_form(measure, start)
        last_weights, last_added = self._linear_form(measure, end)
        return self._estimates(
            last_weights - first_weights, last_added - first_added, shares, positive=False
        )

    def births_per_woman(
        self, indicator: str, years: Sequence[int], women: np.ndarray | None = None
    ) -> np.ndarray:
        """A year's births per woman of the indicator's ages.

        `women` may count the women by area and fitted age.
        """
        rates = self.posterior.rates.reshape(self.women().shape)
        by_age = self.women() if women is None else women[:, None]
        by_age = np.where(np.isin(self.ages, ages_of(indicator)), by_age, 0)
        shares = by_age / by_age.sum(axis=2, keepdims=True)
        return (shares * rates).sum(axis=2)[:, np.isin(self.posterior.years, years)].mean(axis=1)

    def benchmarked(self, indicator: str, factor: np.ndarray, group: np.ndarray) -> "Rates":
        """Equation (28): each area's rates times its `factor`, in every year.

        A benchmark of some ages, such as the AFR's, says nothing of other women, so it moves those
        ages alone. The shift is itself in doubt, and the areas of a `group` share that doubt.
        """
        moved = np.ones(len(self.posterior.grid.lattice.baseline), bool)
        if self.ages and not INDICATORS[indicator].counts_all_births:
            moved = np.isin(self.ages, ages_of(indicator))
        factors = np.where(np.tile(moved, len(self.posterior.years)), factor[:, None], 1)
        error = CommonError(1 - 1 / factors, group)
        return replace(self, posterior=self.posterior.adjusted(factors, error))
