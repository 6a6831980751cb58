"""One district against its province and the nation: the parts of its card and of its profile."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.indicators import HEADLINE_PAIR
from fertility_atlas.figures import labels, small_charts, style
from fertility_atlas.figures.drawing import Drawing
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.result_cache import cached_with_result
from fertility_atlas.figures.small_charts import Interval
from fertility_atlas.i18n import _, number, say
from fertility_atlas.models.catalogue import (
    held_by,
    indicators_of,
    method_of,
    obstacle,
    with_estimator,
)
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.layout import Holds
from fertility_atlas.text import profile as profile_text
from fertility_atlas.text import wording


def headline_analyses(analysis: Analysis) -> dict[str, Analysis]:
    """The analysis for TFR and for AFR, where the same survey and estimator give both."""
    gives_both = {*indicators_of(analysis)} >= {*HEADLINE_PAIR} and Holds.AGES in held_by(analysis)
    if analysis.indicator not in HEADLINE_PAIR or not gives_both:
        return {}
    both = {key: with_estimator(analysis, analysis.model.estimator, key) for key in HEADLINE_PAIR}
    if any(obstacle(method_of(variant.model), variant) for variant in both.values()):
        return {}
    return both


def interval_words(lower: float, upper: float, digits: int) -> str:
    if pd.isna(lower):
        return ""
    return _("95% interval {low} to {high}", low=number(lower, digits), high=number(upper, digits))


def _interval(name: str, row: pd.Series, colour: str) -> Interval:
    return Interval(name, row["estimate"], row["lower"], row["upper"], colour)


@cached_with_result
def _province_interval(result: AnalysisResult, name: str) -> Interval | None:
    rows = result.provinces[result.provinces["province"] == name].dropna(subset="estimate")
    return _interval(name, rows.iloc[0], style.THIRD) if len(rows) else None


@cached_with_result
def _nation_interval(result: AnalysisResult) -> Interval | None:
    if result.nation is not None:
        return _interval(labels.nation_name(result), result.nation, style.INK)
    if "totals" in result.tables and result.table["province"].nunique() > 1:
        return Interval(_("All areas"), result.overall, colour=style.INK)
    return None


def _direct_interval(result: AnalysisResult, row: pd.Series) -> Interval:
    direct, margin = row["direct"], 1.96 * row["direct_se"]
    lower = max(direct - margin, 0) if result.indicator.is_birth_rate else direct - margin
    name = labels.direct(result, labels.direct_in_a_profile(result))
    colour = style.OFFICIAL if result.problem.evidence.is_official else style.DIRECT
    return Interval(name, direct, lower, direct + margin, colour)


def figure_of_region(result: AnalysisResult, region: Region) -> Interval | None:
    """The figure of a province or of the nation, where the result has one."""
    if len(region.provinces) == 1 and region.provinces[0]:
        return _province_interval(result, region.provinces[0])
    return None if region.key else _nation_interval(result)


@cached_with_result
def _compared_intervals(result: AnalysisResult, area: str) -> list[Interval]:
    """The area's estimate and direct figure, its province's and the nation's, where they exist."""
    row = result.table.loc[area]
    intervals = [_interval(row["name"], row, style.MODEL)]
    if result.is_modelled:
        intervals.append(_direct_interval(result, row))
    wholes = [_province_interval(result, row["province"]), _nation_interval(result)]
    if len(result.table) == 1:  # the area is the whole
        wholes = []
    for whole in wholes:
        if whole and result.is_official:  # an office's own figure for the whole may differ
            intervals.append(replace(whole, name=_("{name}, mean of its areas", name=whole.name)))
        elif whole:
            intervals.append(whole)
    return [interval for interval in intervals if not np.isnan(interval.estimate)]


def comparison(result: AnalysisResult, area: str, width: float) -> Drawing:
    """The area's interval above those of its survey, its province and the nation."""
    intervals = _compared_intervals(result, area)
    if not intervals:
        return Drawing(1, 1)
    target_name = "" if result.target is None else labels.threshold(result)
    digits = wording.digits(result)
    return small_charts.intervals(intervals, result.target, target_name, digits, width)


def comparison_words(result: AnalysisResult, area: str) -> str:
    """What `comparison` draws, for a screen reader."""
    digits = wording.digits(result)
    return "; ".join(
        f"{row.name}: {number(row.estimate, digits)} {interval_words(row.lower, row.upper, digits)}"
        for row in _compared_intervals(result, area)
    )


def interval_note(result: AnalysisResult) -> str:
    """The note under a profile's pictures."""
    if result.is_official:
        return _("Official figures state no margin of error, so there are no intervals.")
    return _("Lines, bands and figures in brackets are 95% intervals.")


def facts(result: AnalysisResult, area: str) -> list[str]:
    """The short facts on an area's card."""
    return list(map(say, profile_text.facts(result, area)))
