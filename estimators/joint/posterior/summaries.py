"""Indicators as weighted sums of the fitted rates, so that they agree with one another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from estimators.direct.rates import rate_of
from estimators.indicators import INDICATORS, joint_keys, measure_named
from estimators.joint.counts.survey_waves import AGES
from estimators.joint.posterior.distribution import CommonError, Posterior
from estimators.small_area.mixture import Mixture

MEAN_AGE = "mean_age"
_INTERVAL_PROBABILITIES = np.array([[0.025], [0.975]])


@dataclass(frozen=True, eq=False)
class Estimates:
    """The posterior of one figure for each area or group (25).

    It is log-normal if `positive`, and else normal; `tails` stands in for the standard normal.
    """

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
        """The estimates and the ends of their 95% intervals."""
        centre, width = self._centre_and_width()
        scores = (
            self.tails.quantile(_INTERVAL_PROBABILITIES)
            if self.tails
            else special.ndtri(_INTERVAL_PROBABILITIES)
        )
        ends = centre + width * scores
        lower, upper = np.exp(ends) if self.positive else ends
        return {"estimate": self.mean, "lower": lower, "upper": upper}

    def below(self, value: float) -> np.ndarray:
        """The probability that each true figure is below `value`."""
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
    """The fitted rates, from which every figure is read as a weighted sum (25).

    A measure is an indicator's name, or an age for that group's rate per 1,000.

    `sole_indicator` names the indicator of a model with no ages, which was fitted in its own unit.
    With `shares` (groups × areas), a figure is each group's weighted mean.
    """

    posterior: Posterior
    sole_indicator: str | None = None

    @property
    def ages(self) -> tuple[int, ...]:
        return self.posterior.grid.ages

    @property
    def indicators(self) -> list[str]:
        """The indicators for which no age group is lacking."""
        if self.sole_indicator:
            return [self.sole_indicator]
        return [name for name in (*joint_keys(), MEAN_AGE) if {*ages_of(name)} <= {*self.ages}]

    def ages_in(self, indicator: str) -> list[int]:
        return [] if self.sole_indicator else ages_of(indicator)

    def women(self) -> np.ndarray:
        """Areas × years × ages: each age's share of the women, held after the last survey."""
        structure = self.posterior.grid.lattice.structure
        year = np.minimum(np.arange(len(self.posterior.years)), structure.shape[1] - 1)
        return structure[:, year]

    def _linear_form(
        self, measure: str | int, years: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A measure as weights on each area's rates, and a constant to add.

        The mean age is such a sum only to first order.
        """
        posterior = self.posterior
        ages = np.array(self.ages)
        rates = posterior.rates.reshape(len(posterior.rates), len(posterior.years), -1)
        in_period = np.isin(posterior.years, years)
        year_weights = (in_period / in_period.sum())[:, None]
        constant = np.zeros(len(rates))
        if self.sole_indicator:
            weights = year_weights
        elif isinstance(measure, int):
            weights = np.where(ages == measure, 1000 * year_weights, 0)
        elif measure == MEAN_AGE:
            total = (year_weights * rates).sum(axis=(1, 2))
            constant = (year_weights * rates * (ages + 2.5)).sum(axis=(1, 2)) / total
            weights = year_weights * (ages + 2.5 - constant[:, None, None]) / total[:, None, None]
        else:
            weights = np.where(np.isin(ages, ages_of(measure)), np.ones(rates.shape), 0)
            if not INDICATORS[measure].sums_ages:  # births over women, whatever their age in it
                weights *= self.women()
                weights /= weights.sum(axis=2, keepdims=True)
            weights = rate_of(measure).factor * year_weights * weights
        return np.broadcast_to(weights, rates.shape).reshape(len(rates), -1), constant

    def weights(self, measure: str | int, years: Sequence[int]) -> np.ndarray:
        return self._linear_form(measure, years)[0]

    def _estimates(
        self, weights: np.ndarray, constant: np.ndarray, shares: Any, positive: bool
    ) -> Estimates:
        if shares is None:
            mean, se = self.posterior.moments(weights)
            return Estimates(mean + constant, se, positive)
        mean, se = self.posterior.pooled(weights, shares)
        group, area = _groups_of_one(shares)
        se[group] = self.posterior.moments(weights)[1][area] if len(group) else 0
        return Estimates(mean + shares @ constant, se, positive)

    def mean(self, measure: str | int, years: Sequence[int], shares: Any = None) -> Estimates:
        """The measure's mean over `years`."""
        weights, constant = self._linear_form(measure, years)
        estimates = self._estimates(weights, constant, shares, positive=True)
        if measure == MEAN_AGE:
            return estimates
        if shares is None:
            log_variance = np.log1p((estimates.se / estimates.mean) ** 2)
            return replace(estimates, tails=self.posterior.tails(weights, log_variance))
        group, area = _groups_of_one(shares)
        area_tails = self.mean(measure, years).tails if len(group) else None
        if area_tails is None:
            return estimates
        shape = (len(estimates.mean), area_tails.weight.shape[1])
        tails = Mixture(np.full(shape, 1 / shape[1]), np.zeros(shape), np.ones(shape))
        tails.weight[group] = area_tails.weight[area]
        tails.centre[group] = area_tails.centre[area]
        tails.width[group] = area_tails.width[area]
        return replace(estimates, tails=tails)

    def change(
        self, measure: str | int, start: Sequence[int], end: Sequence[int], shares: Any = None
    ) -> Estimates:
        """The measure's mean over the years `end`, less its mean over the years `start`."""
        first_weights, first_constant = self._linear_form(measure, start)
        last_weights, last_constant = self._linear_form(measure, end)
        return self._estimates(
            last_weights - first_weights, last_constant - first_constant, shares, positive=False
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
        ages alone. The shift is itself uncertain, and the areas of a `group` share its error.
        """
        is_benchmarked = np.ones(len(self.posterior.grid.lattice.baseline), bool)
        if self.ages and not INDICATORS[indicator].counts_all_births:
            is_benchmarked = np.isin(self.ages, ages_of(indicator))
        factors = np.where(np.tile(is_benchmarked, len(self.posterior.years)), factor[:, None], 1)
        error = CommonError(1 - 1 / factors, group)
        return replace(self, posterior=self.posterior.adjusted(factors, error))
