"""A published table of estimates and errors, as data for the recommended model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.notices import N_, Notice, warning
from estimators.small_area.fit import spread_over
from estimators.small_area.latent import RARE_LOG_SPREAD, with_rare_effect
from estimators.small_area.precision import CHANCES, RATE_VARIANCE, noisy_estimates, noisy_rates
from estimators.small_area.sites import Observations

_TOO_MANY_TO_MISS = 10  # expected births, even if the sample is among the smallest that it may be


@dataclass(frozen=True, eq=False)
class Table:
    """A value for each area, or NaN: its estimate, variance and sample size."""

    direct: np.ndarray
    variance: np.ndarray
    sizes: np.ndarray
    is_rate: bool

    @property
    def has_error(self) -> np.ndarray:
        return (self.variance > 0) & (self.direct > 0 if self.is_rate else ~np.isnan(self.direct))

    @property
    def informative_areas(self) -> int:
        """How many have an error, or a sample size that the others' errors can give meaning to."""
        sized = ~np.isnan(self.direct) & (self.sizes > 0)
        return int((self.has_error | sized).sum()) if self.has_error.any() else 0

    def observations(self) -> tuple[Observations, np.ndarray, float]:
        """The data for `fit_latent`, the areas that they are of, and the unit of their estimates.

        A rate of zero is left out where no sample of this table is small enough to explain it:
        it is then far likelier to stand for a missing value.
        """
        given = ~np.isnan(self.direct)
        direct, sizes = self.direct[given], self.sizes[given]
        variance = np.where(self.has_error, self.variance, np.nan)[given]
        if not self.is_rate:
            return noisy_estimates(direct, variance, sizes), given, 1.0
        unit = float(direct.mean())
        data = noisy_rates(direct / unit, variance / unit**2, sizes)
        small = data.precision[:, 1]
        believed = (direct > 0) | (small < _TOO_MANY_TO_MISS)
        given[given] = believed
        return data.of(believed), given, unit

    def cautions(
        self, sampled: np.ndarray, named: Callable[[np.ndarray], dict[str, object]]
    ) -> list[Notice]:
        """On the areas with no error. `named` gives a message its values `count` and `areas`."""
        zero = (self.direct == 0) & self.is_rate
        about = [
            (
                sampled & ~self.has_error & ~zero,
                N_(
                    "The variance is zero or missing in {count:area|areas}. The model judged the "
                    "precision there from the other areas: {areas}."
                ),
            ),
            (
                zero & sampled,
                N_(
                    "A rate of zero in {count:area|areas} was read as a sample with no births: "
                    "{areas}. If it stands for a missing value, empty the cell."
                ),
            ),
            (
                zero & ~sampled,
                N_(
                    "The samples of this table are too large for a rate of zero to be believed, "
                    "so the "
                    "model treated {count:area|areas} as unsampled: {areas}."
                ),
            ),
        ]
        return [warning(said, **named(which)) for which, said in about if which.any()]

    def counts(self) -> tuple[np.ndarray, np.ndarray]:
        """A rate's births and expected births at the mean rate, for a model that can take only
        one precision for an area: its geometric mean, given also the area's distance from the rest.
        """
        data, sampled, _ = self.observations()
        weight = data.typical_precision
        between = max(
            np.average((data.estimate - 1) ** 2 - 1 / weight, weights=weight), RATE_VARIANCE
        )
        cavity = with_rare_effect(
            np.zeros(len(weight)), np.full(len(weight), np.log1p(between)), RARE_LOG_SPREAD
        )
        chances = data.tilted(data.crossed(cavity)).weight.reshape(len(weight), -1, len(CHANCES))
        expected = np.exp((chances.sum(axis=1) * np.log(data.precision)).sum(axis=1))
        return spread_over(sampled, data.estimate * expected, 0), spread_over(sampled, expected, 0)
