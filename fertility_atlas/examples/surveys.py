"""Simulated surveys of a simulated truth: stratified, clustered and weighted."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fertility_atlas.examples.truth import AGES, Truth

INTERVIEW = 1413  # September 2017, as a century month code
_SHARE_OF_BOYS = 1.05 / 2.05  # of births
_CLUSTER_SHAPE = 25  # a cluster's fertility is its district's times a gamma with CV 20%


def sampled_women(
    truth: Truth, random: np.random.Generator, clusters: np.ndarray, size: float
) -> pd.DataFrame:
    """A sample of women, about `size` in each cluster. `clusters` is their number by district."""
    district = np.repeat(np.arange(len(clusters)), clusters)
    codes = truth.districts.index.astype(int).to_numpy()[district]
    urban = random.random(len(district)) < np.where(codes % 100 > 70, 0.9, 0.35)
    women = truth.districts["women_15_49"].to_numpy()[district]
    by_cluster = pd.DataFrame(
        {
            "district": district,
            "code": codes,
            "urban": urban,
            "cluster": np.arange(len(district)) + 1,
            "weight": women
            / clusters[district]
            / size
            * random.lognormal(-0.06, 0.35, len(district)),
            "risk": random.gamma(_CLUSTER_SHAPE, 1 / _CLUSTER_SHAPE, len(district)),
        }
    )
    sample = by_cluster.loc[by_cluster.index.repeat(1 + random.poisson(size - 1, len(district)))]
    months = np.arange(15 * 12, 50 * 12)
    share = np.linspace(1.15, 0.85, len(months))
    return sample.reset_index(drop=True).assign(
        months=random.choice(months, len(sample), p=share / share.sum())
    )


def demographic_survey(truth: Truth, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A survey like a DHS, of 49,000 women with birth histories; and its clusters' districts."""
    random = np.random.default_rng(seed)
    share = truth.districts["women_15_49"].to_numpy() ** 0.65
    sample = sampled_women(truth, random, random.multinomial(1970, share / share.sum()), 25)
    interview = INTERVIEW - sample["cluster"].to_numpy() % 3
    born = interview - sample["months"].to_numpy()
    chance = truth.rates[sample["district"]] * sample["risk"].to_numpy()[:, None]
    dates = born[:, None] + 12 * AGES + random.integers(0, 12, chance.shape)
    dates = np.where(
        (random.random(chance.shape) < chance) & (dates <= interview[:, None]), dates, 0
    )
    latest_first = -np.sort(-dates, axis=1)[:, : (dates > 0).sum(axis=1).max()]
    married = random.random(len(sample)) < np.where(latest_first[:, 0] > 0, 0.93, 0.25)
    first_birth = np.where(dates > 0, dates, interview[:, None]).min(axis=1)
    wedding = np.maximum(
        first_birth - 1 - random.geometric(1 / 20, len(first_birth)), born + 12 * 11
    )
    women = pd.DataFrame(
        {
            "v000": "ID7",
            "v005": np.round(1e6 * sample["weight"] / sample["weight"].mean()).astype(int),
            "v008": interview,
            "v011": born,
            "v021": sample["cluster"],
            "v022": sample["code"] // 100 * 10 + sample["urban"],
            "v024": sample["code"] // 100,
            "v502": married.astype(int),
            "v509": np.where(married, wedding, np.nan),
            **{
                f"b3_{birth_number:02}": np.where(birth_dates > 0, birth_dates, np.nan)
                for birth_number, birth_dates in enumerate(latest_first.T, 1)
            },
        }
    )
    return women, sample[["cluster", "code"]].drop_duplicates().rename(columns={"code": "district"})


def _surviving_children(
    rates: np.ndarray,
    alive: Callable[[np.ndarray, np.ndarray], np.ndarray],
    age: np.ndarray,
    frailty: np.ndarray,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mother's position, exact age and sex of each living child under 15.

    A woman is alive for as long as the share that survives is above her `frailty`.
    """
    female = np.full((len(age), 1), 2)
    years_ago = np.arange(15) + random.random((len(age), 15))
    age_then = age[:, None] - years_ago
    is_fertile = (age_then >= AGES[0]) & (age_then < 50)
    age_position = np.where(is_fertile, age_then - AGES[0], 0).astype(int)
    chance = np.where(is_fertile, rates[age_position], 0)
    mother, year = np.nonzero(
        (random.random(age_then.shape) < chance) & (frailty[:, None] < alive(age_then, female))
    )
    child_age = years_ago[mother, year]
    child_sex = np.where(random.random(len(mother)) < _SHARE_OF_BOYS, 1, 2)
    survives = random.random(len(mother)) < alive(child_age, child_sex)
    return mother[survives], child_age[survives], child_sex[survives]


def census_roster(
    rates: np.ndarray,
    alive: Callable[[np.ndarray, np.ndarray], np.ndarray],
    women: int,
    random: np.random.Generator,
) -> pd.DataFrame:
    """One area's households, with deaths and with children who live away from their mother.

    `rates` is by AGES; `alive(age, sex)` is the share of births that survive to an exact age.
    Each of `women` births 15 to 85 years ago may be a woman today, and has a household if so.
    """
    female = np.full(women, 2)
    age = 15 + 70 * random.beta(1, 1.7, women)
    frailty = random.random(women)
    is_alive = frailty < alive(age, female)
    mother, child_age, child_sex = _surviving_children(rates, alive, age, frailty, random)
    lives_with_mother = is_alive[mother] & (random.random(len(mother)) > 0.03 + 0.008 * child_age)
    homes = np.flatnonzero(is_alive)
    men = homes[random.random(len(homes)) < 0.97]
    people = pd.concat(
        [
            pd.DataFrame({"household": homes, "sex": 2, "years": age[homes], "mother_line": 0}),
            pd.DataFrame(
                {
                    "household": men,
                    "sex": 1,
                    "years": np.maximum(15, age[men] + random.normal(0, 0.5, len(men))),
                    "mother_line": 0,
                }
            ),
            pd.DataFrame(
                {
                    "household": np.where(
                        lives_with_mother, mother, random.choice(homes, len(mother))
                    ),
                    "sex": child_sex,
                    "years": child_age,
                    "mother_line": lives_with_mother.astype(int),
                }
            ),
        ]
    ).sort_values("household", kind="stable", ignore_index=True)
    years = people.pop("years")
    births_last_year = np.bincount(mother[child_age < 1], minlength=women)[people["household"]]
    line = people.groupby("household").cumcount() + 1
    people = people.assign(
        household=pd.factorize(people["household"])[0] + 1,
        line=line,
        age=years.astype(int),
        born=INTERVIEW - (12 * years).astype(int),
        interview=INTERVIEW,
        births=np.where(line == 1, births_last_year, 0),
    )
    return pd.concat(
        [people, *_babies_of_girls(people, years.to_numpy(), rates, random)], ignore_index=True
    )


def _babies_of_girls(
    people: pd.DataFrame, years: np.ndarray, rates: np.ndarray, random: np.random.Generator
) -> list[pd.DataFrame]:
    """The few births to girls who are still under 15; last year's are added to their `births`."""
    babies = []
    for year in range(15 - AGES[0]):
        years_ago = year + random.random(len(people))
        gives_birth = (people["sex"] == 2) & (years < 15) & (years - years_ago >= AGES[0])
        gives_birth &= (
            random.random(len(people)) < rates[(years - years_ago - AGES[0]).clip(0, 2).astype(int)]
        )
        if year == 0:
            people.loc[gives_birth, "births"] += 1
        mothers = people[gives_birth]
        babies.append(
            mothers.assign(
                mother_line=mothers["line"],
                line=mothers["line"] + 20 * (year + 1),
                age=year,
                born=INTERVIEW - (12 * years_ago[gives_birth]).astype(int),
                births=0,
            )
        )
    return babies
