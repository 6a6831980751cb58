"""An opened table, whatever its format: named columns that DuckDB can query."""

import fnmatch
import glob
import re
import threading
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import TypeVar

import duckdb
import pandas as pd
import pyarrow as pa

from estimators.notices import Notice, Progress, Refusal, note
from fertility_atlas.files import limits
from fertility_atlas.files.database import Connection, connect
from fertility_atlas.files.failures import unreadable
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.parsing.numbers import normalised, number_text

SAMPLE_ROWS = 1000
WIDE_COLUMNS = 200  # past this, DuckDB and pandas spend longer on columns than on cells
_FEWEST_SAMPLE_ROWS = 20
_SAMPLE_CELLS = 100_000
_ROWS_SEARCHED_FOR_WORDS = 50
_WORD = re.compile(r"[^\W\d_]{3}")
_READING_ERRORS = (
    duckdb.OutOfMemoryException,
    duckdb.InvalidInputException,
    duckdb.IOException,
    OSError,
)
T = TypeVar("T")


def as_text(values: pd.Series) -> pd.Series:
    """A column's cells as stripped text, which is empty where a cell is missing."""
    if pd.api.types.is_integer_dtype(values) or pd.api.types.is_bool_dtype(values):
        texts = pa.array(values.astype("Int64")).cast(pa.string()).fill_null("")
        return pd.Series(pd.array(texts, str), values.index, name=values.name)
    if pd.api.types.is_float_dtype(values):
        return values.astype(float).map(number_text).astype(str)
    return values.astype(str).fillna("").str.strip()


def cell_texts(connection: Connection, column_sql: str, rows_sql: str) -> dict[str, str]:
    """A column's distinct cells: as SQL spells them, and as the parsers should see them."""
    distinct = f"(SELECT DISTINCT {column_sql} FROM {rows_sql})"
    cells = connection.sql(
        f"SELECT coalesce({column_sql}::VARCHAR, ''), {column_sql} FROM {distinct}"
    ).df()
    return dict(zip(cells.iloc[:, 0], as_text(cells.iloc[:, 1]), strict=True))


def summed_by_index(counts: pd.Series) -> pd.Series:
    """One count for each entry of a MultiIndex, which stays one even with a single level."""
    totals = counts.groupby(level=list(range(counts.index.nlevels))).sum()
    return totals.set_axis(pd.MultiIndex.from_frame(totals.index.to_frame()))


def _wildcard_spelling(name: str) -> str:
    """A heading's last line, spelled so that B3$01 (SPSS), b3.01 (R) and b3_01 are one."""
    return re.sub(r"[\s_$.]+", "_", normalised(name.split(PART_SEPARATOR)[-1]))


def _loose_spelling(name: str) -> str:
    """A name without its case, spaces and underscores."""
    return "".join(normalised(name).replace("_", " ").split())


class Table:
    """A file's rows under named columns. Each format says how they are read.

    In SQL the columns are c0, c1, ..., so that no user's text is ever part of a query.
    """

    def __init__(self, name: str, columns: list[str]) -> None:
        limits.check_columns(name, len(columns))
        self.name = name
        self.columns = columns
        self.labels: dict[str, str] = {}
        self.value_labels: dict[str, dict[str, str]] = {}
        self.notices: list[Notice] = []
        self.sheets: list[str] = []
        # Numbers that are stored as such say nothing of how those in text cells are written.
        self.stores_numbers = True
        self.progress: Progress = lambda _share: None  # told how much of the file has been read
        self.keep_alive: list[object] = []  # temporary folders, removed with the table
        self._loading = threading.RLock()  # threads share a table, and what it has loaded
        self._distinct: dict[tuple[str, ...], pd.DataFrame] = {}
        self._spellings: dict[str, dict[str, str]] = {}
        self._tallies: dict[tuple[str, ...], pd.Series] = {}

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        """SQL for at least these columns and `most` rows; if `numbered`, with a `row` column."""
        raise NotImplementedError

    def narrow_frame(self, columns: list[str], most: int) -> pd.DataFrame:
        """The first rows of a few columns, read through a query."""

        def read(connection: Connection) -> pd.DataFrame:
            relation = self.relation(connection, columns, numbered=True, most=most)
            cells = ", ".join(["row", *map(self.sql_cell, columns)])
            return connection.sql(f"SELECT {cells} FROM {relation} LIMIT {most}").df()

        return self.query(read).set_index("row").set_axis(columns, axis=1)

    def wide_frame(self, columns: list[str], most: int) -> pd.DataFrame:
        """The first rows of many columns, read without a query."""
        raise NotImplementedError

    def rows_at_least(self, enough: int) -> int:
        """A lower bound on the number of rows that is quick to find. Counting stops at `enough`."""
        return 0

    def prefetch(self, columns: Sequence[str]) -> None:
        """Read now the columns that several passes will use, if that spares reading twice."""

    def query(self, read: Callable[[Connection], T], memory_limit: str = "1GB") -> T:
        """Call `read` with a private database, and turn a failure to read into a refusal."""
        try:
            with connect(memory_limit) as connection:
                return read(connection)
        except _READING_ERRORS as error:
            raise unreadable(self.name, error) from error

    def sql_name(self, column: str) -> str:
        return f"c{self._positions[column]}"

    def sql_cell(self, column: str) -> str:
        """SQL for a column in the type that the file gives it, which a query may see otherwise."""
        return self.sql_name(column)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {column: position for position, column in enumerate(self.columns)}

    def frame(self, columns: Sequence[str], most: int | None = None) -> pd.DataFrame:
        """The columns in memory, indexed by their row number in the file."""
        columns = list(dict.fromkeys(columns))
        limit = most or limits.AREA_LEVEL_ROWS + 1
        if most is None:
            limits.check_area_level_rows(self.name, self.rows_at_least(limit))
        read = self.wide_frame if len(columns) > WIDE_COLUMNS else self.narrow_frame
        frame = read(columns, limit)
        limits.check_area_level_rows(self.name, len(frame))
        if frame.empty:
            raise self.empty_refusal()
        return frame

    def empty_refusal(self) -> Refusal:
        return Refusal(
            "{file} has no rows to use: it is empty below its header. Check the file and the "
            "sheet.",
            file=self.name,
        )

    def no_rows(self, reasons: Sequence[Notice] = ()) -> Refusal:
        """The refusal of a table that has rows, of which none is left."""
        if not reasons:
            return Refusal(
                "{file} has rows, but no rows to use: all were left out. Check the filter, and "
                "which column has which role.",
                file=self.name,
            )
        return Refusal(
            "{file} has rows, but no rows to use. {reasons}",
            file=self.name,
            reasons=reduce(
                lambda first, then: note("{first} {then}", first=first, then=then), reasons
            ),
        )

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The first rows of every column, fewer in a very wide file."""
        row_count = min(SAMPLE_ROWS, _SAMPLE_CELLS // len(self.columns))
        return self.frame(self.columns, max(_FEWEST_SAMPLE_ROWS, row_count))

    @cached_property
    def columns_with_words(self) -> list[str]:
        """The columns with words in their first rows."""
        cells_by_column = self.sample.head(_ROWS_SEARCHED_FOR_WORDS).to_numpy(object).T
        return [
            column
            for column, cells in zip(self.columns, cells_by_column, strict=True)
            if _WORD.search(" ".join([cell for cell in cells if isinstance(cell, str)]))
        ]

    def distinct(self, columns: Sequence[str]) -> pd.DataFrame:
        """The combinations of values that the columns hold, in a table of any length."""
        names = ", ".join(map(self.sql_cell, columns))

        def read(connection: Connection) -> pd.DataFrame:
            rows = self.relation(connection, columns, numbered=False)
            query = f"SELECT DISTINCT {names} FROM {rows} LIMIT {limits.AREA_LEVEL_ROWS}"
            return connection.sql(query).df().set_axis(list(columns), axis=1)

        key = tuple(columns)
        if key not in self._distinct:
            self._distinct[key] = self.query(read)
        return self._distinct[key]

    def spellings(self, column: str) -> dict[str, str]:
        """A column's distinct cells, as `cell_texts` gives them."""

        def read(connection: Connection) -> dict[str, str]:
            rows = self.relation(connection, [column], numbered=False)
            return cell_texts(connection, self.sql_name(column), rows)

        if column not in self._spellings:
            self._spellings[column] = self.query(read)
        return self._spellings[column]

    def tally(self, columns: Sequence[str]) -> pd.Series:
        """How many of all the rows hold each combination of texts, which is in a MultiIndex."""
        columns = list(dict.fromkeys(columns))
        names = ", ".join(map(self.sql_name, columns))

        def read(connection: Connection) -> pd.Series:
            rows = self.relation(connection, columns, numbered=False)
            groups = connection.sql(f"SELECT count(*), {names} FROM {rows} GROUP BY ALL").df()
            texts = [as_text(groups[self.sql_name(column)]) for column in columns]
            index = pd.MultiIndex.from_arrays(texts, names=columns)
            return summed_by_index(groups.iloc[:, 0].set_axis(index))

        key = tuple(columns)
        if key not in self._tallies:
            earlier_keys = list(self._tallies)  # a copy, as another thread may add one
            wider_key = next((earlier for earlier in earlier_keys if set(key) < set(earlier)), None)
            if wider_key:  # which spares a pass over the file
                counts = self._tallies[wider_key]
                index = pd.MultiIndex.from_frame(counts.index.to_frame()[columns])
                self._tallies[key] = summed_by_index(counts.set_axis(index))
            else:
                self._tallies[key] = self.query(read)
        return self._tallies[key]

    def column(self, name: str) -> str:
        """The column that `name` means, whatever its case and spaces."""
        if name in self._positions:
            return name
        whole_heading, last_line, first_line = slice(None), slice(-1, None), slice(0, 1)
        rivals: list[str] = []
        for part in (whole_heading, last_line, first_line):
            matches = [
                column
                for column in self.columns
                if _loose_spelling(" ".join(column.split(PART_SEPARATOR)[part]))
                == _loose_spelling(name.replace(PART_SEPARATOR, " "))
            ]
            if len(matches) == 1:
                return matches[0]
            rivals = rivals or matches
        if rivals:
            raise Refusal(
                "{file} has several columns that “{name}” may mean: {columns}. Write the whole "
                "name of one.",
                file=self.name,
                name=name,
                columns=[f"“{column}”" for column in rivals],
            )
        from rapidfuzz import process

        nearest = process.extract(name, self.columns, processor=_loose_spelling, limit=5)
        raise Refusal(
            "{file} has no column “{name}”. Nearest in spelling: {nearest}. Choose one of the "
            "file's columns.",
            file=self.name,
            name=name,
            nearest=[match[0] for match in nearest],
        )

    def resolve(self, names: Sequence[str]) -> list[str]:
        """The columns that the names mean. A name may hold a wildcard, as `b3_*` does."""
        columns: list[str] = []
        for name in names:
            columns += self._wildcard_matches(name) or [self.column(name)]
        return list(dict.fromkeys(columns))

    def _wildcard_matches(self, name: str) -> list[str]:
        if "*" not in name or name in self._positions:
            return []
        pattern = glob.escape(_wildcard_spelling(name)).replace("[*]", "*")
        return [
            column
            for column in self.columns
            if fnmatch.fnmatchcase(_wildcard_spelling(column), pattern)
        ]
