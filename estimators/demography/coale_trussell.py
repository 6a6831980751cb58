"""The Coale-Trussell model of marital fertility at 20-49: rate = M nₐ exp(m vₐ).

M is the level, lowered by spacing; m is the departure from natural fertility by stopping.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from estimators.notices import Refusal
from estimators.small_area.count_regression import CountModel

GROUPS = np.arange(20, 50, 5)
# Natural fertility n and the pattern of control v, as given by Ramadhani, Sumarno and Mangku.
STANDARDS = {
    "coale_trussell": (
        (0.460, 0.431, 0.395, 0.322, 0.167, 0.024),
        (0, -0.279, -0.667, -1.042, -1.414, -1.671),
    ),
    "xie": (
        (0.460, 0.436, 0.392, 0.333, 0.199, 0.043),
        (0, -0.335, -0.717, -1.186, -1.671, -1.115),
    ),
    "sumarno": (
        (0.5257, 0.5125, 0.4635, 0.3871, 0.2223, 0.0523),
        (-0.0739, -0.2529, -0.6622, -1.2918, -1.6708, -1.1410),
    ),
}


def sumarno_standard(ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sumarno's continuous n(a) and v(a)."""
    natural = 0.89 * np.exp(-(((ages - 29.88) / 14.77) ** 4) - 0.02 * ages)
    return natural, -0.439 * (ages / 30) ** 6.4 * np.exp(-((ages / 30) ** 7.4) / 15.21)


def fitted_curve(standard: str, level: float, stopping: float) -> tuple[np.ndarray, np.ndarray]:
    """Ages and rates to draw: continuous for Sumarno's standard, else at the groups' middles."""
    if standard == "sumarno":
        ages = np.linspace(20, 50, 121)
        natural, control = sumarno_standard(ages)
    else:
        ages = GROUPS.astype(np.float64) + 2.5
        natural, control = np.array(STANDARDS[standard])
    return ages, level * natural * np.exp(stopping * control)


@dataclass(frozen=True)
class MaritalFit:
    """M, m and the total marital rate with their 95% intervals, and two tests of fit."""

    M: float
    M_lower: float
    M_upper: float
    m: float
    m_lower: float
    m_upper: float
    tmfr: float
    tmfr_se: float
    tmfr_lower: float
    tmfr_upper: float
    pearson: float
    pearson_p: float
    deviance: float
    deviance_p: float


def _poisson_regression(births: np.ndarray, natural_births: np.ndarray, design: np.ndarray) -> Any:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    model = GLM(births, design, Poisson(), exposure=natural_births)
    # It gives this warning for counts that lie exactly on the curve, which is no fault.
    with warnings.catch_warnings(action="ignore", category=PerfectSeparationWarning):
        return model.fit(tol=1e-10, tol_criterion="params")


def _least_squares(
    births: np.ndarray, natural_births: np.ndarray, design: np.ndarray, ages: np.ndarray
) -> Any:
    from statsmodels.regression.linear_model import OLS

    if without_births := [f"{age}-{age + 4}" for age in ages[births == 0]]:
        raise Refusal(
            "Least squares takes the logarithm of each rate, and ages {ages} have no births. "
            "Use the Poisson method.",
            ages=without_births,
        )
    return OLS(np.log(births / natural_births), design).fit()


def fit_coale_trussell(
    births: np.ndarray, exposure: np.ndarray, standard: str, method: str, design_effect: float = 1
) -> MaritalFit:
    """Fit to the six GROUPS; one without exposure is left out. The tests are of the Poisson fit.

    `design_effect` is what clustering multiplies the variances by.
    """
    natural_rates, control = np.array(STANDARDS[standard])
    design = np.column_stack([np.ones(len(GROUPS)), control])  # for log M and m
    has_women = exposure > 0
    if has_women.sum() < 3 or (births > 0).sum() < 2:
        raise Refusal(
            "Coale-Trussell needs women in three age groups from 20 to 49, and births in two. "
            "Use larger areas."
        )
    counts = births[has_women], (exposure * natural_rates)[has_women], design[has_women]
    poisson = _poisson_regression(*counts)
    critical_value = special.ndtri(0.975)
    if method == "least_squares":
        regression = _least_squares(*counts, GROUPS[has_women])
        coefficients, covariance = regression.params, regression.cov_params()
        critical_value = special.stdtrit(regression.df_resid, 0.975)
    elif method == "poisson":
        coefficients, covariance = poisson.params, poisson.cov_params()
    else:  # six counts often have their optimum at no overdispersion, which statsmodels lacks
        negative_binomial = CountModel(*counts).negative_binomial()
        coefficients, covariance = negative_binomial.beta, negative_binomial.covariance
    covariance = design_effect * covariance

    log_level, stopping = coefficients
    log_level_margin, stopping_margin = critical_value * np.sqrt(np.diag(covariance))
    rates = natural_rates * np.exp(design @ coefficients)
    tmfr, tmfr_gradient = 5 * rates.sum(), 5 * rates @ design
    tmfr_se = np.sqrt(tmfr_gradient @ covariance @ tmfr_gradient)
    log_tmfr_margin = critical_value * tmfr_se / tmfr
    return MaritalFit(
        M=float(np.exp(log_level)),
        M_lower=float(np.exp(log_level - log_level_margin)),
        M_upper=float(np.exp(log_level + log_level_margin)),
        m=float(stopping),
        m_lower=float(stopping - stopping_margin),
        m_upper=float(stopping + stopping_margin),
        tmfr=float(tmfr),
        tmfr_se=float(tmfr_se),
        tmfr_lower=float(tmfr * np.exp(-log_tmfr_margin)),
        tmfr_upper=float(tmfr * np.exp(log_tmfr_margin)),
        pearson=float(poisson.pearson_chi2),
        pearson_p=float(special.chdtrc(poisson.df_resid, poisson.pearson_chi2)),
        deviance=float(poisson.deviance),
        deviance_p=float(special.chdtrc(poisson.df_resid, max(poisson.deviance, 0))),
    )
