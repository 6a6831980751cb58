"""A caller's frame, read column by column. What cannot be used is refused by name and row."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note
from estimators.small_area.design import Design, build_design

Names = str | Sequence[str]
_LARGEST = 1e100  # its square is still a number


def require_choice(argument: str, value: str, allowed: Collection[str]) -> None:
    """Refuse a value of an argument that is not among those allowed."""
    if value not in list(allowed):
        raise Refusal(
            "“{value}” is not a choice of {argument}. Use one of: {allowed}.",
            value=str(value),
            argument=argument,
            allowed=", ".join(allowed),
        )


class Columns:
    """A reader of a frame's columns."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if not isinstance(frame, pd.DataFrame) or frame.empty:
            raise Refusal("The first argument must be a pandas DataFrame with at least one row.")
        self.frame = frame

    def _column(self, name: str) -> pd.Series:
        if not pd.api.types.is_hashable(name):
            raise Refusal("Give a column's name, not its values.")
        if list(self.frame.columns).count(name) != 1:
            raise Refusal(
                "The frame must have exactly one column named “{name}”. It has: {names}.",
                name=str(name),
                names=list(map(str, self.frame.columns)),
            )
        return self.frame[name]

    def name_rows(self, is_concerned: np.ndarray) -> dict[str, object]:
        """The values `count` and `areas` of a message about some rows."""
        return {
            "count": int(is_concerned.sum()),
            "areas": list(map(str, self.frame.index[is_concerned])),
        }

    def refuse(self, is_wrong: np.ndarray, name: str, fault: Notice) -> None:
        """Refuse the column by its rows, if any of them has the fault."""
        if is_wrong.any():
            raise Refusal(
                "The column “{name}” has {fault} in {count:row|rows}: {areas}. Correct or drop "
                "them.",
                name=str(name),
                fault=fault,
                **self.name_rows(is_wrong),
            )

    def numbers(self, name: str, gaps: bool = False, signed: bool = False) -> np.ndarray:
        """A column of finite numbers, none missing unless `gaps` or negative unless `signed`."""
        column = self._column(name)
        if not pd.api.types.is_numeric_dtype(column):
            raise Refusal(
                "The column “{name}” does not hold numbers. Convert it with pandas.to_numeric, or "
                'if it is a covariate of classes with astype("category").',
                name=str(name),
            )
        values = column.to_numpy(float, na_value=np.nan, copy=True)
        if not gaps:
            self.refuse(np.isnan(values), name, note("no value"))
        self.refuse(np.abs(values) > _LARGEST, name, note("an infinite value"))
        if not signed:
            self.refuse(values < 0, name, note("a negative value"))
        return values

    def numbers_or_ones(self, name: str | None) -> np.ndarray:
        return np.ones(len(self.frame)) if name is None else self.numbers(name)

    def labels(self, name: str) -> pd.Series:
        column = self._column(name)
        self.refuse(column.isna().to_numpy(), name, note("no value"))
        return column

    def births_and_exposure(self, births: str, exposure: str) -> tuple[np.ndarray, np.ndarray]:
        """The columns of births and of exposure. A row with neither is unsampled, and has zeros."""
        counts, exposed = self.numbers(births, gaps=True), self.numbers(exposure, gaps=True)
        self.refuse(np.isnan(counts) & (exposed > 0), births, note("no value"))
        self.refuse((counts > 0) & ~(exposed > 0), exposure, note("no exposure for its births"))
        return np.nan_to_num(counts), np.nan_to_num(exposed)

    def design(self, covariates: Names) -> Design:
        """The covariates as a design matrix. A `category` column is categorical."""
        values, categorical = {}, []
        for name in [covariates] if isinstance(covariates, str) else covariates:
            if isinstance(self._column(name).dtype, pd.CategoricalDtype):
                values[str(name)] = self.labels(name).to_numpy(object)
                categorical.append(str(name))
            else:
                values[str(name)] = self.numbers(name, signed=True)
        return build_design(pd.DataFrame(values, range(len(self.frame))), categorical)

    def neighbours(self, pairs: pd.DataFrame, areas: pd.Index | None = None) -> np.ndarray:
        """A symmetric matrix, from two columns of `areas`, or else of the frame's index labels."""
        index = self.frame.index if areas is None else areas
        are_pairs = isinstance(pairs, pd.DataFrame) and pairs.shape[1] == 2 and len(pairs) > 0
        if not are_pairs or not index.is_unique:
            raise Refusal(
                "Give the neighbours as a DataFrame of two columns, an area and its neighbour, "
                "and index the frame by area with no repeats."
            )
        labels = pairs.to_numpy(object).ravel()
        ends = index.get_indexer(labels)
        if (ends < 0).any() and areas is not None and areas is not self.frame.index:
            raise Refusal(
                "These neighbours are not in the column of areas: {areas}. Drop their pairs.",
                areas=list(dict.fromkeys(map(str, labels[ends < 0]))),
            )
        if (ends < 0).any():
            raise Refusal(
                "These neighbours are not in the frame's index: {areas}. Use frame.set_index with "
                "the area column, or drop their pairs.",
                areas=list(dict.fromkeys(map(str, labels[ends < 0]))),
            )
        linked = np.zeros((len(index), len(index)), dtype=bool)
        linked[ends[::2], ends[1::2]] = linked[ends[1::2], ends[::2]] = True
        np.fill_diagonal(linked, False)
        return linked
