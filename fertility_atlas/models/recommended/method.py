"""The recommended estimator: one model, given whatever ages, years and sources there are."""

from dataclasses import replace

import numpy as np

from estimators.joint.counts.grid import modelled_years
from estimators.joint.one_rate import fit_normal
from estimators.joint.posterior.summaries import Rates, ages_of
from estimators.joint.small_area_fit import JointFit, as_fit
from estimators.joint.terms.covariates import clear_covariates, usable_design
from estimators.notices import N_, Notice, Refusal, note, warning
from estimators.small_area.design import FEWEST_DEGREES_OF_FREEDOM
from estimators.small_area.fit import Fit
from estimators.small_area.poisson_gamma import require_births
from fertility_atlas.models.direct import run_direct
from fertility_atlas.models.method import COVARIATE_OPTIONS, Method
from fertility_atlas.models.problem import Outcome, Problem, Procedure
from fertility_atlas.models.recommended import counts
from fertility_atlas.models.recommended.fitting import (
    fitted_model,
    space_of,
    years_ahead,
)
from fertility_atlas.models.recommended.sources import fitted_sources, source_warnings


def _direct_for_too_few_areas(problem: Problem) -> Outcome:
    if problem.areas["direct"].isna().all():
        raise Refusal(
            "Fewer than four areas have data, too few for a model, and there is no direct estimate "
            "for {year}. Choose a year that has a survey.",
            year=str(max(problem.years)),
        )
    outcome = run_direct(problem)
    outcome.notices.append(
        warning(
            "Fewer than four areas have a usable estimate, too few for a model. These are the "
            "direct estimates."
        )
    )
    return outcome


def _run_on_estimates(problem: Problem) -> Outcome:
    """The normal model, for an indicator that is not a birth rate."""
    table = counts.published_table(problem.areas, is_rate=False)
    if table.informative_areas <= FEWEST_DEGREES_OF_FREEDOM:
        return _direct_for_too_few_areas(problem)
    has_estimate = ~np.isnan(table.direct)
    design, design_warnings = usable_design(problem.design, has_estimate)
    fit = fit_normal(table.direct, table.precision(), design, space_of(problem), problem.progress)
    description = note(
        "The recommended model treats each direct estimate as normal around the area's true value."
    )
    return Outcome(
        fit,
        clear_covariates(fit),
        description=description,
        procedure=Procedure(weighed_table_errors=True),
        notices=table.cautions(has_estimate, problem.area_fields) + design_warnings,
    )


def _reported_years(problem: Problem, modelled: range) -> list[int]:
    if years := [year for year in problem.years if year in modelled]:
        return years
    raise Refusal(
        "The data that the model can use does not reach {year}. Choose a year from {first} to "
        "{last}.",
        year=str(max(problem.years)),
        first=str(modelled[0]),
        last=str(modelled[-1]),
    )


def _as_spans(years: list[int]) -> list[str]:
    """Rising years, with those that follow one another joined: "2016–2019", "2023"."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def _register_only_notices(fit: JointFit) -> list[Notice]:
    """A notice of the years that only a register covers.

    A warning if a reported year lies beyond the surveys, and otherwise a note.
    """
    grid = fit.model.grid
    surveyed_years = grid.years[grid.years_with_data_on().any(axis=0)]
    is_outside = (grid.years < surveyed_years.min()) | (grid.years > surveyed_years.max())
    years = [int(year) for year in grid.years[is_outside & grid.years_with_data.any(axis=0)]]
    if not years:
        return []
    notice = note(
        "Only registered births are known for {years}, so a change in how many are registered "
        "cannot be told from a change in fertility. The intervals allow for that. A survey of "
        "that period would narrow them.",
        years=_as_spans(years),
    )
    return [replace(notice, is_warning=bool({*grid.years[is_outside]} & {*fit.years}))]


def _run_on_births(problem: Problem) -> Outcome:
    indicator, tables = problem.indicator_key, problem.evidence.tables
    if "panel" in tables or "published" in tables:
        data = counts.counts_of_every_round(problem)
    else:
        data = counts.counts_of_reported_round(problem)
    rows = data.rows
    sampled = problem.areas.index.isin(rows["area"].unique())
    if sampled.sum() <= FEWEST_DEGREES_OF_FREEDOM:
        return _direct_for_too_few_areas(problem)
    has_ages = bool((rows["age"] > 0).any())
    of_other_ages = (rows["age"] > 0) & ~rows["age"].isin(ages_of(indicator) if has_ages else [])
    require_births(np.asarray(rows["births"][~of_other_ages]))

    all_years = modelled_years(rows)
    years = _reported_years(problem, all_years)
    ahead, projection_notices = years_ahead(problem.model.project_to, all_years)
    design, design_warnings = usable_design(problem.design, sampled)
    model = fitted_model(problem, design, rows, ahead)
    rates = Rates(model.posterior(ahead), None if has_ages else indicator)
    if problem.is_cross_validation:  # which reads only the estimates and their errors
        predicted = rates.mean(indicator, years)
        unused = np.full(len(predicted.mean), np.nan)
        return Outcome(Fit(predicted.mean, predicted.se, gamma=unused, synthetic=unused))
    fit = as_fit(model, rates, indicator, years)
    sources = fitted_sources(fit, rows, tables.get("rounds"))
    description = note(
        "The recommended model treats each area's births as a count (Poisson log-normal), so an "
        "area with few or no births is kept, and its figure is not mistaken for a precise one."
    )
    return Outcome(
        fit,
        clear_covariates(fit),
        description=description,
        procedure=replace(data.procedure, sources=sources),
        notices=[
            *data.notices,
            *projection_notices,
            *source_warnings(fit, sources),
            *_register_only_notices(fit),
            *design_warnings,
        ],
    )


def run_recommended(problem: Problem) -> Outcome:
    """The joint model's estimates, or official figures as they stand if they are alone."""
    if problem.evidence.is_official and "rounds" not in problem.evidence.tables:
        return run_direct(problem)
    problem.progress(0)
    if problem.indicator.is_birth_rate:
        return _run_on_births(problem)
    return _run_on_estimates(problem)


METHOD = Method(
    N_("Recommended"),
    run_recommended,
    options=(*COVARIATE_OPTIONS, "neighbours"),
    borrows=True,
    weighs_covariates=True,
    over_years=True,
)
