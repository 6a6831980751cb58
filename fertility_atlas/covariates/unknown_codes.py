"""Numbers such as 99.9 that may be codes for "unknown"."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, warning

_NINES = (97, 98, 99, 99.8, 99.9, 99.99, 997, 998, 999, 999.9, 9998, 9999, 99999, 999999)
_SENTINELS = (*_NINES, -9, -99, -999, -9999)


def is_sentinel(values: np.ndarray) -> np.ndarray:
    """Which values are among those that often code "unknown", such as 99, 998 or -9."""
    return np.isclose(values.astype(float)[..., None], _SENTINELS, rtol=1e-6).any(axis=-1)


def sentinel_warnings(file: str, column: str, values: pd.Series) -> list[Notice]:
    """A warning for each of a column's values that looks like a code for "unknown".

    An extreme value of nines that stands apart from the rest, or piles up, may be a code.
    """
    counts = values.value_counts().sort_index()
    may_be_code = is_sentinel(counts.index.to_numpy())
    ordinary_counts = counts[~may_be_code]
    if len(ordinary_counts) <= 1:
        return []
    median = values.median()
    warnings = []
    for value, count in counts[may_be_code].items():
        if ordinary_counts.index[0] < value < ordinary_counts.index[-1]:
            continue
        edge = ordinary_counts[::-1] if value > median else ordinary_counts
        stands_apart = abs(value - edge.index[0]) > abs(edge.index[0] - median)
        piles_up = count >= 3 * edge.iloc[:3].max() and abs(value) > 2 * abs(median)
        if stands_apart or piles_up:
            warnings.append(
                warning(
                    "{file}, column “{column}”: the value {value} in {count:row|rows} looks like a "
                    "code for “unknown” or “too far”, and was used as a number. If it is a code, "
                    "list it as a missing value.",
                    file=file,
                    column=column,
                    value=f"{value:g}",  # as it is typed, with no thousands mark
                    count=int(count),
                )
            )
    return warnings
