"""From an estimator's outcome to the result: benchmarks, categories, ranks and suppression."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estimators.notices import Notice, note, warning
from estimators.small_area import adjustments, decisions
from estimators.small_area.fit import Fit
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import numeric_column
from fertility_atlas.indicators import INDICATORS, bands, quintile_bands
from fertility_atlas.models.catalogue import request_of
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results import estimates, flags, provinces, suppression, trends
from fertility_atlas.results.benchmarking import plan_benchmark
from fertility_atlas.results.births import expected_births
from fertility_atlas.results.result import Result
from fertility_atlas.results.weights import Weights, weights_of
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.report import Report
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence


def _overall(
    evidence: Evidence,
    areas: pd.DataFrame,
    population: pd.Series | None,
    fit: Fit,
    weights: Weights | None,
) -> float:
    """The whole survey's rate; a table's mean; or the model's, for a year with no survey."""
    if areas["direct"].isna().all() and fit.regression is not None:
        estimate = pd.Series(fit.estimate, areas.index)
        weight = estimate.notna() * (weights.values.fillna(0) if weights else 1)
        return float((weight * estimate).sum() / weight.sum())
    if "totals" in evidence.tables:
        return float(evidence.tables["totals"].set_index("group")["direct"][WHOLE_SURVEY])
    known = areas["direct"].dropna()
    if population is not None and (population[known.index] > 0).all():
        return float(np.average(known, weights=population[known.index]))
    return evidence.overall


def _cautions(table: pd.DataFrame, is_birth_rate: bool, modelled: bool) -> list[Notice]:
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
    if modelled and empty.any():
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


def assemble(
    analysis: Analysis,
    problem: Problem,
    outcome: Outcome,
    areas: pd.DataFrame,
    pool: Covariates,
    auxiliary: pd.DataFrame,
    account: list[Notice],
    notices: list[Notice],
    hashes: Callable[[], dict[str, str]],
) -> Result:
    """`areas` may have more rows than the problem: those left out for a missing covariate."""
    evidence, report = problem.evidence, analysis.report
    indicator, borrows = INDICATORS[analysis.indicator], outcome.fit.regression is not None
    fit = outcome.fit.over(areas.index.isin(problem.areas.index))
    account = account + outcome.account
    notices = [*notices, *outcome.notices, *fit.notices]
    population = numeric_column(pool, analysis.population) if analysis.population else None
    weights = weights_of(areas, population, problem, request_of(analysis))
    marks = flags.marks(areas, fit, problem)
    draws = decisions.seeded_draws(fit)
    further, benchmark = {}, None
    if analysis.benchmark.level != "none" and borrows:
        further["unbenchmarked"] = fit.estimate
        benchmark, group, (said, *cautions) = plan_benchmark(
            fit, analysis.benchmark, areas, problem, weights, marks["extrapolated"]
        )
        fit, draws = adjustments.benchmark(fit, draws, group, benchmark["factor"].to_numpy())
        factor = pd.Series(benchmark["factor"].to_numpy()[group], areas.index)
        outcome = trends.rescaled(outcome, problem, analysis.indicator, factor)
        account.append(said)
        notices += cautions
    elif analysis.benchmark.level != "none":
        notices.append(
            warning("Benchmarking applies to small area models only, so it was not done.")
        )

    near = ~marks["extrapolated"]
    classes = (
        bands(tuple(report.bands))
        if report.bands
        else indicator.classes or quintile_bands(fit.estimate[near])
    )
    overall = _overall(evidence, areas, population, fit, weights)
    target = indicator.target if report.target is None else report.target
    hidden = suppression.too_few_women(areas, report.suppress_below, request_of(analysis).layout)
    table = estimates.build(areas, fit, classes, indicator.is_birth_rate)
    table = flags.marked(table, marks, hidden, borrows)
    further |= estimates.decision_columns(fit, draws, near, classes, target, overall)
    if borrows:
        further["sample_multiple"] = areas["variance"] / fit.se**2
    if outcome.columns is not None:
        further |= dict(outcome.columns.items())
    per_woman = further.pop("births_per_woman", None)
    if "relative_risk" in further:
        further["relative_risk"] = fit.estimate / evidence.overall
    table = table.assign(**further | _asked_columns(report, pool))
    if population is not None and indicator.births_per_woman:
        births, how = expected_births(table, population, indicator, evidence, per_woman)
        table = table.join(births)
        account.append(how)
    notices += _cautions(table, indicator.is_birth_rate, borrows)
    tables = evidence.tables | outcome.tables
    if hidden.any():
        table = suppression.in_estimates(table, hidden, borrows)
        tables = suppression.in_tables(evidence.tables, outcome.tables, table, hidden)
        notices = suppression.in_notices(notices, set(areas["name"][hidden]))
        draws = np.where(table["estimate"].isna(), np.nan, draws)
        account.append(
            note(
                "Direct figures that rest on fewer than {least} women are suppressed, in "
                "{count:area|areas}.",
                least=report.suppress_below,
                count=int(hidden.sum()),
            )
        )
    tables = suppression.in_other_years(tables, report.suppress_below)
    how_summed, not_summed = provinces.account(table, weights, problem.geography)
    return Result(
        analysis,
        problem,
        outcome,
        table,
        tables,
        auxiliary,
        classes,
        overall,
        target,
        account + how_summed,
        notices + not_summed,
        benchmark,
        hashes,
        draws,
        None if weights is None else weights.values,
    )
