"""What Fay-Herriot and Poisson-Gamma share: choosing covariates, and areas with no sample."""

import numpy as np

from estimators.small_area import adjustments, selection
from estimators.small_area.design import Design, check_design, require_areas
from estimators.small_area.fit import Fit
from fertility_atlas.models.problem import Problem


def choose_covariates(
    problem: Problem, direct: np.ndarray, fitter: selection.Fitter
) -> tuple[Design, list[selection.Step], list[str] | None]:
    """The chosen design, the steps of its selection, and the covariates that passed a screening."""
    model, design = problem.model, problem.design
    sampled = ~np.isnan(direct)
    require_areas(int(sampled.sum()), 1)
    screened = None
    path = []
    if model.screening and design.terms:
        p_values = selection.correlations(direct, design)["p_value"]
        design = design.keep(list(p_values.index[p_values < model.screening]))
        screened = design.terms
    check_design(design, sampled)
    if model.selection != "none" and design.terms:
        select = selection.backward if model.selection == "backward" else selection.stepwise
        path = select(design, fitter, problem.progress)
        design = design.keep(selection.best_step(path).covariates)
    return design, path, screened


def with_unsampled_areas(problem: Problem, fit: Fit, sampled: np.ndarray) -> tuple[Fit, int | None]:
    """The fit with its unsampled areas predicted as asked, and how many areas each borrows from.

    That is 0 for the regression's prediction, and None if every area is sampled.
    """
    if sampled.all():
        return fit, None
    assert fit.regression is not None
    if problem.model.unsampled == "similar" and fit.regression.design.terms:
        similar_areas = min(adjustments.SIMILAR_AREAS, int(sampled.sum()))
        return adjustments.borrow_from_similar(fit, sampled), similar_areas
    return fit, 0
