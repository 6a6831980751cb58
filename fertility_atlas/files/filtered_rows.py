"""The rows of a table that a source's filter keeps, for judging what its columns hold."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import pandas as pd

from estimators.excerpts import excerpt
from estimators.notices import Refusal
from fertility_atlas.files.parsed_columns import Values
from fertility_atlas.files.table import Table, as_text, summed_by_index
from fertility_atlas.settings.sources import TableFile

S = TypeVar("S", bound=TableFile)


class FilteredTable(Table):
    """The rows that pass a filter, to be looked at and tallied.

    A pass over microdata applies the filter by itself.
    """

    def __init__(self, unfiltered: Table, source: TableFile) -> None:
        super().__init__(unfiltered.name, unfiltered.columns)
        self.labels, self.value_labels = unfiltered.labels, unfiltered.value_labels
        self._unfiltered = unfiltered
        self._values = Values(unfiltered, TableFile(file=source.file, filter=source.filter))

    def _filtered(self, rows: pd.DataFrame) -> pd.DataFrame:
        for column in self._values.filters:
            texts = as_text(rows[column])
            rows = rows[
                texts.isin(self._values.texts_passing_filter(column, texts.unique())).to_numpy()
            ]
        return rows

    @cached_property
    def sample(self) -> pd.DataFrame:
        """Those of the file's first rows that are kept, which may be none."""
        return self._filtered(self._unfiltered.sample)

    def prefetch(self, columns: Sequence[str]) -> None:
        self._unfiltered.prefetch([*columns, *self._values.filters])

    def frame(self, columns: Sequence[str], most: int | None = None) -> pd.DataFrame:
        rows = self._unfiltered.frame([*columns, *self._values.filters], most)
        return self._filtered(rows)[list(dict.fromkeys(columns))]

    def tally(self, columns: Sequence[str]) -> pd.Series:
        columns = list(dict.fromkeys(columns))
        counts = self._unfiltered.tally([*columns, *self._values.filters])
        rows = self._filtered(counts.index.to_frame(index=False))
        index = pd.MultiIndex.from_frame(rows[columns])
        return summed_by_index(pd.Series(counts.to_numpy()[rows.index], index))


def kept_rows(table: Table, source: TableFile) -> Table:
    """The table as the source's filter leaves it."""
    return FilteredTable(table, source) if source.filter else table


def without_filter_on(table: Table, source: S, column: str) -> S:
    """The source's settings, less any filter on this column."""
    others = {name: texts for name, texts in source.filter.items() if table.column(name) != column}
    return source.model_copy(update={"filter": others})


def refuse_empty_filter(table: Table, source: TableFile) -> None:
    """Refuse a filter for a value that its column never holds, as 2 where the file says Female."""
    values = Values(table, TableFile(file=source.file, filter=source.filter))
    for column, wanted in values.filters.items():
        if values.texts_passing_filter(column, as_text(table.sample[column].drop_duplicates())):
            continue
        texts = list(table.tally([column]).sort_values(ascending=False).index.get_level_values(0))
        if not values.texts_passing_filter(column, texts):
            raise Refusal(
                "{file} has rows, but no rows to use: the filter asks for {wanted} in “{column}”, "
                "which holds {values}. Filter on one of those.",
                file=table.name,
                column=column,
                wanted=[f"“{text}”" for text in wanted],
                values=[f"“{excerpt(text, 40)}”" for text in texts],
            )
