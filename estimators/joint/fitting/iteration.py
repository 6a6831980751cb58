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
_STRIDE = 0.7  # scales and covariates compete to explain the same thing, so go part of the way
_BRAKE, _RELEASE = 0.6, 1.2  # a step's length is multiplied by these, after an overshoot or not
_LONGEST_STEP = 1.5  # in a log variance
_HIGHEST_SITE_VARIANCE = 2
_PROGRESS_LEFT = 0.8  # each pass leaves about this share of the work


@dataclass(frozen=True)
class Tolerance:
    """A fit has settled when a pass moves less than all of these."""

    typical_site: float  # the root mean square move, in standard deviations
    worst_site: float
    log_spread: float
    gain: float  # twice the rise in the variances' log posterior, with up to 500 areas


FOR_ESTIMATES = Tolerance(typical_site=0.01, worst_site=0.2, log_spread=0.03, gain=0.05)
# A fit to part of the data only gives a mean error over all areas, which settles much sooner.
FOR_CROSS_VALIDATION = Tolerance(typical_site=0.06, worst_site=0.5, log_spread=0.2, gain=2)


def starting_state(grid: Grid, terms: Terms) -> State:
    """Each count drawn towards its area's level, and that towards its source's."""
    source = grid.observations["source"].to_numpy()
    same_source = source[:, None] == source
    births, expected = grid.births, grid.expected
    of_source = (births.sum(axis=0) @ same_source + 1) / (expected.sum(axis=0) @ same_source + 1)
    expected = expected * of_source
    level = (births.sum(axis=1, keepdims=True) + 20) / (expected.sum(axis=1, keepdims=True) + 20)
    mean = np.log(of_source * (births + 50 * level) / (expected + 50))
    covariates, no_spread = terms.covariate.max() + 1, np.zeros(len(births))
    return State(
        mean=mean,
        variance=np.zeros_like(mean),
        offset=np.zeros_like(mean),
        variances=terms.typical_variances,
        scales=prior_scales(terms, grid.size, no_spread),
        log_spread=no_spread,
        inclusion=np.full(covariates, 1 / max(2, covariates / 4)),
    )


def _part_way(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    return old + _STRIDE * (new - old)


def _next_scales(now: Approximation) -> np.ndarray:
    scales = now.state.scales.copy()
    for group, posterior in now.scale_posteriors.items():
        scales[:, group] = _part_way(scales[:, group], posterior.matching_scale)
    return scales


def _next_log_spread(now: Approximation, surroundings: Surroundings) -> np.ndarray:
    if not surroundings.space.spread_differs:
        return now.state.log_spread
    grid, terms = now.grid, now.terms
    at_cells = Loadings(terms, terms.to_cells(), len(grid.births))
    predicted = at_cells.times(now.gaussian.coefficients[:, None])[:, :, 0]
    births = np.tile(grid.lattice.baseline, len(grid.years))
    level = np.average(predicted, axis=1, weights=births) / surroundings.size_factor
    prior_mean, features = spread_prior(surroundings.space, level)
    of_levels, log_spread = now.scale_posteriors[Group.LEVEL], now.state.log_spread
    return _part_way(log_spread, scored_log_spread(log_spread, prior_mean, features, of_levels))


def converge(
    grid: Grid, terms: Terms, surroundings: Surroundings, progress: Progress, tolerance: Tolerance
) -> tuple[State, bool]:
    """The state at which a pass moves nothing, and whether it was reached."""
    state, observed = starting_state(grid, terms), grid.exposure > 0
    last_step, step_length = np.zeros(len(state.variances)), 1.0
    negligible_gain = tolerance.gain * max(1, len(grid.births) / 500)
    for done in range(1, _MOST_PASSES + 1):
        now = Approximation(grid, terms, state)
        mean, variance = now.gaussian.fitted()
        moved = np.abs(mean - state.mean)[observed] / np.sqrt(variance[observed] + 1e-9)
        gradient, information = now.log_posterior_gradient_and_information()
        step = np.linalg.solve(information, gradient)
        overshot = gradient @ last_step < 0
        step_length = step_length * _BRAKE if overshot else min(1.0, step_length * _RELEASE)
        last_step = step_length * step / max(1, np.abs(step).max() / _LONGEST_STEP)
        log_spread, scales = _next_log_spread(now, surroundings), _next_scales(now)
        spread_moved = log_spread - state.log_spread
        scales[:, Group.LEVEL] *= np.exp(spread_moved)
        state = State(
            mean=np.where(observed, np.minimum(mean, state.mean + 1), 0),
            variance=variance.clip(0, _HIGHEST_SITE_VARIANCE),
            offset=now.offset(),
            variances=state.variances * np.exp(last_step),
            scales=scales,
            log_spread=log_spread,
            inclusion=_part_way(state.inclusion, now.inclusion()),
        )
        progress(1 - _PROGRESS_LEFT**done)
        if (
            np.sqrt(np.mean(moved**2)) < tolerance.typical_site
            and moved.max() < tolerance.worst_site
            and np.abs(spread_moved).max() < tolerance.log_spread
            and gradient @ step < negligible_gain
        ):
            return state, True
    return state, False
