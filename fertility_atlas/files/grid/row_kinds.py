"""The rows of a grid of text, and the kinds among them that are not data."""

import math
import re
from typing import NamedTuple

import pyarrow as pa

from fertility_atlas.files.parsing.numbers import parse_number

Row = tuple[int, list[str]]  # its number in the file, and its stripped cells
FEWEST_DATA_CELLS = 3  # a row with fewer may be a note, whatever it starts with
NUMBERING_ROWS = 2  # below the header, where a row of (1) (2) (3) may stand
_LONGEST_LABEL = 60  # characters: a longer text that stands alone in its row is a note
_NOTE_START = re.compile(r"(sumber|sources?|catatan|notes?|keterangan|ket)\b|[*#¹²³]|\d\)\s", re.I)
_COLUMN_NUMBER_OR_TAG = re.compile(r"[(\[]\d+[)\]]|#[a-z][\w +]*")


class Block(NamedTuple):
    """Rows of data that follow each other in the file, under the named columns."""

    first_row: int
    cells: pa.Table


def count_filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def as_line(cells: list[str]) -> str:
    """A title's or a note's cells as one line of text."""
    return " ".join(filter(None, cells))


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, and not just a sign of a missing one."""
    number = parse_number(cell)
    return number is not None and not math.isnan(number.value)


def starts_like_a_note(cell: str) -> bool:
    return bool(_NOTE_START.match(cell))


def is_numbering(cells: list[str]) -> bool:
    """Whether a row is (1) (2) (3), which a spreadsheet may turn into -1 -2 -3, or HDX's #tags."""
    texts = list(filter(None, cells))
    if len(texts) <= 1:
        return False
    if all(_COLUMN_NUMBER_OR_TAG.fullmatch(text) for text in texts):
        return True
    return all(text == str(-position) for position, text in enumerate(texts, 1))


def is_note(cells: list[str]) -> bool:
    """Whether a row is a footnote, a line of sources or a long title."""
    texts = list(filter(None, cells))
    if not texts or any(map(is_number, texts[1:])):
        return False
    if len(texts) == 1:
        return starts_like_a_note(texts[0]) or len(texts[0]) > _LONGEST_LABEL
    return starts_like_a_note(texts[0]) and ":" in texts[0]  # Sumber is also a place
