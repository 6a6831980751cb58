"""What was done after the fit: the benchmark, suppression, expected births and provinces."""

from dataclasses import replace

import pandas as pd

from estimators.indicators import INDICATORS
from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, note
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.weights import WeightSource

_WEIGHTS: dict[WeightSource, Notice] = {
    "population_column": note("its female population"),
    "table_of_people": note("its women in the table of people"),
    "data": note("its number of women, or its exposure, in the data"),
    "map": note(
        "its total population on the map, because the female population is not known for every area"
    ),
}


def _factors_phrase(factors: pd.Series) -> Notice:
    if factors.round(2).nunique() == 1:
        return note("a factor of {factor:.2f}", factor=factors.mean())
    return note("factors from {low:.2f} to {high:.2f}", low=factors.min(), high=factors.max())


def _targets_phrase(is_official: pd.Series, by_province: bool) -> Notice:
    official = note("official figures")
    if is_official.all():
        return official
    if by_province:
        direct = note("each province's direct estimate")
    else:
        direct = note("the whole survey's direct estimate")
    if is_official.any():
        return note("{official}, or else {direct}", official=official, direct=direct)
    return direct


def benchmark(result: AnalysisResult) -> list[Notice]:
    """To what the estimates were benchmarked, and how far that moved them."""
    shift, settings = result.shift, result.analysis.benchmark
    if shift is None:
        return []
    if shift.has_usable_target:
        summary = note(
            "The estimates were benchmarked to {what}, by {factors}. Their errors include the "
            "adjustment.",
            what=_targets_phrase(shift.table["official"], settings.level == "province"),
            factors=_factors_phrase(shift.table["factor"]),
        )
    else:
        summary = note("The estimates were not benchmarked.")
    if settings.of is None or not shift.has_usable_target:
        return [summary]
    indicator = INDICATORS[shift.indicator]
    if indicator.counts_all_births:
        carried = note(
            "The benchmark is of the {indicator} in {year}. The other years and ages move with it."
        )
    else:
        carried = note(
            "The benchmark is of the {indicator} in {year}. It moves the rates at those ages in "
            "every year, and no other ages."
        )
    year = str(settings.of.year) if settings.of.year else note("the latest period")
    return [summary, replace(carried, values={"indicator": Notice(indicator.short), "year": year})]


def suppression(result: AnalysisResult) -> list[Notice]:
    """Which direct figures are hidden."""
    fewest_women = result.analysis.report.suppress_below
    if not fewest_women:
        return []
    hidden = int(result.flagged("suppressed").sum())
    rule = note(
        "No direct figure is shown for an area, age group or year with fewer than {least} women.",
        least=fewest_women,
    )
    whole_areas = note(
        "All the direct figures of {count:area|areas} are hidden for that reason. The checks, the "
        "survey's totals and the estimator's warnings leave them out too. To read every warning, "
        "run the analysis once without suppression.",
        count=hidden,
    )
    return [rule, whole_areas] if hidden else [rule]


def expected_births(result: AnalysisResult) -> list[Notice]:
    """How the rates were turned into births a year."""
    match result.age_structure:
        case None:
            return []
        case "not_needed":
            sentence = note("Expected births a year are the rate times the female population.")
        case "modelled":
            sentence = note(
                "Expected births a year apply each area's modelled rates to its own age structure."
            )
        case "sampled":
            sentence = note(
                "Expected births a year use each area's own age structure, as far as its sample "
                "shows it, and otherwise the whole survey's."
            )
        case "even":
            age_groups = result.indicator.age_groups
            sentence = note(
                "Expected births a year assume that women are spread evenly over ages "
                "{first}-{last}.",
                first=age_groups[0],
                last=age_groups[-1] + 4,
            )
    return [sentence]


def _has_weighted_figure(result: AnalysisResult) -> bool:
    """Whether a province, the nation or the overall rate is a weighted mean of the estimates."""
    estimated = result.table.index[result.table["estimate"].notna()]
    if result.weights is None or len(estimated) < 2:
        return False
    if len(result.province_estimates.members.complete):
        return True
    overall_is_a_mean = isinstance(result.fit, JointFit) or result.shift is not None
    counted = result.weights.reindex(estimated)[~result.flagged("extrapolated")]
    return overall_is_a_mean and bool((counted > 0).all())


def weighting(result: AnalysisResult) -> list[Notice]:
    """How areas are weighted in a figure for several of them."""
    if result.weight_source is None or not _has_weighted_figure(result):
        return []
    weights = _WEIGHTS[result.weight_source]
    return [note("In a figure for several areas, each is weighted by {weights}.", weights=weights)]
