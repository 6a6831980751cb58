"""One indicator of the joint model, answering the questions that every small area model does."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from estimators.joint.fitting import ordinary_scales
from estimators.joint.gaussian import own_covariance
from estimators.joint.model import JointModel
from estimators.joint.posterior import Posterior
from estimators.joint.space import RANGES
from estimators.joint.summaries import Rates
from estimators.joint.terms import UNUSUAL
from estimators.small_area.fit import Fit, Regression, count_residuals, spread_over

_SPATIAL = ("province", *RANGES)


@dataclass(frozen=True, eq=False)
class JointFit(Fit):
    """`rates` gives every other indicator, age and year. It has a row for each modelled area."""

    rates: Rates = field(kw_only=True)
    years: tuple[int, ...] = field(kw_only=True)


class _LeftOut:
    """Each area's log rates as all other areas' data predict them, for an ordinary area."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, last = posterior, posterior.last
        weights, self.across = last.gaussian.weights, posterior.between[:, :, last.seen]
        self.unpull = np.linalg.inv(np.eye(len(last.seen)) - weights @ self.across[:, last.seen])
        self.shift = -np.matvec(self.across, np.matvec(self.unpull, last.gaussian.pull))
        scales = ordinary_scales(posterior.grid)
        self.prior = posterior.between + own_covariance(scales, last.kernels)
        self.spread = np.exp(np.einsum("ijj->ij", self.prior) / 2)
        self.rates = posterior.overall * np.exp(posterior.shared + self.shift) * self.spread

    def variance(self, parts: np.ndarray) -> np.ndarray:
        """Of the logarithm of a sum of rates, given each one's share of it."""
        through = np.vecmat(parts, self.across)
        lost = np.matvec(self.unpull, np.matvec(self.posterior.last.gaussian.weights, through))
        return np.vecdot(parts, np.matvec(self.prior, parts)) + np.vecdot(through, lost)

    def residuals(self, cells: np.ndarray) -> np.ndarray:
        """Of each area's births in `cells`; NaN where it has no data there."""
        grid = self.posterior.grid
        size = grid.births.shape[1]
        foreseen = cells * self.rates
        foreseen[:, :size] *= grid.exposure
        foreseen[:, size:] = 0
        total = foreseen.sum(axis=1)
        parts, sampled = foreseen / np.where(total > 0, total, 1)[:, None], total > 0
        luck = (np.vecmat(parts[:, :size], grid.clusters) ** 2).sum(axis=1)
        inflation = 1 + total * np.expm1(self.variance(parts) + luck)
        births = (cells[:, :size] * grid.births).sum(axis=1)
        return spread_over(
            sampled, count_residuals(*(own[sampled] for own in (births, total, inflation)))
        )


def _regression(model: JointModel, posterior: Posterior, weights: np.ndarray) -> Regression:
    """How the logarithm of the indicator moves with each covariate, in an average area."""
    gaussian, loadings = posterior.last.gaussian, posterior.loadings
    nation = loadings.surface @ gaussian.coefficients[loadings.nation]
    parts = weights.mean(axis=0) * posterior.overall * np.exp(nation)
    shares, count = parts / parts.sum(), len(model.design.names) - 1
    rows = np.zeros((count + 1, loadings.size))
    rows[0, loadings.nation] = shares @ loadings.surface
    for term, part in zip(posterior.terms.shared, loadings.parts, strict=True):
        if term.shape.ndim == 1:
            rows[1:, part.start : part.start + count] = shares @ term.shape * np.eye(count)
    beta = np.append(np.log(parts.sum()), rows[1:] @ gaussian.coefficients)
    rows = model.back @ rows
    return Regression(
        model.design, model.back @ beta, rows @ gaussian.covariance @ rows.T, None, True
    )


def _variances(posterior: Posterior, shares: np.ndarray) -> dict[str, float]:
    """Between areas, of the logarithm of the indicator."""
    own = sum(shares @ kernel @ shares for kernel in posterior.last.kernels[:UNUSUAL])
    found = {"sigma2_v": float(own)}
    named = dict(zip(posterior.terms.sizes, posterior.state.variances, strict=True))
    for term in posterior.terms.shared:
        for name in term.learnt:
            key = f"sigma2_{name.split('_')[0]}"
            found[key] = found.get(key, 0) + float(named[name] * (shares @ term.shape) ** 2)
    return found


def _spatial_support(posterior: Posterior) -> float | None:
    """Half the square of Wald's z for the spatial variances, beside the areas' own."""
    names = [name.split("_") for name in posterior.terms.sizes]
    groups = np.array([[own[0] in _SPATIAL, own[0] == "own"] for own in names], float)
    groups *= np.array([[own[-1] == "lasting"] for own in names])
    if not groups[:, 0].any():
        return None
    slope, curvature = posterior.last.likelihood
    covariance = np.linalg.inv(groups.T @ curvature @ groups + 1e-9 * np.eye(2))
    share = 1 + covariance[0] @ (slope @ groups)
    return float(max(share, 0) ** 2 / covariance[0, 0] / 2)


def as_fit(model: JointModel, rates: Rates, indicator: str, years: Sequence[int]) -> JointFit:
    posterior, weights = rates.posterior, rates.weights(indicator, years)
    found, others = rates.mean(indicator, years), _LeftOut(posterior)
    shares = weights * posterior.rates / found.mean[:, None]
    synthetic = np.vecdot(weights, others.rates)
    surveyed = posterior.grid.exposure.any(axis=1)
    residuals = others.residuals(weights > 0)
    learnt = 1 - np.log1p((found.se / found.mean) ** 2) / others.variance(shares)

    terms, coefficients = posterior.terms, posterior.last.gaussian.coefficients
    mapped = np.array([name.split("_")[0] in _SPATIAL for name in terms.sizes]) @ terms.learnt > 0
    spatial = posterior.loadings.times((coefficients * mapped)[:, None])[:, :, 0]
    plain = posterior.overall * np.exp(posterior.shared - spatial) * others.spread
    synthetic = np.where(surveyed, synthetic, found.mean)
    inclusion = np.ones(len(model.design.names))
    for block, chance in zip(model.design.blocks, model.state.inclusion, strict=True):
        inclusion[block] = chance
    return JointFit(
        estimate=found.mean,
        se=found.se,
        gamma=np.where(surveyed, learnt.clip(0, 1), 0),
        synthetic=synthetic,
        family="lognormal",
        regression=_regression(model, posterior, weights),
        parameters=_variances(posterior, shares.mean(axis=0)),
        effects=np.where(np.isnan(residuals), np.nan, np.vecdot(shares, spatial + posterior.own)),
        residuals=residuals,
        inclusion=inclusion,
        from_covariates=np.vecdot(weights, plain) if mapped.any() else None,
        spatial_support=_spatial_support(posterior),
        loadings=(posterior.factors(weights) / found.se[:, None]).astype(np.float32),
        tails=found.tails,
        rates=rates,
        years=tuple(years),
    )
