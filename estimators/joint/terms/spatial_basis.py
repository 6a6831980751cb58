"""Smooth patterns over the map, two hundred of which stand for all that neighbours share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse, spatial
from scipy.sparse import csgraph
from scipy.sparse.linalg import eigsh

from estimators.joint.priors import SPATIAL_RANGES

_DENSE_UP_TO = 1200  # areas
_MOST_PATTERNS = 200
_NEAREST = 6
FEWEST_FOR_SPATIAL = 10  # areas


@dataclass(frozen=True, eq=False)
class Space:
    """The map's patterns u of (9), and the provinces.

    `patterns` are eigenvectors of the neighbours' Laplacian, smoothest first and each with a mean
    square of 1; `eigenvalues` are their μ. `provinces` has a column of zeros and ones for each one.
    """

    patterns: np.ndarray
    eigenvalues: np.ndarray
    provinces: np.ndarray
    spread_differs: bool = False  # between regions: equation (13)

    def spectrum(self, name: str, rank: int) -> np.ndarray:
        """The variances of the first `rank` patterns in a Matérn field of variance 1 (9).

        They fade to zero at the cut, so it cannot matter which of two equally smooth patterns
        comes first (Solin and Särkkä 2020 give the method without the fading).
        """
        power = (SPATIAL_RANGES[name] + self.eigenvalues[: rank + 1]) ** -2
        power = power[:-1] - power[-1:]
        return power / max(power.sum(), 1e-6)


def _graph(neighbours: Any, centres: np.ndarray | None) -> sparse.csr_array:
    """The links of (9): 1 for areas that touch, and ¼ for each that has the other near it."""
    graph = sparse.csr_array(neighbours, dtype=float)
    if centres is not None:
        tree = spatial.KDTree(centres)
        radius = tree.query(centres, min(_NEAREST + 1, len(centres)))[0][:, -1]
        near = tree.query_ball_point(centres, radius * (1 + 1e-6))  # with all ties
        pairs = np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near)
        graph = graph + sparse.csr_array((np.full(len(pairs[0]), 0.5), pairs), shape=graph.shape)
    return (graph + graph.T) / 2


def build_space(
    count: int,
    neighbours: Any = None,
    centres: np.ndarray | None = None,
    provinces: np.ndarray | None = None,
    regional_spread: bool = True,
) -> Space:
    """The patterns (9) of a map of `count` areas.

    `neighbours` is a dense or sparse matrix of links, and `provinces` a code for each area.
    """
    in_province = np.zeros((count, 0))
    if provinces is not None:
        in_province = (provinces[:, None] == np.unique(provinces)).astype(float)
    if neighbours is None or count < FEWEST_FOR_SPATIAL:
        return Space(np.zeros((count, 0)), np.zeros(0), in_province)
    laplacian = csgraph.laplacian(_graph(neighbours, centres))
    laplacian = laplacian / (laplacian.diagonal().mean() or 1)
    rank = min(count, _MOST_PATTERNS + 1)
    if count <= _DENSE_UP_TO:
        eigenvalues, patterns = linalg.eigh(laplacian.toarray(), driver="evd")
    else:
        start = np.random.default_rng(0).standard_normal(count)
        eigenvalues, patterns = eigsh(laplacian.tocsc(), rank, sigma=-1e-3, v0=start, tol=1e-6)
    order = np.argsort(eigenvalues)[:rank]
    spread_differs = regional_spread and provinces is not None
    return Space(
        patterns[:, order] * np.sqrt(count), eigenvalues[order].clip(0), in_province, spread_differs
    )
