"""Simulated households, with the columns and codes of SUSENAS's file of individuals (2020)."""

import numpy as np
import pandas as pd

from estimators.demography.life_tables import coale_demeny_west
from fertility_atlas.examples.surveys import sampled_women
from fertility_atlas.examples.truth import AGES, Truth

LIFE_TABLE_LEVEL = 22
_MARCH = 0.2  # of a year
_CHILDREN = 15
_WOMEN_A_CLUSTER = 12  # aged 15 to 64


def _births(
    rates: np.ndarray, age: np.ndarray, factor: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """For each woman and past year, her child's exact age or NaN. A year lies between two."""
    ago = np.arange(_CHILDREN) + random.random((len(age), _CHILDREN))
    then = (age[:, None] - ago).astype(int) - AGES[0]
    fertile = (then >= 0) & (then < len(AGES))
    chance = np.take_along_axis(rates, then.clip(0, len(AGES) - 1), axis=1) * fertile * factor
    born = random.random(ago.shape) < chance
    for year in range(_CHILDREN - 2, -1, -1):
        free = chance[:, year] / (1 - chance[:, year + 1].clip(max=0.5))
        born[:, year] = ~born[:, year + 1] & (random.random(len(age)) < free)
    return np.where(born, ago, np.nan)


def households(
    truth: Truth, seed: int, year: int, clusters: np.ndarray, by_year: np.ndarray | float = 1
) -> pd.DataFrame:
    """A man, a woman and her children in each, from so many `clusters` in each district.

    `by_year` multiplies a district's true rates in each year before the survey, the latest first.
    """
    random = np.random.default_rng([seed, year])
    women = sampled_women(truth, random, clusters, _WOMEN_A_CLUSTER)
    district, age = women["district"].to_numpy(), 15 + 50 * random.beta(1, 1.25, len(women))
    factor = (
        np.broadcast_to(by_year, (len(clusters), _CHILDREN))[district] * women[["risk"]].to_numpy()
    )
    births = _births(truth.rates[district], age, factor, random)
    latest = np.nanmin(births, axis=1, initial=np.inf)
    last_birth = np.select([age >= 55, latest < 2, latest < _CHILDREN], [0, 1, 2], 0)

    mother, ago = np.nonzero(
        random.random(births.shape)
        < ~np.isnan(births) * coale_demeny_west(LIFE_TABLE_LEVEL).children[:_CHILDREN]
    )
    at_home = random.random(len(mother)) > 0.03 + 0.006 * ago
    homes = np.arange(len(women))
    people = pd.concat(
        [
            pd.DataFrame({"home": homes, "R405": 1, "age": age + random.uniform(0, 4, len(age))}),
            pd.DataFrame({"home": homes, "R405": 2, "age": age, "R1503": last_birth}),
            pd.DataFrame(
                {
                    "home": mother,
                    "R405": random.integers(1, 3, len(mother)),
                    "age": births[mother, ago],
                    "R601": 2 * at_home,
                }
            ),
        ]
    )
    people = people.fillna(0).sort_values("home", kind="stable", ignore_index=True)
    home = women.iloc[people["home"]].reset_index(drop=True)
    return pd.DataFrame(
        {
            "R101": home["code"] // 100,
            "R102": home["code"] % 100,
            "R105": 2 - home["urban"],
            "R401": people.groupby("home").cumcount() + 1,
            "R405": people["R405"],
            "R406C": np.floor(year + _MARCH - people["age"]).astype(int),
            "R407": people["age"].astype(int),
            "R601": people["R601"].astype(int),
            "R1503": people["R1503"].astype(int),
            "PSU": home["cluster"],
            "STRATA": home["code"] * 10 + 2 - home["urban"],
            "FWT": (home["weight"] * 1.25).round(2),
            "RENUM": people["home"] + 1,
        }
    )
