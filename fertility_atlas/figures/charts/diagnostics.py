"""The chart of the test on unseen data, and the chart that goes with each check."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimators.small_area.diagnostics import normal_scores
from fertility_atlas.figures import axis_scales, style
from fertility_atlas.figures.chart import (
    Axis,
    Bars,
    Chart,
    Layer,
    Line,
    Points,
    Segments,
    named_axis,
    upright_line,
)
from fertility_atlas.figures.charts.comparison import area_points, diagonal
from fertility_atlas.figures.style import MODEL
from fertility_atlas.i18n import _, say
from fertility_atlas.results.checks import HIGH_VIF, Check
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation.holdout import Holdout

_HIGHEST_VIF_DRAWN = 100
_PALE_MODEL = "#9cc3d5"


def _normal_quantiles(result: AnalysisResult, column: str, title: str) -> Chart:
    table = result.residuals.sort_values(column)
    scores, values = normal_scores(len(table)), table[column]
    if_normal = values.mean() + values.std() * scores
    return Chart(
        [
            area_points(scores, values, table["name"]),
            Line(scores, if_normal, _("Normal distribution"), style.INK, dash="dash"),
        ],
        Axis(_("Normal quantile")),
        Axis(title),
        simulated=result.analysis.simulated,
    )


def _residual_quantiles(result: AnalysisResult, _check: Check) -> Chart:
    return _normal_quantiles(result, "residual", _("Standardised residual"))


def _effect_quantiles(result: AnalysisResult, _check: Check) -> Chart:
    return _normal_quantiles(result, "effect", _("Area effect"))


def _residuals(result: AnalysisResult, _check: Check) -> Chart:
    table = result.residuals
    low, high = axis_scales.padded_range(table["synthetic"])  # all are equal without covariates
    name = _("Three standard deviations")
    limits = Segments([low, low], [-3, 3], [high, high], [-3, 3], name, style.ALERT, width=1)
    return Chart(
        [area_points(table["synthetic"], table["residual"], table["name"]), limits],
        Axis(_("Prediction without own survey")),
        Axis(_("Standardised residual")),
        simulated=result.analysis.simulated,
    )


def _moran_scatter(result: AnalysisResult, check: Check) -> Chart:
    table = result.residuals.join(check.data)
    return Chart(
        [area_points(table["residual"], table["neighbours"], table["name"])],
        Axis(_("Standardised residual"), marks_zero=True),
        Axis(_("Mean residual of the neighbours"), marks_zero=True),
        simulated=result.analysis.simulated,
    )


def _births_against_expected(result: AnalysisResult, _check: Check) -> Chart:
    table = result.table.dropna(subset=["births", "smr"])
    expected = table["expected"] * table["synthetic"] / result.problem.evidence.overall
    return Chart(
        [area_points(expected, table["births"], table["name"]), diagonal(expected)],
        Axis(_("Births that the regression expects")),
        Axis(_("Births observed")),
        simulated=result.analysis.simulated,
    )


def _areas_by_births(result: AnalysisResult, check: Check) -> Chart:
    assert check.data is not None
    births = check.data.index
    return Chart(
        [
            Bars(births, check.data["observed"], _("Observed"), style.DIRECT),
            Points(births, check.data["expected"], _("Expected"), MODEL, size=11),
        ],
        named_axis([*map(str, births[:-1]), f"{births[-1]}+"], _("Births in the area")),
        Axis(_("Areas")),
        simulated=result.analysis.simulated,
    )


def _variance_inflation(result: AnalysisResult, check: Check) -> Chart:
    assert check.data is not None
    factors = check.data["vif"].clip(upper=_HIGHEST_VIF_DRAWN).sort_values()
    return Chart(
        [
            Bars(np.arange(len(factors)), factors, "VIF", MODEL, is_horizontal=True),
            upright_line(HIGH_VIF, len(factors), _("Limit"), style.ALERT),
        ],
        Axis(_("Variance inflation factor (VIF)")),
        named_axis(factors.index),
        simulated=result.analysis.simulated,
        height=max(380, 100 + 19 * len(factors)),
    )


# The chart of each check. Those with none have theirs among the comparisons.
CHECKS: dict[str, Callable[[AnalysisResult, Check], Chart] | None] = {
    "bisector": None,
    "residual_normality": _residual_quantiles,
    "effect_normality": _effect_quantiles,
    "outliers": _residuals,
    "morans_i": _moran_scatter,
    "overdispersion": _births_against_expected,
    "zeros": _areas_by_births,
    "efficiency": None,
    "gamma": None,
    "vif": _variance_inflation,
}


def plot(result: AnalysisResult, check: Check) -> Chart | None:
    """The chart of a check, if it has one."""
    make_chart = CHECKS[check.key]
    return make_chart(result, check) if make_chart else None


def holdout(result: AnalysisResult, test: Holdout) -> Chart | None:
    """Each estimator's error on unseen data, with the one in use at the top."""
    scores = test.scores
    if scores.empty:
        return None
    rows = np.arange(len(scores))
    # An error that the noise of the test hides has its interval alone.
    is_measurable = (scores["lower"] > 0).to_numpy()
    names: dict[float, str] = {}
    for row, (label, coverage) in enumerate(zip(scores["label"], scores["coverage"], strict=True)):
        lines = [say(label)]
        if not is_measurable[row]:
            lines.append(_("(only a range is known)"))
        if not np.isnan(coverage):
            lines.append(_("(intervals held {share:.0%})", share=coverage))
        names[row] = "\n".join(lines)
    errors, error_name = scores["error"][is_measurable], _("Root mean squared error")
    layers: list[Layer] = [
        Segments(
            scores["lower"], rows, scores["upper"], rows, _("95% range"), _PALE_MODEL, width=10
        ),
        Points(errors, rows[is_measurable], error_name, MODEL, size=15, hover="x"),
    ]
    if test.stated_error:
        name = _("Direct, as the file states it")
        layers.append(upright_line(test.stated_error, len(scores), name, style.DIRECT))
    return Chart(
        layers,
        Axis(style.with_unit(result, _("Error")), from_zero=True),
        replace(named_axis(names.values()), named_ticks=names, has_grid=False),
        simulated=result.analysis.simulated,
        height=290,
    )
