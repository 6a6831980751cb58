"""The sentences of the two-page brief, which use no term of method."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries.trends import period
from fertility_atlas.results.whole_file_name import is_whole_file
from fertility_atlas.text import findings, scope, thresholds, trends
from fertility_atlas.text.method import precision
from fertility_atlas.text.singled_out import areas_at_one_end, ends_of_concern, only_predicted
from fertility_atlas.text.wording import (
    CLEAR,
    MOST_NAMED_AREAS,
    area_noun,
    as_a_whole,
    format_value,
    indicator_name,
    is_from_a_survey,
    is_of_replacement,
    join_sentences,
    list_in_words,
    names_or_count,
    non_empty,
    threshold,
    whole_name,
    with_unit,
)

MOST_FINDINGS = 5


def place_and_period(result: AnalysisResult, province: Provinces = None) -> Notice:
    """The place and years for a title, such as "Jambi, 2018–2020".

    The analysis's title stands in where the place has no name.
    """
    table = scope.supported_rows(result, province)
    table = result.within(province) if table.empty else table
    provinces = [name for name in table["province"].unique() if name]
    place: str | Notice = result.title
    if len(table) == 1 and not is_whole_file(result):
        place = table["name"].iloc[0]
    elif 0 < len(provinces) <= MOST_NAMED_AREAS:
        place = list_in_words(provinces)
    elif provinces and result.geography and result.geography.level != "area":
        place = whole_name(result, "")
        if len(provinces) < result.geography.areas["province"].nunique():
            place = note("{count:province|provinces} of Indonesia", count=len(provinces))
    if not max(result.problem.years):
        return Notice("{place}", {"place": place})
    return Notice("{place}, {period}", {"place": place, "period": period(result)})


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


def _highest_and_lowest(result: AnalysisResult, table: pd.DataFrame) -> list[Notice]:
    """The two ends, and for figures with no error also how many lie on each side."""
    if len(table) < 2:
        return []
    ends = findings.highest_and_lowest(result, table)
    has_errors = table["lower"].notna().any()
    if has_errors or result.level_in_doubt or result.target is None:
        return [ends]
    sides = thresholds.figures_on_each_side(result, table)
    return [
        ends,
        note("The {indicator} is {sides}.", indicator=indicator_name(result), sides=sides),
    ]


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
        sentences += non_empty(overall_rate, *_highest_and_lowest(result, table), against_threshold)
    for other in others:
        sentences += non_empty(
            _overall_rate(other, province),
            *_highest_and_lowest(other, scope.supported_rows(other, province)),
        )
    return sentences[:MOST_FINDINGS]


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
        ends = ends_of_concern(result, table)
    else:
        ends = ["lowest"] if lowest else ["highest"]
    sentences = [areas_at_one_end(result, table, end, comes_first=end == ends[0]) for end in ends]
    if result.is_official:
        sentences.append(note("Small differences between official figures may be due to chance."))
    elif not result.is_modelled:  # chosen for their noise, so their intervals overstate the case
        sentences.append(
            note("Take that only as a pointer: a figure can be highest or lowest by chance.")
        )
    return sentences


def trend(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """The place's trend and then its areas', or no sentence for a result without years."""
    return trends.past_changes(result, province, with_interval=False)


def _definition(result: AnalysisResult) -> Notice | None:
    """What the indicator measures, or at least what its letters stand for."""
    indicator = result.indicator
    if not indicator.is_birth_rate or indicator.short == indicator.name:
        return None
    names = {"name": Notice(indicator.name), "short": Notice(indicator.short)}
    return Notice(indicator.definition or "{short}: {name}.", names)


def _meaning_of_threshold(result: AnalysisResult) -> Notice | None:
    """What replacement is, or a caution that the atlas's default threshold is no policy."""
    if is_of_replacement(result):
        return note("At replacement, each generation is as large as the last.")
    is_set_by_analyst = result.analysis.report.target is not None
    if not result.indicator.target_is_arbitrary or is_set_by_analyst or result.target is None:
        return None
    return note(
        "The threshold of {value} is a round figure to compare with, and not an official goal.",
        value=result.target,
    )


def _is_said(words: Notice | str, sentences: list[Notice]) -> bool:
    """Whether these words stand in any of the sentences, as they read in English."""
    return any(str(words) in str(sentence) for sentence in sentences)


def _names_threshold(sentences: list[Notice], result: AnalysisResult) -> bool:
    return result.target is not None and _is_said(threshold(result), sentences)


def meanings(
    main_result: AnalysisResult, province: Provinces = None, *others: AnalysisResult
) -> list[Notice]:
    """The notes under the findings: each indicator, the thresholds named there, and "clearly"."""
    stated = key_findings(main_result, province, *others)
    sentences, singled_out = [], []
    for result in (main_result, *others):
        sentences.append(_definition(result))
        if _names_threshold(stated, result):
            sentences.append(_meaning_of_threshold(result))
        singled_out += where_to_look_first(result, province)
    if _is_said("clearly", stated + singled_out):
        sentences.append(note("“Clearly” means at least {chance:.0%} likely.", chance=CLEAR))
    return non_empty(*sentences)


def further_meanings(
    main_result: AnalysisResult, province: Provinces = None, *others: AnalysisResult
) -> list[Notice]:
    """The notes under the first chart: the atlas's own thresholds that no finding names."""
    stated = key_findings(main_result, province, *others)
    unnamed = [
        result
        for result in (main_result, *others)
        if result.indicator.target_is_arbitrary
        and len(scope.supported_rows(result, province))
        and not _names_threshold(stated, result)
    ]
    return non_empty(*map(_meaning_of_threshold, unnamed))


def further_warnings(result: AnalysisResult) -> Notice | None:
    """A pointer to the annex's warnings. Those that put the level in doubt are in the brief."""
    count = sum(notice not in result.level_in_doubt for notice in result.warnings)
    if not count:
        return None
    return note("The annex has {count:warning|warnings} for a statistician to read.", count=count)


def limits(result: AnalysisResult, province: Provinces = None) -> Notice:
    """One line on what the figures cannot show."""
    table = result.within(province)
    supported_count = len(scope.supported_rows(result, province))
    if not supported_count and table["estimate"].notna().any():
        return note("Any figure shown for this place is only a guess from other provinces.")
    within = note("this {area}") if len(table) == 1 else note("each {area}")
    limit = note(
        "These figures cannot show why the {indicator} is high or low, or how it varies within "
        "{areas}.",
        indicator=indicator_name(result),
        areas=note(within.template, area=area_noun(result)),
    )
    sentences = non_empty(limit, findings.without_estimates(result, table))
    if precision.overstatement_caution(result):
        sentences.insert(1, note("They are probably less precise than they seem."))
    predicted = table["name"][
        flags.has_flag(table, "no_sample") & ~flags.has_flag(table, "extrapolated")
    ]
    if len(predicted):
        sentences.append(only_predicted(names_or_count(result, predicted, supported_count)))
    elif result.is_modelled and is_from_a_survey(result):
        sentences.append(
            note("A place that is truly unusual may look more ordinary here than it is.")
        )
    return join_sentences(*sentences)
