"""The normal model that stands in for the counts: z = G g + own effects + noise.

Given the shared coefficients g the areas are independent, so each needs only a matrix over its
own cells, and the work grows in step with the number of areas. V is an area's covariance given
g, and P = V⁻¹ − V⁻¹ G Cov(g) Gᵀ V⁻¹ as in REML.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg

from estimators.joint.terms import Terms


def transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix, of which only the upper triangle is read."""
    upper = linalg.lapack.dpotri(linalg.cholesky(matrix, check_finite=False), overwrite_c=True)[0]
    return upper + np.triu(upper, 1).T


class Loadings:
    """G at some cells. It is never formed: an area's G is [surface | its shapes × features]."""

    def __init__(self, terms: Terms, cells: np.ndarray, count: int) -> None:
        self.surface = terms.surface[cells]
        shapes = [term.shape[..., cells] for term in terms.shared]
        empty = np.zeros((len(cells), 0))
        self.shapes = np.stack(np.broadcast_arrays(*shapes), axis=-1) if shapes else empty
        self.features = [term.features for term in terms.shared]
        ends = np.cumsum([self.surface.shape[1], *(own.shape[1] for own in self.features)])
        self.nation, self.size, self.count = slice(0, ends[0]), int(ends[-1]), count
        self.parts = [slice(start, stop) for start, stop in pairwise(ends)]

    def times(self, coefficients: np.ndarray) -> np.ndarray:
        """G g: from coefficients × k to areas × cells × k."""
        sizes = np.empty((self.count, len(self.parts), coefficients.shape[1]))
        for k, (features, part) in enumerate(zip(self.features, self.parts, strict=True)):
            sizes[:, k] = features @ coefficients[part]
        return self.surface @ coefficients[self.nation] + self.shapes @ sizes

    def gathered(self, values: np.ndarray) -> np.ndarray:
        """Σ Gᵀ values: from areas × cells × k to coefficients × k."""
        sizes = transposed(self.shapes) @ values
        shared = [features.T @ sizes[:, k] for k, features in enumerate(self.features)]
        return np.vstack([self.surface.T @ values.sum(axis=0), *shared])

    def by_area(self, values: np.ndarray) -> np.ndarray:
        """Each area's Gᵀ values: from areas × cells to areas × coefficients."""
        sizes = (values[:, None] @ self.shapes)[:, 0]
        shared = [features * sizes[:, [k]] for k, features in enumerate(self.features)]
        return np.hstack([values @ self.surface, *shared])

    def information(self, weights: np.ndarray) -> np.ndarray:
        """The upper triangle of Σ Gᵀ weights G."""
        total = np.zeros((self.size, self.size))
        total[self.nation, self.nation] = self.surface.T @ weights.sum(axis=0) @ self.surface
        across = weights @ self.shapes
        between = transposed(self.shapes) @ across
        for k, (features, part) in enumerate(zip(self.features, self.parts, strict=True)):
            total[self.nation, part] = self.surface.T @ (across[:, :, k].T @ features)
            for j in range(k + 1):
                earlier = self.features[j].T @ (between[:, j, k, None] * features)
                total[self.parts[j], part] = earlier
        return total

    def spread(self, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The covariance of the nation's cells; of those with, and between, each area's shapes."""
        across = np.empty((self.count, len(self.surface), len(self.parts)))
        between = np.empty((self.count, len(self.parts), len(self.parts)))
        nation = self.surface @ covariance[self.nation]
        for k, (features, part) in enumerate(zip(self.features, self.parts, strict=True)):
            across[:, :, k] = features @ nation[:, part].T
            for j in range(k + 1):
                product = self.features[j] @ covariance[self.parts[j], part]
                between[:, j, k] = between[:, k, j] = np.vecdot(product, features)
        return nation[:, self.nation] @ self.surface.T, across, between

    def covariance(self, covariance: np.ndarray) -> np.ndarray:
        """Each area's G covariance Gᵀ."""
        nation, across, between = self.spread(covariance)
        half = (across + self.shapes @ between / 2) @ transposed(self.shapes)
        return half + transposed(half) + nation


@dataclass(frozen=True, eq=False)
class Sites:
    """A normal observation of each area's log rate in each cell; a weight of 0 is none."""

    value: np.ndarray
    weight: np.ndarray
    clusters: np.ndarray


def own_covariance(scales: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Each area's Σ scale × kernel."""
    return np.tensordot(scales, kernels, 1)


class Gaussian:
    """The posterior, given the coefficients' `prior` variances and the areas' own covariances."""

    def __init__(
        self,
        sites: Sites,
        loadings: Loadings,
        prior: np.ndarray,
        scales: np.ndarray,
        kernels: np.ndarray,
    ) -> None:
        self.sites, self.loadings, self.prior = sites, loadings, prior
        root, cells = np.sqrt(sites.weight), np.arange(sites.weight.shape[1])
        both = root[:, :, None] * root[:, None]
        scaled = own_covariance(scales, kernels)
        scaled += sites.clusters @ transposed(sites.clusters)
        scaled *= both
        scaled[:, cells, cells] += 1
        self.weights = np.linalg.inv(scaled)
        self.weights *= both  # V⁻¹, in a form that allows for cells with no data
        self.covariance = inverse(loadings.information(self.weights) + np.diag(1 / prior))
        coefficients, pull = self.solve(sites.value[:, :, None])
        self.coefficients, self.pull = coefficients[:, 0], pull[:, :, 0]

    def solve(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The g that `values` would give as data, and P values."""
        coefficients = self.covariance @ self.loadings.gathered(self.weights @ values)
        return coefficients, self.weights @ (values - self.loadings.times(coefficients))

    @cached_property
    def projection(self) -> np.ndarray:
        """Each area's block of P."""
        return (
            self.weights - self.weights @ self.loadings.covariance(self.covariance) @ self.weights
        )

    def fitted(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of what each site observes."""
        weight = np.where(self.sites.weight > 0, self.sites.weight, np.inf)
        variance = (1 - np.einsum("ijj->ij", self.projection) / weight) / weight
        return self.sites.value - self.pull / weight, variance.clip(0)
