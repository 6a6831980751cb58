"""The few areas at the top or the bottom that the brief singles out, and how sure that is."""

from typing import Literal

import pandas as pd

from estimators.indicators import TFR
from estimators.notices import Notice, note
from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import scope
from fertility_atlas.text.wording import (
    CLEAR,
    MOST_NAMED_AREAS,
    REPLACEMENT,
    area_noun,
    digits,
    format_value,
    indicator_name,
    join_sentences,
    list_in_words,
    non_empty,
)

_MANY_AREAS = 50
_SINGLED_OUT_OF_MANY = 5

End = Literal["lowest", "highest"]


def _against_average_area(
    result: AnalysisResult, table: pd.DataFrame, areas: pd.Index, end: End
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


def only_predicted(areas: Notice) -> Notice:
    """A caution that these areas have no sample."""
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
        cautions.append(only_predicted(list_in_words(list(unsampled))))
    surprising = rows["name"][flags.has_flag(rows, "conflict")]
    if len(surprising):
        names = list_in_words(list(surprising))
        cautions.append(note("The data for {names} is surprising: check it first.", names=names))
    return cautions


def areas_at_one_end(
    result: AnalysisResult, table: pd.DataFrame, end: End, comes_first: bool
) -> Notice:
    """The areas at one end by name, how sure that is, and any that tie with the last of them."""
    count = _number_to_single_out(len(table))
    ordered = table["estimate"].sort_values(ascending=end == "lowest", kind="stable")
    chosen = ordered.index[:count][ordered.iloc[:count] != ordered.iloc[-1]]
    rows = table.loc[chosen]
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
    sentences = non_empty(opening, _against_average_area(result, table, chosen, end))
    last_rate = format_value(result, ordered[chosen[-1]])
    other_rates = ordered.drop(chosen).round(digits(result))
    tied = table["name"][other_rates.index[other_rates == last_rate.values["value"]]]
    if len(tied):
        sentences.append(
            note("It is also {value} in {areas}.", value=last_rate, areas=list_in_words(list(tied)))
        )
    return join_sentences(*sentences, *_cautions_about(rows))


def ends_of_concern(result: AnalysisResult, table: pd.DataFrame) -> list[End]:
    """The ends of the range to look at. The low end is one where a TFR is below replacement."""
    is_low = table["estimate"] < REPLACEMENT
    if result.indicator is not TFR or not is_low.any():
        return ["highest"]
    return ["lowest"] if is_low.all() else ["highest", "lowest"]
