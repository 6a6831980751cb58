"""The model for one figure an area: a rate with no ages or years, or any other estimate."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from estimators.joint import priors
from estimators.joint.counts.effective_counts import plain_counts
from estimators.joint.model import fit_joint, rough_spread
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import JointFit, as_fit
from estimators.joint.terms.spatial_basis import Space
from estimators.notices import Progress, no_progress
from estimators.small_area.design import Design
from estimators.small_area.fit import Fit

_NEARLY_LINEAR_SPREAD = 0.002  # of rates around 1, whose logarithm is then rate − 1


def fit_rate(
    births: np.ndarray,
    exposure: np.ndarray,
    design: Design,
    space: Space,
    progress: Progress = no_progress,
    spreads: tuple[float, float] = priors.USUAL_SPREADS,
) -> JointFit:
    """Fit births ~ Poisson(exposure × rate). An area with no exposure is unsampled."""
    areas = pd.RangeIndex(len(births))
    counts = plain_counts(pd.DataFrame({"area": areas, "births": births, "exposure": exposure}))
    model = fit_joint(counts, areas, [design], space, progress, spreads=spreads)
    return as_fit(model, Rates(model.posterior(), "rate"), "rate", [0])


def fit_normal(
    direct: np.ndarray,
    precision: np.ndarray,
    design: Design,
    space: Space,
    progress: Progress = no_progress,
) -> Fit:
    """Equation (18), for estimates of any sign. An area with no precision is unsampled.

    The estimates become rates close to 1, from counts so large that they are normal.
    """
    sampled = precision > 0
    centre = direct[sampled].mean()
    unit = rough_spread(direct[sampled], precision[sampled]) / _NEARLY_LINEAR_SPREAD
    rate = np.where(sampled, 1 + (direct - centre) / unit, 0)
    exposure = precision * unit**2
    spreads = (_NEARLY_LINEAR_SPREAD, _NEARLY_LINEAR_SPREAD)
    fit = fit_rate(rate.clip(0) * exposure, exposure, design, space, progress, spreads)
    assert fit.regression is not None and fit.effects is not None

    def in_original_unit(rates: np.ndarray) -> np.ndarray:
        return centre + unit * (rates - 1)

    beta = unit * fit.regression.beta
    beta[0] += centre
    plain_fit = Fit(**{field.name: getattr(fit, field.name) for field in fields(Fit)})
    return replace(
        plain_fit,
        estimate=in_original_unit(fit.estimate),
        se=unit * fit.se,
        synthetic=in_original_unit(fit.synthetic),
        from_covariates=None
        if fit.from_covariates is None
        else in_original_unit(fit.from_covariates),
        family="normal",
        regression=replace(
            fit.regression,
            beta=beta,
            covariance=unit**2 * fit.regression.covariance,
            log_link=False,
        ),
        parameters={name: unit**2 * variance for name, variance in fit.parameters.items()},
        effects=unit * fit.effects,
    )
