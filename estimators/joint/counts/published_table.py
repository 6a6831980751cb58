"""A published table of estimates and errors, as data for the recommended model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.joint.counts.table_precision import precisions_of_estimates, precisions_of_rates
from estimators.notices import Notice, warning
from estimators.small_area.fit import expand_to_all_areas

_TOO_MANY_TO_MISS = 10  # expected births, even if the sample is among the smallest that it may be


@dataclass(frozen=True, eq=False)
class PublishedTable:
    """A table's estimate, variance and sample size for each area; NaN where it has none."""

    direct: np.ndarray
    variance: np.ndarray
    sizes: np.ndarray
    is_rate: bool

    @property
    def has_error(self) -> np.ndarray:
        has_estimate = self.direct > 0 if self.is_rate else ~np.isnan(self.direct)
        return has_estimate & (self.variance > 0)

    @property
    def informative_areas(self) -> int:
        """The number of areas with an error, or a size that the others' errors give meaning to."""
        has_size = ~np.isnan(self.direct) & (self.sizes > 0)
        return int((self.has_error | has_size).sum()) if self.has_error.any() else 0

    def _published_values(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The areas with an estimate; and their estimates, usable variances and sample sizes."""
        is_published = ~np.isnan(self.direct)
        variance = np.where(self.has_error, self.variance, np.nan)
        return (
            is_published,
            self.direct[is_published],
            variance[is_published],
            self.sizes[is_published],
        )

    def as_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The births and exposure that would give each rate its error; 0 where it is not usable.

        A rate of zero is left out where no sample of this table is small enough to explain it,
        because it is then far likelier to stand for a missing value.
        """
        is_published, direct, variance, sizes = self._published_values()
        if not self.has_error.any():
            return np.zeros(len(is_published)), np.zeros(len(is_published))
        mean = direct.mean()
        typical_precision, low_precision = precisions_of_rates(
            direct / mean, variance / mean**2, sizes
        )
        is_credible = (direct > 0) | (low_precision < _TOO_MANY_TO_MISS)
        exposure = np.where(is_credible, typical_precision / mean, 0)
        return (
            expand_to_all_areas(is_published, direct * exposure, 0),
            expand_to_all_areas(is_published, exposure, 0),
        )

    def precision(self) -> np.ndarray:
        """The precision p of (17), for estimates that are not rates; 0 where there is none."""
        is_published, direct, variance, sizes = self._published_values()
        return expand_to_all_areas(
            is_published, precisions_of_estimates(direct, variance, sizes), 0
        )

    def cautions(
        self, sampled: np.ndarray, name_areas: Callable[[np.ndarray], dict[str, object]]
    ) -> list[Notice]:
        """Warnings on the areas with no error. `name_areas` gives them `count` and `areas`."""
        is_zero = (self.direct == 0) & self.is_rate
        notices = []
        if (without_variance := sampled & ~self.has_error & ~is_zero).any():
            notices.append(
                warning(
                    "The variance is zero or missing in {count:area|areas}. The model judged the "
                    "precision there from the other areas: {areas}.",
                    **name_areas(without_variance),
                )
            )
        if (is_zero & sampled).any():
            notices.append(
                warning(
                    "A rate of zero in {count:area|areas} was read as a sample with no births: "
                    "{areas}. If it stands for a missing value, empty the cell.",
                    **name_areas(is_zero & sampled),
                )
            )
        if (is_zero & ~sampled).any():
            notices.append(
                warning(
                    "The samples of this table are too large for a rate of zero to be believed, "
                    "so the model treated {count:area|areas} as unsampled: {areas}.",
                    **name_areas(is_zero & ~sampled),
                )
            )
        return notices
