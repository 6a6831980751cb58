"""How widely each area's own effects vary: heavy tails (12, 22) and regional spreads (13)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.joint import priors
from estimators.joint.fitting.gaussian import Gaussian
from estimators.joint.fitting.matrices import diagonals
from estimators.joint.terms.spatial_basis import Space
from estimators.joint.terms.term_kinds import Group, Terms
from estimators.parallel import matrices_by_area

_SPREAD_PATTERNS = 30  # of the map's smoothest
_FARTHEST_LEVEL = 3  # standard deviations of the predicted level
_SIZE_LIMITS = (0.1, 10)  # times the median area


def prior_scales(terms: Terms, size: np.ndarray, log_spread: np.ndarray) -> np.ndarray:
    """Areas × groups: the scales of areas that are not unusual, before their data is seen."""
    scales = np.ones((len(size), len(Group)))
    for group, prior in terms.scale_priors.items():
        scales[:, group] = prior.values @ prior.probabilities
    scales[:, Group.UNUSUAL] = priors.RARELY_UNUSUAL.values[0]
    scales[:, Group.LEVEL] *= np.exp(log_spread)
    scales[:, Group.CHANCE] = 1 / size.clip(*_SIZE_LIMITS)  # a small population's rates vary more
    return scales


@dataclass(frozen=True, eq=False)
class ScalePosterior:
    """The posterior of each area's scale (22), for one group of effects. A row is an area.

    With each possible scale, the effects' means would be 1 + `growth` times what they are now.
    `matching_scale` is the one scale that gives them their mean over all of those. The gradient of
    the log likelihood in the effects' log variance is ½ (`squares` − `trace`) at the present
    scale, and averaging over the scales multiplies its two terms by the two factors.
    """

    probabilities: np.ndarray
    growth: np.ndarray
    matching_scale: np.ndarray
    squares: np.ndarray  # rᵀKr
    trace: np.ndarray  # tr PK
    squares_factor: np.ndarray
    trace_factor: np.ndarray
    information: np.ndarray  # ½ tr PKPK
    projected_effect: np.ndarray  # PKr

    @property
    def gradient(self) -> np.ndarray:
        return (self.squares * self.squares_factor - self.trace * self.trace_factor) / 2

    @property
    def growth_sd(self) -> np.ndarray:
        """The effects' relative standard deviation over the scales, as a column."""
        mean = np.vecdot(self.probabilities, self.growth)[:, None]
        return np.sqrt(np.vecdot(self.probabilities, (self.growth - mean) ** 2))[:, None]


def _mean_eigenvalue(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """A weighted mean of the eigenvalues of PK, which lie between 0 and 1. As a column."""
    return (numerator / np.maximum(denominator, 1e-300)).clip(1e-12, 1 - 1e-9)[:, None]


def weigh_scales(
    gaussian: Gaussian,
    kernel: np.ndarray,
    scale: np.ndarray,
    possible_scales: np.ndarray,
    prior_probabilities: np.ndarray,
) -> ScalePosterior:
    """The scales' posterior (22), from the model whose effects have K = `scale` × `kernel`.

    With 1 + x times that, the log likelihood gains ½ rᵀK(1/x + PK)⁻¹r − ½ log|I + xPK|. Each
    term is taken as if PK had one eigenvalue, which keeps its first two derivatives in x.
    """
    effect = scale[:, None] * gaussian.residual @ kernel
    projected_effect = np.matvec(gaussian.projection, effect)
    squares = np.vecdot(effect, gaussian.residual)
    squares_eigenvalue = _mean_eigenvalue(np.vecdot(effect, projected_effect), squares)

    eigenvalues, eigenvectors = np.linalg.eigh(kernel)
    root = (eigenvectors * np.sqrt(eigenvalues.clip(0)))[:, eigenvalues > 1e-9 * eigenvalues[-1]]
    projection = gaussian.projection
    rank = root.shape[1]
    reduced = matrices_by_area(  # has the eigenvalues of P × kernel
        (len(scale), rank, rank), lambda areas: root.T @ projection[areas] @ root
    )
    trace = scale * diagonals(reduced).sum(axis=1)
    trace_of_square = scale**2 * np.einsum("ijk,ijk->i", reduced, reduced)
    trace_eigenvalue = _mean_eigenvalue(trace_of_square, trace)

    excess = possible_scales / scale[:, None] - 1  # x
    growth = excess / (1 + squares_eigenvalue * excess)
    log_determinant = trace[:, None] / trace_eigenvalue * np.log1p(trace_eigenvalue * excess)
    log_likelihood = (squares[:, None] * growth - log_determinant) / 2
    probabilities = special.softmax(log_likelihood + np.log(prior_probabilities), axis=1)
    mean_growth = np.vecdot(probabilities, growth)
    matching = scale * (1 + mean_growth / (1 - squares_eigenvalue[:, 0] * mean_growth))
    return ScalePosterior(
        probabilities=probabilities,
        growth=growth,
        matching_scale=matching.clip(possible_scales[..., 0], possible_scales[..., -1]),
        squares=squares,
        trace=trace,
        squares_factor=np.vecdot(
            probabilities, (1 + excess) / (1 + squares_eigenvalue * excess) ** 2
        ),
        trace_factor=np.vecdot(probabilities, (1 + excess) / (1 + trace_eigenvalue * excess)),
        information=trace_of_square / 2,
        projected_effect=projected_effect,
    )


def spread_prior(space: Space, predicted_level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equation (13): the log spreads' mean, and features to be multiplied by standard normals."""
    rank = min(_SPREAD_PATTERNS, max(space.patterns.shape[1] - 1, 0))
    regions = space.patterns[:, :rank] * np.sqrt(space.spectrum("regional", rank))
    level = predicted_level - predicted_level.mean()
    level = (level / max(level.std(), priors.SPREAD_OF_LEVELS / 2)).clip(
        -_FARTHEST_LEVEL, _FARTHEST_LEVEL
    )
    features = np.column_stack(
        [
            priors.SPREAD_BY_PROVINCE_SD * space.provinces,
            priors.SPREAD_BY_REGION_SD * regions,
            priors.SPREAD_BY_LEVEL_SD * level,
        ]
    )
    return priors.SPREAD_BY_LEVEL_MEAN * level, features - features.mean(axis=0)


def scored_log_spread(
    log_spread: np.ndarray,
    prior_mean: np.ndarray,
    features: np.ndarray,
    level_scales: ScalePosterior,
) -> np.ndarray:
    """One step of Fisher scoring for equation (13)."""
    # An area far from its prediction has a curvature above the expected one.
    curvature = level_scales.information + np.maximum(level_scales.gradient, 0)
    information = features.T * curvature @ features + np.eye(features.shape[1])
    score = features.T @ (level_scales.gradient + curvature * (log_spread - prior_mean))
    return prior_mean + features @ np.linalg.solve(information, score)
