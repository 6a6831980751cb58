"""Heavy tails: a group of an area's own effects has the common variance times its own scale."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.joint.gaussian import Gaussian
from estimators.joint.terms import CHANGING, LASTING, UNUSUAL

# The possible scales, and their probabilities before an area's data is seen.
_UNEVEN = np.array([0.7, 1.4, 4, 12]), np.array([0.72, 0.23, 0.04, 0.01])
PRIORS = {
    LASTING: _UNEVEN,
    CHANGING: _UNEVEN,
    UNUSUAL: (np.array([1e-4, 1]), np.array([0.988, 0.012])),
}


@dataclass(frozen=True, eq=False)
class Tails:
    """For each area, what averaging over its scale does to a model with one scale.

    With each of the possible scales, which have probabilities `chances`, the effects would grow
    by `moves` times themselves. With `scale`, one model gives them their mean. `size` and
    `freedom` multiply the two parts of the likelihood's slope in their variance.
    """

    chances: np.ndarray
    moves: np.ndarray
    scale: np.ndarray
    size: np.ndarray
    freedom: np.ndarray
    pull: np.ndarray  # P times the effects

    @property
    def doubt(self) -> np.ndarray:
        """The effects' relative standard deviation over the scales."""
        mean = np.vecdot(self.chances, self.moves)[:, None]
        return np.sqrt(np.vecdot(self.chances, (self.moves - mean) ** 2))[:, None]


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return (part / np.maximum(whole, 1e-300)).clip(1e-12, 1 - 1e-9)[:, None]


def weigh_scales(gaussian: Gaussian, group: int, kernel: np.ndarray, scale: np.ndarray) -> Tails:
    """From the model in which the effects have covariance K = `scale` × `kernel`.

    With r times that, the log likelihood gains ½ zᵀPK(1/(r − 1) + PK)⁻¹Pz − ½ log|1 + (r − 1)PK|.
    Each term is taken as if PK had one eigenvalue, which keeps its first two derivatives.
    """
    possible, beforehand = PRIORS[group]
    effect = scale[:, None] * gaussian.pull @ kernel
    size, pull = np.vecdot(effect, gaussian.pull), np.matvec(gaussian.projection, effect)
    strength = _share(np.vecdot(effect, pull), size)
    values, vectors = np.linalg.eigh(kernel)
    root = (vectors * np.sqrt(values.clip(0)))[:, values > 1e-9 * values[-1]]
    within = root.T @ gaussian.projection @ root
    freedom = scale * np.einsum("ijj->i", within)
    usual = _share(scale**2 * np.einsum("ijk,ijk->i", within, within), freedom)
    more = possible / scale[:, None] - 1
    moves = more / (1 + strength * more)
    evidence = (size[:, None] * moves - freedom[:, None] / usual * np.log1p(usual * more)) / 2
    chances = special.softmax(evidence + np.log(beforehand), axis=1)
    move = np.vecdot(chances, moves)
    return Tails(
        chances,
        moves,
        (scale * (1 + move / (1 - strength[:, 0] * move))).clip(possible[0], possible[-1]),
        np.vecdot(chances, (1 + more) / (1 + strength * more) ** 2),
        np.vecdot(chances, (1 + more) / (1 + usual * more)),
        pull,
    )
