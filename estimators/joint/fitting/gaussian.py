"""The normal model that stands in for the counts: equation (20).

    value = G g + area effects + cluster effects + noise

Given the shared coefficients g the areas are independent, so each needs only a matrix over its
own observations, and the work grows in step with the number of areas. V is an area's covariance
given g, and P = V⁻¹ − V⁻¹ G Cov(g) Gᵀ V⁻¹ is REML's projection.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from estimators.joint.fitting.matrices import diagonals, inverse_from_upper_triangle, transposed
from estimators.joint.terms.term_kinds import Terms
from estimators.parallel import for_each, matrices_by_area


class Loadings:
    """G of (20), for the sums of positions that the rows of `selection` make.

    It is never formed: an area's G is [national columns | its shapes × its features].
    """

    def __init__(self, terms: Terms, selection: np.ndarray, area_count: int) -> None:
        self.selection, self.area_count = selection, area_count
        self.national = selection @ terms.national_columns
        self.shapes = np.zeros((len(selection), 0))
        if terms.shared:
            shapes = [term.shape @ selection.T for term in terms.shared]
            self.shapes = np.stack(np.broadcast_arrays(*shapes), axis=-1)
        self.features = [term.features for term in terms.shared]
        ends = np.cumsum(
            [self.national.shape[1], *(features.shape[1] for features in self.features)]
        )
        self.coefficient_count = int(ends[-1])
        self.national_block = slice(0, ends[0])
        self.shape_blocks = [slice(start, stop) for start, stop in pairwise(ends)]

    def shapes_of(self, areas: slice) -> np.ndarray:
        """The shapes as rows × shapes, or areas × rows × shapes where a covariate changes."""
        return self.shapes[areas] if self.shapes.ndim == 3 else self.shapes

    def _by_shape(self) -> list[tuple[int, np.ndarray, slice]]:
        """Each shape's number, features and coefficients."""
        return list(zip(range(len(self.features)), self.features, self.shape_blocks, strict=True))

    def times(self, coefficients: np.ndarray) -> np.ndarray:
        """G g: from coefficients × k to areas × rows × k."""
        amounts = np.empty((self.area_count, len(self.features), coefficients.shape[1]))
        for shape, features, block in self._by_shape():
            amounts[:, shape] = features @ coefficients[block]
        return self.national @ coefficients[self.national_block] + self.shapes @ amounts

    def transposed_times(self, values: np.ndarray) -> np.ndarray:
        """Σ Gᵀ values over the areas: from areas × rows × k to coefficients × k."""
        amounts = transposed(self.shapes) @ values
        shared = [features.T @ amounts[:, shape] for shape, features, _ in self._by_shape()]
        return np.vstack([self.national.T @ values.sum(axis=0), *shared])

    def transposed_times_by_group(self, values: np.ndarray, shares: Any = None) -> np.ndarray:
        """Gᵀ values, from areas × rows, for each area or for each row of `shares` times them."""
        if shares is None:
            shares = sparse.eye_array(self.area_count)
        shares = sparse.csr_array(shares)
        amounts = (values[:, None] @ self.shapes)[:, 0]
        shared = [
            shares @ (features * amounts[:, [shape]]) for shape, features, _ in self._by_shape()
        ]
        return np.hstack([shares @ values @ self.national, *shared])

    def information(self, precision: np.ndarray) -> np.ndarray:
        """Σ Gᵀ precision G. Only its upper triangle is filled."""
        total = np.zeros((self.coefficient_count, self.coefficient_count))
        nation = self.national_block
        total[nation, nation] = self.national.T @ precision.sum(axis=0) @ self.national
        with_shapes = precision @ self.shapes
        between_shapes = transposed(self.shapes) @ with_shapes
        all_features = np.hstack([np.empty((self.area_count, 0)), *self.features])

        def fill_rows(shape: int) -> None:
            features, block = self.features[shape], self.shape_blocks[shape]
            total[nation, block] = self.national.T @ (with_shapes[:, :, shape].T @ features)
            counts = [later.shape[1] for later in self.features[shape:]]
            weighted = np.repeat(between_shapes[:, shape, shape:], counts, axis=1)
            weighted *= all_features[:, block.start - nation.stop :]
            total[block, block.start :] = features.T @ weighted

        for_each(fill_rows, range(len(self.features)))
        return total

    def covariance(self, coefficient_covariance: np.ndarray) -> Callable[[slice], np.ndarray]:
        """Each area's G Cov(g) Gᵀ, as a function of the areas wanted: all would fill the memory."""
        shape_count = len(self.features)
        nation = self.national @ coefficient_covariance[self.national_block]
        within_nation = nation[:, self.national_block] @ self.national.T
        shapes_with_nation = np.empty((self.area_count, shape_count, len(nation)))
        between_shapes = np.empty((self.area_count, shape_count, shape_count))

        def fill_rows(shape: int) -> None:
            features, block = self.features[shape], self.shape_blocks[shape]
            shapes_with_nation[:, shape] = features @ nation[:, block].T
            for other, other_features, other_block in self._by_shape()[: shape + 1]:
                product = np.vecdot(
                    other_features @ coefficient_covariance[other_block, block], features
                )
                between_shapes[:, other, shape] = between_shapes[:, shape, other] = product

        for_each(fill_rows, range(shape_count))

        def for_areas(areas: slice) -> np.ndarray:
            shapes = self.shapes_of(areas)
            with_rows = shapes_with_nation[areas] + between_shapes[areas] @ transposed(shapes) / 2
            half_product = shapes @ with_rows
            return half_product + transposed(half_product) + within_nation

        return for_areas


@dataclass(frozen=True, eq=False)
class Sites:
    """Equation (19): for each area and count, a normal observation of its log mean.

    A precision of 0 is no observation.
    """

    value: np.ndarray
    precision: np.ndarray
    cluster_loadings: np.ndarray


def area_covariance(scales: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Each area's Σ scale × K of (20), summed over the groups of area effects."""
    return np.tensordot(scales, kernels, 1)


class Gaussian:
    """The normal posterior (20), given the prior variances D and the areas' scales and kernels.

    `precision` is each area's V⁻¹, `covariance` is Cov(g), and `residual` is r = P value.
    """

    def __init__(
        self,
        sites: Sites,
        loadings: Loadings,
        prior_variances: np.ndarray,
        scales: np.ndarray,
        kernels: np.ndarray,
    ) -> None:
        self.sites, self.loadings, self.prior_variances = sites, loadings, prior_variances

        def precision_for_areas(areas: slice) -> np.ndarray:
            """V⁻¹ = W½ (I + W½ K W½)⁻¹ W½, which allows for a site with no precision."""
            root = np.sqrt(sites.precision[areas])
            cluster_loadings = sites.cluster_loadings[areas]
            roots = root[:, :, None] * root[:, None]
            scaled = area_covariance(scales[areas], kernels)
            scaled += np.einsum("aik,ajk->aij", cluster_loadings, cluster_loadings)
            scaled *= roots
            diagonals(scaled)[:] += 1
            return np.linalg.inv(scaled) * roots

        self.precision = matrices_by_area((len(scales), *kernels.shape[1:]), precision_for_areas)
        information = loadings.information(self.precision)
        information[np.diag_indices_from(information)] += 1 / prior_variances
        self.covariance = inverse_from_upper_triangle(information)
        coefficients, residual = self.solve(sites.value[:, :, None])
        self.coefficients, self.residual = coefficients[:, 0], residual[:, :, 0]

    def solve(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The g that `values` would give as data, and P values."""
        coefficients = self.covariance @ self.loadings.transposed_times(self.precision @ values)
        return coefficients, self.precision @ (values - self.loadings.times(coefficients))

    @cached_property
    def projection(self) -> np.ndarray:
        """Each area's block of P."""
        explained = self.loadings.covariance(self.covariance)

        def for_areas(areas: slice) -> np.ndarray:
            precision = self.precision[areas]
            return precision - precision @ explained(areas) @ precision

        return matrices_by_area(self.precision.shape, for_areas)

    def projected_products(self, values: np.ndarray) -> np.ndarray:
        """valuesᵀ P values: from areas × rows × k to k × k."""
        weighted = matrices_by_area(
            values.shape, lambda areas: self.precision[areas] @ values[areas]
        )
        scores = self.loadings.transposed_times(weighted)
        count = values.shape[2]
        given_coefficients = values.reshape(-1, count).T @ weighted.reshape(-1, count)
        return given_coefficients - scores.T @ self.covariance @ scores

    def fitted(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of what each site observes."""
        precision = np.where(self.sites.precision > 0, self.sites.precision, np.inf)
        variance = (1 - diagonals(self.projection) / precision) / precision
        return self.sites.value - self.residual / precision, variance.clip(0)
