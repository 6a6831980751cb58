"""The sizes and shapes of docs/statistician/model.md, copied from that page and not from the code.

A pattern is named "ages years". This needs NumPy alone, since the exact sampler reads it too.
"""

from itertools import product

import numpy as np

AGES = np.arange(15, 50, 5)

# (7)
NATION_FIXED = {"each lasting": 2, "level trend": 0.3, "teens trend": 0.3, "teens seen": 1.2}
NATION = {
    "level bend": 0.008,
    "level walk": 0.015,
    "smooth trend": 0.12,
    "smooth bend": 0.008,
    "smooth walk": 0.01,
    "early walk": 0.025,
}
SHOCK = 0.015

# (8) The covariates' size, the province's, the share of the map's patterns, and sizes by range.
SHARED = {
    "level lasting": (0.08, 0.04, 1, {"neighbours": 0.05, "regional": 0.05, "broad": 0.05}),
    "teens lasting": (0.08, 0.04, 0.5, {"neighbours": 0.05, "regional": 0.06}),
    "early lasting": (0.06, 0.03, 0.25, {"regional": 0.07}),
    "late lasting": (0.08, 0.04, 0.4, {"neighbours": 0.06, "regional": 0.07}),
    "smooth lasting": (0.025, 0, 0, {}),
    "level trend": (0.04, 0.04, 0.25, {"regional": 0.05}),
    "early trend": (0.03, 0, 0.08, {"regional": 0.04}),
    "level swing": (0.01, 0.025, 0.08, {"regional": 0.02}),
}
CHANGING_COVARIATE = 0.1
RANGES = {"neighbours": 0.6, "regional": 0.04, "broad": 0.005}
IDLE = 0.001  # (10)

# (11) and (12)
LEVEL, UNUSUAL, CHANCE = 0.08, 0.5, 0.035
AGE_PATTERN = {
    "teens lasting": 0.07,
    "early lasting": 0.06,
    "late lasting": 0.06,
    "smooth lasting": 0.05,
    "each lasting": 0.025,
}
CHANGING = {
    "level trend": 0.06,
    "smooth trend": 0.04,
    "level swing": 0.045,
    "smooth swing": 0.025,
    "level year": 0.03,
}
CHANCE_BY_AGE = np.array([1.5, 1, 1, 1.2, 1.6, 3, 8])
SCALES, SCALE_PROBABILITIES = np.array([0.7, 1.4, 4, 12]), np.array([0.72, 0.23, 0.04, 0.01])
UNUSUAL_SCALES, UNUSUAL_PROBABILITIES = np.array([0.0001, 1]), np.array([0.988, 0.012])

# (14)
SOURCE_EVERYWHERE = {
    "sample": {
        "level lasting": 0.2,
        "level trend": 0.05,
        "level year": 0.005,
        "smooth lasting": 0.07,
    },
    "official": {"level lasting": 0.2, "level trend": 0.05, "level year": 0.02},
    "register": {
        "level lasting": 0.6,
        "level trend": 0.4,
        "level year": 0.06,
        "smooth lasting": 0.1,
    },
}
SOURCE_IN_AREAS = {
    "sample": {"level lasting": 0.02, "level year": 0.01},
    "official": {"level lasting": 0.03, "level year": 0.04},
    "register": {
        "level lasting": 0.12,
        "level year": 0.03,
        "level trend": 0.04,
        "smooth lasting": 0.02,
    },
}
HIDDEN_LEVEL = 0.04
REGISTER_SHARED = (0.08, 0.04, 0.25, {"regional": 0.04})

VARIANCE_CENTRE = -0.5  # (15)


def _over_ages(count):
    if count == 1:
        return {"level": [[1]], "each": [[1]]}
    distance = 3**0.5 * np.abs(AGES[:, None] - AGES) / 15
    matern_root = np.linalg.cholesky((1 + distance) * np.exp(-distance)).T
    return {
        "level": [[1] * 7],
        "teens": [[1, 0, 0, 0, 0, 0, 0]],
        "early": [[1, 0.6, 0.15, -0.1, -0.1, 0, 0]],
        "late": [[-0.3, -0.15, 0.1, 0.4, 0.8, 1.3, 1.8]],
        "smooth": matern_root * [1.3, 1, 1, 1, 1.3, 1.8, 2.5],
        "each": np.eye(7),
    }


def _over_years(count, ahead, first_seen):
    year, last = np.arange(count + ahead), count - 1
    shapes = {"lasting": np.ones((1, len(year))), "year": np.eye(len(year))}
    if count == 1:
        return shapes
    damped = np.where(year > last, last + 1 - 0.5 ** (year - last), year)  # (27)
    seen = np.where(year < first_seen, first_seen - 1 + 0.5 ** (first_seen - year), damped)
    bend = np.array([((damped if k < last else year) - k).clip(0) for k in year[1:-1]])
    bend, walk = bend.reshape(-1, len(year)), year >= year[1:, None]
    return shapes | {
        "trend": (damped - last / 2)[None] / 10,
        "seen": (seen - (first_seen + last) / 2)[None] / 10,
        "bend": bend - bend[:, :count].mean(axis=1, keepdims=True),
        "walk": walk - walk[:, :count].mean(axis=1, keepdims=True),
        "swing": np.linalg.cholesky(0.75 ** np.abs(year[:, None] - year)).T,
    }


def patterns(age_count, year_count, ahead=0, first_seen=0):
    """Equation (6), each as columns × cells. Counts by age start in the year `first_seen`."""
    over_ages, over_years = _over_ages(age_count), _over_years(year_count, ahead, first_seen)
    return {
        f"{ages} {years}": np.kron(over_years[years], np.array(over_ages[ages]))
        for ages, years in product(over_ages, over_years)
    }


def map_root(links, reach, share=1.0, most=200):
    """Equation (9): areas × patterns, each u √f. `links` is a dense matrix."""
    degrees, count = links.sum(axis=1), len(links)
    eigenvalues, vectors = np.linalg.eigh((np.diag(degrees) - links) / degrees.mean())
    kept = min(max(round(share * count), 8), count - 1, most)
    power = (RANGES[reach] + eigenvalues) ** -2
    power = (power[:kept] - power[kept]).clip(1e-300)
    return vectors[:, :kept] * np.sqrt(count * power / power.sum())


def departure(variances, typical, information):
    """The x at which (21) takes the prior (15), for variances that are posterior means."""
    log_variance_doubt = np.diag(np.linalg.inv(information)).clip(max=1)
    return np.log(variances / typical) - log_variance_doubt / 2 - VARIANCE_CENTRE


def log_variance_prior(departure):
    """Equation (15)."""
    return -(0.7**2) * np.log(np.cosh(departure / 0.7))
