"""What a survey programme states about its files, and ways to look for their columns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from estimators.notices import Notice
from fertility_atlas.files.headings import spelled
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.settings.survey import Survey

Roles = dict[str, list[str]]
Setup = dict[str, Any]  # keys of [survey]


@dataclass(frozen=True)
class Programme:
    """`setups` gives the settings for each layout that a file allows, the best first.

    It is handed what the analyst has said. `areas` are the columns that could be the area, the
    finest first. `periods` are the months that its questions on recent births cover, by column.
    """

    label: str
    matches: Callable[[Table], bool]
    setups: Callable[[Table, Survey], dict[str, Setup]]
    areas: Callable[[Table], list[list[str]]]
    indonesian: Callable[[Table], bool] = lambda _table: False
    periods: Callable[[Table], dict[str, float]] = lambda _table: {}
    doubts: Callable[[Table, Roles], list[Notice]] = lambda _table, _roles: []
    births: Callable[[Table], Roles] = lambda _table: {}  # the roles in its file of births
    life_table_level: float | None = None


def named(table: Table, pattern: str) -> list[str]:
    """The columns whose whole name, in lower case and with spaces for signs, fits a pattern."""
    return [column for column in table.columns if re.fullmatch(pattern, spelled(column))]


def labelled(table: Table, pattern: str) -> list[str]:
    return [
        column for column, label in table.labels.items() if re.fullmatch(pattern, spelled(label))
    ]


def seen(table: Table, column: str) -> set[str]:
    """The values in a column's first rows."""
    return set(as_text(table.sample[column].drop_duplicates())) - {"", "NA", "."}


def filled(table: Table, *patterns: str) -> list[str]:
    """The first column, by the order of the patterns, that is not empty. It comes as a list."""
    columns = (column for pattern in patterns for column in named(table, pattern))
    return next(([column] for column in columns if seen(table, column) - {"0"}), [])


def each(table: Table, *patterns: str) -> list[str]:
    """A column for every pattern, or none at all."""
    found = [filled(table, pattern) for pattern in patterns]
    return [own[0] for own in found] if all(found) else []


def coded(table: Table, column: str, meanings: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """A recode for a column that was exported with its labels in place of its codes."""
    rule = {
        text: number
        for text in sorted(seen(table, column))
        for pattern, number in meanings.items()
        if re.fullmatch(pattern, spelled(text))
    }
    return {column: rule} if rule else {}
