"""Finding columns by what they are called."""

import re

from fertility_atlas.files.formats.delimited import GridTable
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.table import Table


def heading_words(name: str) -> str:
    """A heading's letters and digits, in lower case, with one space between words."""
    return " ".join(re.findall(r"[a-z0-9]+", name.lower()))


def columns_called(table: Table, pattern: str) -> list[str]:
    """The columns whose heading's last line fits the pattern or, failing that, whose label does."""

    def fits(heading: str) -> bool:
        return bool(re.fullmatch(pattern, heading_words(heading)))

    by_name = [column for column in table.columns if fits(column.split(PART_SEPARATOR)[-1])]
    return by_name or [column for column, label in table.labels.items() if fits(label)]


def heading_of(table: Table, column: str) -> str:
    """A column's name with its label, where the file has labels."""
    return f"{column} {table.labels.get(column, '')}"


def title_of(table: Table) -> str:
    """The lines above the header."""
    return " ".join(table.header.titles) if isinstance(table, GridTable) else ""
