"""A simulated Indonesia: real districts with made-up people, covariates and fertility."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from geodata import indonesia
from geodata.neighbours import adjacency

AGES = np.arange(12, 50)
# Name, and the mean and standard deviation that it is given. The first three matter.
COVARIATES = {
    "schooling_years": (8.5, 1.3),
    "contraception_pct": (55, 9),
    "poverty_pct": (14, 3.5),
    "electricity_pct": (80, 5),
    "clinic_km": (9, 2),
    "midwives_per_10k": (12, 3),
    "farming_pct": (40, 10),
    "internet_pct": (48, 11),
    "clean_water_pct": (70, 7),
    "unemployment_pct": (5, 1.2),
    "schools_per_village": (3, 0.7),
    "paved_roads_pct": (65, 8),
}
PATTERNS = ("smooth", "contagious", "provincial", "none")


@dataclass(frozen=True, eq=False)
class Truth:
    """The true fertility of every district, from which surveys are simulated.

    `districts` holds the covariates, the women and the true rates; `rates` is by AGES.
    """

    districts: pd.DataFrame
    rates: np.ndarray


@cache
def _correlation_factor(range_km: float) -> np.ndarray:
    """The Cholesky factor of a correlation that falls exponentially with distance."""
    districts = indonesia.districts()
    return np.linalg.cholesky(np.exp(-districts.distances(districts.areas.index) / range_km))


@cache
def _neighbour_mean() -> np.ndarray:
    linked = adjacency(indonesia.districts().areas["geometry"].to_numpy())[0]
    return linked / linked.sum(axis=1, keepdims=True)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _area_effects(random: np.random.Generator, pattern: str, covariates: np.ndarray) -> np.ndarray:
    """What the covariates do not explain, with variance 1: four fifths of it spatial, or none."""
    count = len(covariates)
    independent_effect = random.normal(size=count)
    if pattern == "none":
        return _standardised(independent_effect)
    if pattern == "smooth":  # exponential correlation
        spatial_effect = _correlation_factor(400) @ random.normal(size=count)
    elif pattern == "contagious":  # skewed shocks that spread to neighbours, and heavy tails
        spreading = np.linalg.matrix_power((np.eye(count) + _neighbour_mean()) / 2, 12)
        spatial_effect = spreading @ random.gamma(2, size=count)
        independent_effect = random.standard_t(4, size=count)
    else:  # steps at province borders, and a covariate whose effect is curved
        province = pd.factorize(indonesia.districts().areas["province"])[0]
        spatial_effect = random.normal(size=count)[province]
        independent_effect = independent_effect + 0.7 * covariates[:, 0] ** 2
    return _standardised(2 * _standardised(spatial_effect) + _standardised(independent_effect))


def simulate_truth(seed: int, pattern: str = "smooth") -> Truth:
    """A simulated truth for the 514 districts. `pattern`, one of PATTERNS, is the spatial form of
    what the covariates leave unexplained.
    """
    random = np.random.default_rng(seed)
    areas = indonesia.districts().areas
    count = len(areas)
    regional = _standardised(
        _correlation_factor(600) @ random.normal(size=(count, len(COVARIATES)))
    )
    covariates = _standardised(
        0.6 * regional
        + 0.7 * random.normal(size=regional.shape)
        + 0.4 * random.normal(size=(count, 1))
    )
    tfr = 2.35 * np.exp(
        covariates[:, :3] @ [-0.08, -0.06, 0.05] + 0.12 * _area_effects(random, pattern, covariates)
    )
    afr = 0.032 * np.exp(
        covariates[:, :3] @ [-0.28, -0.12, 0.18] + 0.35 * _area_effects(random, pattern, covariates)
    )

    teens = np.array([0.01, 0.03, 0.09, 0.2, 0.5, 0.9, 1.45, 1.95])  # ages 12-19; 15-19 average 1
    peak = 27 + random.normal(0, 1, count)[:, None]
    adults = np.exp(-(((AGES[8:] + 0.5 - peak) / np.where(AGES[8:] < peak, 6.5, 8.0)) ** 2) / 2)
    adults *= np.clip((50 - AGES[8:]) / 10, 0, 1)
    rates = np.hstack(
        [
            afr[:, None] * teens,
            (tfr - 5 * afr)[:, None] * adults / adults.sum(axis=1, keepdims=True),
        ]
    )

    means, spreads = np.array(list(COVARIATES.values())).T
    on_java = areas.index.str[0] == "3"
    women = np.round(np.where(on_java, 300_000, 60_000) * random.lognormal(0, 0.65, count))
    districts = pd.DataFrame(
        (means + spreads * covariates).round(2), areas.index, list(COVARIATES)
    ).assign(
        women_15_49=women.astype(int),
        women_15_19=(women / 6.5).astype(int),
        true_tfr=tfr,
        true_afr=1000 * afr,
    )
    return Truth(districts, rates)
