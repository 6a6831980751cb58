"""Effective counts: what a weighted, clustered sample is worth as Poisson counts.

For an area, with w a woman's weight, y her births and x her exposure at age a, and rₐ the whole
survey's rate at that age:

    relative rate     θ = Σₐ cₐ Σwy / Σₐ cₐ rₐ Σwx
    expected births   e = (Σₐ cₐ rₐ Σwx)² / Σₐ cₐ² rₐ Σw²x     so that Poisson's Var θ is θ/e
    design effect     D = φ + κ e Σⱼ sⱼ²                       for clusters with the shares sⱼ

φ is the dispersion of a woman's births, and κ the relative variance of fertility between
clusters. So an area with a few large clusters has a larger D than one with many small ones.
"""

from dataclasses import dataclass

import numpy as np

from estimators.direct.cluster_spread import residual_variance, spread_of_one_indicator
from estimators.direct.rates import GroupedCells, ratio

# With this many expected births, an area's own age structure and the survey's count equally.
_HALF_WAY_BIRTHS = 50
_WHOLE = 1 - 1e-9  # a cluster with this share is its area's only one


@dataclass(frozen=True)
class EffectiveCounts:
    """`relative` × `overall` is an area's rate, and `expected` / `design_effect` is its e/D."""

    relative: np.ndarray
    expected: np.ndarray
    overall: float
    design_effect: float  # of the whole survey: Σe / Σ(e/D)
    dispersion: float  # φ
    frailty: float  # κ


def _age_weights(grouped: GroupedCells, standard: np.ndarray) -> np.ndarray:
    """cₐ = 1 / (t × exposureₐ/mean exposure + 1 − t), with t = e/(e + 50).

    In a thin sample every cₐ is 1, which is indirect standardisation and tolerates empty age
    groups. As the sample grows cₐ tends to 1/exposure, which gives the direct rate.
    """
    exposure = grouped.area_exposure
    births = ratio((exposure @ standard) ** 2, grouped.area_exposure_w2 @ standard)[:, None]
    trust = births / (births + _HALF_WAY_BIRTHS)
    return 1 / (trust * ratio(exposure, exposure.mean(axis=1, keepdims=True)) + 1 - trust)


def effective_counts(grouped: GroupedCells) -> EffectiveCounts:
    """θ, e and D for each area.

    Cluster j has the births Bⱼ = Σc Σwy, and the shares sⱼ of its area's M = Σc r Σwx and vⱼ of its
    Σc² r Σw²x. Its residual Bⱼ/M − θsⱼ has the variance φ (θ/e) f(vⱼ) + κθ² f(sⱼ²), where
    f(uⱼ) = uⱼ(1 − 2sⱼ) + sⱼ² Σu allows for θ being estimated. θ² is estimated by θ(θ − 1/e).
    """
    cells, area = grouped.cells, grouped.cells.area
    standard = ratio(grouped.area_births.sum(axis=0), grouped.area_exposure.sum(axis=0))
    weight = _age_weights(grouped, standard)
    mean = (weight * grouped.area_exposure) @ standard
    variance = (weight**2 * grouped.area_exposure_w2) @ standard
    relative = ratio((weight * grouped.area_births).sum(axis=1), mean)
    expected = ratio(mean**2, variance)

    share = ratio(grouped.combine(grouped.exposure, weight * standard), mean[area])
    cluster_variance = grouped.combine(grouped.collapse(cells.exposure_w2), weight**2 * standard)
    residual = ratio(grouped.combine(grouped.births, weight), mean[area]) - relative[area] * share
    concentration = cells.total(share**2)

    variance_share = ratio(cluster_variance, variance[area])
    if_poisson = ratio(relative, expected) * residual_variance(cells, variance_share, share)
    if_clustered = relative * np.maximum(relative - ratio(np.array(1), expected), 0)
    if_clustered *= residual_variance(cells, share**2, share)
    # An area's clusters tell of the design effect only if there are several, and several births.
    clusters = cells.total(((share > 0) & (share < _WHOLE)).astype(float))
    degrees_of_freedom = np.maximum(np.minimum(clusters - 1, relative * expected), 0)
    dispersion, frailty = spread_of_one_indicator(
        ratio(cells.total(residual**2), if_poisson),
        ratio(if_clustered, if_poisson),
        degrees_of_freedom,
    )
    worth = expected / (dispersion + frailty * expected * concentration)
    design_effect = float(expected.sum() / worth.sum()) if worth.any() else 1.0
    overall = grouped.factor * standard.sum()
    return EffectiveCounts(
        relative, worth * design_effect, overall, design_effect, dispersion, frailty
    )
