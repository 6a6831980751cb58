"""Fitting the model. Nothing is random, so every run gives the same answer.

Each pass solves one normal model, and then moves the sites, towards the best normal approximation
of the Poisson posterior (Ormerod and Wand 2012); the variances, by a Newton step with the average
information (Gilmour, Thompson and Cullis 1995); the areas' scales and their regions' spreads; and
each covariate's probability of mattering.
"""

from dataclasses import dataclass

import numpy as np

from estimators.joint.counts.grid import Grid
from estimators.joint.fitting.approximation import Approximation, State
from estimators.joint.fitting.gaussian import Loadings
from estimators.joint.fitting.scales import prior_scales, scored_log_spread, spread_prior
from estimators.joint.terms.term_kinds import Group, Surroundings, Terms
from estimators.notices import Progress

_MOST_PASSES = 80
_RELAXATION = 0.7  # scales and covariates compete to explain the same thing, so go part of the way
_STEP_SHRINKAGE = 0.6  # multiplies a step's length after an overshoot
_STEP_GROWTH = 1.2  # multiplies it otherwise
_LONGEST_STEP = 1.5  # in a log variance
_HIGHEST_SITE_VARIANCE = 2
_STARTING_AREA_BIRTHS = 20  # at the start, draw an area's level towards its source's
_STARTING_COUNT_BIRTHS = 50  # and a count towards its area's level
_PROGRESS_LEFT = 0.8  # each pass leaves about this share of the work


@dataclass(frozen=True)
class Tolerance:
    """The changes in one pass below which a fit has converged. All four must hold."""

    typical_site: float  # the root mean square move, in standard deviations
    worst_site: float
    log_spread: float
    gain: float  # twice the rise in the variances' log posterior, with up to 500 areas


FOR_ESTIMATES = Tolerance(typical_site=0.01, worst_site=0.2, log_spread=0.03, gain=0.05)
# A fit to part of the data only gives a mean error over all areas, which settles much sooner.
FOR_CROSS_VALIDATION = Tolerance(typical_site=0.06, worst_site=0.5, log_spread=0.2, gain=2)


def starting_state(grid: Grid, terms: Terms) -> State:
    """The first state: each count drawn towards its area's level, and that towards its source's."""
    source = grid.observations["source"].to_numpy()
    same_source = source[:, None] == source
    births, expected = grid.births, grid.expected
    source_level = (births.sum(axis=0) @ same_source + 1) / (expected.sum(axis=0) @ same_source + 1)
    expected = expected * source_level
    area_births = births.sum(axis=1, keepdims=True) + _STARTING_AREA_BIRTHS
    area_level = area_births / (expected.sum(axis=1, keepdims=True) + _STARTING_AREA_BIRTHS)
    smoothed_births = births + _STARTING_COUNT_BIRTHS * area_level
    mean = np.log(source_level * smoothed_births / (expected + _STARTING_COUNT_BIRTHS))
    covariate_count = terms.covariate.max() + 1
    no_spread = np.zeros(len(births))
    return State(
        mean=mean,
        variance=np.zeros_like(mean),
        offset=np.zeros_like(mean),
        variances=terms.typical_variances,
        scales=prior_scales(terms, grid.size, no_spread),
        log_spread=no_spread,
        inclusion=np.full(covariate_count, 1 / max(2, covariate_count / 4)),
    )


def _part_way(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    return old + _RELAXATION * (new - old)


def _next_scales(approximation: Approximation) -> np.ndarray:
    scales = approximation.state.scales.copy()
    for group, posterior in approximation.scale_posteriors.items():
        scales[:, group] = _part_way(scales[:, group], posterior.matching_scale)
    return scales


def _next_log_spread(approximation: Approximation, surroundings: Surroundings) -> np.ndarray:
    if not surroundings.space.spread_differs:
        return approximation.state.log_spread
    grid, terms = approximation.grid, approximation.terms
    at_cells = Loadings(terms, terms.to_cells(), len(grid.births))
    predicted = at_cells.times(approximation.gaussian.coefficients[:, None])[:, :, 0]
    births = np.tile(grid.lattice.baseline, len(grid.years))
    level = np.average(predicted, axis=1, weights=births) / surroundings.size_factor
    prior_mean, features = spread_prior(surroundings.space, level)
    level_scales = approximation.scale_posteriors[Group.LEVEL]
    log_spread = approximation.state.log_spread
    return _part_way(log_spread, scored_log_spread(log_spread, prior_mean, features, level_scales))


def converge(
    grid: Grid, terms: Terms, surroundings: Surroundings, progress: Progress, tolerance: Tolerance
) -> tuple[State, bool]:
    """The state at which a pass moves nothing, and whether it was reached."""
    state = starting_state(grid, terms)
    observed = grid.exposure > 0
    last_step = np.zeros(len(state.variances))
    step_length = 1.0
    negligible_gain = tolerance.gain * max(1, len(grid.births) / 500)
    for pass_number in range(1, _MOST_PASSES + 1):
        approximation = Approximation(grid, terms, state)
        mean, variance = approximation.gaussian.fitted()
        site_change = np.abs(mean - state.mean)[observed] / np.sqrt(variance[observed] + 1e-9)
        gradient, information = approximation.log_posterior_gradient_and_information()
        step = np.linalg.solve(information, gradient)
        overshot = gradient @ last_step < 0
        step_length = (
            step_length * _STEP_SHRINKAGE if overshot else min(1.0, step_length * _STEP_GROWTH)
        )
        last_step = step_length * step / max(1, np.abs(step).max() / _LONGEST_STEP)
        log_spread = _next_log_spread(approximation, surroundings)
        scales = _next_scales(approximation)
        spread_change = log_spread - state.log_spread
        scales[:, Group.LEVEL] *= np.exp(spread_change)
        state = State(
            mean=np.where(observed, np.minimum(mean, state.mean + 1), 0),
            variance=variance.clip(0, _HIGHEST_SITE_VARIANCE),
            offset=approximation.offset(),
            variances=state.variances * np.exp(last_step),
            scales=scales,
            log_spread=log_spread,
            inclusion=_part_way(state.inclusion, approximation.inclusion()),
        )
        progress(1 - _PROGRESS_LEFT**pass_number)
        if (
            np.sqrt(np.mean(site_change**2)) < tolerance.typical_site
            and site_change.max() < tolerance.worst_site
            and np.abs(spread_change).max() < tolerance.log_spread
            and gradient @ step < negligible_gain
        ):
            return state, True
    return state, False
