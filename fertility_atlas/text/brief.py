"""The sentences of the two-page brief, which use no term of method."""

from typing import Literal

import numpy as np
import pandas as pd

from estimators.indicators import TFR
from estimators.notices import Notice, note
from fertility_atlas.models.recommended.account import year_span
from fertility_atlas.places.area_labels import WHOLE
from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.text import findings, scope, thresholds, trends
from fertility_atlas.text.method import precision
from fertility_atlas.text.wording import (
    CLEAR,
    MOST_NAMED_AREAS,
    REPLACEMENT,
    area_noun,
    as_a_whole,
    digits,
    format_value,
    indicator_name,
    is_from_a_survey,
    join_sentences,
    list_in_words,
    meaning_of_threshold,
    names_or_count,
    non_empty,
    whole_name,
    with_unit,
)

MOST_FINDINGS = 5
_MANY_AREAS = 50
_SINGLED_OUT_OF_MANY = 5

_End = Literal["lowest", "highest"]


def place_and_period(result: AnalysisResult, province: Provinces = None) -> Notice:
    """The place and years for a title, such as "Jambi, 2018–2020".

    The analysis's title stands in where the place has no name.
    """
    table = scope.supported_rows(result, province)
    table = result.within(province) if table.empty else table
    provinces = [name for name in table["province"].unique() if name]
    place: str | Notice = result.title
    if len(table) == 1 and table["name"].iloc[0] != WHOLE:
        place = table["name"].iloc[0]
    elif 0 < len(provinces) <= MOST_NAMED_AREAS:
        place = list_in_words(provinces)
    elif provinces and result.geography and result.geography.level != "area":
        place = whole_name(result, "")
        if len(provinces) < result.geography.areas["province"].nunique():
            place = note("{count:province|provinces} of Indonesia", count=len(provinces))
    if not max(result.problem.years):
        return Notice("{place}", {"place": place})
    return Notice("{place}, {period}", {"place": place, "period": year_span(result.problem.years)})


def _rate_in(result: AnalysisResult, place: str | Notice, figures: pd.Series) -> Notice:
    sentence = findings.rate_in(result, place, figures, with_interval=False)
    if np.isnan(figures["lower"]) or result.level_in_doubt:
        return sentence
    interval = {end: format_value(result, figures[end]) for end in ("lower", "upper")}
    return join_sentences(
        sentence, note("The true figure is very likely between {lower} and {upper}.", **interval)
    )


def _overall_rate(result: AnalysisResult, province: Provinces) -> Notice | None:
    """The rate of the place that the brief is about, or of each of a few provinces."""
    table = scope.supported_rows(result, province)
    if len(table) == 1:
        return _rate_in(result, table["name"].iloc[0], table.iloc[0])
    figures = result.province_estimates.figures
    names = [
        name for name in scope.wholes(result, province) if not np.isnan(figures["estimate"][name])
    ]
    if result.is_official or not names:
        return None
    if len(names) == 1:
        return _rate_in(result, as_a_whole(result, names[0]), figures.loc[names[0]])
    rates = [format_value(result, figures["estimate"][name]) for name in names]
    rates[0] = with_unit(result, rates[0])
    rates_by_place = [
        note("{value} in {place}", value=rate, place=name)
        for rate, name in zip(rates, names, strict=True)
    ]
    return note(
        "The {indicator} is {value}.",
        indicator=indicator_name(result),
        value=list_in_words(rates_by_place),
    )


def _highest_and_lowest(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    if len(table) < 2:
        return None
    has_errors = table["lower"].notna().any()
    if has_errors or result.level_in_doubt:
        return findings.highest_and_lowest(result, table)
    return join_sentences(
        findings.highest_and_lowest(result, table), thresholds.against_threshold(result, table)
    )


def key_findings(
    result: AnalysisResult, province: Provinces = None, *others: AnalysisResult
) -> list[Notice]:
    """The brief's five findings at most, the most important first.

    `others` are results for further indicators.
    """
    table = scope.supported_rows(result, province)
    if table.empty:
        return [findings.headline(result, province)]
    overall_rate = _overall_rate(result, province)
    against_threshold = thresholds.clear_of_threshold(result, table)
    sentences = [findings.LEVEL_IN_DOUBT] if result.level_in_doubt else []
    if len(table) == 1:
        sentences.append(join_sentences(overall_rate, against_threshold))
    else:
        sentences += non_empty(overall_rate, _highest_and_lowest(result, table), against_threshold)
    for other in others:
        sentences += non_empty(
            _overall_rate(other, province),
            _highest_and_lowest(other, scope.supported_rows(other, province)),
        )
    return sentences[:MOST_FINDINGS]


def _against_average_area(
    result: AnalysisResult, table: pd.DataFrame, areas: pd.Index, end: _End
) -> Notice | None:
    """A sentence on whether the areas at one end truly lie on that side of the average area."""
    if not result.is_modelled:
        return None
    average = scope.draws_of(result, table.index).mean(axis=1, keepdims=True)
    draws = scope.draws_of(result, areas)
    if end == "lowest":
        side = note("lower")
        is_on_that_side = draws < average
    else:
        side = note("higher")
        is_on_that_side = draws > average
    is_clear = is_on_that_side.mean(axis=0) >= CLEAR
    values = {"side": side, "area": area_noun(result)}
    if is_clear.all():
        return note("It is clearly {side} there than in the average {area}.", **values)
    if is_clear.any():
        names = list_in_words(list(table["name"][areas[is_clear]]))
        return note(
            "Of these, only in {names} is it clearly {side} than in the average {area}.",
            names=names,
            **values,
        )
    return note("But it is not clearly {side} there than in the average {area}.", **values)


def _only_predicted(areas: Notice) -> Notice:
    return note("The figures for {areas} are only predictions, for want of a sample.", areas=areas)


def _number_to_single_out(area_count: int) -> int:
    """A third of a few areas, three of more, and five of many."""
    if area_count >= _MANY_AREAS:
        return _SINGLED_OUT_OF_MANY
    return min(MOST_NAMED_AREAS, max(area_count // 3, 1))


def _cautions_about(rows: pd.DataFrame) -> list[Notice]:
    cautions = []
    unsampled = rows["name"][flags.has_flag(rows, "no_sample")]
    if len(unsampled):
        cautions.append(_only_predicted(list_in_words(list(unsampled))))
    surprising = rows["name"][flags.has_flag(rows, "conflict")]
    if len(surprising):
        names = list_in_words(list(surprising))
        cautions.append(note("The data for {names} is surprising: check it first.", names=names))
    return cautions


def _areas_at_one_end(
    result: AnalysisResult, table: pd.DataFrame, end: _End, comes_first: bool
) -> Notice:
    count = _number_to_single_out(len(table))
    ordered = table["estimate"].sort_values(ascending=end == "lowest", kind="stable")
    singled_out = ordered.index[:count][ordered.iloc[:count] != ordered.iloc[-1]]
    rows = table.loc[singled_out]
    places = [
        Notice("{name} ({value})", {"name": row.name, "value": format_value(result, row.estimate)})
        for row in rows.itertuples()
    ]
    values = {
        "indicator": indicator_name(result),
        "places": list_in_words(places),
        "end": note("lowest") if end == "lowest" else note("highest"),
    }
    if comes_first:
        opening = note("Look first at {places}, where the {indicator} is {end}.", **values)
    else:
        opening = note("At the other end, the {indicator} is {end} in {places}.", **values)
    sentences = non_empty(opening, _against_average_area(result, table, singled_out, end))
    last_rate = format_value(result, ordered[singled_out[-1]])
    other_rates = ordered.drop(singled_out).round(digits(result))
    tied = table["name"][other_rates.index[other_rates == last_rate.values["value"]]]
    if len(tied):
        sentences.append(
            note("It is also {value} in {areas}.", value=last_rate, areas=list_in_words(list(tied)))
        )
    return join_sentences(*sentences, *_cautions_about(rows))


def _ends_of_concern(result: AnalysisResult, table: pd.DataFrame) -> list[_End]:
    """The ends of the range to look at. The low end is one where a TFR is below replacement."""
    is_low = table["estimate"] < REPLACEMENT
    if result.indicator is not TFR or not is_low.any():
        return ["highest"]
    return ["lowest"] if is_low.all() else ["highest", "lowest"]


def where_to_look_first(
    result: AnalysisResult, province: Provinces = None, lowest: bool | None = None
) -> list[Notice]:
    """The few areas at each end that is a concern, or at the end given, and how sure that is."""
    table = scope.supported_rows(result, province)
    if len(table) < 2:
        return []
    if scope.look_the_same(result, table) or scope.cannot_be_told_apart(result, table):
        return [note("No {area} stands out from the others.", area=area_noun(result))]
    if lowest is None:
        ends = _ends_of_concern(result, table)
    else:
        ends = ["lowest"] if lowest else ["highest"]
    sentences = [_areas_at_one_end(result, table, end, comes_first=end == ends[0]) for end in ends]
    if result.is_official:
        sentences.append(note("Small differences between official figures may be due to chance."))
    elif not result.is_modelled:  # chosen for their noise, so their intervals overstate the case
        sentences.append(
            note("Take that only as a pointer: chance alone puts some figures at the ends.")
        )
    return sentences


def trend(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """The place's trend and then its areas', or no sentence for a result without years."""
    return trends.past_changes(result, province)


def meanings(*results: AnalysisResult) -> list[Notice]:
    """The definition of each result's indicator, and the meaning of its threshold."""
    sentences = []
    for result in results:
        if result.indicator.definition:
            name = Notice(result.indicator.name)
            short = Notice(result.indicator.short)
            sentences.append(note(result.indicator.definition, name=name, short=short))
        sentences += non_empty(meaning_of_threshold(result))
    return sentences


def further_warnings(result: AnalysisResult) -> Notice | None:
    """A pointer to the annex's warnings. Those that put the level in doubt are in the brief."""
    count = sum(notice not in result.level_in_doubt for notice in result.warnings)
    if not count:
        return None
    return note("The annex has {count:warning|warnings} for a statistician to read.", count=count)


def limits(result: AnalysisResult, province: Provinces = None) -> Notice:
    """One line on what the figures cannot show."""
    table = result.within(province)
    limit = note(
        "These figures cannot show why the {indicator} is high or low, or how it varies within "
        "each {area}.",
        indicator=indicator_name(result),
        area=area_noun(result),
    )
    if precision.overstatement_caution(result):
        limit = join_sentences(limit, note("They are probably less precise than they seem."))
    predicted = table["name"][
        flags.has_flag(table, "no_sample") & ~flags.has_flag(table, "extrapolated")
    ]
    if len(predicted):
        where = names_or_count(result, predicted, len(scope.supported_rows(result, province)))
        return join_sentences(limit, _only_predicted(where))
    if result.is_modelled and is_from_a_survey(result):
        return join_sentences(
            limit,
            note("A place that is truly unusual may look more ordinary here than it is."),
        )
    return limit
