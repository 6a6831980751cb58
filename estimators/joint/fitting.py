"""Fitting the joint model. Nothing is random, so every run gives the same answer.

Each pass solves one normal model, and then moves four things: the sites, towards the best normal
approximation of the Poisson posterior (Ormerod and Wand 2012); the variances, by a Newton step
with the average information (Gilmour, Thompson and Cullis 1995); each area's own scale, which
gives its effects heavy tails; and each covariate's probability of mattering.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy import special

from estimators.joint.gaussian import Gaussian, Loadings, Sites
from estimators.joint.grid import Grid
from estimators.joint.tails import PRIORS, Tails, weigh_scales
from estimators.joint.terms import CHANCE, GROUPS, UNUSUAL, UNUSUAL_LEVEL, Terms
from estimators.notices import Progress

_MOST_PASSES = 60
_GIVE = 0.7  # the most that a log variance's prior can pull
_STRIDE = 0.7  # scales and covariates compete to explain the same thing, so go part of the way
_SPIKE = 1e-3  # the share of its variance that a covariate keeps if it does not matter


@dataclass(frozen=True, eq=False)
class State:
    """All that a pass moves. `mean` and `variance` are of the log rates that the sites observe."""

    mean: np.ndarray
    variance: np.ndarray
    variances: np.ndarray  # in the order of `Terms.sizes`
    scales: np.ndarray  # areas × groups of own effects
    inclusion: np.ndarray


def _stiffness(departure: np.ndarray) -> np.ndarray:
    """A log variance's prior is a standard normal near its centre, with exponential tails.

    So data that clearly asks for another size gets it. This is the prior's pull over `departure`.
    """
    size = np.abs(departure) / _GIVE + 1e-9
    return np.tanh(size) / size


class Pass:
    """The normal model at one state, and where it points."""

    def __init__(self, grid: Grid, terms: Terms, state: State) -> None:
        self.terms, self.state = terms, state
        self.seen = seen = np.flatnonzero(grid.exposure.any(axis=0))
        births, clusters = grid.births[:, seen], grid.clusters[:, seen]
        self.expected = (grid.exposure * grid.overall)[:, seen]
        self.expected *= np.exp(-(clusters**2).sum(axis=2) / 2)
        weight = self.expected * np.exp(state.mean + state.variance / 2)
        value = state.mean + births / np.where(weight > 0, weight, 1) - 1
        named = dict(zip(terms.sizes, state.variances, strict=True))
        self.own = {name: (group, named[name] * own) for name, (group, own) in terms.own.items()}
        self.kernels = np.zeros((len(GROUPS), len(terms.surface), len(terms.surface)))
        self.kernels[UNUSUAL] = UNUSUAL_LEVEL**2
        for group, kernel in self.own.values():
            self.kernels[group] += kernel
        kept = np.append(state.inclusion + _SPIKE * (1 - state.inclusion), 1)[terms.covariate]
        self.gaussian = Gaussian(
            Sites(value, weight, clusters),
            Loadings(terms, seen, len(births)),
            terms.fixed * kept + state.variances @ terms.learnt + 1e-12,
            state.scales,
            self.kernels[:, seen][:, :, seen],
        )

    def effects(self, loadings: Loadings, cells: np.ndarray) -> np.ndarray:
        """What each named variance adds to the log rates: areas × cells × variances."""
        gaussian, state = self.gaussian, self.state
        shares = state.variances[:, None] * self.terms.learnt / gaussian.prior
        effects = loadings.times((shares * gaussian.coefficients).T)
        for k, name in enumerate(self.terms.sizes):
            if name in self.own:
                group, kernel = self.own[name]
                pull = state.scales[:, [group]] * gaussian.pull
                effects[:, :, k] = pull @ kernel[np.ix_(self.seen, cells)]
        return effects

    @cached_property
    def likelihood(self) -> tuple[np.ndarray, np.ndarray]:
        """The slope and curvature of the log likelihood in the log variances."""
        gaussian, state = self.gaussian, self.state
        effects = self.effects(gaussian.loadings, self.seen)
        # An area whose scale is in doubt has a larger mean square than its mean shows.
        doubts = {group: tails.doubt * tails.pull for group, tails in self.tails.items()}
        learnt = (1 - np.diag(gaussian.covariance) / gaussian.prior) / gaussian.prior
        traces = state.variances * (self.terms.learnt @ learnt)
        sizes, scales = np.vecmat(gaussian.pull, effects), state.scales.copy()
        for group, tails in self.tails.items():
            scales[:, group] *= tails.freedom
        sums = np.tensordot(scales.T, gaussian.projection, 1)
        for group, other in permutations(GROUPS, 2):
            if other in doubts:
                sums[group] -= doubts[other].T * state.scales[:, group] @ doubts[other]
        for k, name in enumerate(self.terms.sizes):
            if name in self.own:
                group, kernel = self.own[name]
                traces[k] = np.vdot(sums[group], kernel[np.ix_(self.seen, self.seen)])
                sizes[:, k] *= self.tails[group].size if group in self.tails else 1
        flat = effects.reshape(-1, len(traces))
        curvature = flat.T @ gaussian.solve(effects)[1].reshape(flat.shape) / 2
        return (sizes.sum(axis=0) - traces) / 2, curvature

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The same of the log posterior."""
        slope, curvature = self.likelihood
        typical = np.array(list(self.terms.sizes.values())) ** 2
        short = np.log(typical / self.state.variances)
        stiffness = _stiffness(short)
        return slope + stiffness * short, curvature + np.diag(stiffness + np.maximum(-slope, 0))

    @cached_property
    def tails(self) -> dict[int, Tails]:
        gaussian, kernels = self.gaussian, self.kernels[:, self.seen][:, :, self.seen]
        return {
            group: weigh_scales(gaussian, group, kernels[group], self.state.scales[:, group])
            for group in PRIORS
            if kernels[group].any()
        }

    def scales(self) -> np.ndarray:
        scales = self.state.scales.copy()
        for group, tails in self.tails.items():
            scales[:, group] += _STRIDE * (tails.scale - scales[:, group])
        return scales

    def inclusion(self) -> np.ndarray:
        """From each covariate's Bayes factor given the others, and how many others matter."""
        gaussian, last = self.gaussian, self.state.inclusion
        evidence = np.zeros(len(last))
        for number in range(len(last)):
            own = np.flatnonzero(self.terms.covariate == number)
            precision = np.linalg.inv(gaussian.covariance[np.ix_(own, own)])
            root = np.sqrt(self.terms.fixed[own])
            score = root * (precision @ gaussian.coefficients[own])
            known = (precision - np.diag(1 / gaussian.prior[own])) * np.outer(root, root)
            known += np.eye(len(own))
            evidence[number] = score @ np.linalg.solve(known, score) - np.linalg.slogdet(known)[1]
        found = last
        for _ in range(20):
            others = found.sum() - found
            found = special.expit(
                evidence / 2 + np.log((others + 1) / (2 * len(last) - 1 - others))
            )
        return found


def ordinary_scales(grid: Grid) -> np.ndarray:
    """Those of areas that are not unusual, before their data is seen."""
    scales = np.empty((len(grid.size), len(GROUPS)))
    for group, (possible, chances) in PRIORS.items():
        scales[:, group] = possible[0] if group == UNUSUAL else possible @ chances
    scales[:, CHANCE] = 1 / grid.size.clip(0.1, 10)  # a small population's rates vary more
    return scales


def _start(grid: Grid, terms: Terms, covariates: int) -> State:
    seen = grid.exposure.any(axis=0)
    births, expected = grid.births[:, seen], (grid.exposure * grid.overall)[:, seen]
    level = (births.sum(axis=1, keepdims=True) + 20) / (expected.sum(axis=1, keepdims=True) + 20)
    mean = np.log((births + 50 * level) / (expected + 50))
    variances = np.array(list(terms.sizes.values())) ** 2
    scales = ordinary_scales(grid)
    return State(
        mean,
        np.zeros_like(mean),
        variances,
        scales,
        np.full(covariates, 1 / max(2, covariates / 4)),
    )


def converge(grid: Grid, terms: Terms, progress: Progress) -> tuple[State, bool]:
    """The state at which a pass moves nothing, and whether it was reached."""
    state = _start(grid, terms, terms.covariate.max() + 1)
    last_step, damping = np.zeros(len(state.variances)), 1.0
    enough = max(0.05, len(grid.births) / 10_000)  # twice what is left to gain in log posterior
    for count in range(_MOST_PASSES):
        now = Pass(grid, terms, state)
        mean, variance = now.gaussian.fitted()
        observed = now.expected > 0
        moved = np.abs(mean - state.mean)[observed] / np.sqrt(variance[observed] + 1e-6)
        slope, curvature = now.posterior()
        step = np.linalg.solve(curvature, slope)
        damping = damping * 0.6 if slope @ last_step < 0 else min(1.0, damping * 1.2)
        last_step = damping * step / max(1, np.abs(step).max() / 1.5)
        inclusion = state.inclusion + (now.inclusion() - state.inclusion) * _STRIDE
        state = State(
            np.where(observed, np.minimum(mean, state.mean + 1), 0),
            variance.clip(0, 2),
            state.variances * np.exp(last_step),
            now.scales(),
            inclusion,
        )
        progress(1 - 0.8 ** (count + 1))
        if np.sqrt(np.mean(moved**2)) < 0.01 and moved.max() < 0.2 and slope @ step < enough:
            return state, True
    return state, False
