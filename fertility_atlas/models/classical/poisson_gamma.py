"""The empirical Bayes Poisson-Gamma model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.notices import N_, note, warning
from estimators.small_area import poisson_gamma
from estimators.small_area.count_regression import CountModel
from estimators.small_area.design import require_at_most
from fertility_atlas.models.classical.regression import choose_covariates, for_unsampled
from fertility_atlas.models.method import SELECTION_OPTIONS, Method
from fertility_atlas.models.observations import (
    count_data,
)
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.surveys.layout import Holds

PRIORS = {
    "eb1": note("EB1: covariates scale the area's risk"),
    "eb2": note("EB2: covariates set the prior's shape"),
    "moments": note("Moments: no covariates"),
}


def run_poisson_gamma(problem: Problem) -> Outcome:
    require_at_most(len(problem.areas), poisson_gamma.MOST_AREAS)
    prior, notices = problem.model.prior, []
    if prior == "moments" and problem.design.terms:
        notices.append(
            warning(
                "The prior “moments” uses no covariates, so they were ignored. Choose EB1 or EB2 "
                "to use them."
            )
        )
        problem = replace(problem, design=problem.design.keep([]))
    births, expected, effective = count_data(problem, least_design_effect=1)
    sampled = expected > 0
    smr = np.where(sampled, problem.column("relative"), np.nan)
    design, path, chosen = choose_covariates(
        problem, smr, lambda design: poisson_gamma.prior_regression(births, expected, design, prior)
    )
    fit = poisson_gamma.fit_poisson_gamma(births, expected, design, prior, problem.progress)
    account = [
        note(
            "The empirical Bayes Poisson-Gamma model ({prior}) draws each area's rate towards a "
            "prediction, the more so the fewer births are expected. Its errors come from a "
            "jackknife that refits the model without each area.",
            prior=PRIORS[prior],
        ),
        *effective,
        *chosen,
    ]
    fit = for_unsampled(problem, fit, sampled, account)
    columns = pd.DataFrame(
        {"births": births, "expected": expected, "smr": smr, "relative_risk": fit.estimate},
        problem.areas.index,
    )
    counts = CountModel(
        births[sampled], expected[sampled], design.standardised(sampled)[0][sampled], prior != "eb1"
    )
    return Outcome(
        fit.scaled(problem.evidence.overall), design.terms, path, columns, counts, account, notices
    )


METHOD = Method(
    N_("Poisson-Gamma"),
    run_poisson_gamma,
    Holds.COUNTS,
    options=(*SELECTION_OPTIONS, "prior", "unsampled", "neighbours"),
    borrows=True,
)
