"""The empirical Bayes Poisson-Gamma model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.notices import N_, note, warning
from estimators.small_area import poisson_gamma
from estimators.small_area.count_regression import CountModel
from estimators.small_area.design import require_at_most
from fertility_atlas.models.classical.regression import choose_covariates, with_unsampled_areas
from fertility_atlas.models.method import SELECTION_OPTIONS, Method
from fertility_atlas.models.observations import count_data
from fertility_atlas.models.problem import Outcome, Problem, Procedure
from fertility_atlas.surveys.layout import Holds

PRIORS = {
    "eb1": note("EB1: covariates scale the area's risk"),
    "eb2": note("EB2: covariates set the prior's shape"),
    "moments": note("Moments: no covariates"),
}


def run_poisson_gamma(problem: Problem) -> Outcome:
    """The Poisson-Gamma estimates, after any selection of covariates."""
    require_at_most(len(problem.areas), poisson_gamma.MOST_AREAS)
    prior = problem.model.prior
    notices = []
    if prior == "moments" and problem.design.terms:
        notices.append(
            warning(
                "The prior “moments” uses no covariates, so they were ignored. Choose EB1 or EB2 "
                "to use them."
            )
        )
        problem = replace(problem, design=problem.design.keep([]))
    births, expected, design_effect = count_data(problem, least_design_effect=1)
    sampled = expected > 0
    smr = np.where(sampled, problem.column("relative"), np.nan)
    design, path, screened = choose_covariates(
        problem, smr, lambda design: poisson_gamma.prior_regression(births, expected, design, prior)
    )
    fit = poisson_gamma.fit_poisson_gamma(births, expected, design, prior, problem.progress)
    description = note(
        "The empirical Bayes Poisson-Gamma model ({prior}) draws each area's rate towards a "
        "prediction, most where few births are expected. Its errors come from a jackknife that "
        "refits the model without each area in turn.",
        prior=PRIORS[prior],
    )
    fit, similar_areas = with_unsampled_areas(problem, fit, sampled)
    columns = pd.DataFrame(
        {"births": births, "expected": expected, "smr": smr, "relative_risk": fit.estimate},
        problem.areas.index,
    )
    counts = CountModel(
        births=births[sampled],
        expected=expected[sampled],
        predictors=design.standardised(sampled)[0][sampled],
        size_follows_mean=prior != "eb1",
    )
    return Outcome(
        fit.scaled(problem.evidence.overall),
        kept_covariates=design.terms,
        selection_path=path,
        columns=columns,
        counts=counts,
        description=description,
        procedure=Procedure(
            design_effect=design_effect, screened_covariates=screened, similar_areas=similar_areas
        ),
        notices=notices,
    )


METHOD = Method(
    N_("Poisson-Gamma"),
    run_poisson_gamma,
    Holds.COUNTS,
    options=(*SELECTION_OPTIONS, "prior", "unsampled", "neighbours"),
    borrows=True,
)
