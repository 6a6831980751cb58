"""The rows of data under a header, without repeated headers, numbering rows and footnotes."""

from collections.abc import Iterable, Iterator

from estimators.excerpts import excerpt
from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.grid.find_header import Header
from fertility_atlas.files.grid.row_kinds import (
    FEWEST_DATA_CELLS,
    NUMBERING_ROWS,
    Block,
    Row,
    as_line,
    count_filled,
    is_note,
    is_numbering,
    starts_like_a_note,
)

_QUOTED_CHARACTERS = 70


def body_rows(
    file: str, rows: Iterable[Row | Block], header: Header, notices: list[Notice]
) -> Iterator[Row | Block]:
    """The data rows, with the cells of the named columns. `notices` gets what is set aside."""
    width = header.positions[-1] + 1
    header_lines = [cells[:width] for _number, cells in header.rows]
    last_header_row = header.last_row
    lines_set_aside = list(header.titles)
    possible_footnotes: list[Row] = []  # they are data if more data follows
    is_after_gap = False

    for piece in rows:
        if not isinstance(piece, Block):
            number, cells = piece
            if number <= last_header_row:
                continue
            filled_count = count_filled(cells)
            if not filled_count:
                is_after_gap = True
                continue
            if cells[:width] in header_lines:
                continue
            if number <= last_header_row + NUMBERING_ROWS and is_numbering(cells):
                continue
            may_be_note = filled_count < FEWEST_DATA_CELLS or starts_like_a_note(cells[0])
            if may_be_note and is_note(cells):
                lines_set_aside.append(as_line(cells))
                continue
            if is_after_gap and filled_count == 1 and width > 1:
                possible_footnotes.append(piece)
                continue
        for row in possible_footnotes:
            yield _named_cells(file, row, header)
        possible_footnotes = []
        is_after_gap = False
        yield piece if isinstance(piece, Block) else _named_cells(file, piece, header)

    lines_set_aside += [as_line(cells) for _number, cells in possible_footnotes]
    if lines_set_aside:
        notices.append(set_aside_notice(file, lines_set_aside))


def _named_cells(file: str, row: Row, header: Header) -> Row:
    """A row cut down to the named columns. One that does not fit the header is refused."""
    number, cells = row
    width = header.positions[-1] + 1
    if any(cells[width:]) or (len(cells) < width and count_filled(cells) > 1):
        raise Refusal(
            "Row {row} of {file} has {count} cells, and the header has {needed}. Look for a "
            "missing cell, a column with no name, or a separator inside a value that has no "
            "quotation marks around it.",
            row=str(number),
            file=file,
            count=len(cells),
            needed=width,
        )
    cells = cells + [""] * (width - len(cells))
    if len(header.positions) == width:  # no column is skipped, and a slice is quicker
        return number, cells[:width]
    return number, [cells[position] for position in header.positions]


def set_aside_notice(file: str, lines: list[str]) -> Notice:
    """The notice that names the lines that were taken for titles or notes."""
    return note(
        "{file}: set aside as titles or notes: {lines}.",
        file=file,
        lines=[f"“{excerpt(line, _QUOTED_CHARACTERS)}”" for line in lines],
    )
