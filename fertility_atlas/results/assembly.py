"""From an estimator's outcome to the result: benchmarks, categories, ranks and suppression."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estimators.notices import Notice, note, warning
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import numeric_column
from fertility_atlas.indicators import INDICATORS, bands, quintile_bands
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results import estimates
from fertility_atlas.results.benchmarking import apply_benchmark
from fertility_atlas.results.result import Result
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence


def _overall(evidence: Evidence, areas: pd.DataFrame, population: pd.Series | None) -> float:
    """The whole survey's rate; from a table of estimates, their mean."""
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
    unsampled = table["status"] == "unsampled"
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
    further, benchmark = {}, None
    if analysis.benchmark.level != "none" and borrows:
        further["unbenchmarked"] = fit.estimate
        fit, benchmark, (said, *cautions) = apply_benchmark(
            fit, analysis.benchmark, areas, evidence, population
        )
        account.append(said)
        notices += cautions
    elif analysis.benchmark.level != "none":
        notices.append(
            warning("Benchmarking applies to small area models only, so it was not done.")
        )

    classes = (
        bands(tuple(report.bands))
        if report.bands
        else indicator.classes or quintile_bands(fit.estimate)
    )
    overall = _overall(evidence, areas, population)
    target = indicator.target if report.target is None else report.target
    hidden = estimates.too_few_women(areas, report.suppress_below)
    table = estimates.build(areas, fit, classes, indicator.is_birth_rate)
    if not borrows:
        table.loc[areas["few_clusters"] & (table["reliability"] == "reliable"), "reliability"] = (
            "caution"
        )
    table["flags"] = estimates.flags(
        {
            "one_cluster": areas["one_cluster"],
            "few_clusters": areas["few_clusters"],
            "empty_age_group": areas["empty_age_group"],
            "no_variance": areas["direct"].notna() & areas["variance"].isna() & ~hidden,
            "missing_covariate": areas["missing_covariate"],
            "not_fitted": areas["direct"].notna() & table["estimate"].isna(),
            "suppressed": hidden,
        }
    )
    further |= estimates.decision_columns(fit, classes, target, overall)
    if borrows:
        further["sample_multiple"] = areas["variance"] / fit.se**2
    if outcome.columns is not None:
        further |= dict(outcome.columns.items())
        if "relative_risk" in further:
            further["relative_risk"] = fit.estimate / evidence.overall
    for name, column in (("published", report.published), ("truth", report.truth)):
        if column:
            further[name] = numeric_column(pool, column)
    if report.published and f"{report.published}_rse" in pool.frame:
        further["published_rse"] = numeric_column(pool, f"{report.published}_rse")
    table = table.assign(**further)
    if population is not None and analysis.indicator in ("tfr", "afr", "gfr", "afr_10_14"):
        births, how = estimates.expected_births(table, population, analysis.indicator, evidence)
        table = table.join(births)
        account.append(how)
    notices += _cautions(table, indicator.is_birth_rate, borrows)
    tables = evidence.tables
    if hidden.any():
        table = estimates.suppress(table, hidden, borrows)
        tables = {
            name: own[~own["area"].isin(hidden.index[hidden])]
            for name, own in tables.items()
            if "area" in own
        }
        # A warning that lists the areas with no births would give their figure away.
        notices = [_without(notice, set(areas["name"][hidden])) for notice in notices]
        account.append(
            note(
                "Direct figures that rest on fewer than {least} women are suppressed, in "
                "{count:area|areas}.",
                least=report.suppress_below,
                count=int(hidden.sum()),
            )
        )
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
        account,
        notices,
        benchmark,
        hashes,
    )


def _without(notice: Notice, names: set[str]) -> Notice:
    if "areas" not in notice.values:
        return notice
    shown = [name for name in notice.values["areas"] if name not in names] or ["…"]
    return Notice(notice.template, notice.values | {"areas": shown}, notice.is_warning)
