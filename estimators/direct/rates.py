"""Direct fertility rates: `factor` × Σ over age groups of weighted births / weighted exposure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimators.direct.cells import Cells, sum_by
from estimators.indicators import INDICATORS

FEW_CLUSTERS = 5  # below this, an estimated variance is often far too small


@dataclass(frozen=True)
class Rate:
    """The definition of a direct rate: its age groups, and the factor on their summed rates."""

    groups: tuple[tuple[int, int], ...]  # each from its first age up to, not including, its second
    factor: float


def five_year_groups(start: int, stop: int) -> tuple[tuple[int, int], ...]:
    return tuple((age, age + 5) for age in range(start, stop, 5))


def rate_of(key: str) -> Rate:
    """The age groups and the factor of an indicator that has ages."""
    indicator = INDICATORS[key]
    start, stop = indicator.age_groups[0], indicator.age_groups[-1] + 5
    if indicator.sums_ages:
        return Rate(five_year_groups(start, stop), 5)
    return Rate(((start, stop),), 1000)


# A survey of women aged 15 and over sees little of the youngest ages, so each counts a fifth.
EQUAL_AGES_10_14 = Rate(tuple((age, age + 1) for age in range(10, 15)), 1000 / 5)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, and zero where there is nothing to divide by."""
    return np.divide(
        numerator,
        denominator,
        out=np.zeros(np.broadcast(numerator, denominator).shape),
        where=denominator > 0,
    )


class GroupedCells:
    """The cells summed to a rate's age groups, by cluster and by area."""

    def __init__(self, cells: Cells, rate: Rate) -> None:
        self.cells, self.factor = cells, rate.factor
        self.member = np.array(
            [[start <= age < stop for start, stop in rate.groups] for age in cells.ages], float
        ).reshape(len(cells.ages), len(rate.groups))
        self.births, self.exposure = self.collapse(cells.births), self.collapse(cells.exposure)
        self.area_births, self.area_exposure = cells.total(self.births), cells.total(self.exposure)
        self.rates = ratio(self.area_births, self.area_exposure)
        self.estimate = self.factor * self.rates.sum(axis=1)

    def collapse(self, by_age: np.ndarray) -> np.ndarray:
        """Add up the columns of tabulated ages into the rate's age groups."""
        is_grouped = np.array_equal(self.member, np.eye(len(self.member)))
        return by_age if is_grouped else by_age @ self.member

    @cached_property
    def area_exposure_w2(self) -> np.ndarray:
        return self.collapse(self.cells.total(self.cells.exposure_w2))

    def combine(self, by_cluster: np.ndarray, by_area: np.ndarray) -> np.ndarray:
        """For each cluster, Σ over age groups of its value times its area's."""
        return np.einsum("ij,ij->i", by_cluster, by_area[self.cells.area])


def linearised(grouped: GroupedCells) -> np.ndarray:
    """Taylor linearisation, with clusters drawn with replacement within strata.

    An area is a domain: the stratum's clusters outside it count as zeros. A stratum with one
    cluster is centred on the overall mean, which is zero.
    """
    cells = grouped.cells
    slope = ratio(np.array(grouped.factor), grouped.area_exposure)
    expected_score = grouped.combine(grouped.exposure, slope * grouped.rates)
    score = grouped.combine(grouped.births, slope) - expected_score
    domain, area, stratum_clusters = cells.domains
    total, squares = (np.bincount(domain, cells.copies * score**power) for power in (1, 2))
    domain_variances = np.where(
        stratum_clusters > 1,
        ratio(stratum_clusters * squares - total**2, stratum_clusters - 1),
        squares,
    )
    return sum_by(area, domain_variances, len(cells.areas))


def jackknife(grouped: GroupedCells) -> np.ndarray:
    """Delete one cluster of the area at a time: (k − 1)/k Σ(θ₋ⱼ − θ)², as DHS reports do."""
    cells = grouped.cells
    area_exposure = grouped.area_exposure[cells.area]
    remaining_exposure = area_exposure - grouped.exposure
    remaining_exposure[remaining_exposure < 1e-12 * area_exposure] = 0
    remaining_births = grouped.area_births[cells.area] - grouped.births
    replicates = grouped.factor * ratio(remaining_births, remaining_exposure).sum(axis=1)
    cluster_count = cells.total(np.ones(len(replicates)))
    return ratio(cluster_count - 1, cluster_count) * cells.total(
        (replicates - grouped.estimate[cells.area]) ** 2
    )


def independent_ages(grouped: GroupedCells) -> np.ndarray:
    """factor² Σ_ages Σw²(y − Rx)² / (Σwx)² (Mellinda and Sumarni, eq. 5-6)."""
    assert grouped.cells.squares is not None
    births_squared, cross_products, exposure_squared = (
        grouped.cells.squares[:, :, k] @ grouped.member for k in range(3)
    )
    squared_residuals = (
        births_squared - 2 * grouped.rates * cross_products + grouped.rates**2 * exposure_squared
    )
    return grouped.factor**2 * ratio(squared_residuals, grouped.area_exposure**2).sum(axis=1)


def poisson(grouped: GroupedCells) -> np.ndarray:
    """The variance of counts that come without a design: factor² Σ births / exposure²."""
    return grouped.factor**2 * ratio(grouped.area_births, grouped.area_exposure**2).sum(axis=1)


VARIANCES = {
    method.__name__: method for method in (linearised, jackknife, independent_ages, poisson)
}


def direct_rates(grouped: GroupedCells, method: str) -> pd.DataFrame:
    """Each area's rate and variance. A variance that is zero or cannot be estimated is NaN."""
    cells = grouped.cells
    exposed = grouped.area_exposure > 0
    sampled = exposed.any(axis=1)
    cluster_count = cells.total((grouped.exposure.sum(axis=1) > 0).astype(float))
    variance = VARIANCES[method](grouped)
    one_cluster = (cluster_count == 1) & (method != "poisson")
    has_variance = (variance > 1e-14 * grouped.estimate**2) & (grouped.estimate > 0) & ~one_cluster
    return pd.DataFrame(
        {
            "direct": np.where(sampled, grouped.estimate, np.nan),
            "variance": np.where(has_variance, variance, np.nan),
            "women": np.round((cells.women @ grouped.member).sum(axis=1)),
            "size": grouped.area_exposure.sum(axis=1),
            "one_cluster": one_cluster,
            "few_clusters": has_variance & (cluster_count < FEW_CLUSTERS) & (method != "poisson"),
            "empty_age_group": sampled & ~exposed.all(axis=1),
        },
        index=cells.areas,
    )


def age_specific_rates(
    cells: Cells, groups: tuple[tuple[int, int], ...], method: str
) -> pd.DataFrame:
    """A row for each area and age group with exposure: counts, and the rate per 1,000."""
    tables = []
    for start, stop in groups:
        grouped = GroupedCells(cells, Rate(((start, stop),), 1000))
        exposure = grouped.area_exposure[:, 0]
        if not exposure.any():
            continue
        rates = direct_rates(grouped, method)
        table = {
            "area": cells.areas,
            "age": start,
            "width": stop - start,
            "births": grouped.area_births[:, 0],
            "exposure": exposure,
            "effective_exposure": ratio(exposure**2, grouped.area_exposure_w2[:, 0]),
            "women": rates["women"].to_numpy(),
            "rate": grouped.estimate,
            "se": np.sqrt(rates["variance"].to_numpy()),
        }
        tables.append(pd.DataFrame(table)[exposure > 0])
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables).sort_values(["area", "age"], ignore_index=True)
