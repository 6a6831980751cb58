"""Checks of what the model leaves unexplained."""

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.small_area import diagnostics
from estimators.small_area.design import FEWEST_DEGREES_OF_FREEDOM
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results.checks.check import FAR_RESIDUAL, Check, tested

_MOST_FOR_MORAN = 3000


def shape_checks(problem: Problem, outcome: Outcome) -> list[Check]:
    fit = outcome.fit
    assert fit.residuals is not None and fit.effects is not None
    checks = []
    # Residuals of a few births each are lumpy under the best of models.
    if fit.tails is None and (
        fit.family == "normal"
        or np.median(problem.column("expected")[~np.isnan(fit.residuals)]) > 10
    ):
        checks += tested("residual_normality", diagnostics.normality(fit.residuals))
    if fit.family != "gamma" and fit.tails is None and not fit.spatial:
        checks += tested("effect_normality", diagnostics.normality(fit.effects))
    residuals = fit.residuals[~np.isnan(fit.residuals)]
    far, chance = int((np.abs(residuals) > FAR_RESIDUAL).sum()), 0.0027 * len(residuals)
    few = far <= chance + 2 * np.sqrt(chance)
    return [*checks, Check("outliers", {"count": far}, "good" if few else "caution")]


def spatial_check(problem: Problem, outcome: Outcome) -> list[Check]:
    """A spatial fit makes neighbours' residuals unlike whatever the truth, so it is not tested."""
    fit, residuals = outcome.fit, outcome.fit.residuals
    if fit.spatial or residuals is None or len(problem.areas) > _MOST_FOR_MORAN:
        return []
    if (neighbours := problem.neighbours()) is None:
        return []
    known, links = ~np.isnan(residuals), sparse.csr_array(neighbours).astype(float)
    if known.sum() <= FEWEST_DEGREES_OF_FREEDOM:
        return []
    count = links @ known
    around = links @ np.nan_to_num(residuals) / np.where(count > 0, count, np.nan)
    x = problem.design.keep(outcome.kept).standardised(known)[0]
    plotted = pd.DataFrame({"neighbours": around}, problem.areas.index)
    return tested("morans_i", diagnostics.morans_i(residuals, links, x), plotted)
