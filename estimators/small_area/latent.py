"""The recommended model: η = xᵀβ + spatial effects + an independent effect + a rare large one.

η is an area's log relative risk for counts, or its value for normal estimates. A fit repeats
three steps until nothing moves. Nothing is random, so every run gives the same answer.

1. Given a normal site for each area's data, solve the mixed model (`mixed_model.py`), with β
   averaged over subsets of the covariates (`averaging.py`).
2. Take a Newton step in the log variances of the effects, towards their posterior mode.
3. Renew each site from what the other areas now say about its area (`sites.py`). The rare effect
   lives here: an area that is far from the others' prediction gets a weak site, so it neither
   drags its neighbours nor is dragged to them.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize

from estimators.notices import Progress, no_progress, warning
from estimators.small_area.design import Design
from estimators.small_area.fit import Fit, Regression, spread_over
from estimators.small_area.mixed_model import Posterior, Structure
from estimators.small_area.mixture import Mixture
from estimators.small_area.sites import (
    Counts,
    Estimates,
    Observations,
    Sites,
    matching_sites,
    own_weights,
)

MOST_SPATIAL_AREAS = 1500  # with spatial effects a fit takes O(m³), without them O(m)
FARTHEST_COVARIATE = 4.0  # standard deviations; a value beyond is held there

UNUSUAL_SHARE = 0.01  # π, the share of areas that have the rare effect
RARE_LOG_SPREAD = np.log(2)  # τ, its standard deviation: for a rate, typically a factor of two
_RARE_SPREADS = 4.0  # τ for other estimates, in units of their spread between areas
_LOG_SPREADS = (0.2, 0.7)  # the usual range for rates; a thin survey's own measure may be far off

_MOST_STEPS = 80
_LONGEST_STEP = 1.5  # in a log variance
_SETTLED_MEAN = 2e-3  # the largest move of an area's η, in units of the spread
_SETTLED_GAIN = 5e-3  # twice the rise in log posterior that a further step promises
_BRAKE, _RELEASE = 0.6, 1.2  # a step's length is multiplied by these, after an overshoot or not
_PROGRESS_LEFT = 0.85  # each step leaves about this share of the work
_HEAVIEST_QUANTILE = 0.75  # of the precisions: no area weighs more in the rough spread


def _rough_spread(sites: Sites) -> float:
    """A standard deviation of η between areas: √(mean of (z − z̄)² − ψ, plus its standard error)."""
    weight = np.minimum(sites.precision, np.quantile(sites.precision, _HEAVIEST_QUANTILE))
    centred = sites.value - np.average(sites.value, weights=weight)
    excess = np.average(centred**2 - 1 / sites.precision, weights=weight**2)
    doubt = np.sqrt(2 / (sites.precision @ sites.precision))
    return float(np.sqrt(max(excess, 0) + doubt))


def with_rare_effect(mean: np.ndarray, variance: np.ndarray, rare_spread: float) -> Mixture:
    """(1 − π) N(m, s²) + π N(m, s² + τ²): an ordinary area, or an unusual one."""
    return Mixture(
        np.tile([1 - UNUSUAL_SHARE, UNUSUAL_SHARE], (len(mean), 1)),
        np.column_stack([mean, mean]),
        np.sqrt(variance[:, None] + [0, rare_spread**2]),
    )


def _converge(
    data: Observations, structure: Structure, rare_spread: float, progress: Progress
) -> tuple[Posterior, np.ndarray, bool]:
    """The last posterior, its curvature in the log variances, and whether it had settled."""
    sites, count = data.first_sites(), len(structure.kernels)
    variances = np.full(count, structure.spread**2 / 2 / count)
    previous, last_step, damping = np.full(len(structure.x), np.inf), np.zeros(count), 1.0
    for done in range(1, _MOST_STEPS + 1):
        posterior = Posterior(structure, sites, variances)
        slope, curvature = posterior.slope_and_curvature()
        step = np.linalg.solve(curvature, slope)
        moved = np.abs(posterior.mean - previous).max() / structure.spread
        if moved < _SETTLED_MEAN and slope @ step < _SETTLED_GAIN:
            return posterior, curvature, True
        damping = damping * _BRAKE if slope @ last_step < 0 else min(1.0, damping * _RELEASE)
        last_step = damping * step / max(1, np.abs(step).max() / _LONGEST_STEP)
        previous, variances = posterior.mean, variances * np.exp(last_step)
        cavity = data.crossed(with_rare_effect(*posterior.left_out(), rare_spread))
        sites = _blended(sites, matching_sites(cavity, data.tilted(cavity)), damping)
        progress(1 - _PROGRESS_LEFT**done)
    return posterior, curvature, False


def _blended(old: Sites, new: Sites, share: float) -> Sites:
    """A share of the way from the old sites to the new, in their natural parameters."""
    kept, taken = (1 - share) * old.precision, share * new.precision
    return Sites((kept * old.value + taken * new.value) / (kept + taken), kept + taken)


def _spatial_support(posterior: Posterior) -> float:
    """log p(z) with the spatial effects, less its highest value without them."""
    plain, total = replace(posterior.structure, spatial=[]), posterior.variances.sum()
    best = optimize.minimize_scalar(
        lambda spread: (
            -Posterior(plain, posterior.sites, total * np.array([spread**2])).log_likelihood()
        ),
        bounds=(0, 2),
        options={"xatol": 0.02},
    )
    return posterior.log_likelihood() + float(best.fun)


def _beliefs(
    data: Observations, posterior: Posterior, variance: np.ndarray, rare_spread: float
) -> tuple[Mixture, Mixture, np.ndarray]:
    """Each area's η without its own data and with them, and γ.

    `variance` exceeds the cavity's s²(1 − γ) by the doubt about the covariates and the variances.
    That doubt is about the prediction m, so it reaches a component times its own (1 − γₖ)².
    """
    sampled = posterior.structure.sampled
    left_out_mean, left_out_variance = posterior.left_out()
    cavity = data.crossed(with_rare_effect(left_out_mean, left_out_variance, rare_spread))
    tilted = data.tilted(cavity)
    gammas = own_weights(cavity, tilted)
    kept = 1 / (1 + left_out_variance * posterior.sites.precision)
    doubt = np.maximum(variance[sampled] - left_out_variance * kept, 0)[:, None]
    doubt = doubt * np.minimum((1 - gammas) / kept[:, None], 1) ** 2

    mean, variance = posterior.mean.copy(), variance.copy()
    mean[sampled], variance[sampled] = left_out_mean, left_out_variance
    before = with_rare_effect(mean, variance, rare_spread)
    after = data.crossed(before)
    after.weight[sampled], after.centre[sampled] = tilted.weight, tilted.centre
    after.width[sampled] = np.sqrt(tilted.width**2 + doubt)
    return before, after, spread_over(sampled, (tilted.weight * gammas).sum(axis=1), 0)


def fit_latent(
    data: Observations,
    sampled: np.ndarray,
    design: Design,
    spatial: dict[str, np.ndarray],
    progress: Progress = no_progress,
) -> Fit:
    """`data` are of the `sampled` areas. `spatial` has a correlation matrix for each pattern."""
    data, level = data.centred()
    x, back = design.balanced(sampled)
    numeric = design.numeric_columns()
    x[:, numeric] = x[:, numeric].clip(-FARTHEST_COVARIATE, FARTHEST_COVARIATE)
    spread = _rough_spread(data.first_sites())
    if is_log := data.log_link:
        spread = float(np.clip(spread, *_LOG_SPREADS))
    rare_spread = RARE_LOG_SPREAD if is_log else _RARE_SPREADS * spread
    structure = Structure(x, design.blocks, sampled, list(spatial.values()), spread)
    posterior, curvature, settled = _converge(data, structure, rare_spread, progress)
    variance, loadings = posterior.uncertainty(curvature)
    before, after, gamma = _beliefs(data, posterior, variance, rare_spread)

    average, fixed = posterior.average, x @ posterior.average.beta
    residuals = data.residuals(before.centre[sampled, 0], before.width[sampled, 0] ** 2)
    beta = back @ average.beta + level * (np.arange(len(back)) == 0)

    def expected_value(centre: np.ndarray) -> np.ndarray:
        shifted = replace(before, centre=centre + level)
        return (shifted.exp_moments() if is_log else shifted.moments())[0]

    names = ["sigma2_v", *(f"sigma2_{name}" for name in spatial)]
    unsettled = warning(
        "The recommended model did not fully converge, so its last digits are uncertain. "
        "Compare it with Fay-Herriot, or offer it fewer covariates."
    )
    return Fit(
        estimate=posterior.mean,
        se=np.sqrt(variance),
        gamma=gamma,
        synthetic=expected_value(before.centre),
        family="lognormal" if is_log else "normal",
        regression=Regression(design, beta, back @ average.covariance @ back.T, None, is_log),
        parameters=dict(zip(names, posterior.variances.tolist(), strict=True)),
        effects=np.where(sampled, after.moments()[0] - fixed, np.nan),
        residuals=spread_over(sampled, residuals),
        inclusion=average.inclusion,
        notices=() if settled else (unsettled,),
        from_covariates=expected_value(fixed[:, None]) if spatial else None,
        spatial_support=_spatial_support(posterior) if spatial else None,
        loadings=loadings,
        spatial=bool(spatial),
    ).with_posterior(replace(after, centre=after.centre + level))


def fit_latent_counts(
    births: np.ndarray,
    expected: np.ndarray,
    design: Design,
    spatial: dict[str, np.ndarray],
    progress: Progress = no_progress,
) -> Fit:
    """Relative risks θ = exp η, for births ~ Poisson(expected × θ)."""
    sampled = expected > 0
    data = Counts.from_births(births[sampled], expected[sampled])
    return fit_latent(data, sampled, design, spatial, progress)


def fit_latent_normal(
    direct: np.ndarray,
    sampling_variance: np.ndarray,
    design: Design,
    spatial: dict[str, np.ndarray],
    progress: Progress = no_progress,
) -> Fit:
    """For estimates of any sign, whose variances are known."""
    sampled = ~np.isnan(direct)
    data = Estimates(direct[sampled], 1 / sampling_variance[sampled, None])
    return fit_latent(data, sampled, design, spatial, progress)
