"""From an estimator's outcome to the result: through the gate and the benchmark to the tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from estimators.indicators import Indicator
from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, warning
from estimators.small_area.fit import Fit
from estimators.value_classes import Classes, bands, quintile_bands
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import numeric_column
from fertility_atlas.models.catalogue import method_of, request_of
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results import estimates_table, flags, joint_tables, provinces, suppression
from fertility_atlas.results.benchmarking import BenchmarkedFit, Shift, apply_benchmark
from fertility_atlas.results.births import expected_births
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.weights import Weights, weights_of, women_of_the_indicator
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.report import Report
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.surveys.groups.characteristics import GroupRates


@dataclass(frozen=True, eq=False)
class ResultParts:
    """What a result holds beside its estimator's outcome.

    `areas` may have more rows than the problem: those left out for a missing covariate. `women`
    counts them by area and age, from a table of people. `shift` is the benchmark of another
    indicator or year.
    """

    areas: pd.DataFrame
    pool: Covariates
    auxiliary: pd.DataFrame
    women: pd.DataFrame | None
    shift: Shift | None
    notices: list[Notice]
    hashes: Callable[[], dict[str, str]]
    groups: Callable[[], GroupRates]


def _weights(
    analysis: Analysis, problem: Problem, parts: ResultParts, indicator: str
) -> Weights | None:
    """The areas' weights for an indicator.

    A population column is of one indicator's ages: the reported one's, or the benchmark's.
    """
    basis, column = analysis.benchmark.of, None
    if indicator == analysis.indicator:
        column = analysis.population
    elif basis and basis.indicator == indicator:
        column = basis.population
    return weights_of(
        parts.areas,
        numeric_column(parts.pool, column) if column else None,
        women_of_the_indicator(parts.women, indicator),
        replace(problem, indicator_key=indicator),
        request_of(analysis),
    )


def _mean(values: pd.Series, weights: Weights | None) -> float:
    """The mean of the areas' values, weighted if every value has a weight."""
    values = values.dropna()
    if values.empty:
        return np.nan
    if weights is None or not (weights.values[values.index] > 0).all():
        return float(values.mean())
    return float(np.average(values, weights=weights.values[values.index]))


def _direct_overall(shown: suppression.Publishable, weights: Weights | None) -> float:
    """The whole survey's rate, or else the mean of the direct figures that are shown."""
    totals = shown.tables.get("totals")
    if totals is not None and WHOLE_SURVEY in set(totals["group"]):
        return float(totals.set_index("group")["direct"][WHOLE_SURVEY])
    is_table = shown.areas["size"].isna().all() and not shown.problem.evidence.is_official
    unweighted = is_table and not (weights and weights.are_women)
    return _mean(shown.areas["direct"], None if unweighted else weights)


def _estimate_warnings(table: pd.DataFrame, is_birth_rate: bool, borrows: bool) -> list[Notice]:
    notices = []
    is_negative = table["estimate"] < 0
    if is_birth_rate and is_negative.any():
        notices.append(
            warning(
                "The model gives a negative rate for {areas}. Use the recommended model, whose "
                "rates are never negative.",
                areas=list(table["name"][is_negative]),
            )
        )
    unsampled = (table["status"] == "unsampled") & ~(table["gamma"] > 0)  # in any year
    is_unsampled_province = unsampled.groupby(table["province"]).all().drop("", errors="ignore")
    if borrows and is_unsampled_province.any():
        notices.append(
            warning(
                "No area was sampled in {provinces}. The estimates there rest on other provinces "
                "alone.",
                provinces=list(is_unsampled_province.index[is_unsampled_province]),
            )
        )
    return notices


def _comparison_columns(report: Report, pool: Covariates) -> dict[str, pd.Series]:
    """The published or true figures that the analyst asked to see beside the estimates."""
    column_names = {"published": report.published, "truth": report.truth}
    if report.published and f"{report.published}_rse" in pool.frame:
        column_names["published_rse"] = f"{report.published}_rse"
    return {name: numeric_column(pool, column) for name, column in column_names.items() if column}


def _estimator_columns(
    shown: suppression.Publishable, benchmark: BenchmarkedFit, fit: Fit, unit_rate: float
) -> dict[str, np.ndarray | pd.Series]:
    """The columns that only some estimators give.

    `unit_rate` is the rate at a relative risk of 1.
    """
    columns: dict[str, np.ndarray | pd.Series] = {}
    if fit.regression is not None:
        columns["sample_multiple"] = shown.areas["variance"] / fit.se**2
    if shown.outcome.columns is not None:
        columns |= dict(shown.outcome.columns.items())
    if "relative_risk" in columns:
        columns["relative_risk"] = fit.estimate / unit_rate
    if benchmark.shift is not None:
        columns["unbenchmarked"] = pd.Series(shown.outcome.fit.estimate, shown.problem.areas.index)
    return columns


@dataclass(frozen=True, eq=False)
class _Yardsticks:
    """What each area's estimate is compared with."""

    classes: Classes
    target: float | None
    overall: float
    overall_before_benchmark: float
    direct_overall: float


def _classes(report: Report, indicator: Indicator, estimates: np.ndarray) -> Classes:
    """The analyst's bands, or else the indicator's classes, or else quintiles."""
    if report.bands:
        return bands(tuple(report.bands))
    return indicator.classes or quintile_bands(estimates)


def _yardsticks(
    report: Report,
    shown: suppression.Publishable,
    benchmark: BenchmarkedFit,
    fit: Fit,
    weights: Weights | None,
    is_ranked: pd.Series,
) -> _Yardsticks:
    indicator = shown.problem.indicator
    classes = _classes(report, indicator, fit.estimate[is_ranked])
    overall = before_benchmark = direct_overall = _direct_overall(shown, weights)
    if isinstance(fit, JointFit):
        unmoved = pd.Series(shown.outcome.fit.estimate, shown.problem.areas.index)
        overall = before_benchmark = _mean(unmoved.reindex(is_ranked.index)[is_ranked], weights)
    if benchmark.shift is not None:
        overall = _mean(pd.Series(fit.estimate, shown.areas.index)[is_ranked], weights)
    return _Yardsticks(
        classes=classes,
        target=indicator.target if report.target is None else report.target,
        overall=overall,
        overall_before_benchmark=before_benchmark,
        direct_overall=direct_overall,
    )


def _estimates_table(
    shown: suppression.Publishable,
    benchmark: BenchmarkedFit,
    fit: Fit,
    marks: dict[str, pd.Series],
    yardsticks: _Yardsticks,
    unit_rate: float,
) -> pd.DataFrame:
    """Each area's estimate, flags, probabilities and rank. `fit` is of all the areas."""
    is_birth_rate = shown.problem.indicator.is_birth_rate
    table = estimates_table.build(shown.areas, fit, yardsticks.classes, is_birth_rate)
    if shown.outcome.counts is not None:
        # With the expected births of all areas, a hidden area's women would give its births.
        table["women"] = table["women"].mask(shown.hidden)
    table = flags.with_flags(
        table, marks, shown.hidden, borrows=benchmark.fit.regression is not None
    )
    decision_columns = estimates_table.decision_columns(
        fit,
        benchmark.draws,
        ranked=~marks["extrapolated"],
        classes=yardsticks.classes,
        target=yardsticks.target,
        overall=yardsticks.overall,
    )
    table = table.assign(**decision_columns)
    return table.assign(**_estimator_columns(shown, benchmark, fit, unit_rate))


def _with_years_and_ages(result: AnalysisResult) -> AnalysisResult:
    """The result with the joint model's change, projection, and tables by year and age."""
    fit = result.fit
    if not isinstance(fit, JointFit):
        return result
    areas = result.problem.areas.index
    change_from, notices = joint_tables.start_of_change(fit, result.analysis.report.change_from)
    return replace(
        result,
        table=result.table.join(
            joint_tables.change_and_projection(fit, areas, change_from, result.target)
        ),
        tables=result.tables | joint_tables.model_tables(fit, areas),
        change_from=change_from,
        notices=result.notices + notices,
    )


def _with_expected_births(result: AnalysisResult, parts: ResultParts) -> AnalysisResult:
    """The result with each area's births in a year, where its women are counted."""
    analysis = result.analysis
    women: pd.Series | None
    if analysis.population:
        women = numeric_column(parts.pool, analysis.population)
    else:
        women = women_of_the_indicator(parts.women, analysis.indicator)
    if women is None or not result.indicator.births_per_woman:
        return result
    births, age_structure = expected_births(
        result.table, women, parts.women, result.problem, result.fit
    )
    return replace(result, table=result.table.join(births), age_structure=age_structure)


def _log_scale_warnings(result: AnalysisResult) -> list[Notice]:
    """A warning that hidden zeros would bias every estimate. It does not tell whether there are."""
    is_on_log_scale = "scale" in result.method.options and result.analysis.model.scale == "log"
    notice = warning(
        "The log scale cannot use a direct estimate of zero. If a hidden area has one, every "
        "estimate is biased upwards. Check without suppression, or use the recommended model."
    )
    return [notice] if is_on_log_scale and result.flagged("suppressed").any() else []


def _with_closing_notices(result: AnalysisResult, weights: Weights | None) -> AnalysisResult:
    """The result with warnings about its estimates, and about provinces that have no figure."""
    province_notices = provinces.missing_province_notices(result.table, weights, result.geography)
    warnings = _estimate_warnings(
        result.table, result.indicator.is_birth_rate, borrows=result.fit.regression is not None
    )
    return replace(
        result, notices=result.notices + warnings + _log_scale_warnings(result) + province_notices
    )


def assemble(
    analysis: Analysis, problem: Problem, outcome: Outcome, parts: ResultParts
) -> AnalysisResult:
    """The result of an estimator's outcome: suppressed first, then benchmarked, then tabulated."""
    report = analysis.report
    is_modelled = parts.areas.index.isin(problem.areas.index)
    weights_for = cache(partial(_weights, analysis, problem, parts))
    weights = weights_for(analysis.indicator)
    by_curve = method_of(analysis.model).by_curve
    marks = flags.areas_by_flag(
        parts.areas, outcome.fit.among_all_areas(is_modelled), problem, by_curve
    )

    layout = request_of(analysis).layout
    shown = suppression.gate(
        problem, outcome, parts.areas, parts.notices, report.suppress_below, layout
    )
    benchmark = apply_benchmark(
        shown, analysis.benchmark, parts.shift, weights, marks["extrapolated"]
    )
    fit = benchmark.fit.among_all_areas(is_modelled)
    yardsticks = _yardsticks(report, shown, benchmark, fit, weights, ~marks["extrapolated"])

    def area_weights(indicator: str) -> pd.Series | None:
        indicator_weights = weights_for(indicator)
        return indicator_weights.values if indicator_weights else None

    result = AnalysisResult(
        analysis=analysis,
        problem=shown.problem,
        outcome=shown.outcome,
        fit=benchmark.fit,
        table=_estimates_table(shown, benchmark, fit, marks, yardsticks, problem.evidence.overall),
        tables=shown.tables,
        auxiliary=parts.auxiliary,
        classes=yardsticks.classes,
        overall=yardsticks.overall,
        overall_before_benchmark=yardsticks.overall_before_benchmark,
        direct_overall=yardsticks.direct_overall,
        target=yardsticks.target,
        change_from=None,
        notices=[*shown.notices, *benchmark.notices],
        benchmark=benchmark.table,
        shift=benchmark.shift,
        hashes=parts.hashes,
        groups=cache(lambda: suppression.gate_groups(parts.groups(), shown, report.suppress_below)),
        draws=benchmark.draws,
        weights_of=area_weights,
        covariate_labels=parts.pool.labels,
        weight_source=weights.source if weights else None,
    )
    result = _with_years_and_ages(result)
    result = replace(result, table=result.table.assign(**_comparison_columns(report, parts.pool)))
    result = _with_expected_births(result, parts)
    return _with_closing_notices(result, weights)
