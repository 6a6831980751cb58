"""What each area's own data say about its η, in the form that expectation propagation needs.

The *cavity* is what all other areas say about an area: N(m, s²). Times the area's likelihood it
gives the *tilted* distribution. A *site* is the normal observation that would have moved the
cavity to the same mean and variance (Minka 2001).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import ClassVar, Self

import numpy as np
from scipy import special

from estimators.small_area.mixture import Mixture

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_STARTING_BIRTHS = 2  # added to births and expected births, so that a zero has a logarithm
_LEAST_CURVATURE = 0.1  # share kept where doubt between the components would make it negative
_TINY = 1e-12

Tilt = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Sites:
    """A normal observation of η for each sampled area."""

    value: np.ndarray
    precision: np.ndarray


@dataclass(frozen=True, eq=False)
class Observations(ABC):
    """An estimate for each sampled area, whose precision may itself be in doubt.

    `precision` has a column for each value that it may take, with the probabilities `chances`.
    """

    estimate: np.ndarray
    precision: np.ndarray
    chances: np.ndarray = field(default_factory=lambda: np.ones(1))
    log_link: ClassVar[bool]

    @property
    def typical_precision(self) -> np.ndarray:
        return np.exp(np.log(self.precision) @ self.chances)

    def of(self, areas: np.ndarray) -> Self:
        return replace(self, estimate=self.estimate[areas], precision=self.precision[areas])

    @abstractmethod
    def centred(self) -> tuple[Self, float]:
        """The same data for η less its overall level, and that level."""

    @abstractmethod
    def first_sites(self) -> Sites: ...

    @abstractmethod
    def _tilt(self, precision: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Tilt:
        """The log mass, mean and standard deviation of N(η; m, s²) × p(estimate | η)."""

    @abstractmethod
    def _score(self, precision: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """A function of the estimate that is standard normal if η ~ N(m, s²)."""

    def crossed(self, cavity: Mixture) -> Mixture:
        """The cavity with each component repeated for each precision, as `tilted` takes it."""
        count = len(self.chances)
        centre, width = (own.repeat(count, axis=1) for own in (cavity.centre, cavity.width))
        return Mixture(np.kron(cavity.weight, self.chances), centre, width)

    def tilted(self, cavity: Mixture) -> Mixture:
        tilts = map(self._tilt, cycle(self.precision.T), cavity.centre.T, cavity.width.T**2)
        log_mass, centre, width = map(np.column_stack, zip(*tilts, strict=True))
        return Mixture(special.softmax(np.log(cavity.weight) + log_mass, axis=1), centre, width)

    def residuals(self, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """The normal score of the chance of an estimate so far from η ~ N(m, s²)."""
        scores = np.column_stack([self._score(own, mean, variance) for own in self.precision.T])
        log_tail = special.logsumexp(special.log_ndtr(-np.abs(scores)), axis=1, b=self.chances)
        return -np.sign(scores[:, 0]) * special.ndtri_exp(log_tail)


class Estimates(Observations):
    """estimate ~ N(η, ψ), where ψ is 1/precision."""

    log_link = False

    def centred(self) -> tuple[Self, float]:
        level = float(self.estimate.mean())
        return replace(self, estimate=self.estimate - level), level

    def first_sites(self) -> Sites:
        return Sites(self.estimate, self.typical_precision)

    def _tilt(self, precision: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Tilt:
        """N(y; m, s² + ψ), m + γ(y − m) and √(γψ), with γ = s²/(s² + ψ)."""
        gap, total = self.estimate - mean, variance + 1 / precision
        gamma = variance / total
        return -(gap**2 / total + np.log(total)) / 2, mean + gamma * gap, np.sqrt(gamma / precision)

    def _score(self, precision: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """(y − m)/√(s² + ψ)."""
        return (self.estimate - mean) / np.sqrt(variance + 1 / precision)


class Counts(Observations):
    """births y ~ Poisson(e exp η). The precision is e, the expected births; the estimate is y/e."""

    log_link = True

    @classmethod
    def from_births(cls, births: np.ndarray, expected: np.ndarray) -> Self:
        return cls(births / expected, expected[:, None])

    def centred(self) -> tuple[Self, float]:
        risk = np.average(self.estimate, weights=self.typical_precision)
        centred = replace(self, estimate=self.estimate / risk, precision=self.precision * risk)
        return centred, float(np.log(risk))

    def first_sites(self) -> Sites:
        """Poisson regression's working response log θ + y/(eθ) − 1, with precision eθ."""
        expected = self.typical_precision
        risk = (self.estimate * expected + _STARTING_BIRTHS) / (expected + _STARTING_BIRTHS)
        return Sites(np.log(risk) + self.estimate / risk - 1, risk * expected)

    def _mode(
        self, expected: np.ndarray, mean: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """η̂ − m, W and the deviance at the tilted distribution's mode η̂.

        η̂ = m + s²y − W, where W = s²μ and μ = e exp η̂, is solved by Wright's ω function. The
        deviance is 2 (y log(y/μ) − y + μ) + (η̂ − m)²/s².
        """
        births = self.estimate * expected
        pull = special.wrightomega(np.log(variance * expected) + mean + variance * births)
        shift = variance * births - pull
        return shift, pull, 2 * special.kl_div(births, pull / variance) + shift**2 / variance

    def _tilt(self, precision: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Tilt:
        """By Gauss-Hermite quadrature. At η̂ + d the product is its value at η̂, times
        exp(−d²(1 + W)/2s²), times exp(−μ (exp d − 1 − d − d²/2))."""
        shift, pull, deviance = self._mode(precision, mean, variance)
        offsets = np.sqrt(variance / (1 + pull))[:, None] * _NODES
        remainder = np.expm1(offsets) - offsets - offsets**2 / 2
        nodes = _NODE_WEIGHTS * np.exp(-(pull / variance)[:, None] * remainder)
        mass, first, second = ((nodes * offsets**power).sum(axis=1) for power in range(3))

        births = self.estimate * precision
        saturated = special.xlogy(births, births) - births - special.gammaln(births + 1)
        saturated += (births > 0) * np.log(precision)  # the density of y/e, not of y
        log_mass = saturated - (deviance + np.log1p(pull)) / 2 + np.log(mass)
        return log_mass, mean + shift + first / mass, np.sqrt(second / mass - (first / mass) ** 2)

    def _score(self, precision: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """The signed root of the deviance."""
        shift, _, deviance = self._mode(precision, mean, variance)
        return np.sign(shift) * np.sqrt(np.maximum(deviance, 0))


def own_weights(cavity: Mixture, tilted: Mixture) -> np.ndarray:
    """γ under each component: the share of its variance that the area's own data remove."""
    return np.maximum(1 - (tilted.width / cavity.width) ** 2, _TINY)


def matching_sites(cavity: Mixture, tilted: Mixture) -> Sites:
    """The sites for the part of η that the cavity's first component, N(m, s²), describes.

    With Z the tilted mass, g = ∂ log Z/∂m and h = −∂² log Z/∂m², a site is m + g/h with variance
    1/h − s². Component k has gₖ = (its tilted mean − m)/sₖ² and hₖ = γₖ/sₖ², and their mixture has
    g = mean of gₖ and h = mean of hₖ − variance of gₖ.
    """
    variance = cavity.width**2
    slopes = (tilted.centre - cavity.centre) / variance
    slope = (tilted.weight * slopes).sum(axis=1)
    within = (tilted.weight * own_weights(cavity, tilted) / variance).sum(axis=1)
    between = (tilted.weight * (slopes - slope[:, None]) ** 2).sum(axis=1)
    curvature = np.maximum(within - between, _LEAST_CURVATURE * within)
    noise = np.maximum(1 / curvature - variance[:, 0], _TINY * variance[:, 0])
    return Sites(cavity.centre[:, 0] + slope / curvature, 1 / noise)
