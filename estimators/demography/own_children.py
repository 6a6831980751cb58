"""The own-children method (Cho, Retherford and Choe 1986).

Children aged x, linked to mothers aged a, are the survivors of births x years ago. Both they
and the women are projected back, which gives births and exposure by age for 15 past years.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.demography.life_tables import OLDEST, Survival
from estimators.direct.cells import Cells, sum_by
from estimators.direct.rates import ratio

YEARS = 15
GROUPS = tuple(range(10, 50, 5))
YOUNGEST_MOTHER, OLDEST_MOTHER = 10, 55  # plausible ages at a birth
UNMATCHED = -1
_OF_CHILDREN = ("row", "mother_age", "weight")


@dataclass(frozen=True, eq=False)
class ChildMotherTable:
    """Weighted counts by cluster.

    `clusters` has a row for each cluster of each area: area (its position in `areas`), stratum
    and cluster. `children` has row (of `clusters`), age, mother_age (or UNMATCHED) and weight.
    `women` has row, age, weight, weight_squared and count. `cluster_keys` are as in `Cells`.
    """

    areas: pd.Index
    clusters: pd.DataFrame
    children: pd.DataFrame
    women: pd.DataFrame
    cluster_keys: np.ndarray | None = None


def _in_group(age: np.ndarray) -> np.ndarray:
    return np.where((age >= GROUPS[0]) & (age < GROUPS[-1] + 5), (age - GROUPS[0]) // 5, -1)


def _tally(
    row: np.ndarray, column: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    kept = column >= 0
    flat = np.bincount((row * shape[1] + column)[kept], values[kept], shape[0] * shape[1])
    return flat.reshape(shape).astype(float)


class OwnChildren:
    def __init__(self, table: ChildMotherTable, survival: Sequence[Survival]) -> None:
        """`survival` has a life table for each area."""
        self.table = table
        self.area = table.clusters["area"].to_numpy()
        self.child_survival = np.array([own.children[:YEARS] for own in survival])
        self.woman_survival = np.array([own.women for own in survival])
        if (self.woman_survival == self.woman_survival[0]).all():
            self.woman_survival = self.woman_survival[:1]
        self._children = {name: table.children[name].to_numpy() for name in _OF_CHILDREN}
        self._rows_by_age = table.children.groupby("age").indices

    def _births(self, year: int) -> np.ndarray:
        """By cluster and age group, in the year when children now aged `year` were born.

        K = 1 + unmatched/matched scales up the matched children of the area. Each cluster also
        carries its linearised effect on K, which sums to zero, so that variances allow for it.
        """
        shape, areas = (len(self.area), len(GROUPS)), len(self.table.areas)
        if year not in self._rows_by_age:
            return np.zeros(shape)
        row, mother_age, weight = (
            self._children[name][self._rows_by_age[year]] for name in _OF_CHILDREN
        )
        linked = mother_age != UNMATCHED
        matched, unmatched = (
            np.bincount(row, weight * part, shape[0]) for part in (linked, ~linked)
        )
        # A mother d years older than her child was d or d − 1 at the birth.
        by_age = sum(
            _tally(row, _in_group(mother_age - year - back), weight / 2, shape) for back in (0, 1)
        )
        area_matched = sum_by(self.area, matched, areas)
        excess = ratio(sum_by(self.area, unmatched, areas), area_matched)[self.area]
        pattern = ratio(sum_by(self.area, np.asarray(by_age), areas), area_matched[:, None])[
            self.area
        ]
        scaled = (1 + excess)[:, None] * by_age + pattern * (unmatched - excess * matched)[:, None]
        return scaled / self.child_survival[self.area, year][:, None]

    def _exposure_per_woman(self, year: int) -> np.ndarray:
        """By life table, present age and age group: the woman-years that one woman stands for."""
        per_woman = np.zeros((len(self.woman_survival), OLDEST, len(GROUPS)))
        then = np.arange(GROUPS[0], GROUPS[-1] + 5)
        for now in (then + year, then + year + 1):
            survived = self.woman_survival[:, now] / self.woman_survival[:, then]
            per_woman[:, now, _in_group(then)] += 0.5 / survived
        return per_woman

    @cached_property
    def _women(self) -> dict[str, sparse.csr_array]:
        """Each of their sums, by cluster and present age."""
        women = self.table.women
        cells, shape = (women["row"].to_numpy(), women["age"].to_numpy()), (len(self.area), OLDEST)
        return {
            column: sparse.csr_array((women[column].to_numpy(float), cells), shape)
            for column in ("weight", "weight_squared", "count")
        }

    def cells(self, first: int, last: int) -> Cells:
        """Births and exposure in years `first` to `last` before the census; 1 is the latest."""
        years = range(first - 1, last)
        per_woman = np.sum([self._exposure_per_woman(year) for year in years], axis=0)

        def exposure(column: str) -> np.ndarray:
            if len(per_woman) == 1:
                return self._women[column] @ per_woman[0]
            women = self._women[column].toarray()
            groups = [
                np.einsum("ia,ia->i", women, per_woman[self.area, :, g]) for g in range(len(GROUPS))
            ]
            return np.column_stack(groups)

        return Cells(
            areas=self.table.areas,
            ages=GROUPS,
            area=self.area,
            stratum=self.table.clusters["stratum"].to_numpy(),
            cluster=self.table.clusters["cluster"].to_numpy(),
            copies=np.ones(len(self.area)),
            births=np.sum([self._births(year) for year in years], axis=0),
            exposure=exposure("weight"),
            exposure_w2=exposure("weight_squared"),
            women=sum_by(self.area, exposure("count"), len(self.table.areas)) / len(years),
            cluster_keys=self.table.cluster_keys,
        )

    def by_year(self) -> pd.DataFrame:
        """Births and exposure for each area, year before the census and age group."""
        areas = len(self.table.areas)
        women = sum_by(self.area, self._women["weight"].toarray(), areas)
        births = [sum_by(self.area, self._births(year), areas) for year in range(YEARS)]
        exposure = [
            np.einsum("ia,iag->ig", women, self._exposure_per_woman(year)) for year in range(YEARS)
        ]
        index = pd.MultiIndex.from_product(
            [range(1, YEARS + 1), self.table.areas, GROUPS], names=["year", "area", "age"]
        )
        return pd.DataFrame(
            {"births": np.ravel(births), "exposure": np.ravel(exposure)}, index
        ).reset_index()
