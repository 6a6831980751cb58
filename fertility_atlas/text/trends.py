"""What changed over the years, and what may."""

import pandas as pd

from estimators.notices import Notice, note
from estimators.small_area.fit import Z_95
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import trends
from fertility_atlas.text import scope
from fertility_atlas.text.wording import (
    LIKELY,
    area_noun,
    count_of_areas,
    digits,
    format_value,
    indicator_name,
    join_sentences,
    names_or_count,
    non_empty,
    part_of_areas,
    percent,
    supported_digits,
    threshold,
    to_digits,
    whole_name,
)

_CLEAR_CHANGE = 0.975  # so that the 95% interval leaves out zero, as for an area
_THIN_DATA_MARGIN = 0.1  # of the rate: data that could miss a change of this size is thin
_CHANCE_STEPS = 20  # a projected chance is given to the nearest 5%
_UNSEEN_RISE = note("But a survey that missed older births would show a rise too.")


def _period_fields(result: AnalysisResult) -> dict[str, object]:
    return {
        "first": str(result.change_from),
        "period": trends.period(result),
        "indicator": indicator_name(result),
    }


def _change_of_a_whole(result: AnalysisResult, province: str) -> Notice:
    change = trends.province_change(result, province)
    decimals = min(digits(result), supported_digits(change.start_se))
    if abs(change.end - change.start) < 10**-decimals:  # rounding would bend the change
        decimals = digits(result)
    start = to_digits(change.start, decimals)
    end = format_value(result, change.end)
    values = _period_fields(result) | {
        "place": whole_name(result, province),
        "start": start,
        "end": end,
    }
    has_data_at_both_ends = (
        trends.seen_at_both_ends(result)[result.within(province).index].mean() >= 0.5
    )
    if not has_data_at_both_ends:
        return note(
            "The data cannot tell how the {indicator} in {place} changed from {first} to {period}.",
            **values,
        )
    if 1 - LIKELY < change.p_fell < LIKELY or start == end:
        return note(
            "The {indicator} in {place} shows no clear change from {first} to {period}.", **values
        )
    caution = None
    if change.p_fell >= LIKELY:
        verb = note("fell") if change.p_fell >= _CLEAR_CHANGE else note("probably fell")
    elif trends.rests_on_one_survey(result):
        verb = note("may have risen")
        caution = _UNSEEN_RISE
    else:
        verb = note("rose") if change.p_fell <= 1 - _CLEAR_CHANGE else note("probably rose")
    sentence = note(
        "The {indicator} in {place} {moved}, from about {start} in {first} to {end} in {period}.",
        moved=verb,
        **values,
    )
    return join_sentences(sentence, caution)


def _no_clear_change(result: AnalysisResult, table: pd.DataFrame, period_is_stated: bool) -> Notice:
    values = _period_fields(result) | {"area": area_noun(result)}
    margin = (table["change_upper"] - table["change_lower"]) / 2
    if (margin / table["estimate"]).median() < _THIN_DATA_MARGIN:
        clause = note("No single {area} shows a clear change", **values)
    elif trends.rests_on_one_survey(result):
        clause = note("The survey is too small to show a change in any single {area}", **values)
    else:
        clause = note("The data is too uncertain to show a change in any single {area}", **values)
    if period_is_stated:
        return Notice("{said}.", {"said": clause})
    return note("{said} from {first} to {period}.", said=clause, **values)


def _changes_of_areas(
    result: AnalysisResult, table: pd.DataFrame, period_is_stated: bool
) -> Notice:
    directions = trends.directions(result)[table.index]
    falling = table["name"][directions == "fell"]
    rising = table["name"][directions == "rose"]
    if falling.empty and rising.empty:
        return _no_clear_change(result, table, period_is_stated)
    clauses = []
    if len(falling):
        clauses.append(
            note("clearly fell in {areas}", areas=names_or_count(result, falling, len(table)))
        )
    if len(rising):
        clauses.append(
            note("clearly rose in {areas}", areas=names_or_count(result, rising, len(table)))
        )
    if len(clauses) == 1:
        changes = clauses[0]
    else:
        changes = note("{first}, and {second}", first=clauses[0], second=clauses[1])
    values = _period_fields(result) | {"area": area_noun(result)}
    some_are_unclear = len(falling) + len(rising) < len(table)
    return join_sentences(
        note("From {first} to {period}, the {indicator} {moved}.", moved=changes, **values),
        note("Elsewhere the data cannot tell.") if some_are_unclear else None,
    )


def _projection(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    if "p_target_by" not in table or result.level_in_doubt:
        return None
    chances = table["p_target_by"].dropna()
    values = {
        "threshold": threshold(result),
        "year": str(result.analysis.model.project_to),
        "area": area_noun(result),
    }
    expected_count = round(chances.sum())
    if chances.max() < 1 - LIKELY or not expected_count:
        return note(
            "If recent trends go on, no {area} is likely to be at or below {threshold} in {year}.",
            **values,
        )
    if chances.min() >= LIKELY or expected_count == len(chances):
        return note(
            "If recent trends go on, each {area} is likely to be at or below {threshold} in "
            "{year}.",
            **values,
        )
    unlikely_areas = table["name"][table["p_target_by"] < 1 - LIKELY]
    sentence = note(
        "If recent trends go on, about {areas} will be at or below {threshold} in {year}.",
        areas=part_of_areas(result, expected_count, len(chances)),
        **values,
    )
    if unlikely_areas.empty:
        return sentence
    where = names_or_count(result, unlikely_areas, len(chances))
    left_behind = note(
        "In {areas}, the chance of being that low is under one in five.", areas=where
    )
    return join_sentences(sentence, left_behind)


def past_changes(
    result: AnalysisResult, province: Provinces = None, with_interval: bool = True
) -> list[Notice]:
    """Sentences on what changed, the whole before its areas. A result without years has none."""
    table = scope.supported_rows(result, province)
    if "change" not in table or table.empty:
        return []
    if len(table) == 1:
        return [_change_of_an_area(result, table.index[0], with_interval)]
    of_wholes = [_change_of_a_whole(result, name) for name in scope.wholes(result, province)]
    return [*of_wholes, _changes_of_areas(result, table, period_is_stated=bool(of_wholes))]


def sentences(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """Sentences on what changed, and on what may if recent trends go on."""
    table = scope.supported_rows(result, province)
    if len(table) < 2:
        return [sentence for area in table.index for sentence in area_sentences(result, area)]
    return non_empty(*past_changes(result, province), _projection(result, table))


def _change_of_an_area(result: AnalysisResult, area: str, with_interval: bool = True) -> Notice:
    row = result.table.loc[area]
    direction = trends.directions(result)[area]
    if direction == "unclear":
        return note(
            "The data cannot tell whether the {indicator} here rose or fell from {first} to "
            "{period}.",
            **_period_fields(result),
        )
    least, most = sorted(row[["change_lower", "change_upper"]].abs())
    decimals = min(digits(result), supported_digits((most - least) / (2 * Z_95)))
    if not round(least, decimals):
        decimals = digits(result)
    change = to_digits(abs(row["change"]), decimals)
    if with_interval:
        change = note(
            "{value} (95% interval {lower} to {upper})",
            value=change,
            lower=to_digits(least, decimals),
            upper=to_digits(most, decimals),
        )
    return note(
        "From {first} to {period}, the {indicator} here {moved} by about {change}.",
        moved=note("fell") if direction == "fell" else note("rose"),
        change=change,
        **_period_fields(result),
    )


def area_sentences(result: AnalysisResult, area: str) -> list[Notice]:
    """One area's change, and its chance of reaching the threshold."""
    row = result.table.loc[area]
    if result.flagged("extrapolated")[area] or pd.isna(row["estimate"]):
        return []
    lines = []
    if "change" in row:
        lines.append(_change_of_an_area(result, area))
    if "p_target_by" in row and not result.level_in_doubt:
        lines.append(
            note(
                "If recent trends go on, the chance of being at or below {threshold} in {year} is "
                "about {chance}.",
                threshold=threshold(result),
                year=str(result.analysis.model.project_to),
                chance=percent(round(row["p_target_by"] * _CHANCE_STEPS) / _CHANCE_STEPS),
            )
        )
    return lines


def how_many_stall(result: AnalysisResult, count: int) -> Notice:
    """The sentence that leads the list of the areas that stall or rise."""
    sentence = note(
        "A rise is more likely than a fall in {areas}.", areas=count_of_areas(result, count)
    )
    return join_sentences(
        sentence, note("The list starts with the likeliest.") if count > 1 else None
    )


def why_none_stalls(result: AnalysisResult, province: Provinces = None) -> Notice:
    """The sentence that stands in for the list of stalled areas, where it is empty."""
    if trends.rests_on_one_survey(result):
        return note(
            "No area is listed, because one survey can show a false stall or rise if it misses "
            "older births. Only a second survey of the same years can rule that out."
        )
    table = result.within(province)
    if ((table["p_fell"] > 0.5) & trends.seen_at_both_ends(result)[table.index]).all():
        if (trends.directions(result)[table.index] == "fell").any():
            return note("In every area a fall is likelier than a rise.")
        return note("In every area a fall is likelier than a rise, but nowhere is it clear.")
    return note(
        "No area is listed, but some cannot be judged: they lack data near the first year or the "
        "last."
    )
