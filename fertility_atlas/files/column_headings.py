"""Finding columns by what they are called."""

import re

from fertility_atlas.files.find_table import PART_SEPARATOR
from fertility_atlas.files.formats.delimited import GridTable
from fertility_atlas.files.table import Table


def spelled(name: str) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", name.lower()))


def columns_called(table: Table, pattern: str) -> list[str]:
    by_name = [
        c for c in table.columns if re.fullmatch(pattern, spelled(c.split(PART_SEPARATOR)[-1]))
    ]
    return by_name or [
        c for c, label in table.labels.items() if re.fullmatch(pattern, spelled(label))
    ]


def heading_of(table: Table, column: str) -> str:
    """A column's name with its label, where the file has labels."""
    return f"{column} {table.labels.get(column, '')}"


def title_of(table: Table) -> str:
    """The lines above the header."""
    return " ".join(table.header.titles) if isinstance(table, GridTable) else ""
