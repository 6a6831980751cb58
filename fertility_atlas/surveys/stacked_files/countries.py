"""Files in which the surveys of several countries are stacked."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass

from estimators.notices import Notice, warning
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.filtered_rows import kept_rows
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.lookup import columns_named, every_value
from fertility_atlas.surveys.findings import as_level_doubt
from fertility_atlas.surveys.stacked_files.dhs_country_codes import DHS_COUNTRIES

_COUNTRY_HEADINGS = "country|cntry|iso3"


@dataclass(frozen=True)
class Countries:
    """The countries of a file.

    `values` are each country's values in `column`: one DHS country has KE6, KE7 and so on.
    """

    column: str
    values: dict[str, list[str]]


def country_column(table: Table) -> list[str]:
    """The column that names each row's country, in a list that is empty if there is none."""
    return (columns_named(table, "v000") or columns_named(table, _COUNTRY_HEADINGS))[:1]


def countries_in(table: Table) -> Countries:
    """The countries that a table's rows belong to. There are none if no column names them."""
    columns = country_column(table)
    if not columns:
        return Countries("", {})
    column = columns[0]
    values: dict[str, list[str]] = {}
    for text in sorted(every_value(table, column)):
        if columns_named(table, "v000"):
            values.setdefault(text[:2].upper(), []).append(text)
        else:  # a filter takes a label as it takes a code
            label = table.value_labels.get(column, {}).get(text, text)
            values[label] = [label]
    return Countries(column, values)


def _country_name(column: str, value: str) -> str:
    if heading_words(column) == "v000":
        return DHS_COUNTRIES.get(value[:2].upper(), value[:2].upper())
    return f"{column} {value}" if value.isdecimal() else value


def chosen_country_names(surveys: Iterable[Survey]) -> str:
    """The names of the countries that filters pick out of stacked files. Usually empty."""
    names = [
        _country_name(column, value)
        for survey in surveys
        for column, values in survey.filter.items()
        if re.fullmatch(f"v000|{_COUNTRY_HEADINGS}", heading_words(column))
        for value in values
    ]
    return ", ".join(dict.fromkeys(names))


def rows_of_country(table: Table, survey: Survey) -> Table:
    """The rows of the countries and samples that the survey's filter keeps."""
    columns = [*country_column(table), *columns_named(table, "sample|year")]
    country_filter = {
        name: texts for name, texts in survey.filter.items() if table.resolve([name])[0] in columns
    }
    return kept_rows(table, survey.model_copy(update={"filter": country_filter}))


def are_countries_the_areas(table: Table, survey: Survey) -> bool:
    """Whether the survey compares countries, by giving their column the role of the area."""
    return bool(set(country_column(table)) & set(table.resolve(survey.columns.get("area", []))))


def with_one_country(table: Table, survey: Survey) -> Survey:
    """The survey filtered to its first country, unless the analyst chose one or compares them."""
    countries = countries_in(kept_rows(table, survey))
    if len(countries.values) < 2 or are_countries_the_areas(table, survey):
        return survey
    if countries.column in table.resolve(list(survey.filter)):
        return survey
    first_country = next(iter(countries.values.values()))
    return survey.model_copy(update={"filter": survey.filter | {countries.column: first_country}})


def country_notices(table: Table, survey: Survey) -> list[Notice]:
    """Warn that a file's countries were pooled, or that only one of them was read."""
    in_file = countries_in(table)
    countries_read = countries_in(kept_rows(table, survey))
    if len(in_file.values) < 2 or are_countries_the_areas(table, survey):
        return []

    def names(countries: Countries) -> list[str]:
        return [_country_name(countries.column, value) for value in countries.values]

    countries_left_out = [
        texts for name, texts in in_file.values.items() if name not in countries_read.values
    ]
    example = (countries_left_out or list(in_file.values.values()))[0]
    fields = {
        "file": table.name,
        "column": in_file.column,
        "setting": f'{{ "{in_file.column}" = {json.dumps(example, ensure_ascii=False)} }}',
    }
    if len(countries_read.values) > 1:
        return [
            as_level_doubt(
                warning(
                    "{file} holds several countries (column “{column}”: {countries}), and their "
                    "rates were pooled. Choose one, for example with filter = {setting}.",
                    countries=names(countries_read),
                    **fields,
                )
            )
        ]
    return [
        warning(
            "{file} holds several countries (column “{column}”: {countries}), and only {country} "
            "was read. To read another, choose it on the Data page or write filter = {setting}. "
            "To compare them, make that column the area.",
            countries=names(in_file),
            country=names(countries_read),
            **fields,
        )
    ]
