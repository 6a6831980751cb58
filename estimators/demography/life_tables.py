"""Survival for reverse projection.

coale_demeny_west.csv holds survivors l(x) computed from the West regression coefficients of
Coale, Demeny and Vaughan (1983).
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

SEX_RATIO_AT_BIRTH = 1.05
OLDEST = 65  # a woman aged 49 fifteen years ago is 64 now


@dataclass(frozen=True)
class Survival:
    """Person-years lived at each single age, per birth (Lₓ)."""

    children: np.ndarray
    women: np.ndarray


def _person_years(ages: np.ndarray, survivors: np.ndarray) -> np.ndarray:
    exact_ages = np.arange(OLDEST + 1)
    alive = np.interp(exact_ages, ages, survivors / survivors[0])
    # Between 1 and 5 deaths crowd towards the start, so interpolate in log age.
    alive[1:6] = np.interp(np.log(exact_ages[1:6]), np.log(ages[1:]), survivors[1:] / survivors[0])
    person_years = (alive[:-1] + alive[1:]) / 2
    infant_deaths = 1 - alive[1]
    person_years[0] = alive[1] + infant_deaths * min(0.35, 0.05 + 3 * infant_deaths)
    return person_years


def from_survivors(ages: np.ndarray, female: np.ndarray, male: np.ndarray) -> Survival:
    """A life table from survivors l(x) at any radix, given at ages 0, 1 and on to at least 65."""
    girls, boys = _person_years(ages, female), _person_years(ages, male)
    return Survival((girls + SEX_RATIO_AT_BIRTH * boys) / (1 + SEX_RATIO_AT_BIRTH), girls)


@cache
def _west() -> pd.DataFrame:
    table = pd.read_csv(Path(__file__).with_name("coale_demeny_west.csv"))
    return table.pivot_table(index=["sex", "level"], columns="age", values="lx")


def west_level(female_life_expectancy: float) -> float:
    """The level of the Coale-Demeny West table that has this life expectancy."""
    return 1 + (female_life_expectancy - 20) / 2.5


@cache
def coale_demeny_west(level: float) -> Survival:
    """The West life table of a level from 1 to 25. One in between is interpolated."""
    female, male = (
        np.array([np.interp(level, column.index, column) for _, column in _west().loc[sex].items()])
        for sex in ("female", "male")
    )
    return from_survivors(_west().columns.to_numpy(), female, male)
