"""Fitting the joint model. Nothing is random, so every run gives the same answer.

Each pass solves one normal model, and then moves four things: the sites, towards the best normal
approximation of the Poisson posterior (Ormerod and Wand 2012); the variances, by a Newton step
with the average information (Gilmour, Thompson and Cullis 1995); each area's own scale, which
gives its effects heavy tails; and each covariate's probability of mattering.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from estimators.joint.gaussian import Gaussian, Loadings, Sites
from estimators.joint.grid import Grid
from estimators.joint.terms import CHANCE, CHANGING, LASTING, Terms
from estimators.notices import Progress

_MOST_PASSES = 60
_DOUBT = 1.0  # the prior standard deviation of a log variance
# An area's own variance is the common one times one of these, with these probabilities.
SCALES, CHANCES = np.array([0.7, 1.4, 4, 16]), np.array([0.72, 0.23, 0.04, 0.01])
_SPIKE = 1e-3  # the share of its variance that a covariate keeps if it does not matter


@dataclass(frozen=True, eq=False)
class State:
    """All that a pass moves. `mean` and `variance` are of the log rates that the sites observe."""

    mean: np.ndarray
    variance: np.ndarray
    variances: np.ndarray  # in the order of `Terms.sizes`
    scales: np.ndarray  # areas × groups of own effects
    inclusion: np.ndarray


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
        self.kernels = np.zeros((3, len(terms.surface), len(terms.surface)))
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
        learnt = (1 - np.diag(gaussian.covariance) / gaussian.prior) / gaussian.prior
        traces = state.variances * (self.terms.learnt @ learnt)
        sums = np.tensordot(state.scales.T, gaussian.projection, 1)
        for k, name in enumerate(self.terms.sizes):
            if name in self.own:
                group, kernel = self.own[name]
                traces[k] = np.vdot(sums[group], kernel[np.ix_(self.seen, self.seen)])
        flat = effects.reshape(-1, len(traces))
        curvature = flat.T @ gaussian.solve(effects)[1].reshape(flat.shape) / 2
        return (gaussian.pull.ravel() @ flat - traces) / 2, curvature

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The same of the log posterior."""
        slope, curvature = self.likelihood
        typical = np.array(list(self.terms.sizes.values())) ** 2
        prior = np.log(typical / self.state.variances) / _DOUBT**2
        return slope + prior, curvature + np.diag(1 / _DOUBT**2 + np.maximum(-slope, 0))

    def tails(self, group: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each area and each of `SCALES`, its probability and how far it would move the effect.

        An own effect moves by a multiple of itself, as if the area's data spoke of all its parts
        with one strength, which is given too.
        """
        gaussian, scale = self.gaussian, self.state.scales[:, [group]]
        kernel = self.kernels[group][np.ix_(self.seen, self.seen)]
        effect = scale * gaussian.pull @ kernel
        size = np.vecdot(effect, gaussian.pull)[:, None]
        strength = np.vecdot(effect, np.matvec(gaussian.projection, effect))[:, None]
        strength = (strength / np.maximum(size, 1e-300)).clip(0, 1 - 1e-9)
        product = (gaussian.projection.reshape(-1, len(kernel)) @ kernel).reshape(-1, *kernel.shape)
        freedom = scale * np.einsum("ijj->i", product)[:, None]
        usual = scale**2 * np.einsum("ijk,ikj->i", product, product)[:, None]
        usual = (usual / np.maximum(freedom, 1e-300)).clip(1e-9, 1 - 1e-9)
        more = SCALES / scale - 1
        moves = more / (1 + strength * more)
        evidence = (size * moves - freedom / usual * np.log1p(usual * more)) / 2
        return special.softmax(evidence + np.log(CHANCES), axis=1), moves, strength[:, 0]

    def scales(self) -> np.ndarray:
        """The scales at which each area's effects equal their mean over `SCALES`."""
        scales = self.state.scales.copy()
        for group in (LASTING, CHANGING):
            if self.kernels[group].any():
                chances, moves, strength = self.tails(group)
                move = np.vecdot(chances, moves)
                scale = scales[:, group] * (1 + move / (1 - strength * move))
                scales[:, group] = scale.clip(SCALES[0], SCALES[-1])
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


def _start(grid: Grid, terms: Terms, covariates: int) -> State:
    seen = grid.exposure.any(axis=0)
    births, expected = grid.births[:, seen], (grid.exposure * grid.overall)[:, seen]
    level = (births.sum(axis=1, keepdims=True) + 20) / (expected.sum(axis=1, keepdims=True) + 20)
    mean = np.log((births + 50 * level) / (expected + 50))
    variances = np.array(list(terms.sizes.values())) ** 2
    scales = np.full((len(births), 3), SCALES @ CHANCES)
    scales[:, CHANCE] = 1 / grid.size.clip(0.1, 10)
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
    for count in range(_MOST_PASSES):
        now = Pass(grid, terms, state)
        mean, variance = now.gaussian.fitted()
        observed = now.expected > 0
        moved = np.abs(mean - state.mean)[observed] / np.sqrt(variance[observed] + 1e-6)
        slope, curvature = now.posterior()
        step = np.linalg.solve(curvature, slope)
        damping = damping * 0.6 if slope @ last_step < 0 else min(1.0, damping * 1.2)
        last_step = damping * step / max(1, np.abs(step).max() / 1.5)
        inclusion = state.inclusion + (now.inclusion() - state.inclusion) * 0.7
        state = State(
            np.where(observed, np.minimum(mean, state.mean + 1), 0),
            variance.clip(0, 2),
            state.variances * np.exp(last_step),
            now.scales(),
            inclusion,
        )
        progress(1 - 0.8 ** (count + 1))
        if np.sqrt(np.mean(moved**2)) < 0.01 and moved.max() < 0.1 and slope @ step < 0.05:
            return state, True
    return state, False
