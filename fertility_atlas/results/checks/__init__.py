"""Can the fit be trusted? A check is made only where the model could fail it."""

from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results.checks.check import SIGNIFICANCE_LEVEL, Check
from fertility_atlas.results.checks.counts import count_checks
from fertility_atlas.results.checks.estimates import (
    HIGH_VIF,
    bias_check,
    collinearity_check,
    gain_checks,
)
from fertility_atlas.results.checks.residuals import shape_checks, spatial_check

__all__ = ["HIGH_VIF", "SIGNIFICANCE_LEVEL", "Check", "run_checks"]


def run_checks(problem: Problem, outcome: Outcome) -> list[Check]:
    """Every check that applies to the fit. An estimator with no model has none."""
    if outcome.fit.regression is None:
        return []
    if problem.evidence.is_official:  # such figures have no error, and may not set the level
        return [*shape_checks(problem, outcome), *collinearity_check(problem, outcome)]
    return [
        *bias_check(problem, outcome),
        *shape_checks(problem, outcome),
        *spatial_check(problem, outcome),
        *count_checks(outcome),
        *gain_checks(problem, outcome),
        *collinearity_check(problem, outcome),
    ]
