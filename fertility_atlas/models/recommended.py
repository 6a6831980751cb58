"""The recommended estimator: choosing its form from the data, and saying what it did."""

import numpy as np
import pandas as pd

from estimators.notices import N_, Notice, note, warning
from estimators.small_area import kernels, latent
from estimators.small_area.design import SPARE_AREAS, Design
from estimators.small_area.fit import Fit
from fertility_atlas.models.direct import run_direct
from fertility_atlas.models.method import COVARIATE_OPTIONS, Method
from fertility_atlas.models.observations import count_data, normal_data, treated_as_unsampled
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.surveys.layout import Holds

_FEWEST_FOR_SPATIAL = 10


def _spatial_patterns(problem: Problem) -> tuple[dict[str, np.ndarray], list[Notice]]:
    count = len(problem.areas)
    if count > latent.MOST_SPATIAL_AREAS:
        return {}, [
            note(
                "With more than {most} areas, it leaves out spatial effects to stay fast.",
                most=latent.MOST_SPATIAL_AREAS,
            )
        ]
    neighbours = problem.neighbours()
    if neighbours is None or count < _FEWEST_FOR_SPATIAL:
        return {}, [
            note(
                "It has no spatial effects, which need a map or neighbours and at least ten areas."
            )
        ]
    patterns = {"neighbours": kernels.neighbour_kernel(neighbours)}
    if problem.geography:
        patterns |= kernels.distance_kernels(problem.geography.distances(problem.areas.index))
        provinces = problem.geography.areas["province"][problem.areas.index]
        if 2 < provinces.nunique() < count / 2:
            patterns["province"] = kernels.group_kernel(pd.factorize(provinces)[0])
    return patterns, []


def _usable(problem: Problem, sampled: np.ndarray) -> tuple[Design, list[Notice]]:
    design, notices = problem.design, []
    flat = [
        term
        for term in design.terms
        if not np.ptp(design.matrix[sampled][:, design.columns(term)], axis=0).any()
    ]
    if flat:
        notices.append(
            warning(
                "Left out, because they are the same in every sampled area: {names}.", names=flat
            )
        )
    design = design.keep([term for term in design.terms if term not in flat])
    farthest = np.abs(design.standardised(sampled)[0]).max(axis=0)
    if far := [
        name
        for name, x, own in zip(design.names, farthest, design.matrix.T, strict=True)
        if x > 1.5 * latent.FARTHEST_COVARIATE and len(np.unique(own)) > 2
    ]:
        notices.append(
            note(
                "Extreme values were held at four standard deviations in: {names}. A logarithm or "
                "a per-head form may serve better.",
                names=far,
            )
        )
    return design, notices


def _findings(fit: Fit, design: Design) -> tuple[list[str], list[Notice]]:
    assert fit.inclusion is not None
    chance = {term: fit.inclusion[design.columns(term)].max() for term in design.terms}
    kept = sorted((term for term in chance if chance[term] >= 0.5), key=lambda term: -chance[term])
    account = []
    if kept:
        account.append(
            note(
                "It averaged over combinations of "
                "{count:candidate covariate|candidate covariates}, each weighted by its support in "
                "the data. More likely than not to matter: {names}.",
                count=len(chance),
                names=", ".join(kept),
            )
        )
    elif chance:
        account.append(
            note(
                "It weighed {count:candidate covariate|candidate covariates}, and found that none "
                "clearly matters.",
                count=len(chance),
            )
        )
    if len(fit.parameters) > 1:
        share = 1 - fit.parameters["sigma2_v"] / sum(fit.parameters.values())
        account.append(
            note(
                "Of the differences between areas that covariates do not explain, about "
                "{share:.0%} is shared with nearby areas, so each area borrows from those too.",
                share=share,
            )
        )
    return kept, account


def run_recommended(problem: Problem) -> Outcome:
    as_counts = problem.indicator.is_birth_rate
    direct = problem.column("direct")
    usable = problem.column("expected") > 0 if as_counts else ~np.isnan(problem.column("variance"))
    if usable.sum() <= SPARE_AREAS:
        outcome = run_direct(problem)
        outcome.notices.append(
            warning(
                "Fewer than four areas have a usable estimate, too few for a model. These are the "
                "direct estimates."
            )
        )
        return outcome
    problem.progress(0)
    patterns, limits = _spatial_patterns(problem)
    if as_counts:
        births, expected, effective = count_data(problem, least_design_effect=0.5)
        notices = treated_as_unsampled(problem, ~usable & ~np.isnan(direct))
        design, cautions = _usable(problem, usable)
        fit = latent.fit_latent_counts(births, expected, design, patterns, problem.progress).scaled(
            problem.evidence.overall
        )
        account = [
            note(
                "The recommended model treats each area's births as a count (Poisson log-normal), "
                "so an area with few or no births is neither dropped nor taken for precise."
            ),
            *effective,
        ]
        if Holds.COUNTS not in problem.holds:
            account.append(
                note("Each direct estimate was given the number of births that its error implies.")
            )
    else:
        direct, variance, notices = normal_data(problem)
        design, cautions = _usable(problem, ~np.isnan(direct))
        fit = latent.fit_latent_normal(direct, variance, design, patterns, problem.progress)
        account = [
            note(
                "The recommended model treats each direct estimate as normal around the area's "
                "true value."
            )
        ]
    kept, findings = _findings(fit, design)
    return Outcome(fit, kept, account=account + findings + limits, notices=notices + cautions)


METHOD = Method(
    N_("Recommended"),
    run_recommended,
    Holds.ERRORS,
    options=(*COVARIATE_OPTIONS, "neighbours"),
    borrows=True,
    weighs_covariates=True,
)
