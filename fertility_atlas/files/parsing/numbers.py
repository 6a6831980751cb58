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
    """A number as it was typed.

    `mark` is the decimal mark that the text proves. If the text is `ambiguous`, as 1.234 is, it is
    the mark that the text holds, and `value` is the reading with that as the decimal mark.
    """

    value: float
    mark: str | None = None
    ambiguous: bool = False

    def read_with(self, decimal_mark: str) -> float:
        is_in_thousands = self.ambiguous and decimal_mark != self.mark
        return round(self.value * 1000) if is_in_thousands else self.value


def normalised(text: str) -> str:
    """Text in one Unicode form and one case, without spaces around it."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def is_missing(text: str) -> bool:
    return normalised(text) in MISSING


def parse_number(text: str) -> Number | None:
    """The number that a text spells: NaN for a sign of a missing one, and None for other text."""
    if is_missing(text):
        return Number(math.nan)
    text = re.sub("^[−–]", "-", normalised(text).lstrip("'")).rstrip("%* ")
    if match := _AMBIGUOUS.fullmatch(text):
        return Number(float(text.replace(",", ".")), match[1], ambiguous=True)
    if match := _DECIMAL.fullmatch(text):
        value = float(text.replace(",", "."))
        return Number(value, match[1]) if math.isfinite(value) else None
    if match := _GROUPED.fullmatch(text):
        value = float(text.replace(match[1], "").replace(",", "."))
        return (
            Number(value, match[2] or _OTHER_MARK.get(match[1])) if math.isfinite(value) else None
        )
    return None


def proven_marks(numbers: Iterable[Number | None]) -> set[str]:
    """The decimal marks of those numbers that can be read in one way only."""
    return {number.mark for number in numbers if number and number.mark and not number.ambiguous}


def settle_mark(numbers: list[Number], file_marks: set[str], below_thousand: bool) -> str | None:
    """The decimal mark for a column's ambiguous numbers, or None if only the analyst can say.

    The column's other numbers decide first, then what the column is, then the rest of the file.
    """
    column_marks = proven_marks(numbers)
    ambiguous_marks = {number.mark for number in numbers if number.ambiguous}
    if len(column_marks) == 1:
        return column_marks.pop()
    if below_thousand and len(ambiguous_marks) == 1:
        return ambiguous_marks.pop()
    if column_marks or len(file_marks) != 1:
        return None
    (mark,) = file_marks
    # 987 beside 1.234 looks like thousands, whatever other columns do.
    has_hundreds = any(number.mark is None and abs(number.value) >= 100 for number in numbers)
    return None if has_hundreds and mark in ambiguous_marks else mark


def plain_columns(cells: np.ndarray, mark: str, is_settled: bool) -> tuple[np.ndarray, np.ndarray]:
    """A grid of text as numbers, and the columns in which `parse_number` would surely agree.

    `is_settled` says that the rest of the file, or the analyst, has shown `mark` to be the decimal.
    """
    try:
        texts = pa.array(cells.ravel(), pa.large_string(), from_pandas=True)
    except pa.ArrowException:  # dates, and other cells that are neither numbers nor text
        return np.empty(cells.shape), np.zeros(cells.shape[1], bool)

    def as_grid(values: pa.Array) -> np.ndarray:
        return values.to_numpy(zero_copy_only=False).reshape(cells.shape)

    def matches(pattern: str) -> pa.Array:
        return compute.match_substring_regex(texts, pattern).fill_null(False)

    is_number = matches(rf"^-?\d{{1,30}}([{mark}]\d+)?([eE][+-]?\d\d?)?$")
    is_blank = as_grid(compute.is_in(texts, pa.array([*MISSING, "NA", None], pa.large_string())))
    dotted = compute.replace_substring(texts, ",", ".") if mark == "," else texts
    values = as_grid(compute.if_else(is_number, dotted, None).cast(pa.float64()))
    is_ambiguous = as_grid(matches(rf"^-?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"))
    has_mark = as_grid(compute.match_substring(texts, mark).fill_null(False)) & ~is_blank
    has_hundreds = (~has_mark & (np.abs(values) >= 100)).any(axis=0)
    proves_mark = (has_mark & ~is_ambiguous).any(axis=0)
    has_one_reading = ~is_ambiguous.any(axis=0) | proves_mark | (is_settled & ~has_hundreds)
    return values, (as_grid(is_number) | is_blank).all(axis=0) & has_one_reading


def number_text(value: float) -> str:
    """A stored number as text that cannot be read in two ways."""
    if math.isnan(value):
        return ""
    text = str(int(value)) if float(value).is_integer() else repr(float(value))
    return text + "0" if _AMBIGUOUS.fullmatch(text) else text
