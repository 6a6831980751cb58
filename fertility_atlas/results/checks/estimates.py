"""Checks of the estimates against the direct ones, and of the covariates."""

import numpy as np

from estimators.small_area import diagnostics, selection
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results.checks.check import SIGNIFICANCE_LEVEL, Check

HIGH_VIF = 10


def bias_check(problem: Problem, outcome: Outcome) -> list[Check]:
    """Whether the estimates lie on the bisector against the direct ones."""
    figures = diagnostics.bisector(problem.column("direct"), outcome.fit.estimate)
    if figures is None:
        return []
    return [
        Check(
            "bisector",
            figures,
            "caution" if figures["mean_p_value"] < SIGNIFICANCE_LEVEL else "good",
        )
    ]


def gain_checks(problem: Problem, outcome: Outcome) -> list[Check]:
    """How much precision the model claims, and how much weight the direct estimates keep."""
    fit = outcome.fit
    checks = []
    ratios = (fit.se**2 / problem.column("variance"))[~np.isnan(problem.column("variance"))]
    if len(ratios):
        figures = {
            "median_ratio": float(np.median(ratios)),
            "share_improved": float((ratios < 1).mean()),
        }
        # A model's own word for its precision is no proof of it.
        is_lower = figures["median_ratio"] < 1
        checks.append(Check("efficiency", figures, "information" if is_lower else "caution"))
    surveyed = ~np.isnan(problem.column("direct"))
    if surveyed.any():
        checks.append(Check("gamma", {"mean": float(fit.gamma[surveyed].mean())}, "information"))
    return checks


def collinearity_check(problem: Problem, outcome: Outcome) -> list[Check]:
    """The variance inflation factors of the covariates that were kept."""
    if len(outcome.kept_covariates) < 2:
        return []
    factors = selection.variance_inflation(
        problem.design.keep(outcome.kept_covariates), ~np.isnan(problem.column("direct"))
    )
    overlap = (factors > HIGH_VIF).any()
    return [
        Check("vif", factors.to_dict(), "caution" if overlap else "good", factors.to_frame("vif"))
    ]
