"""The years that a file's rows belong to."""

import re
from collections.abc import Sequence

import pandas as pd

from fertility_atlas.files.parsing.dates import parse_year
from fertility_atlas.files.table import Table


def combinations(table: Table, columns: Sequence[str]) -> pd.DataFrame:
    """The distinct combinations of some columns in the file, as text. The index counts rows."""
    counts = table.tally(columns)
    return counts.index.to_frame(index=False).set_axis(counts.to_numpy())


def year_in(text: str) -> int | None:
    """The one year that a text names. "2019/2020" is a year, and "2015-2020" is not."""
    text = re.sub(r"^([12])[.,\s](?=\d{3}$)", r"\1", text)  # a spreadsheet's 2.023
    found = [int(year) for year in re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)]
    return parse_year(text) if found and max(found) - min(found) <= 1 else None


def years_of(table: Table, column: str) -> list[int]:
    return sorted(set(filter(None, map(year_in, combinations(table, [column])[column]))))


def columns_by_year(columns: Sequence[str]) -> dict[int, list[str]]:
    """Columns by the year in their heading. Empty unless each has one."""
    grouped: dict[int, list[str]] = {}
    for column in columns:
        if (year := year_in(column)) is None:
            return {}
        grouped.setdefault(year, []).append(column)
    return dict(sorted(grouped.items()))
