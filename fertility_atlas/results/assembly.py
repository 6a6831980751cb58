"""From an estimator's outcome to the result: through the gate and the benchmark to the tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, warning
from estimators.small_area.fit import Fit
from estimators.value_classes import bands, quintile_bands
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import numeric_column
from fertility_atlas.models.catalogue import method_of, request_of
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results import estimates_table, flags, joint_tables, provinces, suppression
from fertility_atlas.results.benchmarking import Benchmarked, Shift, benchmarked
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
    account: list[Notice]
    notices: list[Notice]
    hashes: Callable[[], dict[str, str]]
    groups: Callable[[], GroupRates]


def _weights(
    analysis: Analysis, problem: Problem, context: ResultParts, indicator: str
) -> Weights | None:
    """A population column is of one indicator's ages: the reported one's, or the benchmark's."""
    basis, column = analysis.benchmark.of, None
    if indicator == analysis.indicator:
        column = analysis.population
    elif basis and basis.indicator == indicator:
        column = basis.population
    return weights_of(
        context.areas,
        numeric_column(context.pool, column) if column else None,
        women_of_the_indicator(context.women, indicator),
        replace(problem, indicator_key=indicator),
        request_of(analysis),
    )


def _mean(values: pd.Series, weights: Weights | None) -> float:
    """Weighted, if every value has a weight."""
    values = values.dropna()
    if values.empty:
        return np.nan
    if weights is None or not (weights.values[values.index] > 0).all():
        return float(values.mean())
    return float(np.average(values, weights=weights.values[values.index]))


def _direct_overall(shown: suppression.Shown, weights: Weights | None) -> float:
    """The whole survey's rate, or else the mean of the direct figures that are shown."""
    totals = shown.tables.get("totals")
    if totals is not None and WHOLE_SURVEY in set(totals["group"]):
        return float(totals.set_index("group")["direct"][WHOLE_SURVEY])
    is_table = shown.areas["size"].isna().all() and not shown.problem.evidence.is_official
    unweighted = is_table and not (weights and weights.are_women)
    return _mean(shown.areas["direct"], None if unweighted else weights)


def _cautions(table: pd.DataFrame, is_birth_rate: bool, borrows: bool) -> list[Notice]:
    notices = []
    if is_birth_rate and (negative := table["estimate"] < 0).any():
        notices.append(
            warning(
                "The model gives a negative rate for {areas}. Use the recommended model, which "
                "cannot.",
                areas=list(table["name"][negative]),
            )
        )
    unsampled = (table["status"] == "unsampled") & ~(table["gamma"] > 0)  # in any year
    empty = unsampled.groupby(table["province"]).all().drop("", errors="ignore")
    if borrows and empty.any():
        notices.append(
            warning(
                "No area was sampled in {provinces}. The estimates there rest on other provinces "
                "alone.",
                provinces=list(empty.index[empty]),
            )
        )
    return notices


def _asked_columns(report: Report, pool: Covariates) -> dict[str, pd.Series]:
    wanted = {"published": report.published, "truth": report.truth}
    if report.published and f"{report.published}_rse" in pool.frame:
        wanted["published_rse"] = f"{report.published}_rse"
    return {name: numeric_column(pool, column) for name, column in wanted.items() if column}


def _estimator_columns(
    shown: suppression.Shown, moved: Benchmarked, fit: Fit, unit_rate: float
) -> dict[str, np.ndarray | pd.Series]:
    """`unit_rate` is the rate at a relative risk of 1."""
    columns: dict[str, np.ndarray | pd.Series] = {}
    if fit.regression is not None:
        columns["sample_multiple"] = shown.areas["variance"] / fit.se**2
    if shown.outcome.columns is not None:
        columns |= dict(shown.outcome.columns.items())
    if "relative_risk" in columns:
        columns["relative_risk"] = fit.estimate / unit_rate
    if moved.shift is not None:
        columns["unbenchmarked"] = pd.Series(shown.outcome.fit.estimate, shown.problem.areas.index)
    return columns


def assemble(
    analysis: Analysis, problem: Problem, outcome: Outcome, context: ResultParts
) -> AnalysisResult:
    report, indicator, request = analysis.report, problem.indicator, request_of(analysis)
    areas, is_modelled = context.areas, context.areas.index.isin(problem.areas.index)
    population = numeric_column(context.pool, analysis.population) if analysis.population else None
    counted_women = women_of_the_indicator(context.women, analysis.indicator)
    weights_for = cache(partial(_weights, analysis, problem, context))
    weights = weights_for(analysis.indicator)
    marks = flags.marks(
        areas, outcome.fit.among_all_areas(is_modelled), problem, method_of(analysis.model).by_curve
    )
    notices = [*context.notices, *outcome.notices, *outcome.fit.notices]

    shown = suppression.gate(
        problem, outcome, areas, notices, report.suppress_below, request.layout
    )
    moved = benchmarked(shown, analysis.benchmark, context.shift, weights, marks["extrapolated"])
    fit, borrows = moved.fit.among_all_areas(is_modelled), moved.fit.regression is not None
    account = [*context.account, *outcome.account, *moved.account, *shown.account]
    notices, tables = [*shown.notices, *moved.notices], shown.tables

    near = ~marks["extrapolated"]
    if report.bands:
        classes = bands(tuple(report.bands))
    else:
        classes = indicator.classes or quintile_bands(fit.estimate[near])
    target = indicator.target if report.target is None else report.target
    overall = direct_overall = _direct_overall(shown, weights)
    if isinstance(fit, JointFit) or (borrows and moved.shift is not None):
        overall = _mean(pd.Series(fit.estimate, areas.index)[near], weights)

    table = estimates_table.build(shown.areas, fit, classes, indicator.is_birth_rate)
    if outcome.counts is not None:  # the expected births of all areas would then give its own
        table["women"] = table["women"].mask(shown.hidden)
    table = flags.marked(table, marks, shown.hidden, borrows)
    table = table.assign(
        **estimates_table.decision_columns(fit, moved.draws, near, classes, target, overall)
    )
    table = table.assign(**_estimator_columns(shown, moved, fit, problem.evidence.overall))
    change_from = None
    if isinstance(moved.fit, JointFit):
        change_from, about_change = joint_tables.start_of_change(moved.fit, report.change_from)
        table = table.join(
            joint_tables.columns(moved.fit, problem.areas.index, change_from, target)
        )
        tables, notices = (
            tables | joint_tables.tables(moved.fit, problem.areas.index),
            notices + about_change,
        )
    table = table.assign(**_asked_columns(report, context.pool))
    women = counted_women if population is None else population
    if women is not None and indicator.births_per_woman:
        births, how = expected_births(table, women, context.women, shown.problem, moved.fit)
        table, account = table.join(births), [*account, how]
    how_summed, not_summed = provinces.account(table, weights, problem.geography)
    return AnalysisResult(
        analysis=analysis,
        problem=shown.problem,
        outcome=shown.outcome,
        fit=moved.fit,
        table=table,
        tables=tables,
        auxiliary=context.auxiliary,
        classes=classes,
        overall=overall,
        direct_overall=direct_overall,
        target=target,
        change_from=change_from,
        account=account + how_summed,
        notices=notices + _cautions(table, indicator.is_birth_rate, borrows) + not_summed,
        benchmark=moved.table,
        shift=moved.shift,
        hashes=context.hashes,
        groups=cache(
            lambda: suppression.gate_groups(context.groups(), shown, report.suppress_below)
        ),
        draws=moved.draws,
        weights_of=lambda name: found.values if (found := weights_for(name)) else None,
        covariate_labels=context.pool.labels,
    )
