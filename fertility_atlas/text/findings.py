"""What a result finds, in plain sentences. A sentence that would have nothing to say is None."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.whole_file_name import is_whole_file
from fertility_atlas.text import scope
from fertility_atlas.text.method import precision
from fertility_atlas.text.thresholds import against_threshold, clear_of_threshold
from fertility_atlas.text.wording import (
    areas_noun,
    as_a_whole,
    format_direct,
    format_value,
    indicator_name,
    join_sentences,
    list_in_words,
    names_or_count,
    non_empty,
    part_of_areas,
    with_unit,
)

LEVEL_IN_DOUBT = note("All these figures may be too high or too low: read the warnings first.")


def rate_in(
    result: AnalysisResult, place: str | Notice, figures: pd.Series, with_interval: bool = True
) -> Notice:
    """An area's or a province's estimate, with its interval if it has one."""
    value = with_unit(result, format_value(result, figures["estimate"]))
    if with_interval and not np.isnan(figures["lower"]):
        value = note(
            "{value} (95% interval {lower} to {upper})",
            value=value,
            lower=format_value(result, figures["lower"]),
            upper=format_value(result, figures["upper"]),
        )
    values = {"indicator": indicator_name(result), "value": value}
    if is_whole_file(result):
        return note("The {indicator} is {value}.", **values)
    return note("The {indicator} in {place} is {value}.", place=place, **values)


def highest_and_lowest(result: AnalysisResult, table: pd.DataFrame) -> Notice:
    """A sentence on where several areas' estimates are highest and lowest, if they differ."""
    estimates = table["estimate"]
    values = {
        "indicator": indicator_name(result),
        "high": with_unit(result, format_value(result, estimates.max())),
        "low": format_value(result, estimates.min()),
        "areas": part_of_areas(result, len(table), len(table)),
        "kind": areas_noun(result),
    }
    if scope.look_the_same(result, table) and not result.is_modelled:
        return note("The {indicator} is {high} in {areas}.", **values)
    if scope.look_the_same(result, table):
        return note(
            "The data shows no difference between {kind}: the {indicator} is estimated at {high} "
            "in {areas}.",
            **values,
        )
    if scope.cannot_be_told_apart(result, table):
        return note(
            "The data shows no clear difference between {kind}: the {indicator} is estimated at "
            "{low} to {high}.",
            **values,
        )
    for end, estimate in (("highest", estimates.max()), ("lowest", estimates.min())):
        values[end] = names_or_count(result, table["name"][estimates == estimate], len(table))
    if (table["status"][estimates == estimates.min()] == "no_events").all() and not estimates.min():
        return note(
            "The {indicator} is highest in {highest}, at {high}, and lowest in {lowest}, where no "
            "births were counted.",
            **values,
        )
    return note(
        "The {indicator} is highest in {highest}, at {high}, and lowest in {lowest}, at {low}.",
        **values,
    )


def headline(result: AnalysisResult, province: Provinces = None) -> Notice:
    """The main finding: one area's rate, or the range of several against the threshold."""
    table = scope.supported_rows(result, province)
    if table.empty and result.within(province)["estimate"].notna().any():
        return note(
            "This place is too far from any sampled province: the survey cannot tell its "
            "{indicator}.",
            indicator=indicator_name(result),
        )
    if table.empty:
        return note("There is no estimate to show.")
    warning = LEVEL_IN_DOUBT if result.level_in_doubt else None
    if len(table) == 1:
        return join_sentences(rate_in(result, table["name"].iloc[0], table.iloc[0]), warning)
    sides = warning or against_threshold(result, table) or clear_of_threshold(result, table)
    return join_sentences(highest_and_lowest(result, table), sides)


def rates_of_wholes(result: AnalysisResult, province: Provinces) -> list[Notice]:
    """The rate of the nation, or of each province in view.

    A mean of official figures is not itself official, and is left unsaid.
    """
    figures = result.province_estimates.figures
    return [
        rate_in(result, as_a_whole(result, name), figures.loc[name])
        for name in scope.wholes(result, province)
        if not (result.is_official or np.isnan(figures["estimate"][name]))
    ]


def without_estimates(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    """A sentence on the areas that have no estimate, if others have one."""
    names = table["name"][table["estimate"].isna()]
    if not 0 < len(names) < len(table):
        return None
    return note(
        "There is no estimate for {areas}.", areas=names_or_count(result, names, len(table))
    )


def coverage_gaps(result: AnalysisResult, province: Provinces) -> list[Notice]:
    """Sentences on the areas with no sample, those far from it, and those with no estimate."""
    table = result.within(province)
    is_far = flags.has_flag(table, "extrapolated")
    is_unsampled = flags.has_flag(table, "no_sample") & ~is_far

    def areas_where(mask: pd.Series) -> Notice:
        return names_or_count(result, table["name"][mask], len(table))

    sentences = []
    if is_unsampled.any():
        sentences.append(
            note(
                "The figures for {areas} are predictions, and not for publication: there is no "
                "usable sample there for this period.",
                areas=areas_where(is_unsampled),
            )
        )
    if is_far.any() and not is_far.all():
        sentences.append(
            note(
                "Ranks, counts and totals leave out what is far from any sampled province: "
                "{areas}.",
                areas=areas_where(is_far),
            )
        )
    return non_empty(*sentences, without_estimates(result, table))


def conflicts(result: AnalysisResult, province: Provinces = None) -> Notice | None:
    """A warning of areas whose direct figure is far from the prediction, the farthest first."""
    table = result.within(province)
    table = table[flags.has_flag(table, "conflict")]
    if table.empty:
        return None
    residuals = pd.Series(result.outcome.fit.residuals, result.problem.areas.index)[table.index]
    names = [
        note(
            "{name} ({direct}, where {predicted} was expected)",
            name=row.name,
            direct=format_direct(result, row.direct),
            predicted=format_value(result, row.synthetic),
        )
        for row in table.loc[residuals.abs().sort_values(ascending=False).index].itertuples()
    ]
    if result.problem.evidence.is_official:
        surprise = note("The official figure is surprising in {areas}.", areas=list_in_words(names))
    else:
        surprise = note("The data is surprising in {areas}.", areas=list_in_words(names))
    advice = note(
        "Check before you act there: the place may be truly unusual, or its figure may be wrong."
    )
    return join_sentences(surprise, advice)


def findings(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """Every finding of a result, with the headline first."""
    table = scope.supported_rows(result, province)
    if table.empty:
        return [headline(result, province)]
    headline_has_clear_areas = len(table) > 1 and not against_threshold(result, table)
    return non_empty(
        headline(result, province),
        *rates_of_wholes(result, province),
        None if headline_has_clear_areas else clear_of_threshold(result, table),
        *precision.sentences(result, province),
        *coverage_gaps(result, province),
        conflicts(result, province),
    )


def beyond_the_brief(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """The findings for the annex: all but the headline and the wholes, which the brief has."""
    _headline, *further_findings = findings(result, province)
    stated_elsewhere = rates_of_wholes(result, province)
    if result.is_official:  # the priority list says that they state no error
        stated_elsewhere += precision.sentences(result, province)
    truth = None if province else against_truth(result)
    return non_empty(
        *(finding for finding in further_findings if finding not in stated_elsewhere), truth
    )


def uncertain_categories(result: AnalysisResult, count: int, total: int) -> Notice:
    """The caption of a map on which too many categories are uncertain to mark them."""
    return note(
        "The category is uncertain for {areas}: read the overall pattern, not single colours.",
        areas=part_of_areas(result, count, total),
    )


def against_truth(result: AnalysisResult) -> Notice | None:
    """The estimates' error and coverage, for simulated data, where the truth is known."""
    if "truth" not in result.table:
        return None
    table = result.table.dropna(subset=["direct", "estimate", "lower", "truth"])
    if table.empty:
        return None
    direct_error, model_error = (
        format_value(result, np.sqrt(((table[column] - table["truth"]) ** 2).mean()))
        for column in ("direct", "estimate")
    )
    coverage = table["truth"].between(table["lower"], table["upper"]).mean()
    return join_sentences(
        note("These estimates typically miss the simulated truth by {error}.", error=model_error),
        note("The direct ones miss it by {error}.", error=direct_error)
        if direct_error != model_error
        else None,
        note("Of the 95% intervals, {share:.0%} hold the truth.", share=coverage),
    )
