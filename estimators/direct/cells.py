"""Births and exposure tabulated once, from which every direct rate derives."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

# Lower bounds of the tabulated ages: single years to 14, then five-year groups to 49.
AGES = (10, 11, 12, 13, 14, 15, 20, 25, 30, 35, 40, 45)
AGE_ENDS = dict(zip(AGES, (*AGES[1:], 50), strict=True))


def _summing_matrix(
    group: np.ndarray, group_count: int, multiples: np.ndarray | None = None
) -> sparse.csc_array:
    """The matrix that adds up rows by group. It is stored by columns, so nothing is sorted."""
    in_group = group >= 0
    weight = np.ones(np.count_nonzero(in_group)) if multiples is None else multiples[in_group]
    starts = np.concatenate([[0], np.cumsum(in_group)])
    return sparse.csc_array((weight, group[in_group], starts), shape=(group_count, len(group)))


def sum_by(group: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """Add up the rows of `values` by group. Group -1 is left out."""
    if values.ndim == 1:
        return np.bincount(group.astype(np.intp) + 1, values, size + 1)[1:].astype(float)
    flat = values.reshape(len(values), int(np.prod(values.shape[1:])))
    return (_summing_matrix(group, size) @ flat).reshape(size, *values.shape[1:])


def _ranks(values: np.ndarray) -> np.ndarray:
    """Number the distinct integers in sorted order; by counting, where their range allows."""
    low, high = int(values.min()), int(values.max())
    if high - low > 4 * len(values):
        return pd.factorize(values, sort=True)[0].astype(np.int32)
    offsets = values - low if low else values
    present = np.zeros(high - low + 1, dtype=bool)
    present[offsets] = True
    return (np.cumsum(present, dtype=np.int32) - 1)[offsets]


def pair_codes(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct pairs of integers, and give a row of each.

    The numbers follow the values, not the order of the rows.
    """
    first, second = _ranks(first), _ranks(second)
    first_of_second = np.empty(second.max() + 1, dtype=np.int32)
    first_of_second[second] = first
    nested = np.array_equal(first_of_second[second], first)  # as clusters mostly are, in strata
    codes = second if nested else _ranks(first.astype(np.int64) * len(first_of_second) + second)
    rows = np.empty(codes.max() + 1, dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    return codes, rows


@dataclass(frozen=True, eq=False)
class Cells:
    """One row for each cluster in each area, one column for each age.

    With w a woman's weight, y her births and x her years of exposure at an age, `births` is
    Σwy, `exposure` Σwx and `exposure_w2` Σw²x. A row stands for `copies` identical clusters.
    `women` (unweighted) and `squares` (Σw²y², Σw²xy, Σw²x²) have a row for each area.
    """

    areas: pd.Index
    ages: tuple[int, ...]
    area: np.ndarray
    stratum: np.ndarray
    cluster: np.ndarray  # numbered across strata
    copies: np.ndarray
    births: np.ndarray
    exposure: np.ndarray
    exposure_w2: np.ndarray
    women: np.ndarray
    squares: np.ndarray | None = None
    cluster_keys: np.ndarray | None = None  # by `cluster`: equal where two files name it alike

    @cached_property
    def _by_area(self) -> sparse.csc_array:
        return _summing_matrix(self.area, len(self.areas), self.copies)

    @cached_property
    def domains(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The domains, each of which is an area's part of a stratum.

        Each row's domain, each domain's area, and the number of clusters in its whole stratum.
        """
        _, distinct = pair_codes(self.stratum, self.cluster)
        stratum_size = np.bincount(self.stratum[distinct], self.copies[distinct])
        domain, first = pair_codes(self.area, self.stratum)
        return domain, self.area[first], stratum_size[self.stratum[first]]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of the rows over each area."""
        return self._by_area @ values

    def regroup(self, new_areas: list[str | None]) -> "Cells":
        """Rename, merge or (with None) leave out areas."""
        codes, areas = pd.factorize(pd.Series(new_areas, dtype=object), sort=True)
        area = codes[self.area]
        by_area = {
            "areas": pd.Index(areas, dtype=str),
            "women": sum_by(codes, self.women, len(areas)),
            "squares": None if self.squares is None else sum_by(codes, self.squares, len(areas)),
        }
        kept_rows = np.flatnonzero(area >= 0)
        pairs, first_rows = pair_codes(area[kept_rows], self.cluster[kept_rows])
        if len(first_rows) == len(area):
            return replace(self, area=area, **by_area)
        row = np.full(len(area), -1)
        row[kept_rows] = pairs
        first_rows = kept_rows[first_rows]
        return replace(
            self,
            area=area[first_rows],
            stratum=self.stratum[first_rows],
            cluster=self.cluster[first_rows],
            copies=self.copies[first_rows],
            births=sum_by(row, self.births, len(first_rows)),
            exposure=sum_by(row, self.exposure, len(first_rows)),
            exposure_w2=sum_by(row, self.exposure_w2, len(first_rows)),
            **by_area,
        )

    def part(self, copies: np.ndarray) -> "Cells":
        """The sample with only so many copies of each row."""
        is_kept = copies > 0
        exposure = self.exposure.sum(axis=1)
        area_exposure = self.total(exposure)
        share = sum_by(self.area, copies * exposure, len(area_exposure)) / np.where(
            area_exposure > 0, area_exposure, 1
        )
        by_row = ("area", "stratum", "cluster", "births", "exposure", "exposure_w2")
        return replace(
            self,
            copies=copies[is_kept].astype(float),
            women=self.women * share[:, None],
            squares=None if self.squares is None else self.squares * share[:, None, None],
            **{name: getattr(self, name)[is_kept] for name in by_row},
        )

    def systematic_sample(self, seed: int, share: float) -> np.ndarray:
        """The copies of each row in a systematic sample of each area's clusters, by stratum."""
        random = np.random.default_rng(seed)
        order = np.lexsort((random.random(len(self.area)), self.stratum, self.area))
        ends = np.floor(share * np.cumsum(self.copies[order]) + random.random())
        sampled_copies = np.empty(len(order))
        sampled_copies[order] = np.diff(ends, prepend=0)
        # Identical one-woman clusters must not be halved exactly, or both parts would agree.
        return np.where(
            self.copies > 1, random.binomial(self.copies.astype(int), share), sampled_copies
        )

    def from_age(self, youngest: int) -> "Cells":
        """The same cells without the ages below `youngest`."""
        is_kept = np.array(self.ages) >= youngest
        by_age = ("births", "exposure", "exposure_w2", "women")
        return replace(
            self,
            ages=tuple(age for age in self.ages if age >= youngest),
            squares=None if self.squares is None else self.squares[:, is_kept],
            **{name: getattr(self, name)[:, is_kept] for name in by_age},
        )

    @classmethod
    def from_counts(
        cls, areas: pd.Index, ages: tuple[int, ...], births: np.ndarray, exposure: np.ndarray
    ) -> "Cells":
        """Plain counts by area and age, with no sample design."""
        rows = np.arange(len(areas))
        unknown = np.full(births.shape, np.nan)
        return cls(
            areas, ages, rows, rows, rows, np.ones(len(rows)), births, exposure, exposure, unknown
        )
