"""Charts of what the model changed. A few areas are named on the axis; many are sorted along it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from estimators.small_area.diagnostics import bisector
from fertility_atlas.figures import style
from fertility_atlas.figures.style import DIRECT, MODEL, Trace
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.quality_labels import RELIABLE_RSE
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.gains import gains
from fertility_atlas.text.method import precision

NAMED_AREAS = 40


def diagonal(*values: pd.Series) -> Trace:
    ends = [min(own.min() for own in values), max(own.max() for own in values)]
    return style.line(ends, ends, _("Bisector"), style.INK, "dash")


def direct_against_model(result: AnalysisResult) -> go.Figure:
    table = result.table.dropna(subset=["direct", "estimate"])
    x, y = table["estimate"], table["direct"]
    traces = [style.points(x, y, _("Areas"), MODEL, table["name"]), diagonal(x)]
    if fitted := bisector(y.to_numpy(), x.to_numpy()):
        ends = np.array([x.min(), x.max()])
        traces.append(
            style.line(
                ends,
                fitted["intercept"] + fitted["slope"] * ends,
                _("Regression line"),
                style.ALERT,
            )
        )
    return style.chart(
        traces, result, style.with_unit(result, _("Model estimate")), _("Direct estimate")
    )


def _by_area(
    result: AnalysisResult,
    columns: dict[str, tuple[str, str]],
    title: str,
    limit: tuple[float, str] | None = None,
    by: str | None = None,
) -> go.Figure:
    """Each area's values, joined by a line. `columns` gives each one's name and colour."""
    first, last = next(iter(columns)), next(reversed(columns))
    table = result.table.dropna(subset=list(columns), how="all").sort_values([by or first, last])
    place, named = np.arange(len(table)), len(table) <= NAMED_AREAS
    traces = [style.segments(table[first], place, table[last], place, width=2 if named else 0.6)]
    for column, (name, colour) in columns.items():
        trace = style.points(
            table[column],
            place,
            name,
            colour,
            table["name"],
            symbol="diamond" if colour in (DIRECT, style.OFFICIAL) else "circle",
        )
        traces.append(
            trace
            | {"hovertemplate": f"%{{text}}: %{{{'x' if named else 'y'}:,.4~r}}<extra></extra>"}
        )
    if limit:
        traces.append(style.line([limit[0]] * 2, [-1, len(table)], limit[1], style.ALERT, "dash"))
    if named:
        return style.chart(
            traces,
            result,
            title,
            "",
            max(380, 100 + 19 * len(table)),
            y=style.named_ticks(table["name"]) | {"tickfont": {"size": 12}},
        )
    turned = [trace | {"x": trace["y"], "y": trace["x"]} for trace in traces]
    return style.chart(turned, result, _("Areas, in order"), title)


def rse_by_area(result: AnalysisResult) -> go.Figure:
    columns = {"direct_rse": (_("Direct"), DIRECT), "rse": (_("Model"), MODEL)}
    return _by_area(
        result,
        columns,
        _("Relative standard error (%)"),
        (RELIABLE_RSE, _("25%: limit for publishing")),
    )


def moves(result: AnalysisResult) -> go.Figure:
    columns = {"direct": (_("Direct"), DIRECT), "estimate": (_("Model"), MODEL)}
    return _by_area(result, columns, style.with_unit(result, _(result.indicator.short)))


def beside_published(result: AnalysisResult) -> go.Figure:
    columns = {"published": (_("As published"), style.THIRD), "estimate": (_("Model"), MODEL)}
    return _by_area(result, columns, style.with_unit(result, _(result.indicator.short)))


def gamma_against_sample(result: AnalysisResult) -> go.Figure:
    table = result.table.dropna(subset=["direct", "gamma"])
    by_women = table["women"].notna().all()
    x, title = (
        (table["women"], _("Women in the sample"))
        if by_women
        else (table["direct_se"] ** 2, _("Variance of the direct estimate"))
    )
    trace = style.points(x, table["gamma"], _("Areas"), MODEL, table["name"])
    return style.chart(
        [trace], result, title, _("Weight on the area's own survey (γ)"), y={"range": [0, 1.02]}
    )


def efficiency(result: AnalysisResult) -> go.Figure:
    table = result.table.dropna(subset=["direct_se", "se"])
    x, ratio = table["direct_rse"], (table["se"] / table["direct_se"]) ** 2
    traces = [
        style.points(x, ratio, _("Areas"), MODEL, table["name"]),
        style.line([x.min(), x.max()], [1, 1], _("No gain"), style.ALERT, "dash"),
    ]
    scale = {"type": "log", "dtick": 1} if ratio.max() > 5 else {"rangemode": "tozero"}
    return style.chart(
        traces, result, _("Direct RSE (%)"), _("Model MSE / direct variance"), y=scale
    )


def fits_side_by_side(fits: Sequence[tuple[str, AnalysisResult]]) -> go.Figure:
    """Each fit's estimates against the first's."""
    (base_name, base), *others = fits
    traces = [diagonal(base.table["estimate"])]
    for (name, other), colour in zip(others, style.SERIES, strict=False):
        traces.append(
            style.points(
                base.table["estimate"],
                other.table["estimate"].reindex(base.table.index),
                name,
                colour,
                base.table["name"],
            )
        )
    return style.chart(traces, base, base_name, style.with_unit(base, _("Estimate")), 440)


def beside_official(result: AnalysisResult) -> go.Figure:
    columns = {"direct": (_("Official figure"), style.OFFICIAL), "estimate": (_("Model"), MODEL)}
    return _by_area(result, columns, style.with_unit(result, _(result.indicator.short)))


def why_no_gain(result: AnalysisResult) -> str:
    """Empty where the reported year has a survey's own figures to set the model against."""
    reason = precision.why_no_gain(result)
    return say(reason) if reason else ""


def gain_figures(result: AnalysisResult) -> dict[str, str]:
    """By their labels. Errors that are known to be too small are no gain to show."""
    gained = gains(result)
    changes = {_("Areas that change category"): str(gained.changed_category)}
    if precision.overstated(result):
        return changes
    errors = f"{number(gained.direct_rse, 1)}% → {number(gained.model_rse, 1)}%"
    publishable = f"{gained.publishable_direct} → {gained.publishable_model}"
    return {
        _("Typical RSE, direct → model"): errors,
        _("Worth a sample this many times as large"): f"{number(gained.sample_multiple, 1)}×",
        _("Publishable areas (RSE below 25%)"): publishable,
    } | changes


def _of_the_gain(result: AnalysisResult) -> list[tuple[str, str, go.Figure]]:
    against = (
        _("Direct against model estimates"),
        _(
            "Without bias, the points scatter around the bisector. A steeper line comes from "
            "drawing in the extremes."
        ),
        direct_against_model(result),
    )
    moved = (
        _("Each area's move"),
        _("The model draws extreme direct estimates in, and most of all the imprecise ones."),
        moves(result),
    )
    if precision.overstated(result):
        return [against, moved]
    return [
        against,
        (
            _("Weight on each area's own survey"),
            _("A precise direct estimate keeps more of its own value; a thin one borrows more."),
            gamma_against_sample(result),
        ),
        (
            _("Relative standard error by area"),
            _("Lower is more precise. Below 25% counts as reliable."),
            rse_by_area(result),
        ),
        moved,
        (
            _("Efficiency"),
            _("Below 1, the model's error is smaller than the direct one."),
            efficiency(result),
        ),
    ]


def charts(result: AnalysisResult) -> list[tuple[str, str, go.Figure]]:
    """Each chart's title, how to read it, and the chart."""
    found = [] if why_no_gain(result) else _of_the_gain(result)
    if result.problem.evidence.is_official:
        caption = _("The model uses the other sources too, and the reference sets its level.")
        found.append((_("Beside the official figures"), caption, beside_official(result)))
    if "published" in result.table:
        found.append(
            (
                _("Beside the published estimates"),
                _(
                    "The published figures come from their authors' own model and covariates, and "
                    "are not refitted here."
                ),
                beside_published(result),
            )
        )
    return found
