"""How much of its province each area is, and how much its direct estimate is worth."""

from dataclasses import dataclass

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.models.observations import smoothed_variance
from fertility_atlas.models.problem import Problem
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence
from fertility_atlas.surveys.layout import Request
from geodata.geography import Geography


@dataclass(frozen=True, eq=False)
class Weights:
    values: pd.Series  # NaN for an area that has none
    source: Notice
    asked_for: bool = False


def _survey_size(areas: pd.DataFrame, evidence: Evidence) -> pd.Series:
    """In the reported year; for a year with no survey, over all rounds."""
    size, panel = areas["size"], evidence.tables.get("panel")
    if panel is not None and size.isna().all():
        size = panel.groupby("area")["exposure"].sum().reindex(areas.index)
    return size.where(size > 0)


def weights_of(
    areas: pd.DataFrame, population: pd.Series | None, problem: Problem, request: Request
) -> Weights | None:
    """The analyst's population column, or else whichever source covers more areas.

    A sample without weights says how many women were asked, not how many live there.
    """
    if population is not None:
        return Weights(population, note("their female population"), asked_for=True)
    sources = [Weights(_survey_size(areas, problem.evidence), note("the survey's own totals"))]
    people = problem.geography.population if problem.geography else None
    if people is not None:
        unweighted = request.layout.microdata and not request.survey.columns.get("weight")
        source = note("the map's total population, for lack of a count of women")
        sources.insert(0 if unweighted else 1, Weights(people.reindex(areas.index), source))
    best = max(sources, key=lambda own: own.values.count())
    return best if best.values.count() else None


def areas_on_map(areas: pd.DataFrame, geography: Geography | None) -> pd.Series:
    """The number of areas in each province, and in the whole."""
    provinces = (geography.areas if geography else areas)["province"]
    return pd.Series(provinces.value_counts().to_dict() | {WHOLE_SURVEY: len(provinces)})


def sampling_variance(problem: Problem) -> pd.Series:
    """Of each direct estimate; the smoothed one where its own is zero or unknown."""
    areas = problem.areas
    return areas["variance"].fillna(pd.Series(smoothed_variance(problem), areas.index))
