"""A file with a column of years, taken apart into a survey for each round."""

from collections.abc import Sequence
from dataclasses import replace

from estimators.excerpts import excerpt
from estimators.notices import Notice, Refusal
from fertility_atlas.files.filtered_rows import kept_rows, refuse_empty_filter, without_filter_on
from fertility_atlas.files.parsed_columns import Values
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_rows import filtered_out
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.columns.calendars import dating_of
from fertility_atlas.surveys.columns.for_checks import watched_columns
from fertility_atlas.surveys.columns.year_values import combinations, year_in
from fertility_atlas.surveys.stacked_files.countries import country_column
from fertility_atlas.surveys.stacked_files.fieldwork_dates import rounds_of_fieldwork
from fertility_atlas.surveys.stacked_files.unasked_samples import QUESTIONS, samples_without


def _years_as_written(rows: Table, values: Values, key: list[str]) -> dict[int, list[str]]:
    """The texts of the column of years, by year. A row counts if it has a value under `key`."""
    (column,) = values.roles["year"]
    recode = {str(year_in(old) or old): new for old, new in values.recodes.get(column, {}).items()}
    texts = list(combinations(rows, [column])[column])
    spellings: dict[int, list[str]] = {}
    for text in filter(None, texts):
        year = year_in(text) or year_in(rows.value_labels.get(column, {}).get(text, ""))
        year = year_in(str(recode.get(str(year or text), year)))
        if year is None:
            raise Refusal(
                "{file}, column “{column}”: “{text}” is not a year. Write years with four digits, "
                "recode this value to a year, or filter it out.",
                file=rows.name,
                column=column,
                text=excerpt(text, 60),
            )
        spellings.setdefault(year, []).append(text)
    if "" in texts:
        cells = combinations(rows, [column, *key])
        is_undated = (cells[column] == "") & (cells != "").any(axis=1)
        undated = sum(cells.index[is_undated])  # the index counts each combination's rows
        if undated:
            raise Refusal(
                "{file}, column “{column}”: there is no year in {count:row|rows}. Fill it in, or "
                "filter the column to the years that you want.",
                file=rows.name,
                column=column,
                count=int(undated),
            )
    return spellings


def _without_unasked(rows: Table, rounds: list[Survey], values: Values) -> list[Survey]:
    """Leave out each round that lacks a question, or only the question if the layout allows."""
    (year_column,) = values.roles["year"]
    for role in QUESTIONS:
        if role not in values.roles:
            continue
        unasked = set(samples_without(rows, year_column, values.roles[role][0]))
        rounds_that_asked = [
            survey for survey in rounds if not unasked.issuperset(survey.filter[year_column])
        ]
        if not rounds_that_asked:  # the checks of the data tell of that
            continue
        if role in layout_of(rounds_that_asked[0]).required:
            rounds = rounds_that_asked
            continue
        other_roles = {
            name: columns for name, columns in rounds_that_asked[0].columns.items() if name != role
        }
        rounds = [
            survey
            if survey in rounds_that_asked
            else survey.model_copy(update={"columns": other_roles})
            for survey in rounds
        ]
    return rounds


def split_by_year_column(table: Table, survey: Survey) -> list[tuple[Survey, int]]:
    """A survey for each year, with the number of rows that the filter keeps of the other years."""
    layout = layout_of(survey)
    values = Values(table, survey, layout.roles, layout.multi_column_roles)
    if layout.microdata:
        role_columns = [column for columns in values.roles.values() for column in columns]
        watched = watched_columns(table, values.roles).values()
        table.prefetch([*role_columns, *values.filters, *watched, *country_column(table)])
    refuse_empty_filter(table, survey)
    if "year" not in values.roles:
        return [(survey, 0)]
    (column,) = values.roles["year"]
    rows = kept_rows(table, survey)
    if values.roles.get("interview") == [column]:
        spellings = rounds_of_fieldwork(table, survey)
    else:
        required = [name for role in layout.required for name in values.roles.get(role, [])]
        spellings = _years_as_written(rows, values, required[:1])
    if not spellings:
        raise table.no_rows()
    # Dates in another calendar say the year better than a column of that calendar's years.
    is_gregorian = not dating_of(table, survey).shift
    other_filters = without_filter_on(table, survey, column).filter
    rounds = [
        survey.model_copy(
            update={
                "year": year if is_gregorian else None,
                "filter": other_filters | {column: texts},
            }
        )
        for year, texts in sorted(spellings.items())
    ]
    if layout.microdata and len(rounds) > 1:
        rounds = _without_unasked(rows, rounds, values)
    counts = rows.tally([column]).groupby(level=0).sum()
    rows_in_rounds = counts[[text for texts in spellings.values() for text in texts]].sum()
    return [
        (one_round, int(rows_in_rounds - counts[one_round.filter[column]].sum()))
        for one_round in rounds
    ]


def without_other_years(notices: Sequence[Notice], file: str, rows: int) -> tuple[Notice, ...]:
    """The notices, with the `rows` of other rounds taken off the count of rows filtered out.

    That count is then the whole file's, and the same in each of its rounds.
    """
    template = filtered_out(file, 0).template
    corrected = [
        replace(notice, values=notice.values | {"count": notice.values["count"] - rows})
        if notice.template == template and notice.values["file"] == file
        else notice
        for notice in notices
    ]
    return tuple(
        notice for notice in corrected if notice.template != template or notice.values["count"] > 0
    )
