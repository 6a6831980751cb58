"""Simulated households, with the columns and codes of SUSENAS's file of individuals (2020)."""

import numpy as np
import pandas as pd

from estimators.demography.life_tables import coale_demeny_west
from fertility_atlas.examples.surveys import sampled_women
from fertility_atlas.examples.truth import AGES, Truth

LIFE_TABLE_LEVEL = 22
_MARCH = 0.2  # the time of the fieldwork, as a share of the year
_MOTHER_LINE = 2
_YEARS_OF_BIRTHS = 15
_WOMEN_A_CLUSTER = 12  # aged 15 to 64


def _ages_of_children(
    rates: np.ndarray, age: np.ndarray, factor: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """For each woman and past year, her child's exact age or NaN.

    No two years in a row have a birth.
    """
    years_ago = np.arange(_YEARS_OF_BIRTHS) + random.random((len(age), _YEARS_OF_BIRTHS))
    age_position = (age[:, None] - years_ago).astype(int) - AGES[0]
    is_fertile = (age_position >= 0) & (age_position < len(AGES))
    rate_then = np.take_along_axis(rates, age_position.clip(0, len(AGES) - 1), axis=1)
    chance = np.where(is_fertile, rate_then, 0) * factor
    born = random.random(years_ago.shape) < chance
    for year in range(_YEARS_OF_BIRTHS - 2, -1, -1):
        chance_if_no_birth_before = chance[:, year] / (1 - chance[:, year + 1].clip(max=0.5))
        born[:, year] = ~born[:, year + 1] & (random.random(len(age)) < chance_if_no_birth_before)
    return np.where(born, years_ago, np.nan)


def households(
    truth: Truth, seed: int, year: int, clusters: np.ndarray, by_year: np.ndarray | float = 1
) -> pd.DataFrame:
    """A sample of households, each a man, a woman and her children.

    `clusters` is the number of clusters in each district. `by_year` multiplies a district's true
    rates in each year before the survey, the latest first.
    """
    random = np.random.default_rng([seed, year])
    women = sampled_women(truth, random, clusters, _WOMEN_A_CLUSTER)
    district = women["district"].to_numpy()
    age = 15 + 50 * random.beta(1, 1.25, len(women))
    factor = (
        np.broadcast_to(by_year, (len(clusters), _YEARS_OF_BIRTHS))[district]
        * women[["risk"]].to_numpy()
    )
    births = _ages_of_children(truth.rates[district], age, factor, random)
    youngest_age = np.nanmin(births, axis=1, initial=np.inf)
    last_birth = np.select(
        [age >= 55, youngest_age < 2, youngest_age < _YEARS_OF_BIRTHS], [0, 1, 2], 0
    )

    survival = coale_demeny_west(LIFE_TABLE_LEVEL).children[:_YEARS_OF_BIRTHS]
    chance_of_living_child = np.where(np.isnan(births), 0, survival)
    mother, years_ago = np.nonzero(random.random(births.shape) < chance_of_living_child)
    at_home = random.random(len(mother)) > 0.03 + 0.006 * years_ago
    homes = np.arange(len(women))
    people = pd.concat(
        [
            pd.DataFrame({"home": homes, "R405": 1, "age": age + random.uniform(0, 4, len(age))}),
            pd.DataFrame({"home": homes, "R405": 2, "age": age, "R1503": last_birth}),
            pd.DataFrame(
                {
                    "home": mother,
                    "R405": random.integers(1, 3, len(mother)),
                    "age": births[mother, years_ago],
                    "R601": np.where(at_home, _MOTHER_LINE, 0),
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
