"""Whether a table of births with no ages counts those of adolescents, or of all women.

One fit serves the TFR, the AFR and the GFR, so beside a source with ages the table is read by its
settings, its headings and its size, and never by the indicator that is on view.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.indicators import AFR, ALL_BIRTHS, GFR, INDICATORS
from estimators.notices import Notice, note
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys.layout import Request
from fertility_atlas.surveys.summed_tables.which_rate import mothers_ages_named, stops_at_44

_FEWEST_BIRTHS = 20  # per 1,000 women aged 15-49, in any country
_HIGHEST_AFR = 200  # over a whole table; the world's highest countries have about 160
_AGE_GROUPS = range(15, 50, 5)
# A table's rate over a survey's AFR. Registers err downwards, and a thin survey either way.
_HIGH, _TOO_HIGH = 1.4, 2
# Two counts of the same women differ by less than this factor. Those aged 15-49 are about six
# times as many as those aged 15-19.
_SAME_WOMEN = 1.5


@dataclass(frozen=True)
class RateIf:
    """The table's births per 1,000 women, under each reading. Its own women serve for both."""

    adolescents: float
    all_ages: float


def _as_adolescents(file: str, is_doubtful: bool) -> Notice:
    told = note(
        "{file} was read as births to women aged 15-19. If they are births to women of all ages, "
        "write 15-49 in the heading of their column.",
        file=file,
    )
    return replace(told, is_warning=is_doubtful)


def _as_all_ages(file: str, is_doubtful: bool) -> Notice:
    told = note(
        "{file} was read as births to women of all ages. If they are births to women aged "
        "15-19, write 15-19 in the heading of their column.",
        file=file,
    )
    return replace(told, is_warning=is_doubtful)


def _tables_by_age(request: Request) -> list[pd.DataFrame]:
    """Of each other source with ages: a row an area and a five-year group from 15 to 49."""
    tables = (found.tables.get("ages", pd.DataFrame()) for found in request.others.with_ages())
    return [table[table["age"].isin(_AGE_GROUPS)] for table in tables if len(table)]


def _expected_rates(tables_by_age: list[pd.DataFrame]) -> RateIf:
    """The rates of the source with ages that has the highest, as registers err downwards.

    A rate is NaN if no source has all of its ages.
    """
    curves = pd.DataFrame(index=_AGE_GROUPS)
    for position, table in enumerate(tables_by_age):
        if "exposure" in table:
            sums = table.groupby("age")[["births", "exposure"]].sum()
            curves[position] = 1000 * sums["births"] / sums["exposure"]
        else:
            curves[position] = table.groupby("age")["rate"].mean()
    return RateIf(float(curves.loc[15].max()), float(curves.mean(skipna=False).max()))


def _stated(rows: Rows, given: str | None, rate: RateIf) -> str | None:
    """By the table's setting or its headings, or because no AFR is so high."""
    columns = [*rows.roles["births"], *rows.roles.get("exposure", [])]
    has_women = "exposure" in rows.roles
    if given and not INDICATORS[given].sums_ages:
        return given
    if has_women and stops_at_44(rows.table, columns):
        return GFR.key
    # A table that is given for a sum over the ages, such as the TFR, has the births of them all.
    if given or (not has_women and rate.adolescents > _HIGHEST_AFR):
        return ALL_BIRTHS.key
    mothers = mothers_ages_named(rows.table, columns)
    return {"adolescent": AFR.key, "all": ALL_BIRTHS.key}[mothers] if mothers else None


def _by_number_of_women(
    request: Request, women: pd.Series, tables_by_age: list[pd.DataFrame]
) -> str | None:
    """Whether the table's women are as many as the adolescents of its areas, or as all women.

    A table of people counts them, and so does a survey whose weights add up to the population.
    """
    people = request.others.women(women.index, request.survey.year)
    counts = [people.by_age] if people else []
    for table in tables_by_age:
        if "exposure" in table:
            counts.append(table.pivot(index="area", columns="age", values="exposure"))
    for by_age in counts:
        known = by_age.reindex(index=women.index, columns=_AGE_GROUPS).dropna()
        listed = women[known.index].sum()
        for measure, counted in ((AFR.key, known[15].sum()), (ALL_BIRTHS.key, known.sum().sum())):
            if counted / _SAME_WOMEN < listed < counted * _SAME_WOMEN:
                return measure
    return None


def _by_size(
    request: Request, rate: RateIf, women: pd.Series | None, tables_by_age: list[pd.DataFrame]
) -> tuple[str, bool]:
    """The likelier reading beside the sources with ages, and whether it is in doubt."""
    expected = _expected_rates(tables_by_age)
    is_high = bool(rate.adolescents > _HIGH * expected.adolescents)
    if rate.all_ages < _FEWEST_BIRTHS:
        return AFR.key, is_high
    if rate.adolescents > _TOO_HIGH * expected.adolescents:
        return ALL_BIRTHS.key, women is not None or _is_too_low(rate, expected)
    # Where the GFR is near the AFR, a rate that fits the one fits the other too.
    if women is not None and (measure := _by_number_of_women(request, women, tables_by_age)):
        return measure, True
    is_nearer_all_ages = rate.adolescents * rate.all_ages > expected.adolescents * expected.all_ages
    if np.isnan(expected.adolescents) or (is_high and is_nearer_all_ages):
        return ALL_BIRTHS.key, True
    return AFR.key, True


def _is_too_low(rate: RateIf, expected: RateIf) -> bool:
    """For the births of all women."""
    return bool(rate.all_ages < _FEWEST_BIRTHS or rate.all_ages < expected.all_ages / 2)


def whose_births(
    request: Request, rows: Rows, rate: RateIf, women: pd.Series | None = None
) -> tuple[str, list[Notice]]:
    """The key of an indicator, or ALL_BIRTHS; and what to say of that.

    `women` are the table's own, by area, if it has any.
    """
    wanted, given, file = request.indicator, request.survey.indicator, rows.table.name
    is_alone = all(layout is request.layout for layout in request.others.layouts)
    as_the_analysis_says = ALL_BIRTHS.key if INDICATORS[wanted].sums_ages else wanted
    if not given and (INDICATORS[wanted].is_under_15 or (is_alone and women is not None)):
        return as_the_analysis_says, []
    tables_by_age = _tables_by_age(request)
    measure = _stated(rows, given, rate)
    # The GFR of one round alone needs no ages: all births give it, over the women at hand.
    if wanted == GFR.key and (is_alone or not request.others.is_joint):
        names_older_women = measure == ALL_BIRTHS.key and women is not None and not is_alone
        if measure != AFR.key and not names_older_women:
            return GFR.key, []
    if measure is None and tables_by_age:
        measure, is_doubtful = _by_size(request, rate, women, tables_by_age)
        say = _as_adolescents if measure == AFR.key else _as_all_ages
        return measure, [say(file, is_doubtful)]
    measure = measure or as_the_analysis_says
    if measure != ALL_BIRTHS.key:
        return measure, []
    return measure, [_as_all_ages(file, _is_too_low(rate, _expected_rates(tables_by_age)))]
