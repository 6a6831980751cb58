"""Finding the header among the first rows of a grid of text, past any titles."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from estimators.notices import Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.grid.column_names import names_from_header
from fertility_atlas.files.grid.row_kinds import (
    Row,
    as_line,
    count_filled,
    is_note,
    is_number,
    is_numbering,
    starts_like_a_note,
)
from fertility_atlas.files.parsing.numbers import is_missing

HEAD_ROWS = 80  # in which the header is looked for
_MOST_HEADER_ROWS = 3
_ROWS_SEARCHED_FOR_NUMBERS = 20


@dataclass(frozen=True)
class Header:
    """The rows that name a table's columns, and the titles above them."""

    names: list[str]
    positions: list[int]  # of the named columns in a row
    rows: list[Row]
    titles: list[str]

    @property
    def last_row(self) -> int:
        number, _cells = self.rows[-1]
        return number

    def may_start_other_row(self, cell: str) -> bool:
        """Whether a row that starts with this cell may be a note, or the header once more."""
        return starts_like_a_note(cell) or any(cell == cells[0] for _number, cells in self.rows)


@dataclass(frozen=True)
class _Columns:
    """The positions in a row that the table fills, and those of them that hold numbers."""

    filled: list[int]
    numeric: set[int]


@dataclass(frozen=True)
class _Candidate:
    """Rows that may be the header."""

    start: int  # among the rows that are not blank
    rows: list[Row]
    named_columns: int  # not counting the first, which often has no name


def find_header(file: str, head: list[Row], header_row: int | None = None) -> Header:
    """The header in a file's first rows: the earliest that names the most columns.

    `header_row` is the number of its first row, where the analyst has given that.
    """
    rows = [(number, cells) for number, cells in head if any(cells) and number >= (header_row or 0)]
    if head and not rows:
        raise Refusal(
            "{file} has nothing in row {row} or below, where its header is said to be. Correct "
            "the row of the header (in an analysis file: header_row).",
            file=file,
            row=str(header_row),
        )
    if not rows:
        raise Refusal(
            "{file} is empty. Choose a file with a header row and data under it.", file=file
        )
    row_lengths = {number: len(cells) for number, cells in rows}
    width = max(row_lengths.values())
    limits.check_columns(file, width)
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]

    columns = _columns_of_table(rows)
    best = max(
        _candidates(rows, columns, header_row),
        key=lambda candidate: candidate.named_columns,
        default=_Candidate(start=0, rows=rows[:1], named_columns=0),
    )
    if header_row is None:
        _refuse_numbers_as_names(file, best.rows[-1], columns)

    header_width = max(row_lengths[number] for number, _cells in best.rows)
    positions = [position for position in columns.filled if position < header_width]
    return Header(
        names=names_from_header([cells for _number, cells in best.rows], positions),
        positions=positions,
        rows=best.rows,
        titles=[as_line(cells) for _number, cells in rows[: best.start]],
    )


def _columns_of_table(rows: list[Row]) -> _Columns:
    all_lines = [cells for _number, cells in rows]
    table_lines = [cells for cells in all_lines if count_filled(cells) > 1 and not is_note(cells)]
    table_lines = table_lines or all_lines
    by_column = zip(*table_lines, strict=True)
    filled = [position for position, cells in enumerate(by_column) if any(cells)]
    lower_lines = table_lines[len(table_lines) // 2 :][:_ROWS_SEARCHED_FOR_NUMBERS]
    numeric = {
        position for position in filled if any(is_number(cells[position]) for cells in lower_lines)
    }
    return _Columns(filled, numeric)


def _candidates(rows: list[Row], columns: _Columns, header_row: int | None) -> Iterator[_Candidate]:
    """The possible headers from the top down, until the data begins or one names every column."""
    later_positions = columns.filled[1:]
    has_candidate = False
    for start, (_number, cells) in enumerate(rows):
        if header_row is None and _is_title(cells, columns):
            continue
        if has_candidate and _is_data(cells, columns):
            return
        header_rows = _header_rows_from(start, rows, columns)
        named_columns = sum(
            any(line[position] for _number, line in header_rows) for position in later_positions
        )
        yield _Candidate(start, header_rows, named_columns)
        has_candidate = True
        if header_row or named_columns == len(later_positions):
            return


def _header_rows_from(start: int, rows: list[Row], columns: _Columns) -> list[Row]:
    """The row at `start`, and those right under it that are lower lines of the same header."""
    header_rows = [rows[start]]
    for number, cells in rows[start + 1 : start + _MOST_HEADER_ROWS]:
        number_above, cells_above = header_rows[-1]
        if number != number_above + 1 or not _continues_header(cells, cells_above, columns):
            break
        header_rows.append((number, cells))
    return header_rows


def _is_data_value(cell: str) -> bool:
    """Whether a cell is a number other than a year, which may well head a column."""
    return is_number(cell) and not re.fullmatch(r"(19|20)\d\d", cell)


def _is_title(cells: list[str], columns: _Columns) -> bool:
    """Whether a row is one text, at the left of a table of several columns."""
    if len(columns.filled) <= 1 or count_filled(cells) != 1:
        return False
    return any(cells[: columns.filled[0] + 1])


def _is_data(cells: list[str], columns: _Columns) -> bool:
    return any(map(_is_data_value, cells)) and count_filled(cells) > len(columns.filled) / 2


def _continues_header(cells: list[str], cells_above: list[str], columns: _Columns) -> bool:
    """Whether a row is a lower line of the header above it."""
    if is_numbering(cells):
        return False
    if any(_is_data_value(cell) or is_missing(cell) for cell in cells if cell):
        return False
    over_numbers = [cells[position] for position in columns.numeric if cells[position]]
    first = columns.filled[0]
    if cells[first] in ("", cells_above[first]):  # the first heading reaches down to this row
        return bool(over_numbers)
    headings_above = [cells_above[position] for position in columns.filled]
    has_repeats = len(set(headings_above)) < len(headings_above)
    is_under_merged_cells = "" in headings_above[1:] or has_repeats
    return is_under_merged_cells and not all(map(is_number, over_numbers))


def _refuse_numbers_as_names(file: str, lowest_row: Row, columns: _Columns) -> None:
    number, cells = lowest_row
    if columns.numeric and all(_is_data_value(cells[position]) for position in columns.numeric):
        raise Refusal(
            "{file} has no header: row {row} holds numbers where the names of the columns should "
            "be. Add a row of names above it. Only if these numbers are the names, set header_row "
            "= {row}.",
            file=file,
            row=number,
        )
