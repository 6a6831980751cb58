"""Numbers as people type them: either decimal mark, grouped thousands, dashes for missing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

MISSING = {
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "...",
    "…",
    "na",
    "n/a",
    "n.a.",
    "n.a",
    "nan",
    "null",
    "#n/a",
    "#null!",
}
_OTHER_MARK = {".": ",", ",": "."}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?(?=[.,]?\d)\d*([.,])?\d*(?:e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")


@dataclass(frozen=True)
class Number:
    """`mark` is the decimal mark that the text proves. If `ambiguous`, it is the mark that the
    text holds, and `value` is the reading with that as the decimal mark."""

    value: float
    mark: str | None = None
    ambiguous: bool = False

    def read_with(self, decimal_mark: str) -> float:
        thousands = self.ambiguous and decimal_mark != self.mark
        return round(self.value * 1000) if thousands else self.value


def tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def is_missing(text: str) -> bool:
    return tidy(text) in MISSING


def parse_number(text: str) -> Number | None:
    """None for text that is no number; NaN for a sign of a missing one."""
    if is_missing(text):
        return Number(math.nan)
    text = re.sub("^[−–]", "-", tidy(text).lstrip("'")).rstrip("%* ")
    if found := _AMBIGUOUS.fullmatch(text):
        return Number(float(text.replace(",", ".")), found[1], ambiguous=True)
    if found := _DECIMAL.fullmatch(text):
        value = float(text.replace(",", "."))
        return Number(value, found[1]) if math.isfinite(value) else None
    if found := _GROUPED.fullmatch(text):
        value = float(text.replace(found[1], "").replace(",", "."))
        return (
            Number(value, found[2] or _OTHER_MARK.get(found[1])) if math.isfinite(value) else None
        )
    return None


def proven_marks(numbers: Iterable[Number | None]) -> set[str]:
    return {n.mark for n in numbers if n and n.mark and not n.ambiguous}


def settle_mark(numbers: list[Number], file_marks: set[str], below_thousand: bool) -> str | None:
    """The decimal mark for a column's ambiguous numbers, or None if only the analyst can say.

    The column's other numbers decide first, then what the column is, then the rest of the file.
    """
    own, held = proven_marks(numbers), {n.mark for n in numbers if n.ambiguous}
    if len(own) == 1:
        return own.pop()
    if below_thousand and len(held) == 1:
        return held.pop()
    if own or len(file_marks) != 1:
        return None
    (mark,) = file_marks
    # 987 beside 1.234 looks like thousands, whatever other columns do.
    hundreds = any(n.mark is None and abs(n.value) >= 100 for n in numbers)
    return None if hundreds and mark in held else mark


def plain_columns(cells: np.ndarray, mark: str, settled: bool) -> tuple[np.ndarray, np.ndarray]:
    """A grid of text as numbers, and the columns in which `parse_number` would surely agree.

    `settled` says that the rest of the file, or the analyst, has shown `mark` to be the decimal.
    """
    try:
        texts = pa.array(cells.ravel(), pa.large_string(), from_pandas=True)
    except pa.ArrowException:  # dates, and other cells that are neither numbers nor text
        return np.empty(cells.shape), np.zeros(cells.shape[1], bool)

    def grid(values: pa.Array) -> np.ndarray:
        return values.to_numpy(zero_copy_only=False).reshape(cells.shape)

    def where(pattern: str) -> pa.Array:
        return compute.match_substring_regex(texts, pattern).fill_null(False)

    number = where(rf"^-?\d{{1,30}}([{mark}]\d+)?([eE][+-]?\d\d?)?$")
    missing = grid(compute.is_in(texts, pa.array([*MISSING, "NA", None], pa.large_string())))
    dotted = compute.replace_substring(texts, ",", ".") if mark == "," else texts
    values = grid(compute.if_else(number, dotted, None).cast(pa.float64()))
    doubtful = grid(where(rf"^-?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"))
    marked = grid(compute.match_substring(texts, mark).fill_null(False)) & ~missing
    hundreds = (~marked & (np.abs(values) >= 100)).any(axis=0)
    sure = ~doubtful.any(axis=0) | (marked & ~doubtful).any(axis=0) | (settled & ~hundreds)
    return values, (grid(number) | missing).all(axis=0) & sure


def number_text(value: float) -> str:
    """A stored number as text that cannot be read in two ways."""
    if value != value:
        return ""
    text = str(int(value)) if float(value).is_integer() else repr(float(value))
    return text + "0" if _AMBIGUOUS.fullmatch(text) else text
