"""A file with a column of years, taken apart into a survey for each round."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimators.notices import Notice, Refusal
from fertility_atlas.files.table import Table
from fertility_atlas.files.values import Values
from fertility_atlas.places.rows import filtered_out
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.years import combinations, year_in


def rounds_in(table: Table, survey: Survey) -> list[tuple[Survey, int]]:
    """A survey for each year, with the number of rows that belong to the other years."""
    layout = layout_of(survey)
    values = Values(table, survey, layout.roles, layout.several)
    if layout.microdata:
        table.prefetch([*(c for own in values.roles.values() for c in own), *values.filters])
    if "year" not in values.roles:
        return [(survey, 0)]
    (column,) = values.roles["year"]
    others = [own for role in layout.required for own in values.roles.get(role, [])]
    texts = combinations(table, [column])[column]
    wanted = values.passes(column, texts) if column in values.filters else list(texts)
    recode = {str(year_in(old) or old): new for old, new in values.recodes.get(column, {}).items()}
    spellings: dict[int, list[str]] = {}
    for text in filter(None, wanted):
        year = year_in(text) or year_in(table.value_labels.get(column, {}).get(text, ""))
        year = year_in(str(recode.get(str(year or text), year)))
        if year is None:
            raise Refusal(
                "{file}, column “{column}”: “{text}” is not a year. Write years with four digits, "
                "recode it to one, or filter it out.",
                file=table.name,
                column=column,
                text=text[:60],
            )
        spellings.setdefault(year, []).append(text)
    if "" in wanted:
        rest = combinations(table, [column, *others[:1]])
        if undated := int(
            rest.index[(rest[column] == "") & (rest != "").any(axis=1)].to_series().sum()
        ):
            raise Refusal(
                "{file}, column “{column}”: there is no year in {count:row|rows}. Fill it in, or "
                "filter the column to the years that you want.",
                file=table.name,
                column=column,
                count=undated,
            )
    if not spellings:
        raise table.no_rows()
    rows = pd.Series(texts.index, texts.to_numpy())
    kept = {name: own for name, own in survey.filter.items() if table.resolve([name]) != [column]}
    return [
        (
            survey.model_copy(update={"year": year, "filter": kept | {column: own}}),
            int(rows[wanted].sum() - rows[own].sum()),
        )
        for year, own in sorted(spellings.items())
    ]


def without_other_years(notices: Sequence[Notice], file: str, rows: int) -> tuple[Notice, ...]:
    """The rows of another round are not left out, so the filter's notice does not count them."""
    template = filtered_out(file, 0).template
    corrected = [
        replace(notice, values=notice.values | {"count": notice.values["count"] - rows})
        if notice.template == template and notice.values["file"] == file
        else notice
        for notice in notices
    ]
    return tuple(own for own in corrected if own.template != template or own.values["count"] > 0)
