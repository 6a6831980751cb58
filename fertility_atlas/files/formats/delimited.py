"""Tables that are grids of text: CSV, TSV and spreadsheets."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.database import Connection
from fertility_atlas.files.failures import unreadable
from fertility_atlas.files.formats import text_rows
from fertility_atlas.files.formats.working_copy import WorkingCopy
from fertility_atlas.files.grid import data_rows
from fertility_atlas.files.grid.find_header import HEAD_ROWS, find_header
from fertility_atlas.files.grid.row_kinds import NUMBERING_ROWS, Block, Row
from fertility_atlas.files.table import SAMPLE_ROWS, Table
from fertility_atlas.settings.sources import TableFile

LARGE_BYTES = 4_000_000  # from here a look at the first rows does not wait for the others
_DIGIT = re.compile(r"\d")
_PROBE_BYTES = 1 << 18
T = TypeVar("T")


class GridTable(Table):
    """A grid of text. It is queried through a working copy, which holds the data rows alone."""

    def __init__(
        self, name: str, rows: Callable[[], Iterator[Row]], header_row: int | None
    ) -> None:
        self._rows = rows
        self._copy: WorkingCopy | None = None
        self._complete_grid: pd.DataFrame | None = None
        filled_rows = ((number, cells) for number, cells in rows() if any(cells))
        self.head = list(islice(filled_rows, HEAD_ROWS + (header_row or 0)))
        self.header = find_header(name, self.head, header_row)
        super().__init__(name, self.header.names)

    def _add_notices(self, notices: list[Notice]) -> None:
        self.notices += [notice for notice in notices if notice not in self.notices]

    def _rows_or_blocks(self) -> Iterator[Row | Block]:
        return self._rows()

    def _read_body(
        self,
        rows: Callable[[], Iterator[Row | Block]],
        consume: Callable[[Iterator[Row | Block]], T],
    ) -> T:
        """Hand `consume` those of the `rows` that are data."""
        notices: list[Notice] = []
        try:
            outcome = consume(data_rows.body_rows(self.name, rows(), self.header, notices))
        except (OSError, UnicodeError) as error:
            raise unreadable(self.name, error) from error
        self._add_notices(notices)
        return outcome

    def _working_copy(self) -> WorkingCopy:
        with self._loading:  # a page's run can overlap its own rerun
            if self._copy is None:
                names = list(map(self.sql_name, self.columns))
                self._copy = self._read_body(
                    self._rows_or_blocks, lambda body: WorkingCopy(body, names)
                )
            return self._copy

    def prefetch(self, columns: Sequence[str]) -> None:
        self._working_copy()

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        return self._working_copy().relation

    def sql_cell(self, column: str) -> str:
        return f"{self.sql_name(column)}::VARCHAR"

    def _first_rows(self, most: int) -> pd.DataFrame:
        most = min(most, limits.SHEET_CELLS // len(self.columns) + 1)
        limits.check_cells(self.name, min(most, self.rows_at_least(most)) * len(self.columns))

        def gather(body: Iterator[Row | Block]) -> pd.DataFrame:
            rows = list(islice(body, most))
            limits.check_cells(self.name, len(rows) * len(self.columns))
            cells = np.array([texts for _, texts in rows], object).reshape(-1, len(self.columns))
            cells[cells == ""] = None
            index = pd.Index([number for number, _ in rows], int, name="row")
            return pd.DataFrame(cells, index, self.columns, dtype=object, copy=False)

        return self._read_body(self._rows, gather)

    def wide_frame(self, columns: list[str], most: int) -> pd.DataFrame:
        grid = self._first_rows(most) if self._complete_grid is None else self._complete_grid[:most]
        if len(grid) < most:
            self._complete_grid = grid
        return grid[columns]


class TextTable(GridTable):
    """A file of delimited text, whose encoding and separator are found from its beginning."""

    def __init__(self, name: str, path: Path, source: TableFile) -> None:
        self.name = name
        self.path = path
        with path.open("rb") as file:
            probe = file.read(_PROBE_BYTES)
        self.encoding = text_rows.encoding_of(name, probe, source.encoding)
        self._is_encoding_guessed = source.encoding is None and self.encoding in ("utf-8", "cp1252")
        self.separator = text_rows.separator_of(probe.decode(self.encoding, "replace"))
        try:
            super().__init__(name, self._read, source.header_row)
        except UnicodeError:
            if not self._try_other_encoding():
                raise
            super().__init__(name, self._read, source.header_row)
        self.stores_numbers = False
        self._is_large = path.stat().st_size > LARGE_BYTES

    def _read(self) -> Iterator[Row]:
        rows = text_rows.read_rows(self.name, self.path, self.encoding, self.separator)
        return cast(Iterator[Row], rows)  # with no header, there are no blocks

    def _rows_or_blocks(self) -> Iterator[Row | Block]:
        return text_rows.read_rows(
            self.name, self.path, self.encoding, self.separator, self.header, self.progress
        )

    def rows_at_least(self, enough: int) -> int:
        """The lines below the header that have a separator for every column, and a digit."""
        separators = self.header.positions[-1]
        if self.path.stat().st_size < enough * (separators + 2):
            return 0
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            lines = iter(partial(file.readline, limits.LINE_CHARACTERS), "")
            are_data = (
                line.count(self.separator) >= separators and bool(_DIGIT.search(line))
                for line in islice(lines, self.header.last_row + NUMBERING_ROWS, None)
            )
            return len(list(islice(filter(None, are_data), enough)))

    def narrow_frame(self, columns: list[str], most: int) -> pd.DataFrame:
        if self._is_large and most <= SAMPLE_ROWS:
            return self._first_rows(most)[columns].astype(str)
        return super().narrow_frame(columns, most)

    def _try_other_encoding(self) -> bool:
        """Change from a guess of UTF-8 to Windows-1252, and say whether that was possible.

        The first letter that is not UTF-8 may come after the part that was probed.
        """
        if self._is_encoding_guessed and self.encoding == "utf-8":
            self.encoding = "cp1252"
            return True
        return False

    def _read_body(
        self,
        rows: Callable[[], Iterator[Row | Block]],
        consume: Callable[[Iterator[Row | Block]], T],
    ) -> T:
        try:
            outcome = super()._read_body(rows, consume)
        except Refusal as refusal:
            if not (isinstance(refusal.__cause__, UnicodeError) and self._try_other_encoding()):
                raise
            outcome = super()._read_body(rows, consume)
        if self._is_encoding_guessed and self.encoding == "cp1252":
            self._add_notices([text_rows.guessed_encoding(self.name)])
        return outcome
