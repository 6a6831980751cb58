"""Why an area has several rows: one for each year or category, or under two provinces."""

import re
from collections.abc import Callable, Iterable

import pandas as pd

from estimators.notices import N_, Refusal
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.parsing.dates import parse_year
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.files.table import as_text
from geodata.names import spelling
from geodata.names.name_index import provinces_of

_YEAR_HEADING = (
    r"(nama |data |survey |ref )?(tahun|year|thn?|yr|periode?|time period)( data| year)?"
)
_MOST_CATEGORIES = 40
_MOST_COLUMNS = 60
_KALIMANTAN_UTARA = "65"


class SeveralRows(Refusal):
    """Each area has a row for each of a column's `values`. `offer` is the likeliest to be meant."""

    def __init__(self, file: str, column: str, values: list[str]) -> None:
        self.column = column
        self.are_years = all(map(parse_year, values))
        self.values = sorted(values, key=lambda value: -(parse_year(value) or 0))
        totals = [value for value in values if spelling.is_total(value) or "+" in value]
        self.offer = self.values[0] if self.are_years else next(iter(totals), None)
        super().__init__(
            N_(
                "{file} has a row for each area and year (column “{column}”: {values}). Say which "
                "year to use. For the latest: filter = {setting}."
            )
            if self.are_years
            else N_(
                "{file} has a row for each area and each value of the column “{column}”: {values}. "
                "Say which to use, for example: filter = {setting}."
            ),
            file=file,
            column=column,
            values=self.values,
            setting=f'{{ "{column}" = "{self.offer or values[0]}" }}',
        )


def headed_as_year(columns: Iterable[str]) -> list[str]:
    """The columns whose heading says that they hold a year."""
    return [
        column
        for column in columns
        if re.fullmatch(_YEAR_HEADING, heading_words(column.split(PART_SEPARATOR)[-1]))
    ]


def _distinct_texts(cells: pd.Series) -> list[str]:
    return [text for text in as_text(cells.drop_duplicates()).unique() if text]


def year_column(frame: pd.DataFrame) -> str | None:
    """A column that is called a year, and holds several."""
    for column in headed_as_year(frame.columns):
        years = set(map(parse_year, _distinct_texts(frame[column])))
        if len(years) > 1 and None not in years:
            return column
    return None


def question_about_repeats(
    file: str, frame: pd.DataFrame, keys: pd.Series, taken: Iterable[str]
) -> SeveralRows | None:
    """The question to ask, if a column that is not `taken` explains why `keys` repeat."""
    free_columns = frame.drop(columns=list(taken), errors="ignore")
    if keys.duplicated(keep=False).mean() < 0.5:
        return None
    if year := year_column(free_columns):
        return SeveralRows(file, year, _distinct_texts(frame[year]))
    most_rows = keys.groupby(keys).size().max()
    if most_rows > _MOST_CATEGORIES**2:
        return None
    questions = []
    for column in free_columns.columns[:_MOST_COLUMNS]:
        values = _distinct_texts(frame[column])
        if not 1 < len(values) <= min(most_rows, _MOST_CATEGORIES):
            continue
        counts = pd.crosstab(keys.to_numpy(), as_text(frame[column]).to_numpy()).to_numpy()
        # Most areas have each value equally often, which the villages of a district never do.
        if (counts == most_rows // len(values)).mean() > 0.7:
            questions.append(SeveralRows(file, column, values))
    with_years_or_words = [
        question
        for question in questions
        if question.are_years or not all(map(parse_number, question.values))
    ]
    return next(iter(with_years_or_words or questions), None)


def has_changed_province(district: str) -> bool:
    """Whether BPS's national tables list the district under a former province too."""
    return len(provinces_of(district)) > 1 or district[:2] == _KALIMANTAN_UTARA


def merged_row(
    pair: pd.DataFrame, is_empty: Callable[[str, str], bool], may_differ: Callable[[str], bool]
) -> pd.Series | None:
    """One row from two that complete each other. None if they disagree on a figure."""
    row = pair.iloc[0].astype(object)
    first_texts, second_texts = as_text(pair.iloc[0]), as_text(pair.iloc[1])
    for column, first, second in zip(pair, first_texts, second_texts, strict=True):
        if is_empty(column, first):
            row[column] = pair[column].iloc[1]
        elif not (first == second or is_empty(column, second) or may_differ(column)):
            return None
    return row
