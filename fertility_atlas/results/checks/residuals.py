"""Checks of what the model leaves unexplained."""

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.small_area import diagnostics
from estimators.small_area.design import FEWEST_DEGREES_OF_FREEDOM
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results.checks.check import FAR_RESIDUAL, Check, check_from_test

_MOST_FOR_MORAN = 3000  # areas
_FAR_PROBABILITY = 0.0027  # that a normal residual lies beyond FAR_RESIDUAL


def shape_checks(problem: Problem, outcome: Outcome) -> list[Check]:
    """The checks of the normality of residuals and area effects, and of outliers."""
    fit = outcome.fit
    assert fit.residuals is not None and fit.effects is not None
    checks = []
    # Residuals of a few births each are lumpy under the best of models.
    if fit.tails is None and (
        fit.family == "normal"
        or np.median(problem.column("expected")[~np.isnan(fit.residuals)]) > 10
    ):
        checks += check_from_test("residual_normality", diagnostics.normality(fit.residuals))
    if fit.family != "gamma" and fit.tails is None and not fit.spatial:
        checks += check_from_test("effect_normality", diagnostics.normality(fit.effects))
    residuals = fit.residuals[~np.isnan(fit.residuals)]
    outliers = int((np.abs(residuals) > FAR_RESIDUAL).sum())
    expected_outliers = _FAR_PROBABILITY * len(residuals)
    is_chance = outliers <= expected_outliers + 2 * np.sqrt(expected_outliers)
    return [*checks, Check("outliers", {"count": outliers}, "good" if is_chance else "caution")]


def spatial_check(problem: Problem, outcome: Outcome) -> list[Check]:
    """Moran's I of the residuals.

    A spatial fit makes neighbours' residuals unlike whatever the truth, so it is not tested.
    """
    fit, residuals = outcome.fit, outcome.fit.residuals
    if fit.spatial or residuals is None or len(problem.areas) > _MOST_FOR_MORAN:
        return []
    if (neighbours := problem.neighbours()) is None:
        return []
    has_residual = ~np.isnan(residuals)
    links = sparse.csr_array(neighbours).astype(float)
    if has_residual.sum() <= FEWEST_DEGREES_OF_FREEDOM:
        return []
    neighbour_count = links @ has_residual
    neighbours_mean = (
        links @ np.nan_to_num(residuals) / np.where(neighbour_count > 0, neighbour_count, np.nan)
    )
    covariates = problem.design.keep(outcome.kept_covariates).standardised(has_residual)[0]
    plotted = pd.DataFrame({"neighbours": neighbours_mean}, problem.areas.index)
    return check_from_test("morans_i", diagnostics.morans_i(residuals, links, covariates), plotted)
