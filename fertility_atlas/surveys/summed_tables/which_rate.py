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
_USUAL_TFR = (0.6, 9)
# A table this many times below a survey's rate per 1,000 women is in another unit.
_ANOTHER_UNIT = 3


def _is_told_by_heading(indicator: Indicator) -> bool:
    return indicator.is_joint and bool(indicator.heading_pattern)


def rate_named(text: str) -> str | None:
    """The key of the one rate that a heading or a title names."""
    words = heading_words(text)
    keys = [
        key
        for key in keys_where(_is_told_by_heading)
        if re.search(rf"\b({INDICATORS[key].heading_pattern})\b", words)
    ]
    return keys[0] if len(keys) == 1 and "10 14" not in words else None


def _headings(table: Table, columns: Sequence[str]) -> str:
    return " ".join(heading_of(table, column) for column in columns)


def rate_in_headings(table: Table, columns: Sequence[str]) -> str | None:
    return rate_named(_headings(table, columns))


def estimate_columns(table: Table) -> list[str]:
    """Those that could hold estimates, the likeliest first."""
    named = [column for column in table.columns if rate_in_headings(table, [column])]
    errors = error_columns(table)
    return [
        column
        for column in dict.fromkeys([*candidate_columns(table, "estimate"), *named])
        if column not in errors and sample_values(table, column)
    ]


def rate_stated(table: Table, columns: Sequence[str], values: pd.Series) -> str | None:
    """By the headings; or by the title or the file's name, if the values bear it out."""
    if rate := rate_in_headings(table, columns):
        return rate
    rate = rate_named(title_of(table)) or rate_named(table.name)
    return rate if rate and (rate == TFR.key) == _could_be_tfr(values) else None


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
    return bool(_USUAL_TFR[0] < values.median() < _USUAL_TFR[1])


def _rate_by_size(request: Request, values: pd.Series) -> str | None:
    """An AFR may be as small as a TFR, so only a survey's own level tells them apart."""
    if request.indicator == TFR.key:
        per_thousand = TFR.impossible < values.median() < 200
        return AFR.key if per_thousand else None
    level = min((found.overall for found in request.others.with_ages()), default=0)
    if _could_be_tfr(values) and level > _ANOTHER_UNIT * values.median():
        return TFR.key
    return None


def measure_of_estimates(
    request: Request, table: Table, column: str, values: pd.Series
) -> tuple[str | None, list[Notice]]:
    """The rate of a table of estimates, where it is not the analysis's; and what to say."""
    wanted, given = request.indicator, request.survey.indicator
    if not INDICATORS[wanted].is_birth_rate:
        return None, []
    stated = rate_stated(table, [column], values)
    is_alone = not request.others.layouts
    rate = given or (None if is_alone else stated)
    notices = []
    if rate is None and stated is None and not is_alone and _is_told_by_heading(INDICATORS[wanted]):
        rate = _rate_by_size(request, values)
    if rate and rate != wanted and not given:
        notices.append(
            note(
                "{file}, column “{column}”, holds the {rate}, and was read as such.",
                file=table.name,
                column=column,
                rate=_short(rate),
            )
            if stated
            else warning(
                "{file}, column “{column}”: by their size these figures are not the {wanted}, so "
                "they were read as the {rate}. To be sure, head the column TFR, AFR or GFR.",
                file=table.name,
                column=column,
                wanted=_short(wanted),
                rate=_short(rate),
            )
        )
    elif stated and stated != (rate or wanted):
        notices.append(
            warning(
                "{file}, column “{column}”, seems to hold the {rate}, but was read as the "
                "{wanted}. Check the column and the indicator.",
                file=table.name,
                column=column,
                rate=_short(stated),
                wanted=_short(rate or wanted),
            )
        )
    return (None if rate == wanted else rate), notices


def _short(indicator: str) -> Notice:
    return Notice(INDICATORS[indicator].short)
