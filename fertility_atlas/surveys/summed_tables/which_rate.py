"""Which rate a table with no ages holds: by its settings, its headings or its values."""

import re
from collections.abc import Sequence
from typing import Literal

import pandas as pd

from estimators.indicators import AFR, INDICATORS, TFR, Indicator, keys_where
from estimators.notices import Notice, note, warning
from fertility_atlas.files.column_headings import heading_of, heading_words, title_of
from fertility_atlas.files.table import Table
from fertility_atlas.surveys.columns.lookup import sample_values
from fertility_atlas.surveys.columns.role_names import candidate_columns, error_columns
from fertility_atlas.surveys.layout import Request

_ADOLESCENT = r"\b(15 ?19|teen\w*|adolescents?|remaja|girls|(under|below|bawah) 20)\b"
ALL_AGES = r"\b(15 ?4[49]|wus|usia subur|reproductive|all ages)\b"
HIGHEST_AFR = 200  # over a whole table; the world's highest countries have about 160
_LOWEST_USUAL_TFR, _HIGHEST_USUAL_TFR = 0.6, 9
# A table this many times below a survey's rate per 1,000 women is in another unit.
_ANOTHER_UNIT = 3


def _can_be_named_by_heading(indicator: Indicator) -> bool:
    return indicator.is_joint and bool(indicator.heading_pattern)


def rate_named(text: str) -> str | None:
    """The key of the one rate that a heading or a title names."""
    words = heading_words(text)
    keys = [
        key
        for key in keys_where(_can_be_named_by_heading)
        if re.search(rf"\b({INDICATORS[key].heading_pattern})\b", words)
    ]
    return keys[0] if len(keys) == 1 and "10 14" not in words else None


def _headings(table: Table, columns: Sequence[str]) -> str:
    return " ".join(heading_of(table, column) for column in columns)


def rate_in_headings(table: Table, columns: Sequence[str]) -> str | None:
    """The key of the one rate that the headings of these columns name."""
    return rate_named(_headings(table, columns))


def estimate_columns(table: Table) -> list[str]:
    """The columns that could hold estimates, the likeliest first."""
    named_for_a_rate = [column for column in table.columns if rate_in_headings(table, [column])]
    errors = error_columns(table)
    return [
        column
        for column in dict.fromkeys([*candidate_columns(table, "estimate"), *named_for_a_rate])
        if column not in errors and sample_values(table, column)
    ]


def rate_stated(table: Table, columns: Sequence[str], values: pd.Series) -> str | None:
    """The key of the rate that a table says it holds.

    Its headings decide; or else its title or its file's name, if the values bear it out.
    """
    if rate := rate_in_headings(table, columns):
        return rate
    rate = rate_named(title_of(table)) or rate_named(table.name)
    if rate is None:
        return None
    values_agree = (rate == TFR.key) == _could_be_tfr(values)
    return rate if values_agree else None


def mothers_ages_named(table: Table, columns: Sequence[str]) -> Literal["adolescent", "all"] | None:
    """Whose births a table of counts holds, if its headings, its title or its name say."""
    for words in map(heading_words, (_headings(table, columns), title_of(table), table.name)):
        if re.search(_ADOLESCENT, words):
            return "adolescent"
        if re.search(ALL_AGES, words):
            return "all"
    return None


def stops_at_44(table: Table, columns: Sequence[str]) -> bool:
    """Whether the headings name the GFR's ages."""
    return bool(re.search(r"\b15 ?44\b", heading_words(_headings(table, columns))))


def _could_be_tfr(values: pd.Series) -> bool:
    return bool(_LOWEST_USUAL_TFR < values.median() < _HIGHEST_USUAL_TFR)


def _rate_by_size(request: Request, values: pd.Series) -> str | None:
    """The rate that figures are by their size, if it is not the analysis's.

    An AFR may be as small as a TFR, so only a survey's own level tells them apart.
    """
    if request.indicator == TFR.key:
        is_per_thousand = TFR.impossible < values.median() < HIGHEST_AFR
        return AFR.key if is_per_thousand else None
    survey_level = min((evidence.overall for evidence in request.others.with_ages()), default=0)
    if _could_be_tfr(values) and survey_level > _ANOTHER_UNIT * values.median():
        return TFR.key
    return None


def measure_of_estimates(
    request: Request, table: Table, column: str, values: pd.Series
) -> tuple[str | None, list[Notice]]:
    """The rate of a table of estimates, where it is not the analysis's; and what to say."""
    analysis_rate = request.indicator
    rate_in_settings = request.survey.indicator
    if not INDICATORS[analysis_rate].is_birth_rate:
        return None, []
    rate_in_file = rate_stated(table, [column], values)
    is_alone = not request.others.layouts
    rate: str | None = rate_in_settings
    if rate is None and not is_alone:
        rate = rate_in_file
        if rate is None and _can_be_named_by_heading(INDICATORS[analysis_rate]):
            rate = _rate_by_size(request, values)
    notices = []
    if rate and rate != analysis_rate and not rate_in_settings:
        if rate_in_file:
            notice = note(
                "{file}, column “{column}”, holds the {rate}, and was read as such.",
                file=table.name,
                column=column,
                rate=_short_name(rate),
            )
        else:
            notice = warning(
                "{file}, column “{column}”: by their size these figures are not the {wanted}, so "
                "they were read as the {rate}. To be sure, head the column TFR, AFR or GFR.",
                file=table.name,
                column=column,
                wanted=_short_name(analysis_rate),
                rate=_short_name(rate),
            )
        notices.append(notice)
    elif rate_in_file and rate_in_file != (rate or analysis_rate):
        notices.append(
            warning(
                "{file}, column “{column}”, seems to hold the {rate}, but was read as the "
                "{wanted}. Check the column and the indicator.",
                file=table.name,
                column=column,
                rate=_short_name(rate_in_file),
                wanted=_short_name(rate or analysis_rate),
            )
        )
    return (None if rate == analysis_rate else rate), notices


def _short_name(indicator: str) -> Notice:
    return Notice(INDICATORS[indicator].short)
