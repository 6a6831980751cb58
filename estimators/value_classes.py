"""The classes that an indicator's values fall into, on a map and in the table of estimates."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimators.notices import Notice, note


@dataclass(frozen=True, eq=False)
class Classes:
    """Ranges of values, from the lowest up, each with a key for tables and a label for readers.

    A value on a cut belongs to the class above, unless the cut is in `closed_below`.
    """

    cuts: tuple[float, ...]
    keys: tuple[str, ...]
    labels: tuple[Notice, ...]
    closed_below: tuple[float, ...] = ()
    of_the_un: bool = False

    def index(self, values: np.ndarray) -> np.ndarray:
        """The position of each value's class, or -1 where there is no value."""
        above = [values > cut if cut in self.closed_below else values >= cut for cut in self.cuts]
        return np.where(np.isnan(values), -1, np.sum(above, axis=0))


def bands(edges: tuple[float, ...]) -> Classes:
    """Classes that are cut at these edges, and named by them."""
    cuts = tuple(sorted(set(map(float, edges))))
    inner_ranges = list(pairwise(cuts))
    keys = (
        f"below {cuts[0]:g}",
        *(f"{low:g} to {high:g}" for low, high in inner_ranges),
        f"{cuts[-1]:g} and above",
    )
    labels = (
        note("Below {high}", high=cuts[0]),
        *(note("{low} to {high}", low=low, high=high) for low, high in inner_ranges),
        note("{low} and above", low=cuts[-1]),
    )
    return Classes(cuts, keys, labels)


def quintile_bands(values: np.ndarray) -> Classes:
    """Classes that each hold about a fifth of the values, cut at three significant digits."""
    numbers = values[~np.isnan(values)]
    cuts = np.quantile(numbers, [0.2, 0.4, 0.6, 0.8]) if len(numbers) else [0]
    return bands(tuple(float(f"{cut:.3g}") for cut in cuts))
