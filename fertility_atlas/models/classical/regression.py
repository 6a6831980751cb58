"""What Fay-Herriot and Poisson-Gamma share: choosing covariates, and areas with no sample."""

import numpy as np

from estimators.notices import Notice, note
from estimators.small_area import adjustments, selection
from estimators.small_area.design import Design, check_design, require_areas
from estimators.small_area.fit import Fit
from fertility_atlas.models.problem import Problem


def choose_covariates(
    problem: Problem, direct: np.ndarray, fitter: selection.Fitter
) -> tuple[Design, list[selection.Step], list[Notice]]:
    """Screen and select covariates as the analysis asks."""
    model, design = problem.model, problem.design
    sampled = ~np.isnan(direct)
    require_areas(int(sampled.sum()), 1)
    account = []
    path = []
    if model.screening and design.terms:
        p_values = selection.correlations(direct, design)["p_value"]
        design = design.keep(list(p_values.index[p_values < model.screening]))
        account.append(
            note(
                "Covariates were screened by their correlation with the direct estimates (p below "
                "{level}), and {kept} of {offered} passed.",
                level=model.screening,
                kept=len(design.terms) or note("none"),
                offered=len(p_values),
            )
        )
    check_design(design, sampled)
    if model.selection != "none" and design.terms:
        if model.selection == "backward":
            select, procedure = selection.backward, note("Backward elimination")
        else:
            select, procedure = selection.stepwise, note("Stepwise selection")
        path = select(design, fitter, problem.progress)
        offered = len(design.terms)
        design = design.keep(selection.best_step(path).covariates)
        account.append(
            note(
                "{how} by AIC kept {kept} of {offered:covariate|covariates}.",
                how=procedure,
                kept=len(design.terms) or note("none"),
                offered=offered,
            )
        )
    account.append(
        note("The covariates are {names}.", names=", ".join(design.terms))
        if design.terms
        else note("The model has no covariates.")
    )
    return design, path, account


def with_unsampled_areas(
    problem: Problem, fit: Fit, sampled: np.ndarray, account: list[Notice]
) -> Fit:
    """The fit with its unsampled areas predicted as asked. It adds how to `account`."""
    if sampled.all():
        return fit
    assert fit.regression is not None
    if problem.model.unsampled == "similar" and fit.regression.design.terms:
        account.append(
            note(
                "Unsampled areas borrow the mean effect of the {count} sampled areas with the most "
                "similar covariates.",
                count=min(adjustments.SIMILAR_AREAS, int(sampled.sum())),
            )
        )
        return adjustments.borrow_from_similar(fit, sampled)
    account.append(note("Unsampled areas get the regression's prediction."))
    return fit
