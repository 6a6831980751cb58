"""Ways to look for a column by its name or label, and to look at what it holds."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

import pandas as pd

from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.parsing.numbers import is_missing, parse_number
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.surveys.columns.group_codes import GroupColumn

Roles = dict[str, list[str]]  # the columns of each role


def columns_named(table: Table, pattern: str) -> list[str]:
    """The columns whose whole name, in lower case and with spaces for signs, fits a pattern."""
    return [column for column in table.columns if re.fullmatch(pattern, heading_words(column))]


def columns_labelled(table: Table, pattern: str) -> list[str]:
    """The columns whose whole label fits a pattern, as names do in `columns_named`."""
    return [
        column
        for column, label in table.labels.items()
        if re.fullmatch(pattern, heading_words(label))
    ]


def _answers(texts: Iterable[str]) -> set[str]:
    return {text for text in texts if not is_missing(text)}


def every_value(table: Table, column: str) -> set[str]:
    """The values in all of a column's rows."""
    return _answers(table.tally([column]).index.get_level_values(0))


def sample_values(table: Table, column: str) -> set[str]:
    """Enough of a column's values to tell its kind: the first rows', unless these say nothing."""
    first_values = _answers(as_text(table.sample[column].drop_duplicates()))
    return first_values if first_values - {"0"} else every_value(table, column)


def words_in(table: Table, column: str) -> set[str]:
    """The values that are no numbers, in a column that was saved with labels for its codes."""
    if len(table.sample) and pd.api.types.is_numeric_dtype(table.sample[column]):
        return set()
    return {text for text in every_value(table, column) if parse_number(text) is None}


def numbers_in(cells: pd.Series) -> pd.Series:
    """The cells as numbers, with NaN for words.

    Answers are whole numbers, so 2,019 and 2.019 are both a year.
    """
    parsed = {cell: parse_number(str(cell)) for cell in cells.dropna().unique()}
    numbers = {cell: number.read_with("") for cell, number in parsed.items() if number}
    return cells.map(numbers).astype(float)


def first_filled_column(table: Table, *patterns: str) -> list[str]:
    """The first column, by the order of the patterns, that is not empty. It comes as a list."""
    columns = (column for pattern in patterns for column in columns_named(table, pattern))
    return next(([column] for column in columns if sample_values(table, column) - {"0"}), [])


def group_roles(table: Table, group_columns: Iterable[GroupColumn]) -> Roles:
    """The columns of residence, education and wealth that a file has."""
    roles = {}
    for column in group_columns:
        by_label = columns_labelled(table, column.label)[:1] if column.label else []
        columns = by_label or first_filled_column(table, *column.name.split("|"))
        if columns:
            roles[column.characteristic] = columns
    return roles


def first_complete_column(table: Table, *patterns: str) -> list[str]:
    """The first column, by the order of the patterns, that no row leaves empty, as a list."""
    for pattern in patterns:
        for column in first_filled_column(table, pattern):
            if not any(map(is_missing, table.tally([column]).index.get_level_values(0))):
                return [column]
    return []


def column_for_each(table: Table, *patterns: str) -> list[str]:
    """A column for every pattern, or none at all."""
    matches = [first_filled_column(table, pattern) for pattern in patterns]
    return [columns[0] for columns in matches] if all(matches) else []


def _label_words(text: str) -> str:
    """A value label without accents, and without the code that Stata and R add: "[2] Female"."""
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return heading_words(re.sub(r"^(\[\d+\]|\(\d+\)|\d+[.:]) *(?=\D)", "", unaccented))


def recode_of_labels(
    table: Table, column: str, meanings: Mapping[str, float]
) -> dict[str, dict[str, float]]:
    """A recode for a column that was exported with its labels in place of its codes."""
    recode = {
        text: number
        for text in sorted(words_in(table, column))
        for pattern, number in meanings.items()
        if re.fullmatch(pattern, _label_words(text))
    }
    return {column: recode} if recode else {}
