"""One district against its province and the nation: the parts of its card and of its profile."""

from dataclasses import replace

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
    possible = {*indicators_of(analysis)} >= {*HEADLINE_PAIR} and Holds.AGES in held_by(analysis)
    if analysis.indicator not in HEADLINE_PAIR or not possible:
        return {}
    both = {key: with_estimator(analysis, analysis.model.estimator, key) for key in HEADLINE_PAIR}
    return {} if any(obstacle(method_of(own.model), own) for own in both.values()) else both


def chance_text(value: float) -> str:
    """Nothing is called certain."""
    if value != value:
        return "–"
    return "<1%" if value < 0.01 else ">99%" if value > 0.99 else f"{100 * value:.0f}%"


def interval_words(lower: float, upper: float, digits: int) -> str:
    words = _("95% interval {low} to {high}", low=number(lower, digits), high=number(upper, digits))
    return words if lower == lower else ""


def _interval(name: str, row: pd.Series, colour: str) -> Interval:
    return Interval(name, row["estimate"], row["lower"], row["upper"], colour)


@cached_with_result
def _province(result: AnalysisResult, name: str) -> Interval | None:
    rows = result.provinces[result.provinces["province"] == name].dropna(subset="estimate")
    return _interval(name, rows.iloc[0], style.THIRD) if len(rows) else None


def nation_name(result: AnalysisResult) -> str:
    return "Indonesia" if result.geography and result.geography.level != "area" else _("All areas")


@cached_with_result
def _nation(result: AnalysisResult) -> Interval | None:
    if result.nation is not None:
        return _interval(nation_name(result), result.nation, style.INK)
    if "totals" in result.tables and result.table["province"].nunique() > 1:
        return Interval(_("All areas"), result.overall, colour=style.INK)
    return None


def figure_of_region(result: AnalysisResult, region: Region) -> Interval | None:
    """The region's own figure, where the result has one."""
    if len(region.provinces) == 1 and region.provinces[0]:
        return _province(result, region.provinces[0])
    return None if region.key else _nation(result)


@cached_with_result
def _rows(result: AnalysisResult, area: str) -> list[Interval]:
    row = result.table.loc[area]
    margin = 1.96 * row["direct_se"]
    lowest = (
        max(row["direct"] - margin, 0) if result.indicator.is_birth_rate else row["direct"] - margin
    )
    name = labels.direct(result, _("Its survey alone"))
    colour = style.OFFICIAL if result.problem.evidence.is_official else style.DIRECT
    direct = Interval(name, row["direct"], lowest, row["direct"] + margin, colour)
    wholes = [whole for whole in (_province(result, row["province"]), _nation(result)) if whole]
    if result.is_official:  # an office's own figure for the whole may differ
        wholes = [
            replace(whole, name=_("{name}, mean of its areas", name=whole.name)) for whole in wholes
        ]
    rows = [
        _interval(row["name"], row, style.MODEL),
        direct if result.is_modelled else None,
        *wholes,
    ]
    return [own for own in rows if own and own.estimate == own.estimate]


def comparison(result: AnalysisResult, area: str, width: float) -> Drawing:
    target = "" if result.target is None else labels.threshold(result)
    rows = _rows(result, area)
    digits = wording.digits(result)
    return (
        small_charts.intervals(rows, result.target, target, digits, width)
        if rows
        else Drawing(1, 1)
    )


def comparison_words(result: AnalysisResult, area: str) -> str:
    digits = wording.digits(result)
    return "; ".join(
        f"{own.name}: {number(own.estimate, digits)} {interval_words(own.lower, own.upper, digits)}"
        for own in _rows(result, area)
    )


def interval_note(result: AnalysisResult) -> str:
    """Under a profile's pictures."""
    if result.is_official:
        return _("Official figures state no margin of error, so there are no intervals.")
    return _("Lines, bands and figures in brackets are 95% intervals.")


def facts(result: AnalysisResult, area: str) -> list[str]:
    return list(map(say, profile_text.facts(result, area)))
