"""Tables that are grids of text: CSV, TSV and spreadsheets."""

import csv
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal
from fertility_atlas import scratch
from fertility_atlas.files import headers, limits, text
from fertility_atlas.files.failures import unreadable
from fertility_atlas.files.table import Connection, Table, sql_path
from fertility_atlas.settings.sources import Source

LARGE_BYTES = 4_000_000  # from here a regular file is read in place, not from a tidied copy
_PROBE_BYTES = 1 << 18
_LONGEST_LINE = 4 * limits.LINE_CHARACTERS
T = TypeVar("T")


def _read_csv(path: Path, separator: str, names: list[str], header: bool) -> str:
    columns = ", ".join(f"'{name}': '{'BIGINT' if name == 'row' else 'VARCHAR'}'" for name in names)
    return (
        f"read_csv({sql_path(path)}, columns={{{columns}}}, header={header}, delim='{separator}', "
        "quote='\"', escape='\"', auto_detect=false, hive_partitioning=false, compression='none', "
        f"max_line_size={_LONGEST_LINE}, buffer_size={2 * _LONGEST_LINE})"
    )


class GridTable(Table):
    """Read through a tidied copy, which holds the data rows alone."""

    def __init__(
        self, name: str, rows: Callable[[], Iterator[headers.Row]], header_row: int | None
    ) -> None:
        self._rows = rows
        self._copy: Path | None = None
        self._grid: pd.DataFrame | None = None
        head = islice((row for row in rows() if any(row[1])), headers.HEAD_ROWS + (header_row or 0))
        self.head = list(head)
        self.header = headers.find_header(name, self.head, header_row)
        super().__init__(name, self.header.names)

    def _tell(self, notices: list[Notice]) -> None:
        self.notices += [notice for notice in notices if notice not in self.notices]

    def _over_body(self, work: Callable[[Iterator[list[str]]], T]) -> T:
        """Do `work` on the data rows, each with its number in front."""
        notices: list[Notice] = []
        try:
            done = work(headers.body_rows(self.name, self._rows(), self.header, notices))
        except (OSError, UnicodeError) as error:
            raise unreadable(self.name, error) from error
        self._tell(notices)
        return done

    def _new_file(self) -> Path:
        folder = tempfile.TemporaryDirectory(prefix="fertility-atlas-", dir=scratch.place())
        self.keep_alive.append(folder)
        return Path(folder.name) / "tidy.csv"

    def tidy_up(self) -> None:
        def write(rows: Iterator[list[str]]) -> Path:
            with (copy := self._new_file()).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
            return copy

        self.in_place = False
        self._copy = self._copy or self._over_body(write)

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        self.tidy_up()
        assert self._copy is not None
        return _read_csv(self._copy, ",", ["row", *map(self.sql_name, self.columns)], header=False)

    def wide_frame(self, columns: list[str], most: int) -> pd.DataFrame:
        def gather(rows: Iterator[list[str]]) -> pd.DataFrame:
            fitting = limits.SHEET_CELLS // len(self.columns) + 1
            cells = np.array(list(islice(rows, min(most, fitting))), object)
            limits.check_cells(self.name, cells.size - len(cells))
            cells = cells.reshape(-1, len(self.columns) + 1)
            cells[cells == ""] = None
            index = pd.Index(cells[:, 0].astype(int), name="row")
            return pd.DataFrame(cells[:, 1:], index, self.columns, dtype=object, copy=False)

        grid = self._over_body(gather) if self._grid is None else self._grid[:most]
        if len(grid) < most:
            self._grid = grid
        return grid[columns]


class TextTable(GridTable):
    def __init__(self, name: str, path: Path, source: Source) -> None:
        self.name, self.path = name, path
        with path.open("rb") as file:
            probe = file.read(_PROBE_BYTES)
        self.encoding = text.encoding_of(name, probe, source.encoding)
        self._guessed = source.encoding is None and self.encoding in ("utf-8", "cp1252")
        self.separator = text.separator_of(probe.decode(self.encoding, "replace"))
        try:
            super().__init__(name, self._read, source.header_row)
        except UnicodeError:
            if not self._guess_again():
                raise
            super().__init__(name, self._read, source.header_row)
        self.typed = False
        self._body: Path | None = None
        self.in_place = path.stat().st_size > LARGE_BYTES and self._is_regular()

    def _read(self) -> Iterator[headers.Row]:
        return text.read_rows(self.name, self.path, self.encoding, self.separator)

    def _guess_again(self) -> bool:
        """The first letter that is not UTF-8 may come after the part that was probed."""
        if again := self._guessed and self.encoding == "utf-8":
            self.encoding = "cp1252"
        return again

    def _over_body(self, work: Callable[[Iterator[list[str]]], T]) -> T:
        try:
            done = super()._over_body(work)
        except Refusal as refusal:
            if not (isinstance(refusal.__cause__, UnicodeError) and self._guess_again()):
                raise
            done = super()._over_body(work)
        if self._guessed and self.encoding == "cp1252":
            self._tell([text.guessed_encoding(self.name)])
        return done

    def tidy_up(self) -> None:
        if self.in_place:  # reading row by row tells of the titles and notes again
            self.notices = [own for own in self.notices if own not in self._told_of_edges]
        super().tidy_up()

    def _is_data(self, cells: list[str]) -> bool:
        lone = len(cells) - cells.count("") <= 1
        return not (lone or headers.is_note(cells) or headers.is_numbering(cells))

    def _cells(self, line: bytes) -> list[str]:
        cells = next(csv.reader([line.decode("utf-8", "replace")], delimiter=self.separator), [])
        return [cell.strip() for cell in cells]

    def _is_regular(self) -> bool:
        """Titles, a header, nothing but data, and footnotes, as far as the file's two ends show."""
        body = [(number, cells) for number, cells in self.head if number > self.header.last_row]
        body = body[1:] if body and headers.is_numbering(body[0][1]) else body
        if not (body and self.encoding.startswith("utf-8")):
            return False
        with self.path.open("rb") as file:
            above = list(islice(iter(lambda: file.readline(_LONGEST_LINE), b""), body[0][0]))
            size = self.path.stat().st_size
            file.seek(max(0, size - _PROBE_BYTES))
            tail = file.read().splitlines(keepends=True)[1:][-headers.HEAD_ROWS :]
        below = list(takewhile(lambda line: not self._is_data(self._cells(line)), tail[::-1]))
        notes = [cells for line in below[::-1] if any(cells := self._cells(line))]
        # After an empty row, any lone cell is a footnote.
        after_gap = bool(below) and not any(self._cells(below[-1]))
        if not (
            len(body[0][1]) > self.header.positions[-1]
            and len(above) == body[0][0]
            and b"\r" not in above[-1].rstrip()
            and self._cells(above[-1]) == body[0][1]  # so no line break in a title misleads
            and all(self._is_data(cells) for _, cells in body)
            and all(self._is_data(self._cells(line)) for line in tail[: len(tail) - len(below)])
            and all(after_gap or headers.is_note(cells) for cells in notes)
        ):
            return False
        self._first_row, self._width = body[0][0], len(body[0][1])
        self._span = sum(map(len, above[:-1])), size - sum(map(len, below))
        self._body = self.path if self._first_row == 2 and not notes else None
        aside = [*self.header.titles, *(" ".join(filter(None, cells)) for cells in notes)]
        self._told_of_edges = [headers.set_aside(self.name, aside)] if aside else []
        self._tell(self._told_of_edges)
        return True

    def _cut_out_body(self) -> Path:
        """A copy of the data's bytes, which is quick beside any parsing of them."""
        start, end = self._span
        with self.path.open("rb") as file, (copy := self._new_file()).open("wb") as target:
            file.seek(start)
            while chunk := file.read(min(_PROBE_BYTES, end - file.tell())):
                target.write(chunk)
        return copy

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        if not self.in_place:
            return super().relation(connection, columns, numbered, most)
        self._body = self._body or self._cut_out_body()
        named = dict(zip(self.header.positions, map(self.sql_name, self.columns), strict=True))
        names = [named.get(k, f"unnamed{k}") for k in range(self._width)]
        rows = _read_csv(self._body, self.separator, names, header=self._body == self.path)
        number = f"row_number() OVER () + {self._first_row - 1} AS row"
        return f"(SELECT {number}, * FROM {rows})" if numbered else rows
