"""How much of its province each area is, and how much its direct estimate is worth."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from estimators.indicators import INDICATORS, TFR
from estimators.joint.counts.sources import latest_waves
from estimators.joint.counts.women import relative_sizes
from fertility_atlas.models.observations import smoothed_variance
from fertility_atlas.models.problem import Problem
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.surveys.layout import Request
from geodata.geography import Geography

WeightSource = Literal["population_column", "table_of_people", "data", "map"]


@dataclass(frozen=True, eq=False)
class Weights:
    """The areas' weights in a figure for several of them, and where those come from.

    `values` is NaN for an area that has none.
    """

    values: pd.Series
    source: WeightSource

    @property
    def are_women(self) -> bool:
        """Whether they count the women who live in each area."""
        return self.source in ("population_column", "table_of_people")

    @property
    def asked_for(self) -> bool:
        return self.source == "population_column"


def _ages(indicator: str) -> range:
    """The five-year groups whose women are its weights: the TFR's, if it has no ages."""
    return INDICATORS[indicator].age_groups or TFR.age_groups


def women_of_the_indicator(by_age: pd.DataFrame | None, indicator: str) -> pd.Series | None:
    """Each area's women of the indicator's ages, from a table of people."""
    if by_age is None or not {*_ages(indicator)} <= {*by_age.columns}:
        return None
    return by_age[list(_ages(indicator))].sum(axis=1, skipna=False)


def _survey_size(areas: pd.DataFrame, problem: Problem) -> pd.Series:
    """Each area's weighted size in the data.

    A model of all rounds has one set of shares, whatever the year and each round's scale.
    """
    tables = problem.evidence.tables
    totals = []
    if (panel := tables.get("panel")) is not None:
        latest = latest_waves(panel[panel["age"].isin(_ages(problem.indicator_key))])
        totals.append(latest.groupby(["survey", "area"])["exposure"].sum())
    if (published := tables.get("published")) is not None:
        totals.append(published.set_index(["survey", "area"])["size"].dropna())
    if not sum(map(len, totals)):
        return areas["size"].where(areas["size"] > 0)
    return relative_sizes(pd.concat(totals)).reindex(areas.index)


def weights_of(
    areas: pd.DataFrame,
    population: pd.Series | None,
    counted_women: pd.Series | None,
    problem: Problem,
    request: Request,
) -> Weights | None:
    """The analyst's population column, or else the first source that covers most areas.

    A sample without weights says how many women were asked, not how many live there.
    """
    if population is not None:
        return Weights(population, "population_column")
    sources = [Weights(_survey_size(areas, problem), "data")]
    people = problem.geography.population if problem.geography else None
    if people is not None:
        unweighted = request.layout.microdata and not request.survey.columns.get("weight")
        sources.insert(0 if unweighted else 1, Weights(people.reindex(areas.index), "map"))
    if counted_women is not None:
        sources.insert(0, Weights(counted_women.reindex(areas.index), "table_of_people"))
    best = max(sources, key=lambda weights: weights.values.count())
    return best if best.values.count() else None


def areas_on_map(areas: pd.DataFrame, geography: Geography | None) -> pd.Series:
    """The number of areas in each province, and in the whole."""
    provinces = (geography.areas if geography else areas)["province"]
    return pd.Series(provinces.value_counts().to_dict() | {WHOLE_SURVEY: len(provinces)})


def sampling_variance(problem: Problem) -> pd.Series:
    """The variance of each direct estimate; the smoothed one where that is zero or unknown."""
    areas = problem.areas
    return areas["variance"].fillna(pd.Series(smoothed_variance(problem), areas.index))
