"""The Coale-Trussell model of marital fertility at 20-49: rate = M nₐ exp(m vₐ).

M is the level, lowered by spacing; m is the departure from natural fertility by stopping.
"""

from dataclasses import dataclass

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
    ages = np.linspace(20, 50, 121) if standard == "sumarno" else GROUPS + 2.5
    natural, control = (
        sumarno_standard(ages) if standard == "sumarno" else np.array(STANDARDS[standard])
    )
    return ages, level * natural * np.exp(stopping * control)


@dataclass(frozen=True)
class MaritalFit:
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


def fit_coale_trussell(
    births: np.ndarray, exposure: np.ndarray, standard: str, method: str, design_effect: float = 1
) -> MaritalFit:
    """Fit to the six GROUPS; one without exposure is left out. The tests are of the Poisson fit.

    `design_effect` is what clustering multiplies the variances by.
    """
    natural, control = np.array(STANDARDS[standard])
    all_x = np.column_stack([np.ones(len(GROUPS)), control])
    seen = exposure > 0
    if seen.sum() < 3 or (births > 0).sum() < 2:
        raise Refusal(
            "Coale-Trussell needs women in three age groups from 20 to 49, and births in two. "
            "Use larger areas."
        )
    model = CountModel(births[seen], (exposure * natural)[seen], all_x[seen])
    poisson, spare = model.poisson(), seen.sum() - 2
    critical = special.ndtri(0.975)
    if method == "least_squares":
        if empty := [f"{age}-{age + 4}" for age in GROUPS[seen & (births == 0)]]:
            raise Refusal(
                "Least squares takes the logarithm of each rate, and ages {ages} have no births. "
                "Use the Poisson method.",
                ages=empty,
            )
        logs = np.log(model.births / model.expected)
        beta = np.linalg.lstsq(model.x, logs)[0]
        covariance = (
            np.sum((logs - model.x @ beta) ** 2) / spare * np.linalg.inv(model.x.T @ model.x)
        )
        critical = special.stdtrit(spare, 0.975)
    else:
        fit = poisson if method == "poisson" else model.negative_binomial()
        beta, covariance = fit.beta, fit.covariance
    covariance = design_effect * covariance

    margin = critical * np.sqrt(np.diag(covariance))
    rates = natural * np.exp(all_x @ beta)
    tmfr, slope = 5 * rates.sum(), 5 * rates @ all_x
    tmfr_se = np.sqrt(slope @ covariance @ slope)
    mean = model.mean(poisson.beta)
    pearson = np.sum((model.births - mean) ** 2 / mean)
    deviance = 2 * special.kl_div(model.births, mean).sum()
    sides = np.array([0, -1, 1])
    figures = [
        *np.exp(beta[0] + sides * margin[0]),
        *(beta[1] + sides * margin[1]),
        tmfr,
        tmfr_se,
        *(tmfr * np.exp(sides[1:] * critical * tmfr_se / tmfr)),
        pearson,
        special.chdtrc(spare, pearson),
        deviance,
        special.chdtrc(spare, max(deviance, 0)),
    ]
    return MaritalFit(*map(float, figures))
