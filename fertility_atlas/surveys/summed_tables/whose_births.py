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
from fertility_atlas.surveys.summed_tables.which_rate import (
    HIGHEST_AFR,
    mothers_ages_named,
    stops_at_44,
)

_FEWEST_BIRTHS = 20  # per 1,000 women aged 15-49, in any country
_AGE_GROUPS = range(15, 50, 5)
# A table's rate over a survey's AFR. Registers err downwards, and a thin survey either way.
_HIGH_RATIO, _TOO_HIGH_RATIO = 1.4, 2
# Two counts of the same women differ by less than this factor. Those aged 15-49 are about six
# times as many as those aged 15-19.
_SAME_WOMEN = 1.5


@dataclass(frozen=True)
class PossibleRates:
    """The table's births per 1,000 women, under each reading. Its own women serve for both."""

    adolescents: float
    all_ages: float


def _read_as_adolescents(file: str, is_doubtful: bool) -> Notice:
    notice = note(
        "{file} was read as births to women aged 15-19. If they are births to women of all ages, "
        "write 15-49 in the heading of their column.",
        file=file,
    )
    return replace(notice, is_warning=is_doubtful)


def _read_as_all_ages(file: str, is_doubtful: bool) -> Notice:
    notice = note(
        "{file} was read as births to women of all ages. If they are births to women aged "
        "15-19, write 15-19 in the heading of their column.",
        file=file,
    )
    return replace(notice, is_warning=is_doubtful)


def _tables_by_age(request: Request) -> list[pd.DataFrame]:
    """A table for each other source with ages: a row an area and five-year group, 15 to 49."""
    tables = (
        evidence.tables.get("ages", pd.DataFrame()) for evidence in request.others.with_ages()
    )
    return [table[table["age"].isin(_AGE_GROUPS)] for table in tables if len(table)]


def _expected_rates(tables_by_age: list[pd.DataFrame]) -> PossibleRates:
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
    return PossibleRates(
        adolescents=float(curves.loc[15].max()), all_ages=float(curves.mean(skipna=False).max())
    )


def _stated_measure(rows: Rows, rate_in_settings: str | None, rate: PossibleRates) -> str | None:
    """The measure by the table's setting or its headings, or because no AFR is so high."""
    columns = [*rows.roles["births"], *rows.roles.get("exposure", [])]
    has_women = "exposure" in rows.roles
    if rate_in_settings and not INDICATORS[rate_in_settings].sums_ages:
        return rate_in_settings
    if has_women and stops_at_44(rows.table, columns):
        return GFR.key
    # A table that is given for a sum over the ages, such as the TFR, has the births of them all.
    if rate_in_settings or (not has_women and rate.adolescents > HIGHEST_AFR):
        return ALL_BIRTHS.key
    mothers = mothers_ages_named(rows.table, columns)
    if mothers is None:
        return None
    return AFR.key if mothers == "adolescent" else ALL_BIRTHS.key


def _measure_by_number_of_women(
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
        women_by_age = by_age.reindex(index=women.index, columns=_AGE_GROUPS).dropna()
        women_in_table = women[women_by_age.index].sum()
        for measure, women_elsewhere in (
            (AFR.key, women_by_age[15].sum()),
            (ALL_BIRTHS.key, women_by_age.sum().sum()),
        ):
            if women_elsewhere / _SAME_WOMEN < women_in_table < women_elsewhere * _SAME_WOMEN:
                return measure
    return None


def _measure_by_size(
    request: Request,
    rate: PossibleRates,
    women: pd.Series | None,
    tables_by_age: list[pd.DataFrame],
) -> tuple[str, bool]:
    """The likelier reading beside the sources with ages, and whether it is in doubt."""
    expected = _expected_rates(tables_by_age)
    is_high = bool(rate.adolescents > _HIGH_RATIO * expected.adolescents)
    if rate.all_ages < _FEWEST_BIRTHS:
        return AFR.key, is_high
    if rate.adolescents > _TOO_HIGH_RATIO * expected.adolescents:
        return ALL_BIRTHS.key, women is not None or _is_too_low(rate, expected)
    # Where the GFR is near the AFR, a rate that fits the one fits the other too.
    if women is not None and (
        measure := _measure_by_number_of_women(request, women, tables_by_age)
    ):
        return measure, True
    is_nearer_all_ages = rate.adolescents * rate.all_ages > expected.adolescents * expected.all_ages
    if np.isnan(expected.adolescents) or (is_high and is_nearer_all_ages):
        return ALL_BIRTHS.key, True
    return AFR.key, True


def _is_too_low(rate: PossibleRates, expected: PossibleRates) -> bool:
    """Whether the rate is too low for the births of all women."""
    return bool(rate.all_ages < _FEWEST_BIRTHS or rate.all_ages < expected.all_ages / 2)


def whose_births(
    request: Request, rows: Rows, rate: PossibleRates, women: pd.Series | None = None
) -> tuple[str, list[Notice]]:
    """The measure that a table's births give, and the notices that say how it was read.

    The measure is the key of an indicator, or of ALL_BIRTHS. `women` are the table's own, by area,
    if it has any.
    """
    analysis_rate = request.indicator
    rate_in_settings = request.survey.indicator
    file = rows.table.name
    is_alone = all(layout is request.layout for layout in request.others.layouts)
    default_measure = ALL_BIRTHS.key if INDICATORS[analysis_rate].sums_ages else analysis_rate
    if not rate_in_settings and (
        INDICATORS[analysis_rate].is_under_15 or (is_alone and women is not None)
    ):
        return default_measure, []
    tables_by_age = _tables_by_age(request)
    measure = _stated_measure(rows, rate_in_settings, rate)
    # The GFR of one round alone needs no ages: all births give it, over the women at hand.
    if analysis_rate == GFR.key and (is_alone or not request.others.is_joint):
        names_older_women = measure == ALL_BIRTHS.key and women is not None and not is_alone
        if measure != AFR.key and not names_older_women:
            return GFR.key, []
    if measure is None and tables_by_age:
        measure, is_doubtful = _measure_by_size(request, rate, women, tables_by_age)
        notice_of_reading = _read_as_adolescents if measure == AFR.key else _read_as_all_ages
        return measure, [notice_of_reading(file, is_doubtful)]
    measure = measure or default_measure
    if measure != ALL_BIRTHS.key:
        return measure, []
    return measure, [_read_as_all_ages(file, _is_too_low(rate, _expected_rates(tables_by_age)))]
