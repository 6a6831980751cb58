"""Estimators whose answer is the survey's own rate: direct, own-children and Lexis."""

import numpy as np

from estimators.indicators import AFR_10_14
from estimators.notices import N_, Notice, warning
from estimators.small_area.fit import Fit
from fertility_atlas.models.method import Method
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.surveys.layout import Holds


def run_direct(problem: Problem) -> Outcome:
    """The direct estimates as they stand, with warnings about the weak ones."""
    direct, se = problem.column("direct"), np.sqrt(problem.column("variance"))
    notices = []
    lacks_age_group = problem.column("empty_age_group")
    if lacks_age_group.any():
        notices.append(
            warning(
                "An age group is empty in {count:area|areas}, so the rate there is too low or "
                "missing: {areas}.",
                **problem.area_fields(lacks_age_group),
            )
        )
    lacks_error = ~np.isnan(direct) & np.isnan(se)
    if lacks_error.any() and not problem.evidence.is_official:
        notices.append(
            warning(
                "No error can be given for {count:area|areas} with no births, one cluster or no "
                "variance, so the rate there may be far off: {areas}.",
                **problem.area_fields(lacks_error),
            )
        )
    blank = np.full(len(direct), np.nan)
    fit = Fit(direct, se, blank, blank)
    return Outcome(fit, notices=notices + few_clusters_warnings(problem))


def few_clusters_warnings(problem: Problem) -> list[Notice]:
    """A warning about the areas whose direct error rests on fewer than five clusters."""
    has_few_clusters = problem.column("few_clusters")
    notice = warning(
        "The error of the direct estimate rests on fewer than five clusters in "
        "{count:area|areas}, and is probably too small: {areas}. The recommended model does not "
        "rely on that error.",
        **problem.area_fields(has_few_clusters),
    )
    return [notice] if has_few_clusters.any() else []


DIRECT = Method(N_("Direct"), run_direct, wants=Holds.REPORTED_BIRTHS)
OWN_CHILDREN = Method(N_("Own-children"), run_direct, Holds.CHILDREN, wants=Holds.CHILDREN)
LEXIS = Method(N_("Lexis"), run_direct, Holds.DATES, wants=Holds.DATES, only=AFR_10_14)
