"""The picture of the test on unseen data, and the plot that goes with each check."""

from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from estimators.small_area.diagnostics import normal_scores
from fertility_atlas.figures import style
from fertility_atlas.figures.charts import comparison
from fertility_atlas.figures.style import MODEL
from fertility_atlas.i18n import _, say
from fertility_atlas.results.checks import HIGH_VIF, Check
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation.holdout import Holdout


def _qq(result: AnalysisResult, column: str, title: str) -> go.Figure:
    table = result.residuals.sort_values(column)
    scores, values = normal_scores(len(table)), table[column]
    traces = [
        style.points(scores, values, _("Areas"), MODEL, table["name"]),
        style.line(
            scores,
            values.mean() + values.std() * scores,
            _("Normal distribution"),
            style.INK,
            "dash",
        ),
    ]
    return style.chart(traces, result, _("Normal quantile"), title)


def _residuals(result: AnalysisResult, _check: Check) -> go.Figure:
    table = result.residuals
    low, high = (np.full(2, end) for end in (table["synthetic"].min(), table["synthetic"].max()))
    limits = style.segments(
        low, [-3, 3], high, [-3, 3], _("Three standard deviations"), style.ALERT, 1
    )
    traces = [
        style.points(table["synthetic"], table["residual"], _("Areas"), MODEL, table["name"]),
        limits,
    ]
    return style.chart(
        traces, result, _("Prediction without own survey"), _("Standardised residual")
    )


def _moran(result: AnalysisResult, check: Check) -> go.Figure:
    table = result.residuals.join(check.data)
    trace = style.points(table["residual"], table["neighbours"], _("Areas"), MODEL, table["name"])
    return style.chart(
        [trace],
        result,
        _("Standardised residual"),
        _("Mean residual of the neighbours"),
        x={"zeroline": True},
        y={"zeroline": True},
    )


def _counts(result: AnalysisResult, _check: Check) -> go.Figure:
    table = result.table.dropna(subset=["births", "smr"])
    foreseen = table["expected"] * table["synthetic"] / result.problem.evidence.overall
    traces = [
        style.points(foreseen, table["births"], _("Areas"), MODEL, table["name"]),
        comparison.diagonal(foreseen),
    ]
    return style.chart(
        traces, result, _("Births that the regression expects"), _("Births observed")
    )


def _frequencies(result: AnalysisResult, check: Check) -> go.Figure:
    assert check.data is not None
    counts = check.data.index
    traces = [
        style.bars(counts, check.data["observed"], _("Observed"), style.DIRECT),
        style.points(counts, check.data["expected"], _("Expected"), MODEL, size=11),
    ]
    return style.chart(
        traces,
        result,
        _("Births in the area"),
        _("Areas"),
        x=style.named_ticks([*map(str, counts[:-1]), f"{counts[-1]}+"]),
    )


def _vif(result: AnalysisResult, check: Check) -> go.Figure:
    assert check.data is not None
    factors = check.data["vif"].clip(upper=100).sort_values()
    traces = [
        style.bars(factors, np.arange(len(factors)), "VIF", MODEL, "h"),
        style.line([HIGH_VIF] * 2, [-1, len(factors)], _("Limit"), style.ALERT, "dash"),
    ]
    return style.chart(
        traces, result, _("Variance inflation factor (VIF)"), "", y=style.named_ticks(factors.index)
    )


# Those without a plot have theirs among the comparisons.
CHECKS: dict[str, Callable[[AnalysisResult, Check], go.Figure] | None] = {
    "bisector": None,
    "residual_normality": lambda result, _check: _qq(
        result, "residual", _("Standardised residual")
    ),
    "effect_normality": lambda result, _check: _qq(result, "effect", _("Area effect")),
    "outliers": _residuals,
    "morans_i": _moran,
    "overdispersion": _counts,
    "zeros": _frequencies,
    "efficiency": None,
    "gamma": None,
    "vif": _vif,
}


def plot(result: AnalysisResult, check: Check) -> go.Figure | None:
    draw = CHECKS[check.key]
    return draw(result, check) if draw else None


def holdout(result: AnalysisResult, proof: Holdout) -> go.Figure | None:
    """Each estimator's error on unseen data, with the one in use at the top."""
    scores = proof.scores
    if scores.empty:
        return None
    place = np.arange(len(scores))
    names = [
        say(label)
        + ("" if np.isnan(held) else "<br>" + _("intervals held {share:.0%}", share=held))
        for label, held in zip(scores["label"], scores["coverage"], strict=True)
    ]
    # An error that the noise of the test hides has its interval alone.
    seen = (scores["lower"] > 0).to_numpy()
    hover = {"hovertemplate": "%{x:,.3~r}<extra></extra>"}
    traces = [
        style.segments(
            scores["lower"], place, scores["upper"], place, _("95% range"), "#9cc3d5", 10
        ),
        style.points(
            scores["error"][seen], place[seen], _("Root mean squared error"), MODEL, size=15
        )
        | hover,
    ]
    if proof.stated:
        name = _("Direct, as the file states it")
        traces.append(style.line([proof.stated] * 2, [-1, len(scores)], name, style.DIRECT, "dash"))
    return style.chart(
        traces,
        result,
        style.with_unit(result, _("Error")),
        "",
        290,
        x={"rangemode": "tozero"},
        y=style.named_ticks(names) | {"ticktext": names, "showgrid": False},
    )
