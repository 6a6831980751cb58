"""Simulated surveys, registers and official tables, drawn from a country's real rates."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from benchmarks.true_rates import FIRST_AGE, GROUP_WIDTH, Country

# A cluster's fertility and its weight differ from its area's by these coefficients of variation.
_CLUSTER_FERTILITY_SPREAD, _CLUSTER_WEIGHT_SPREAD = 0.16, 0.4
_ANNUAL_CLUSTERS_PER_AREA, _ANNUAL_WOMEN_PER_CLUSTER = (35, 100), 9
_TEENAGERS_SHARE = 0.2  # of a sample, where the country has no other ages
_HISTORY_WOMEN_PER_AREA, _HISTORY_WOMEN_PER_CLUSTER, _AREAS_PER_STRATUM = 95, 25, 15
_SHARE_MISDATED = 0.1
_OFFICIAL_ERROR = 0.04
_DESIGN_ROLES = ("area", "stratum", "cluster", "weight")
HISTORY_REFERENCE_YEARS = 3


@dataclass(frozen=True)
class DrawnSource:
    """A file's rows, and the settings of `[[survey]]` that read them."""

    rows: pd.DataFrame
    settings: dict[str, Any]

    def write(self, path: Path) -> dict[str, Any]:
        """Write the rows as Parquet, and return the settings with the file's name."""
        self.rows.to_parquet(path, index=False)
        return {"file": path.name, **self.settings}


def _same_names(*roles: str) -> dict[str, str]:
    return {role: role for role in roles}


def _mean_one_gamma(random: np.random.Generator, spread: float, count: int) -> np.ndarray:
    return random.gamma(1 / spread**2, spread**2, count)


def _sampled_women(
    country: Country,
    year: int,
    area_of_cluster: np.ndarray,
    women_per_cluster: float,
    random: np.random.Generator,
) -> pd.DataFrame:
    """A row a woman, with her design, age group and her cluster's relative fertility."""
    population, clusters = country.women_in(year), len(area_of_cluster)
    age_shares = population / population.sum(axis=1, keepdims=True)
    women_by_cluster_and_age = random.poisson(women_per_cluster * age_shares[area_of_cluster])
    cell = np.repeat(np.arange(women_by_cluster_and_age.size), women_by_cluster_and_age.ravel())
    cluster, age_group = np.divmod(cell, population.shape[1])
    area = area_of_cluster[cluster]
    mean_weight = population.sum(axis=1)[area] / np.bincount(area)[area]
    relative_weight = _mean_one_gamma(random, _CLUSTER_WEIGHT_SPREAD, clusters)
    relative_fertility = _mean_one_gamma(random, _CLUSTER_FERTILITY_SPREAD, clusters)
    return pd.DataFrame(
        {
            "area": country.areas[area],
            "area_position": area,
            "cluster": cluster + 1,
            "weight": mean_weight * relative_weight[cluster],
            "age_group": age_group,
            "relative_fertility": relative_fertility[cluster],
        }
    )


def _annual_round(country: Country, year: int, random: np.random.Generator) -> pd.DataFrame:
    clusters = random.integers(*_ANNUAL_CLUSTERS_PER_AREA, len(country.areas))
    area_of_cluster = np.repeat(np.arange(len(clusters)), clusters)
    women_per_cluster: float = _ANNUAL_WOMEN_PER_CLUSTER
    if len(country.first_ages) == 1:
        women_per_cluster *= _TEENAGERS_SHARE
    women = _sampled_women(country, year, area_of_cluster, women_per_cluster, random)
    rate = country.rates_in(year)[women["area_position"], women["age_group"]]
    women["stratum"] = 2 * women["area_position"] + women["cluster"] % 2 + 1
    women["year"] = year
    years_into_group = random.integers(GROUP_WIDTH, size=len(women))
    women["age"] = country.first_ages[women["age_group"]] + years_into_group
    women["births"] = random.binomial(1, (rate * women["relative_fertility"]).clip(upper=1))
    return women


def annual_surveys(
    country: Country, years: Iterable[int], random: np.random.Generator
) -> DrawnSource:
    """A round a year like SUSENAS: about 600 women an area, with their births in that year."""
    columns = _same_names(*_DESIGN_ROLES, "year", "age", "births")
    rounds = [_annual_round(country, year, random)[list(columns)] for year in years]
    settings = {"layout": "women", "shift_ages": False, "columns": columns}
    return DrawnSource(pd.concat(rounds), settings)


def _birth_dates(
    country: Country, women: pd.DataFrame, interview: int, random: np.random.Generator
) -> pd.DataFrame:
    """Each woman's births as century month codes, latest first, in the columns child_01..."""
    area, born = women["area_position"].to_numpy(), women["born"].to_numpy()
    relative_fertility = women["relative_fertility"].to_numpy()
    monthly_births = []
    for month in range(born.min() + 12 * FIRST_AGE, interview):
        year = max(1900 + (month - 1) // 12, country.years[0])
        age_group = ((month - born) // 12 - FIRST_AGE) // GROUP_WIDTH
        rate = np.where(age_group >= 0, country.rates_in(year)[area, age_group.clip(min=0)], 0)
        mothers = np.flatnonzero(random.random(len(women)) < rate * relative_fertility / 12)
        monthly_births.append(pd.DataFrame({"mother": mothers, "date": month}))
    births = pd.concat(monthly_births, ignore_index=True)
    is_in_fifth_year = (interview - births["date"]).between(4 * 12 + 1, 5 * 12)
    births.loc[is_in_fifth_year & (random.random(len(births)) < _SHARE_MISDATED), "date"] -= 12
    births = births.sort_values("date", ascending=False)
    births["order"] = births.groupby("mother").cumcount() + 1
    dates = births.pivot(index="mother", columns="order", values="date").astype("Int64")
    return dates.rename(columns="child_{:02}".format)


def birth_histories(country: Country, year: int, random: np.random.Generator) -> DrawnSource:
    """A survey like a DHS, in the January after the year: about 95 women an area.

    Populous areas get more clusters, and some areas none. A tenth of the births of the fifth year
    before the interview are dated a year early. Before the data's first year, its rates hold.
    """
    clusters = len(country.areas) * _HISTORY_WOMEN_PER_AREA // _HISTORY_WOMEN_PER_CLUSTER
    allocation = country.women_in(year).sum(axis=1) ** 0.7
    area_of_cluster = random.choice(len(allocation), clusters, p=allocation / allocation.sum())
    women = _sampled_women(country, year, area_of_cluster, _HISTORY_WOMEN_PER_CLUSTER, random)
    interview = 12 * (year + 1 - 1900) + 1
    months_into_group = random.integers(12 * GROUP_WIDTH, size=len(women))
    women["stratum"] = women["area_position"] // _AREAS_PER_STRATUM + 1
    women["interview"] = interview
    women["born"] = interview - 12 * country.first_ages[women["age_group"]] - months_into_group
    columns = _same_names(*_DESIGN_ROLES, "born", "interview")
    settings = {
        "layout": "birth_history",
        "reference_months": 12 * HISTORY_REFERENCE_YEARS,
        "columns": columns | {"birth_dates": "child_*"},
    }
    dates = _birth_dates(country, women, interview, random)
    return DrawnSource(women[list(columns)].join(dates), settings)


def incomplete_register(country: Country, years: range, random: np.random.Generator) -> DrawnSource:
    """Births by area, age and year, of which about a fifth were never registered.

    Completeness differs by area, is lower where fertility is high, and rises unevenly.
    """
    areas = len(country.areas)
    relative_fertility = stats.zscore(np.log(country.true_value("tfr", years[-1]).to_numpy()))
    last_log_odds = random.normal(special.logit(0.8) - 0.3 * relative_fertility, 0.5)
    yearly_counts = []
    for year in years:
        log_odds = random.normal(last_log_odds - 0.05 * (years[-1] - year), 0.15)
        true_births = country.births_in(year).round().astype(int)
        counts = {
            "area": country.areas.repeat(len(country.first_ages)),
            "year": year,
            "age": np.tile(country.first_ages, areas),
            "births": random.binomial(true_births, special.expit(log_odds)[:, None]).ravel(),
            "exposure": country.women_in(year).ravel(),
        }
        yearly_counts.append(pd.DataFrame(counts))
    rows = pd.concat(yearly_counts)
    settings = {"layout": "age_counts", "programme": "register", "columns": _same_names(*rows)}
    return DrawnSource(rows, settings)


def official_table(country: Country, year: int, random: np.random.Generator) -> DrawnSource:
    """Each area's TFR, about 4% off, with no stated error."""
    errors = _mean_one_gamma(random, _OFFICIAL_ERROR, len(country.areas))
    rows = (country.true_value("tfr", year) * errors).round(2).reset_index(name="estimate")
    settings = {"layout": "area_estimates", "programme": "census", "year": year}
    return DrawnSource(rows, settings | {"columns": _same_names(*rows)})


def published_table(direct_estimates: pd.DataFrame) -> DrawnSource:
    """A result's direct estimates and their errors, without sample sizes."""
    rows = direct_estimates[["direct", "direct_se"]].dropna(subset="direct")
    columns = {"area": "area", "estimate": "direct", "se": "direct_se"}
    settings = {"layout": "area_estimates", "columns": columns}
    return DrawnSource(rows.reset_index(names="area"), settings)
