"""Small simulated cases for `exact_posterior.py`. They need NumPy alone.

An observation's `age` is the first year of its age group, or 0 for a whole indicator. Its lists
have a value for each area.
"""

from typing import Any

import numpy as np

AGES = np.arange(15, 50, 5)
SCHEDULE = np.array([0.04, 0.11, 0.13, 0.10, 0.06, 0.02, 0.004])
Case = dict[str, Any]


def _true_rates(random: np.random.Generator, areas: int) -> np.ndarray:
    level, teens, late = random.normal(size=(3, areas, 1))
    return SCHEDULE * np.exp(0.12 * level + 0.15 * teens * (AGES == 15) + late * (AGES - 28) / 120)


def _observations_by_age(
    random: np.random.Generator,
    rates: np.ndarray,
    women: np.ndarray,
    source: str = "sample",
    year: int = 0,
) -> list[dict[str, Any]]:
    """An observation for each age group, which has `women` in each area.

    A sample has a cluster for every three women of an age group.
    """
    cluster_variance = np.zeros(len(rates))
    if source == "sample":
        cluster_variance = np.round(0.1 / (women / 3).clip(1), 5)
    cluster_effect = random.normal(-cluster_variance / 2, np.sqrt(cluster_variance))
    births = random.poisson(rates * (women * np.exp(cluster_effect))[:, None])
    return [
        {
            "source": source,
            "year": year,
            "age": int(age),
            "births": births[:, column].tolist(),
            "exposure": women.tolist(),
            "cluster_variance": cluster_variance.tolist(),
        }
        for column, age in enumerate(AGES)
    ]


def _observation_without_ages(
    source: str, births: np.ndarray, exposure: np.ndarray
) -> dict[str, Any]:
    return {
        "source": source,
        "year": 0,
        "age": 0,
        "births": births.tolist(),
        "exposure": exposure.round(3).tolist(),
        "cluster_variance": [0] * len(births),
    }


def small() -> Case:
    """16 areas on a map, in 4 provinces. One of two covariates matters.

    The first area has no sample, and the sixth has rates 1.7 times as high as expected.
    """
    random = np.random.default_rng(1)
    row, column = np.divmod(np.arange(16), 4)
    covariates = random.normal(size=(16, 2)).round(2)
    rates = _true_rates(random, 16) * np.exp(0.3 * covariates[:, 0] + 0.05 * row)[:, None]
    rates[5] *= 1.7
    women = random.integers(60, 300, 16)
    women[0] = 0
    touches = np.abs(row[:, None] - row) + np.abs(column[:, None] - column) == 1
    return {
        "observations": _observations_by_age(random, rates, women),
        "covariates": covariates.tolist(),
        "neighbours": np.argwhere(touches).tolist(),
        "provinces": (row // 2 * 2 + column // 2).tolist(),
    }


def zeros() -> Case:
    """30 areas with no ages, of which about a third have no births. The first has no sample."""
    random = np.random.default_rng(2)
    women = random.integers(10, 120, 30)
    women[0] = 0
    births = random.poisson(women * 0.025 * np.exp(random.normal(0, 0.5, 30)))
    return {"observations": [_observation_without_ages("sample", births, women)], "spread": 0.5}


def years() -> Case:
    """8 areas, surveyed in the first and the last of three years."""
    random = np.random.default_rng(3)
    rates = _true_rates(random, 8)
    women = random.integers(60, 400, 8)
    later_rates = rates * np.exp(random.normal(-0.1, 0.06, (8, 1)))
    first_round = _observations_by_age(random, rates, women)
    last_round = _observations_by_age(random, later_rates, women, year=2)
    return {"observations": first_round + last_round}


def sources() -> Case:
    """10 areas with a survey, a register that misses a third of the births, and official TFRs."""
    random = np.random.default_rng(4)
    rates = _true_rates(random, 10)
    registered_rates = rates * np.exp(random.normal(-0.4, 0.12, (10, 1)))
    official_tfr = 5 * rates.sum(axis=1) * np.exp(random.normal(0.05, 0.04, 10))
    return {
        "observations": [
            *_observations_by_age(random, rates, random.integers(60, 300, 10)),
            *_observations_by_age(
                random, registered_rates, random.integers(500, 2000, 10), "register"
            ),
            _observation_without_ages("official", np.full(10, 10_000), 10_000 / official_tfr),
        ]
    }


CASES = {case.__name__: case for case in (small, zeros, years, sources)}
