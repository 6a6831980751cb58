"""Finding the table in a grid of text: past titles, numbering rows and footnotes."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files import limits
from fertility_atlas.files.parsing.numbers import is_missing, parse_number

Row = tuple[int, list[str]]  # its number in the file, and its stripped cells
HEAD_ROWS = 80
FEWEST_DATA_CELLS = 3  # a row with fewer may be a note, whatever it starts with
NUMBERING_ROWS = 2  # below the header, where a row of (1) (2) (3) may stand
PART_SEPARATOR = " / "
_NOTE = re.compile(r"(sumber|sources?|catatan|notes?|keterangan|ket)\b|[*#¹²³]|\d\)\s", re.I)


class Block(NamedTuple):
    """Rows of data that follow each other in the file, under the named columns."""

    first_row: int
    cells: pa.Table


@dataclass(frozen=True)
class Header:
    names: list[str]
    positions: list[int]  # of the named columns in a row
    rows: list[Row]
    titles: list[str]

    @property
    def last_row(self) -> int:
        return self.rows[-1][0]

    def may_start_other_row(self, cell: str) -> bool:
        """Whether a row that starts so may be a note, or the header once more."""
        return bool(_NOTE.match(cell)) or any(cell == cells[0] for _, cells in self.rows)


def _filled(cells: list[str]) -> list[int]:
    return [k for k, cell in enumerate(cells) if cell]


def _is_number(cell: str) -> bool:
    return (number := parse_number(cell)) is not None and not math.isnan(number.value)


def _is_value(cell: str) -> bool:
    """A number that is not a year, which may well head a column."""
    return _is_number(cell) and not re.fullmatch(r"(19|20)\d\d", cell)


def is_numbering(cells: list[str]) -> bool:
    """A row of (1) (2) (3), which a spreadsheet may turn into -1 -2 -3, or of HDX's #tags."""
    filled = list(filter(None, cells))
    bracketed = all(re.fullmatch(r"[(\[]\d+[)\]]|#[a-z][\w +]*", cell) for cell in filled)
    return len(filled) > 1 and (
        bracketed or all(cell == str(-k) for k, cell in enumerate(filled, 1))
    )


def is_note(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    if not filled or any(map(_is_number, filled[1:])):
        return False
    if len(filled) == 1:
        return bool(_NOTE.match(filled[0])) or len(filled[0]) > 60
    return bool(_NOTE.match(filled[0])) and ":" in filled[0]  # Sumber is also a place


def _continues(block: list[Row], cells: list[str], used: list[int], numeric: set[int]) -> bool:
    """Whether a row is a lower line of the header above it."""
    if is_numbering(cells) or any(_is_value(cell) or (cell and is_missing(cell)) for cell in cells):
        return False
    first_blank = not cells[used[0]] or cells[used[0]] == block[-1][1][used[0]]
    worded = any(cells[k] and (first_blank or not _is_number(cells[k])) for k in numeric)
    above = [block[-1][1][k] for k in used]
    return worded and (first_blank or "" in above[1:] or len(set(above)) < len(above))


def _names(block: list[Row], used: list[int]) -> list[str]:
    parts: list[list[str]] = [[] for _ in used]
    for depth, (_, cells) in enumerate(block):
        carried = ""
        for own, k in zip(parts, used, strict=True):
            # A merged cell stands over the blanks to its right that have a heading below them.
            spans = any(lower[k] for _, lower in block[depth + 1 :])
            carried = " ".join(cells[k].split()) or (carried if spans and k != used[0] else "")
            if carried and carried not in own:
                own.append(carried)
            if k == used[0] and not spans:
                carried = ""
    return distinct(
        [PART_SEPARATOR.join(own) or f"#{k + 1}" for own, k in zip(parts, used, strict=True)]
    )


def distinct(names: list[str]) -> list[str]:
    """Number every copy of a repeated name, so that the bare name picks none of them."""
    counts, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} #{seen[name]}" if counts[name] > 1 else name)
    return numbered


def find_header(file: str, head: list[Row], header_row: int | None = None) -> Header:
    rows = [(number, cells) for number, cells in head if any(cells) and number >= (header_row or 0)]
    if not rows:
        raise Refusal(
            "{file} is empty. Choose a file with a header row and data under it.", file=file
        )
    width = max(len(cells) for _, cells in rows)
    limits.check_columns(file, width)
    lengths = {number: len(cells) for number, cells in rows}
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    wide = [cells for _, cells in rows if width - cells.count("") > 1 and not is_note(cells)]
    wide = wide or [cells for _, cells in rows]
    used = [k for k, column in enumerate(zip(*wide, strict=True)) if any(column)]
    low = wide[len(wide) // 2 :][:20]
    numeric = {k for k in used if any(_is_number(cells[k]) for cells in low)}

    blocks: list[tuple[int, int, list[Row]]] = []
    for start, (_, cells) in enumerate(rows):
        filled = _filled(cells)
        if header_row is None and len(used) > 1 and len(filled) == 1 and filled[0] <= used[0]:
            continue
        if blocks and any(map(_is_value, cells)) and len(filled) > len(used) / 2:
            break
        block = [rows[start]]
        for row in rows[start + 1 : start + 3]:
            if row[0] != block[-1][0] + 1 or not _continues(block, row[1], used, numeric):
                break
            block.append(row)
        named = sum(any(line[k] for _, line in block) for k in used[1:])
        blocks.append((named, -start, block))
        if header_row or named == len(used) - 1:
            break
    _, before, block = max(blocks) if blocks else (0, 0, rows[:1])
    if header_row is None and numeric and all(_is_value(block[-1][1][k]) for k in numeric):
        raise Refusal(
            "{file} has no header: row {row} holds numbers where the names of the columns should "
            "be. Add a row of names above it. Only if these numbers are the names, set header_row "
            "= {row}.",
            file=file,
            row=block[-1][0],
        )
    used = [k for k in used if k < max(lengths[number] for number, _ in block)]
    titles = [" ".join(filter(None, cells)) for _, cells in rows[:-before]] if before else []
    return Header(_names(block, used), used, block, titles)


def body_rows(
    file: str, rows: Iterable[Row | Block], header: Header, notices: list[Notice]
) -> Iterator[Row | Block]:
    """The data rows, with the cells of the named columns. `notices` gets what is set aside."""
    aside, after_gap = list(header.titles), list[Row]()
    needed, gap = header.positions[-1] + 1, False
    repeats = [cells[:needed] for _, cells in header.rows]
    last_numbering = header.last_row + NUMBERING_ROWS
    whole = header.positions == list(range(needed))

    def checked(number: int, cells: list[str]) -> Row:
        if any(cells[needed:]) or (len(cells) < needed and len(_filled(cells)) > 1):
            raise Refusal(
                "Row {row} of {file} has {count} cells, and the header has {needed}. Look for a "
                "missing cell, a column with no name, or a separator inside a value that has no "
                "quotation marks around it.",
                row=number,
                file=file,
                count=len(cells),
                needed=needed,
            )
        cells = cells + [""] * (needed - len(cells))
        return number, cells[:needed] if whole else [cells[k] for k in header.positions]

    for piece in rows:
        if isinstance(piece, Block):
            yield from (checked(*row) for row in after_gap)
            after_gap, gap = [], False
            yield piece
            continue
        number, cells = piece
        if number <= header.last_row:
            continue
        count = len(cells) - cells.count("")
        if not count:
            gap = True
        elif cells[:needed] in repeats or (number <= last_numbering and is_numbering(cells)):
            continue
        elif (count < FEWEST_DATA_CELLS or _NOTE.match(cells[0])) and is_note(cells):
            aside.append(" ".join(filter(None, cells)))
        elif gap and count == 1 and needed > 1:
            after_gap.append((number, cells))  # a footnote, unless more data follows
        else:
            yield from (checked(*row) for row in after_gap)
            after_gap, gap = [], False
            yield checked(number, cells)
    aside += [" ".join(filter(None, cells)) for _, cells in after_gap]
    if aside:
        notices.append(set_aside(file, aside))


def set_aside(file: str, lines: list[str]) -> Notice:
    return note(
        "{file}: set aside as titles or notes: {lines}.",
        file=file,
        lines=[f"“{line[:70]}”" for line in lines],
    )
