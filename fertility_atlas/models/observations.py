"""The evidence as a model sees it: normal estimates, or counts."""

import numpy as np

from estimators.notices import Notice, Refusal, warning
from estimators.small_area import poisson_gamma
from estimators.small_area.fay_herriot import treated_as_unsampled
from fertility_atlas.models.problem import Problem
from fertility_atlas.surveys.layout import Holds


def smoothed_variance(problem: Problem) -> np.ndarray:
    """The variance at the overall rate, which does not rise and fall with an area's own luck."""
    evidence, areas = problem.evidence, problem.areas
    if Holds.COUNTS not in problem.holds and (areas["women"] > 0).any():
        women = areas["women"].where(areas["women"] > 0)
        return ((areas["variance"] * women).mean() / women).to_numpy()
    return (
        evidence.overall**2 * evidence.design_effect / areas["expected"].replace(0, np.nan)
    ).to_numpy()


def normal_data(
    problem: Problem, smooth: bool = False
) -> tuple[np.ndarray, np.ndarray, list[Notice]]:
    """Direct estimates and variances that a model can use; NaN for an area treated as unsampled."""
    direct, variance = problem.column("direct").copy(), problem.column("variance").copy()
    smoothed = smoothed_variance(problem)
    notices = []
    if smooth and np.isnan(smoothed).all():
        raise Refusal(
            "Smoothing these variances needs each area's sample size. Give the role “sample_size” "
            "a column."
        )
    lacks_age_group = problem.column("empty_age_group") & (smoothed > 0)
    if lacks_age_group.any():
        direct[lacks_age_group] = (
            problem.evidence.overall * problem.column("relative")[lacks_age_group]
        )
        notices.append(
            warning(
                "An age group has no women in {count:area|areas}, so the direct rate is too low. "
                "The model used an age-standardised rate and a smoothed variance there: {areas}.",
                **problem.area_fields(lacks_age_group),
            )
        )
    lacks_variance = ~np.isnan(direct) & np.isnan(variance) & ~lacks_age_group
    takes_smoothed = (smoothed > 0) & (lacks_variance | lacks_age_group | smooth)
    variance[takes_smoothed] = smoothed[takes_smoothed]
    if (lacks_variance & takes_smoothed).any():
        notices.append(
            warning(
                "The variance is zero or cannot be estimated in {count:area|areas}. The model used "
                "a smoothed variance there: {areas}.",
                **problem.area_fields(lacks_variance & takes_smoothed),
            )
        )
    if (lacks_variance & ~takes_smoothed).any():
        notices.append(
            treated_as_unsampled(**problem.area_fields(lacks_variance & ~takes_smoothed))
        )
    return np.where(np.isnan(variance), np.nan, direct), variance, notices


def count_data(
    problem: Problem, least_design_effect: float
) -> tuple[np.ndarray, np.ndarray, float | None]:
    """Births and expected births; and the design effect, where it made them effective ones."""
    design_effect = max(problem.evidence.design_effect, least_design_effect)
    expected = problem.column("expected") / design_effect
    births = problem.column("relative") * expected
    poisson_gamma.require_births(births)
    return births, expected, design_effect if problem.evidence.design_effect != 1 else None
