"""How much a survey's clusters differ, in two numbers.

    dispersion  φ   the variance of a woman's births over their mean
    frailty     κ   the relative variance of the rate between the clusters of an area

Both are read off the clusters' squared residuals from their area's rate. Their sum has the mean
φ × (what Poisson births would give) + κ × (what a frailty of 1 would add).
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from estimators.direct.cells import Cells
from estimators.direct.rates import ratio

_REWEIGHTINGS = 4


class ClusterSpread(NamedTuple):
    """The dispersion φ and the frailty κ of a survey."""

    dispersion: float
    frailty: float


def residual_variance(cells: Cells, variance: np.ndarray, share: np.ndarray) -> np.ndarray:
    """By area, the mean sum of squared residuals of clusters that have these variances.

    It is Σⱼ [varianceⱼ (1 − 2 shareⱼ) + shareⱼ² Σ variance], which is less than Σ variance because
    the area's rate is estimated from the same clusters.
    """
    return cells.total(variance * (1 - 2 * share)) + cells.total(share**2) * cells.total(variance)


# For one indicator, the prior counts as so many clusters which say that φ is 1, and as many which
# say that the design effect of a typical area is 1. That steadies a tiny survey.
_PRIOR_CLUSTERS = 20
_LEAST_DISPERSION_OF_AN_INDICATOR = 0.1


def spread_of_one_indicator(
    design_effect: np.ndarray, cluster_size: np.ndarray, degrees_of_freedom: np.ndarray
) -> ClusterSpread:
    """φ and κ for the classical estimators: areas' design effects regressed on cluster size.

    A measured effect is about (φ + κ size) χ²(d)/d, so its weight is d/(φ + κ size)².
    """
    if not degrees_of_freedom.any():
        return ClusterSpread(dispersion=1.0, frailty=0.0)
    typical_size = np.average(cluster_size, weights=degrees_of_freedom)
    cluster_size = np.append(cluster_size, [0, typical_size])
    design_effect = np.append(design_effect, [1, 1])
    degrees_of_freedom = np.append(degrees_of_freedom, [_PRIOR_CLUSTERS, _PRIOR_CLUSTERS])
    predictors = np.column_stack([np.ones(len(cluster_size)), cluster_size])
    dispersion, frailty = 1.0, 0.0
    for _ in range(_REWEIGHTINGS):
        root_weight = np.sqrt(degrees_of_freedom) / (predictors @ [dispersion, frailty])
        weighted = predictors * root_weight[:, None]
        dispersion, frailty = optimize.nnls(weighted, design_effect * root_weight)[0]
        dispersion = max(dispersion, _LEAST_DISPERSION_OF_AN_INDICATOR)
    return ClusterSpread(float(dispersion), float(frailty))


# Of all ages and years: what is believed of a survey before its clusters are seen.
PRIOR_MEAN = ClusterSpread(dispersion=1.0, frailty=0.02)
_PRIOR_SD = ClusterSpread(dispersion=0.15, frailty=0.05)
LEAST_DISPERSION = 0.7


def spread_of_all_ages_and_years(
    squared_residuals: np.ndarray, predictors: np.ndarray, degrees_of_freedom: np.ndarray
) -> ClusterSpread:
    """φ and κ for the recommended model (1), by weighted least squares with a normal prior.

    `predictors` has two columns: what multiplies φ in the mean of a sum, and what multiplies κ.
    """
    prior_precision = np.array(_PRIOR_SD) ** -2
    dispersion, frailty = PRIOR_MEAN
    for _ in range(_REWEIGHTINGS):
        predicted = predictors @ [dispersion, frailty]
        weight = ratio(np.ones(1), 2 * predicted**2 / degrees_of_freedom + predicted)
        information = predictors.T * weight @ predictors + np.diag(prior_precision)
        score = predictors.T @ (weight * squared_residuals) + np.array(PRIOR_MEAN) * prior_precision
        dispersion = max(np.linalg.solve(information, score)[0], LEAST_DISPERSION)
        frailty = max((score[1] - information[1, 0] * dispersion) / information[1, 1], 0)
    return ClusterSpread(dispersion, frailty)
