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
    years = [int(year) for year in re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)]
    return parse_year(text) if years and max(years) - min(years) <= 1 else None


def years_of(table: Table, column: str) -> list[int]:
    """The years that a column names, in order."""
    return sorted(set(filter(None, map(year_in, combinations(table, [column])[column]))))


def columns_by_year(columns: Sequence[str]) -> dict[int, list[str]]:
    """Columns by the year in their heading. Empty unless each has one."""
    columns_of_year: dict[int, list[str]] = {}
    for column in columns:
        if (year := year_in(column)) is None:
            return {}
        columns_of_year.setdefault(year, []).append(column)
    return dict(sorted(columns_of_year.items()))
