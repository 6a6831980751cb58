"""Many lines of a text file parsed at once, where that gives what reading row by row would.

A column becomes whole numbers only if each of them, written out, is its cell's very text. So
nothing is lost: 007, 1.000 and 1e3 stay text, for the parsers to judge.
"""

import csv
import io

import numpy as np
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from fertility_atlas.files import limits
from fertility_atlas.files.grid.find_header import Header
from fertility_atlas.files.grid.row_kinds import FEWEST_DATA_CELLS

INTEGER = pa.int64()
_MOST_DIGITS = 15  # that a floating-point number holds exactly
_INVISIBLE = "\0\x1a\ufeff\u200b"  # reading row by row drops or refuses these
_ASCII_SPACES = [chr(code) for code in range(128) if chr(code).isspace() and code not in b"\r\n"]


def as_whole_numbers(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """The cells as whole numbers, or None unless each is empty or digits with no zero in front."""
    if cells.type == INTEGER:
        return cells
    if not compute.all(compute.ascii_is_decimal(cells), min_count=0).as_py():
        return None
    digits = compute.binary_length(cells)
    longest = compute.max(digits).as_py() or 0
    if longest > _MOST_DIGITS:
        return None
    if longest > 1:
        is_padded = compute.and_(compute.starts_with(cells, "0"), compute.greater(digits, 1))
        if compute.any(is_padded).as_py():
            return None
    return cells.cast(INTEGER)


def empty_as_null(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    is_empty = compute.equal(compute.binary_length(cells), 0)
    return compute.if_else(is_empty, None, cells) if compute.any(is_empty).as_py() else cells


def _bytes_written_out(cells: pa.ChunkedArray) -> float:
    """The size of the cells as text. It is NaN if a whole number is negative or too long."""
    if cells.type != INTEGER:
        return compute.sum(compute.binary_length(cells), min_count=0).as_py()
    numbers = cells.drop_null().to_numpy()
    if not len(numbers):
        return 0
    least, most = numbers.min(), numbers.max()
    if least < 0 or most >= 10**_MOST_DIGITS:
        return np.nan
    fewest_digits = len(str(least))
    further_digits = (numbers >= 10**power for power in range(fewest_digits, len(str(most))))
    return fewest_digits * len(numbers) + sum(map(np.count_nonzero, further_digits))


def _are_written_plainly(columns: list[pa.ChunkedArray], lines: str, size: int) -> bool:
    """Whether the whole numbers stood in the `size` bytes of `lines` just as they are written out.

    But for hexadecimal, every other spelling that the parser accepts is longer.
    """
    if any(letter in lines and f"0{letter}" in lines for letter in "xX"):
        return False
    separators = len(columns[0]) * (len(columns) - 1)
    marks = sum(lines.count(mark) for mark in '\r\n"' if mark in lines)
    return sum(map(_bytes_written_out, columns)) + separators + marks == size


def _are_well_filled(columns: list[pa.ChunkedArray]) -> bool:
    """Whether no row has so few cells that it may be a note."""
    least = 2 if len(columns) == 2 else FEWEST_DATA_CELLS
    if sum(not cells.null_count for cells in columns) >= least:
        return True
    filled_by_row = sum(cells.is_valid().to_numpy().astype(int) for cells in columns)
    return bool(np.min(filled_by_row) >= least)


class BlockParser:
    """The parser of one file's blocks of lines.

    Columns that held whole numbers in one block are first tried as such in the next.
    """

    def __init__(self, separator: str, header: Header) -> None:
        self._separator = separator
        self._header = header
        self._integer_positions: set[int] = set()

    def _parse_as(
        self, content: bytes, width: int, integer_positions: set[int]
    ) -> list[pa.ChunkedArray] | None:
        """The columns, or None for unequal lines, a line over the limit or a cell's wrong type."""
        types = {str(k): INTEGER if k in integer_positions else pa.string() for k in range(width)}
        try:
            return arrow_csv.read_csv(
                pa.py_buffer(content),
                arrow_csv.ReadOptions(
                    column_names=list(types), block_size=limits.LINE_CHARACTERS // 2
                ),
                arrow_csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=types, null_values=[""], strings_can_be_null=True, check_utf8=False
                ),
            ).columns
        except pa.ArrowInvalid:
            return None

    def _columns(self, lines: str) -> list[pa.ChunkedArray] | None:
        first_line = io.StringIO(lines[: lines.find("\n") + 1], newline="")
        try:
            width = len(next(csv.reader(first_line, delimiter=self._separator), []))
        except csv.Error:
            return None
        if width <= self._header.positions[-1]:
            return None
        content = lines.encode()
        typed = (
            self._parse_as(content, width, self._integer_positions)
            if self._integer_positions
            else None
        )
        if typed and _are_written_plainly(typed, lines, len(content)):
            return typed
        texts = self._parse_as(content, width, set())
        if texts is None:
            return None
        numbers = list(map(as_whole_numbers, texts))
        self._integer_positions = {
            position for position, cells in enumerate(numbers) if cells is not None
        }
        return [numbers[k] if k in self._integer_positions else texts[k] for k in range(width)]

    def _are_data(self, columns: list[pa.ChunkedArray]) -> bool:
        header = self._header
        unnamed = columns[header.positions[-1] + 1 :]
        if any(cells.null_count < len(cells) for cells in unnamed) or not _are_well_filled(columns):
            return False
        first_cells = columns[0].unique().cast(pa.string()).fill_null("")
        return not any(map(header.may_start_other_row, first_cells.to_pylist()))

    def parse_if_plain(self, lines: str) -> pa.Table | None:
        """The named columns, stripped, or None unless every line is surely one row of data."""
        if any(mark in lines for mark in _INVISIBLE):
            return None
        columns = self._columns(lines)
        if columns is None:
            return None
        text_positions = [
            position for position, cells in enumerate(columns) if cells.type != INTEGER
        ]
        if '"' in lines:
            has_quote_or_break = (
                compute.match_substring_regex(columns[k], '["\r\n]') for k in text_positions
            )
            if any(compute.any(cells).as_py() for cells in has_quote_or_break):
                return None
        if not lines.isascii() or any(space in lines for space in _ASCII_SPACES):
            for position in text_positions:
                columns[position] = empty_as_null(compute.utf8_trim_whitespace(columns[position]))
        if not self._are_data(columns):
            return None
        return pa.table({str(position): columns[position] for position in self._header.positions})
