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
    counted,
    digits,
    indicator_name,
    joined,
    percent,
    present,
    shown,
    some_of,
    supported_digits,
    threshold,
    to_digits,
    which,
    whole_name,
)

_CLEAR_CHANGE = 0.975  # so that the 95% interval leaves out zero, as for an area
_THIN = 0.1  # of the rate: data that could miss a change of this size is thin
_UNSEEN_RISE = note("But a survey that missed older births would show a rise too.")


def _span(result: AnalysisResult) -> dict[str, object]:
    return {
        "first": str(result.change_from),
        "period": trends.period(result),
        "indicator": indicator_name(result),
    }


def _of_a_whole(result: AnalysisResult, province: str) -> Notice:
    change = trends.change_of_a_whole(result, province)
    decimals = min(digits(result), supported_digits(change.start_se))
    if abs(change.end - change.start) < 10**-decimals:  # rounding would bend the change
        decimals = digits(result)
    start, end = to_digits(change.start, decimals), shown(result, change.end)
    values = _span(result) | {"place": whole_name(result, province), "start": start, "end": end}
    is_seen = trends.seen_at_both_ends(result)[result.within(province).index].mean() >= 0.5
    if 1 - LIKELY < change.p_fell < LIKELY or start == end or not is_seen:
        return note(
            "The {indicator} in {place} shows no clear change from {first} to {period}.", **values
        )
    caution = None
    if change.p_fell >= LIKELY:
        moved = note("fell") if change.p_fell >= _CLEAR_CHANGE else note("probably fell")
    elif trends.rests_on_one_survey(result):
        moved, caution = note("may have risen"), _UNSEEN_RISE
    else:
        moved = note("rose") if change.p_fell <= 1 - _CLEAR_CHANGE else note("probably rose")
    said = note(
        "The {indicator} in {place} {moved}, from about {start} in {first} to {end} in {period}.",
        moved=moved,
        **values,
    )
    return joined(said, caution)


def _of_the_areas(result: AnalysisResult, table: pd.DataFrame, span_is_said: bool) -> Notice:
    directions = trends.directions(result)[table.index]
    fell, rose = (table["name"][directions == key] for key in ("fell", "rose"))
    values = _span(result) | {"area": area_noun(result)}
    if fell.empty and rose.empty:
        margin = (table["change_upper"] - table["change_lower"]) / 2
        if (margin / table["estimate"]).median() < _THIN:
            said = note("No single {area} shows a clear change", **values)
        elif trends.rests_on_one_survey(result):
            said = note("The survey is too small to show a change in any single {area}", **values)
        else:
            said = note("The data is too thin to show a change in any single {area}", **values)
        if span_is_said:
            return Notice("{said}.", {"said": said})
        return note("{said} from {first} to {period}.", said=said, **values)
    fall = (
        note("clearly fell in {areas}", areas=which(result, fell, len(table)))
        if len(fell)
        else None
    )
    rise = (
        note("clearly rose in {areas}", areas=which(result, rose, len(table)))
        if len(rose)
        else None
    )
    moved = (
        note("{first}, and {second}", first=fall, second=rise) if fall and rise else fall or rise
    )
    return joined(
        note("From {first} to {period}, the {indicator} {moved}.", moved=moved, **values),
        note("Elsewhere the data cannot tell.") if len(fell) + len(rose) < len(table) else None,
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
    expected = round(chances.sum())
    if chances.max() < 1 - LIKELY or not expected:
        return note(
            "If recent trends go on, no {area} is likely to be at or below {threshold} in {year}.",
            **values,
        )
    if chances.min() >= LIKELY or expected == len(chances):
        return note(
            "If recent trends go on, each {area} is likely to be at or below {threshold} in "
            "{year}.",
            **values,
        )
    unlikely = table["name"][table["p_target_by"] < 1 - LIKELY]
    said = note(
        "If recent trends go on, about {areas} will be at or below {threshold} in {year}.",
        areas=some_of(result, expected, len(chances)),
        **values,
    )
    if unlikely.empty:
        return said
    where = which(result, unlikely, len(chances))
    left_behind = note(
        "In {areas}, the chance of being that low is under one in five.", areas=where
    )
    return joined(said, left_behind)


def of_the_past(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """What changed, the whole before its areas; none without years."""
    table = scope.supported(result, province)
    if "change" not in table or table.empty:
        return []
    if len(table) == 1:
        return [_change_of_an_area(result, table.index[0])]
    said = [_of_a_whole(result, name) for name in scope.wholes(result, province)]
    return [*said, _of_the_areas(result, table, span_is_said=bool(said))]


def sentences(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """What changed, and what may."""
    table = scope.supported(result, province)
    if len(table) < 2:
        return [said for area in table.index for said in of_an_area(result, area)]
    return present(*of_the_past(result, province), _projection(result, table))


def _change_of_an_area(result: AnalysisResult, area: str) -> Notice:
    row, direction = result.table.loc[area], trends.directions(result)[area]
    if direction == "unclear":
        return note(
            "The data cannot tell whether the {indicator} here rose or fell from {first} to "
            "{period}.",
            **_span(result),
        )
    least, most = sorted(row[["change_lower", "change_upper"]].abs())
    decimals = min(digits(result), supported_digits((most - least) / (2 * Z_95)))
    if not round(least, decimals):
        decimals = digits(result)
    return note(
        "From {first} to {period}, the {indicator} here {moved} by about {change} (95% interval "
        "{lower} to {upper}).",
        moved=note("fell") if direction == "fell" else note("rose"),
        change=to_digits(abs(row["change"]), decimals),
        lower=to_digits(least, decimals),
        upper=to_digits(most, decimals),
        **_span(result),
    )


def of_an_area(result: AnalysisResult, area: str) -> list[Notice]:
    row, said = result.table.loc[area], []
    if result.flagged("extrapolated")[area] or pd.isna(row["estimate"]):
        return []
    if "change" in row:
        said.append(_change_of_an_area(result, area))
    if "p_target_by" in row and not result.level_in_doubt:
        said.append(
            note(
                "If recent trends go on, the chance of being at or below {threshold} in {year} is "
                "about {chance}.",
                threshold=threshold(result),
                year=str(result.analysis.model.project_to),
                chance=percent(round(row["p_target_by"] * 20) / 20),
            )
        )
    return said


def how_many_stall(result: AnalysisResult, count: int) -> Notice:
    """To lead the list of the areas that stall or rise."""
    said = note("A rise is more likely than a fall in {areas}.", areas=counted(result, count))
    return joined(said, note("The list starts with the likeliest.") if count > 1 else None)


def why_none_stalls(result: AnalysisResult, province: Provinces = None) -> Notice:
    """In place of that list, where it is empty."""
    if trends.rests_on_one_survey(result):
        return note(
            "No area is listed, because one survey cannot tell a stall or a rise from older births "
            "that it misses: that takes a second survey of the same years."
        )
    table = result.within(province)
    if ((table["p_fell"] > 0.5) & trends.seen_at_both_ends(result)[table.index]).all():
        if (trends.directions(result)[table.index] == "fell").any():
            return note("In every area a fall is likelier than a rise.")
        return note("In every area a fall is likelier than a rise, but nowhere is it clear.")
    return note(
        "No area's own data makes a rise likelier than a fall, but not every area has data near "
        "both the first and the last year."
    )
