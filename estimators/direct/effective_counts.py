"""Effective counts: what a weighted, clustered sample is worth as Poisson counts.

This is for one indicator. `joint/counts/effective_counts.py` gives counts by age and year.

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
_ONLY_CLUSTER_SHARE = 1 - 1e-9  # a cluster with this share is its area's only one


@dataclass(frozen=True)
class EffectiveCounts:
    """The areas' relative rates θ and expected births, allowing for the design.

    `relative` × `overall` is an area's rate, and `expected` / `design_effect` is its e/D.
    """

    relative: np.ndarray
    expected: np.ndarray
    overall: float
    design_effect: float  # of the whole survey: Σe / Σ(e/D)
    dispersion: float  # φ
    frailty: float  # κ


def _age_weights(grouped: GroupedCells, overall_rates: np.ndarray) -> np.ndarray:
    """cₐ = 1 / (t × exposureₐ/mean exposure + 1 − t), with t = e/(e + 50).

    In a thin sample every cₐ is 1, which is indirect standardisation and tolerates empty age
    groups. As the sample grows cₐ tends to 1/exposure, which gives the direct rate.
    """
    exposure = grouped.area_exposure
    births = ratio((exposure @ overall_rates) ** 2, grouped.area_exposure_w2 @ overall_rates)
    direct_weight = (births / (births + _HALF_WAY_BIRTHS))[:, None]
    return 1 / (
        direct_weight * ratio(exposure, exposure.mean(axis=1, keepdims=True)) + 1 - direct_weight
    )


def effective_counts(grouped: GroupedCells) -> EffectiveCounts:
    """θ, e and D for each area.

    Cluster j has the births Bⱼ = Σc Σwy, and the shares sⱼ of its area's M = Σc r Σwx and vⱼ of its
    Σc² r Σw²x. Its residual Bⱼ/M − θsⱼ has the variance φ (θ/e) f(vⱼ) + κθ² f(sⱼ²), where
    f(uⱼ) = uⱼ(1 − 2sⱼ) + sⱼ² Σu allows for θ being estimated. θ² is estimated by θ(θ − 1/e).
    """
    cells, area = grouped.cells, grouped.cells.area
    overall_rates = ratio(grouped.area_births.sum(axis=0), grouped.area_exposure.sum(axis=0))
    age_weights = _age_weights(grouped, overall_rates)
    standardised_births = (age_weights * grouped.area_exposure) @ overall_rates
    variance = (age_weights**2 * grouped.area_exposure_w2) @ overall_rates
    relative = ratio((age_weights * grouped.area_births).sum(axis=1), standardised_births)
    expected = ratio(standardised_births**2, variance)

    share = ratio(
        grouped.combine(grouped.exposure, age_weights * overall_rates), standardised_births[area]
    )
    cluster_variance = grouped.combine(
        grouped.collapse(cells.exposure_w2), age_weights**2 * overall_rates
    )
    residual = (
        ratio(grouped.combine(grouped.births, age_weights), standardised_births[area])
        - relative[area] * share
    )
    concentration = cells.total(share**2)

    variance_share = ratio(cluster_variance, variance[area])
    poisson_squares = ratio(relative, expected) * residual_variance(cells, variance_share, share)
    frailty_squares = relative * np.maximum(relative - ratio(np.array(1), expected), 0)
    frailty_squares *= residual_variance(cells, share**2, share)
    # An area's clusters tell of the design effect only if there are several, and several births.
    cluster_count = cells.total(((share > 0) & (share < _ONLY_CLUSTER_SHARE)).astype(float))
    degrees_of_freedom = np.maximum(np.minimum(cluster_count - 1, relative * expected), 0)
    dispersion, frailty = spread_of_one_indicator(
        ratio(cells.total(residual**2), poisson_squares),
        ratio(frailty_squares, poisson_squares),
        degrees_of_freedom,
    )
    effective_births = expected / (dispersion + frailty * expected * concentration)
    design_effect = (
        float(expected.sum() / effective_births.sum()) if effective_births.any() else 1.0
    )
    overall = grouped.factor * overall_rates.sum()
    return EffectiveCounts(
        relative, effective_births * design_effect, overall, design_effect, dispersion, frailty
    )
