"""Charts of what the model changed. A few areas are named on the axis; many are sorted along it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.small_area.diagnostics import bisector
from fertility_atlas.figures import style
from fertility_atlas.figures.chart import (
    Axis,
    Chart,
    Layer,
    Line,
    Points,
    Segments,
    TitledChart,
    named_axis,
    upright_line,
)
from fertility_atlas.figures.style import DIRECT, MODEL
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.quality_labels import RELIABLE_RSE
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.gains import gains
from fertility_atlas.text.method import precision

MOST_NAMED_AREAS = 40
_HIGHEST_LINEAR_RATIO = 5  # of variances; a higher one gets a log scale


def diagonal(values: pd.Series) -> Line:
    """The line on which y equals x, over the range of the values."""
    ends = [values.min(), values.max()]
    return Line(ends, ends, _("Bisector"), style.INK, dash="dash")


def area_points(x: pd.Series | np.ndarray, y: pd.Series, names: pd.Series) -> Points:
    """A point for each area, which the pointer names."""
    return Points(x, y, _("Areas"), MODEL, point_names=names)


def direct_against_model(result: AnalysisResult) -> Chart:
    table = result.table.dropna(subset=["direct", "estimate"])
    x, y = table["estimate"], table["direct"]
    layers: list[Layer] = [area_points(x, y, table["name"]), diagonal(x)]
    if regression := bisector(y.to_numpy(), x.to_numpy()):
        ends = np.array([x.min(), x.max()])
        fitted = regression["intercept"] + regression["slope"] * ends
        layers.append(Line(ends, fitted, _("Regression line"), style.ALERT))
    return Chart(
        layers,
        Axis(style.with_unit(result, _("Model estimate"))),
        Axis(_("Direct estimate")),
        simulated=result.analysis.simulated,
    )


def _transposed(layer: Points | Line | Segments) -> Layer:
    if isinstance(layer, Segments):
        return replace(layer, x0=layer.y0, y0=layer.x0, x1=layer.y1, y1=layer.x1)
    if isinstance(layer, Points):
        return replace(layer, x=layer.y, y=layer.x, hover="y")
    return replace(layer, x=layer.y, y=layer.x)


def _by_area(
    result: AnalysisResult,
    columns: dict[str, tuple[str, str]],
    title: str,
    limit: tuple[float, str] | None = None,
) -> Chart:
    """Each area's two values, joined by a line.

    `columns` gives each column's name and colour, and `limit` a value to mark and its name.
    """
    first, second = columns
    table = result.table.dropna(subset=list(columns), how="all").sort_values([first, second])
    rows, names = np.arange(len(table)), table["name"]
    are_named = len(table) <= MOST_NAMED_AREAS
    width = 2 if are_named else 0.6
    layers: list[Points | Line | Segments] = [
        Segments(table[first], rows, table[second], rows, "", style.NO_ESTIMATE, width=width)
    ]
    for column, (name, colour) in columns.items():
        marker: style.Marker = "diamond" if colour in (DIRECT, style.OFFICIAL) else "circle"
        layers.append(
            Points(table[column], rows, name, colour, marker=marker, point_names=names, hover="x")
        )
    if limit:
        value, name = limit
        layers.append(upright_line(value, len(table), name, style.ALERT))
    simulated = result.analysis.simulated
    if are_named:
        height = max(380, 100 + 19 * len(table))
        return Chart(layers, Axis(title), named_axis(names), simulated=simulated, height=height)
    turned = [_transposed(layer) for layer in layers]
    return Chart(turned, Axis(_("Areas, in order")), Axis(title), simulated=simulated)


def rse_by_area(result: AnalysisResult) -> Chart:
    columns = {"direct_rse": (_("Direct"), DIRECT), "rse": (_("Model"), MODEL)}
    limit = (RELIABLE_RSE, _("25%: limit for publishing"))
    return _by_area(result, columns, _("Relative standard error (%)"), limit)


def _estimates_beside(result: AnalysisResult, column: str, name: str, colour: str) -> Chart:
    columns = {column: (name, colour), "estimate": (_("Model"), MODEL)}
    return _by_area(result, columns, style.with_unit(result, _(result.indicator.short)))


def gamma_against_sample(result: AnalysisResult) -> Chart:
    table = result.table.dropna(subset=["direct", "gamma"])
    if table["women"].notna().all():
        x, title = table["women"], _("Women in the sample")
    else:
        x, title = table["direct_se"] ** 2, _("Variance of the direct estimate")
    return Chart(
        [area_points(x, table["gamma"], table["name"])],
        Axis(title),
        Axis(_("Weight on the area's own data (γ)"), limits=(0, 1.02)),
        simulated=result.analysis.simulated,
    )


def efficiency(result: AnalysisResult) -> Chart:
    table = result.table.dropna(subset=["direct_se", "se"])
    x, ratio = table["direct_rse"], (table["se"] / table["direct_se"]) ** 2
    no_gain = Line([x.min(), x.max()], [1, 1], _("No gain"), style.ALERT, dash="dash")
    is_log = bool(ratio.max() > _HIGHEST_LINEAR_RATIO)
    return Chart(
        [area_points(x, ratio, table["name"]), no_gain],
        Axis(_("Direct RSE (%)")),
        Axis(_("Model MSE / direct variance"), is_log=is_log, from_zero=not is_log),
        simulated=result.analysis.simulated,
    )


def fits_side_by_side(fits: Sequence[tuple[str, AnalysisResult]]) -> Chart:
    """Each named fit's estimates against those of the first."""
    (base_name, base), *others = fits
    x = base.table["estimate"]
    layers: list[Layer] = [diagonal(x)]
    for (name, other), colour in zip(others, style.SERIES, strict=False):
        y = other.table["estimate"].reindex(x.index)
        layers.append(Points(x, y, name, colour, point_names=base.table["name"]))
    return Chart(
        layers,
        Axis(base_name),
        Axis(style.with_unit(base, _("Estimate"))),
        simulated=base.analysis.simulated,
        height=440,
    )


def why_no_gain(result: AnalysisResult) -> str:
    """The reason that the model cannot be set against a survey's own figures, or "" if it can."""
    reason = precision.why_no_gain(result)
    return say(reason) if reason else ""


def gain_figures(result: AnalysisResult) -> dict[str, str]:
    """The gains in figures, by label. Errors that are known to be too small are no gain to show."""
    gain = gains(result)
    changes = {_("Areas that change category"): str(gain.changed_category)}
    if precision.overstatement_caution(result):
        return changes
    errors = f"{number(gain.direct_rse, 1)}% → {number(gain.model_rse, 1)}%"
    publishable = f"{gain.publishable_direct} → {gain.publishable_model}"
    publishable_label = _("Publishable areas (RSE below 25%)")
    if result.flagged("suppressed").any():
        publishable_label = _("Publishable areas (RSE below 25%), hidden ones left out")
    return {
        _("Typical RSE, direct → model"): errors,
        _("Worth a sample this many times as large"): f"{number(gain.sample_multiple, 1)}×",
        publishable_label: publishable,
    } | changes


def _gain_charts(result: AnalysisResult) -> list[TitledChart]:
    scatter = TitledChart(
        _("Direct against model estimates"),
        _(
            "Without bias, the points scatter around the bisector. A steeper line comes from "
            "drawing in the extremes."
        ),
        direct_against_model(result),
    )
    shrinkage = TitledChart(
        _("Each area's move"),
        _("The model draws extreme direct estimates in, and most of all the imprecise ones."),
        _estimates_beside(result, "direct", _("Direct"), DIRECT),
    )
    if precision.overstatement_caution(result):
        return [scatter, shrinkage]
    return [
        scatter,
        TitledChart(
            _("Weight on each area's own data"),
            _("A precise direct estimate keeps more of its own value; a thin one borrows more."),
            gamma_against_sample(result),
        ),
        TitledChart(
            _("Relative standard error by area"),
            _("Lower is more precise. Below 25% counts as reliable."),
            rse_by_area(result),
        ),
        shrinkage,
        TitledChart(
            _("Efficiency"),
            _("Below 1, the model's error is smaller than the direct one."),
            efficiency(result),
        ),
    ]


def charts(result: AnalysisResult) -> list[TitledChart]:
    """Every comparison that the result allows, for the Compare page and for the annex."""
    comparisons = [] if why_no_gain(result) else _gain_charts(result)
    if result.problem.evidence.is_official:
        caption = _("The model uses the other sources too, and the reference sets its level.")
        chart = _estimates_beside(result, "direct", _("Official figure"), style.OFFICIAL)
        comparisons.append(TitledChart(_("Beside the official figures"), caption, chart))
    if "published" in result.table:
        caption = _(
            "The published figures come from their authors' own model and covariates, and "
            "are not refitted here."
        )
        chart = _estimates_beside(result, "published", _("As published"), style.THIRD)
        comparisons.append(TitledChart(_("Beside the published estimates"), caption, chart))
    return comparisons
