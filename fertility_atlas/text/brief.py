"""The sentences of the two-page brief, which use no term of method."""

import numpy as np
import pandas as pd

from estimators.indicators import TFR
from estimators.notices import Notice, note
from fertility_atlas.models.recommended.account import spelled
from fertility_atlas.places.area_labels import WHOLE
from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.text import findings, scope, thresholds, trends
from fertility_atlas.text.method import precision
from fertility_atlas.text.wording import (
    CLEAR,
    NAMED,
    REPLACEMENT,
    area_noun,
    as_a_whole,
    digits,
    indicator_name,
    is_from_a_survey,
    joined,
    listed,
    meaning_of_threshold,
    present,
    shown,
    which,
    whole_name,
    with_unit,
)

MOST_FINDINGS = 5
_MANY_AREAS = 50  # from which five are singled out, and not three


def place_and_period(result: AnalysisResult, province: Provinces = None) -> Notice:
    """Such as "Jambi, 2018–2020", for a title. The analysis's title stands in for a place."""
    table = scope.supported(result, province)
    table = result.within(province) if table.empty else table
    provinces = [name for name in table["province"].unique() if name]
    place: str | Notice = result.title
    if len(table) == 1 and table["name"].iloc[0] != WHOLE:
        place = table["name"].iloc[0]
    elif 0 < len(provinces) <= NAMED:
        place = listed(provinces)
    elif provinces and result.geography and result.geography.level != "area":
        place = whole_name(result, "")
        if len(provinces) < result.geography.areas["province"].nunique():
            place = note("{count:province|provinces} of Indonesia", count=len(provinces))
    if not max(result.problem.years):
        return Notice("{place}", {"place": place})
    return Notice("{place}, {period}", {"place": place, "period": spelled(result.problem.years)})


def _rate_in(result: AnalysisResult, place: str | Notice, figures: pd.Series) -> Notice:
    said = findings.rate_in(result, place, figures, with_interval=False)
    if np.isnan(figures["lower"]) or result.level_in_doubt:
        return said
    ends = {end: shown(result, figures[end]) for end in ("lower", "upper")}
    return joined(said, note("The true figure is very likely between {lower} and {upper}.", **ends))


def _level(result: AnalysisResult, province: Provinces) -> Notice | None:
    """The figure of the one place that the brief is about."""
    table = scope.supported(result, province)
    if len(table) == 1:
        return _rate_in(result, table["name"].iloc[0], table.iloc[0])
    names, figures = scope.wholes(result, province), result.wholes.figures
    names = [name for name in names if not np.isnan(figures["estimate"][name])]
    if result.is_official or not names:
        return None
    if len(names) == 1:
        return _rate_in(result, as_a_whole(result, names[0]), figures.loc[names[0]])
    rates = [shown(result, figures["estimate"][name]) for name in names]
    rates[0] = with_unit(result, rates[0])
    in_each = [
        note("{value} in {place}", value=rate, place=name)
        for rate, name in zip(rates, names, strict=True)
    ]
    return note(
        "The {indicator} is {value}.", indicator=indicator_name(result), value=listed(in_each)
    )


def _ends(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    if len(table) < 2:
        return None
    has_errors = table["lower"].notna().any()
    if has_errors or result.level_in_doubt:
        return findings.both_ends(result, table)
    return joined(findings.both_ends(result, table), thresholds.against_threshold(result, table))


def key_findings(
    result: AnalysisResult, province: Provinces = None, *others: AnalysisResult
) -> list[Notice]:
    """At most five, the most important first. `others` are results for further indicators."""
    table = scope.supported(result, province)
    if table.empty:
        return [findings.headline(result, province)]
    level, sides = _level(result, province), thresholds.clear_of_threshold(result, table)
    if len(table) == 1:
        level, sides = joined(level, sides), None
    further = [
        (_level(other, province), _ends(other, scope.supported(other, province)))
        for other in others
    ]
    said = present(
        findings.LEVEL_IN_DOUBT if result.level_in_doubt else None,
        level,
        _ends(result, table),
        sides,
        *(sentence for pair in further for sentence in pair),
    )
    return said[:MOST_FINDINGS]


def _how_sure(
    result: AnalysisResult, table: pd.DataFrame, chosen: pd.Index, lowest: bool
) -> Notice | None:
    """Whether the chosen areas truly lie on their side of the average area."""
    if not result.is_modelled:
        return None
    average = scope.draws_of(result, table.index).mean(axis=1, keepdims=True)
    draws = scope.draws_of(result, chosen)
    is_clear = (draws < average if lowest else draws > average).mean(axis=0) >= CLEAR
    side = note("lower") if lowest else note("higher")
    values = {"side": side, "area": area_noun(result)}
    if is_clear.all():
        return note("It is clearly {side} there than in the average {area}.", **values)
    if is_clear.any():
        names = listed(list(table["name"][chosen[is_clear]]))
        return note(
            "Of these, only in {names} is it clearly {side} than in the average {area}.",
            names=names,
            **values,
        )
    return note("But it is not clearly {side} there than in the average {area}.", **values)


def _only_predicted(areas: Notice) -> Notice:
    return note("The figures for {areas} are only predictions, for want of a sample.", areas=areas)


def _at_one_end(
    result: AnalysisResult, table: pd.DataFrame, lowest: bool, comes_first: bool
) -> Notice:
    count = 5 if len(table) >= _MANY_AREAS else min(NAMED, max(len(table) // 3, 1))
    ordered = table["estimate"].sort_values(ascending=lowest, kind="stable")
    chosen = ordered.index[:count][ordered.iloc[:count] != ordered.iloc[-1]]
    rows, rest = table.loc[chosen], ordered.drop(chosen)
    places = [
        Notice("{name} ({value})", {"name": row.name, "value": shown(result, row.estimate)})
        for row in rows.itertuples()
    ]
    values = {
        "indicator": indicator_name(result),
        "places": listed(places),
        "end": note("lowest") if lowest else note("highest"),
    }
    if comes_first:
        said = [note("Look first at {places}, where the {indicator} is {end}.", **values)]
    else:
        said = [note("At the other end, the {indicator} is {end} in {places}.", **values)]
    said += present(_how_sure(result, table, chosen, lowest))
    last = shown(result, ordered[chosen[-1]])
    as_printed = rest.round(digits(result))
    if len(tied := table["name"][rest.index[as_printed == last.values["value"]]]):
        said.append(note("It is also {value} in {areas}.", value=last, areas=listed(list(tied))))
    if len(unsampled := rows["name"][flags.has(rows, "no_sample")]):
        said.append(_only_predicted(listed(list(unsampled))))
    if len(surprising := rows["name"][flags.has(rows, "conflict")]):
        names = listed(list(surprising))
        said.append(note("The data for {names} is surprising: check it first.", names=names))
    return joined(*said)


def _ends_of_concern(result: AnalysisResult, table: pd.DataFrame) -> list[bool]:
    """Whether each is the low end. That is a concern where a TFR is below replacement."""
    is_low = table["estimate"] < REPLACEMENT
    if result.indicator is not TFR or not is_low.any():
        return [False]
    return [True] if is_low.all() else [False, True]


def where_to_look_first(
    result: AnalysisResult, province: Provinces = None, lowest: bool | None = None
) -> list[Notice]:
    """The few areas at each end that is a concern, or at the end given, and how sure that is."""
    table = scope.supported(result, province)
    if len(table) < 2:
        return []
    if scope.look_the_same(result, table) or scope.cannot_be_told_apart(result, table):
        return [note("No {area} stands out from the others.", area=area_noun(result))]
    ends = _ends_of_concern(result, table) if lowest is None else [lowest]
    said = [_at_one_end(result, table, end, comes_first=end == ends[0]) for end in ends]
    if result.is_official:
        said.append(note("Small differences between official figures may be due to chance."))
    elif not result.is_modelled:  # chosen for their noise, so their intervals overstate the case
        said.append(
            note("Take that only as a pointer: chance alone puts some figures at the ends.")
        )
    return said


def trend(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """The place's own trend, and then its areas'; none without years."""
    return trends.of_the_past(result, province)


def meanings(*results: AnalysisResult) -> list[Notice]:
    """What each indicator is, and its threshold."""
    said = []
    for result in results:
        if result.indicator.definition:
            name, short = Notice(result.indicator.name), Notice(result.indicator.short)
            said.append(note(result.indicator.definition, name=name, short=short))
        said += present(meaning_of_threshold(result))
    return said


def further_warnings(result: AnalysisResult) -> Notice | None:
    """The brief itself has those that put the level in doubt."""
    if not (count := sum(notice not in result.level_in_doubt for notice in result.warnings)):
        return None
    return note("The annex has {count:warning|warnings} for a statistician to read.", count=count)


def limits(result: AnalysisResult, province: Provinces = None) -> Notice:
    """One line on what the figures cannot show."""
    table = result.within(province)
    said = note(
        "These figures cannot show why the {indicator} is high or low, or how it varies within "
        "each {area}.",
        indicator=indicator_name(result),
        area=area_noun(result),
    )
    if precision.overstated(result):
        said = joined(said, note("They are probably less precise than they seem."))
    predicted = table["name"][flags.has(table, "no_sample") & ~flags.has(table, "extrapolated")]
    if len(predicted):
        where = which(result, predicted, len(scope.supported(result, province)))
        return joined(said, _only_predicted(where))
    if result.is_modelled and is_from_a_survey(result):
        return joined(
            said,
            note("A place that is truly unusual may look more ordinary here than it is."),
        )
    return said
