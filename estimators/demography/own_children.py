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
_CHILD_COLUMNS = ("row", "mother_age", "weight")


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


def _age_group(age: np.ndarray) -> np.ndarray:
    """The position in GROUPS of each age; -1 outside them."""
    return np.where((age >= GROUPS[0]) & (age < GROUPS[-1] + 5), (age - GROUPS[0]) // 5, -1)


def _tally(
    row: np.ndarray, column: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """The sums of `values` by row and column. Column -1 is left out."""
    in_table = column >= 0
    flat = np.bincount((row * shape[1] + column)[in_table], values[in_table], shape[0] * shape[1])
    return flat.reshape(shape).astype(float)


class OwnChildren:
    """Births and exposure in the years before a census, by reverse survival."""

    def __init__(self, table: ChildMotherTable, survival: Sequence[Survival]) -> None:
        """`survival` has a life table for each area."""
        self.table = table
        self.area = table.clusters["area"].to_numpy()
        self.child_survival = np.array([life_table.children[:YEARS] for life_table in survival])
        self.woman_survival = np.array([life_table.women for life_table in survival])
        if (self.woman_survival == self.woman_survival[0]).all():
            self.woman_survival = self.woman_survival[:1]
        self._children = {name: table.children[name].to_numpy() for name in _CHILD_COLUMNS}
        self._rows_by_age = table.children.groupby("age").indices

    def _births(self, year: int) -> np.ndarray:
        """The births by cluster and age group, in the year when children now aged `year` were born.

        K = 1 + unmatched/matched scales up the matched children of the area. Each cluster also
        carries its linearised effect on K, which sums to zero, so that variances allow for it.
        """
        shape = (len(self.area), len(GROUPS))
        area_count = len(self.table.areas)
        if year not in self._rows_by_age:
            return np.zeros(shape)
        row, mother_age, weight = (
            self._children[name][self._rows_by_age[year]] for name in _CHILD_COLUMNS
        )
        linked = mother_age != UNMATCHED
        matched = np.bincount(row, np.where(linked, weight, 0), shape[0])
        unmatched = np.bincount(row, np.where(linked, 0, weight), shape[0])
        # A mother d years older than her child was d or d − 1 at the birth.
        by_age = sum(
            _tally(row, _age_group(mother_age - year - younger), weight / 2, shape)
            for younger in (0, 1)
        )
        area_matched = sum_by(self.area, matched, area_count)
        unmatched_ratio = ratio(sum_by(self.area, unmatched, area_count), area_matched)[self.area]
        area_by_age = sum_by(self.area, np.asarray(by_age), area_count)
        age_shares = ratio(area_by_age, area_matched[:, None])[self.area]
        effect_on_k = age_shares * (unmatched - unmatched_ratio * matched)[:, None]
        scaled = (1 + unmatched_ratio)[:, None] * by_age + effect_on_k
        return scaled / self.child_survival[self.area, year][:, None]

    def _exposure_per_woman(self, year: int) -> np.ndarray:
        """By life table, present age and age group: the woman-years that one woman stands for."""
        per_woman = np.zeros((len(self.woman_survival), OLDEST, len(GROUPS)))
        past_age = np.arange(GROUPS[0], GROUPS[-1] + 5)
        for present_age in (past_age + year, past_age + year + 1):
            survival_ratio = self.woman_survival[:, present_age] / self.woman_survival[:, past_age]
            per_woman[:, present_age, _age_group(past_age)] += 0.5 / survival_ratio
        return per_woman

    @cached_property
    def _women(self) -> dict[str, sparse.csr_array]:
        """The women's weights, squared weights and number, each by cluster and present age."""
        women = self.table.women
        cells = (women["row"].to_numpy(), women["age"].to_numpy())
        shape = (len(self.area), OLDEST)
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
                np.einsum("ia,ia->i", women, per_woman[self.area, :, group])
                for group in range(len(GROUPS))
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
        area_count = len(self.table.areas)
        women = sum_by(self.area, self._women["weight"].toarray(), area_count)
        births = [sum_by(self.area, self._births(year), area_count) for year in range(YEARS)]
        exposure = [
            np.einsum("ia,iag->ig", women, self._exposure_per_woman(year)) for year in range(YEARS)
        ]
        index = pd.MultiIndex.from_product(
            [range(1, YEARS + 1), self.table.areas, GROUPS], names=["year", "area", "age"]
        )
        return pd.DataFrame(
            {"births": np.ravel(births), "exposure": np.ravel(exposure)}, index
        ).reset_index()
