"""A published table of estimates and errors, as data for the recommended model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.joint.counts.table_precision import precisions_of_estimates, precisions_of_rates
from estimators.notices import N_, Notice, warning
from estimators.small_area.fit import spread_over

_TOO_MANY_TO_MISS = 10  # expected births, even if the sample is among the smallest that it may be


@dataclass(frozen=True, eq=False)
class PublishedTable:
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

    def _given(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The areas with an estimate; and their estimates, usable variances and sample sizes."""
        given, variance = ~np.isnan(self.direct), np.where(self.has_error, self.variance, np.nan)
        return given, self.direct[given], variance[given], self.sizes[given]

    def as_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The births and exposure that would give each rate its error; 0 where it is not usable.

        A rate of zero is left out where no sample of this table is small enough to explain it,
        because it is then far likelier to stand for a missing value.
        """
        given, direct, variance, sizes = self._given()
        if not self.has_error.any():
            return np.zeros(len(given)), np.zeros(len(given))
        mean = direct.mean()
        typical, low = precisions_of_rates(direct / mean, variance / mean**2, sizes)
        believed = (direct > 0) | (low < _TOO_MANY_TO_MISS)
        exposure = np.where(believed, typical / mean, 0)
        return spread_over(given, direct * exposure, 0), spread_over(given, exposure, 0)

    def precision(self) -> np.ndarray:
        """Of estimates that are not rates; 0 where there is none."""
        given, direct, variance, sizes = self._given()
        return spread_over(given, precisions_of_estimates(direct, variance, sizes), 0)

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
                    "so the model treated {count:area|areas} as unsampled: {areas}."
                ),
            ),
        ]
        return [warning(said, **named(which)) for which, said in about if which.any()]
