"""How many women each area has, and of which ages, as far as the counts show it."""

import numpy as np
import pandas as pd

from estimators.joint.counts.sources import latest_waves

_PRIOR_WOMEN = 100  # an area needs about this many to show an age structure of its own
_SWEEPS = 200


def relative_sizes(women: pd.Series) -> pd.Series:
    """Each area's women over the median area's, from totals indexed by `survey` and `area`.

    Each survey's weights have a scale of their own, and it may cover only some areas. So
    log women = area + survey is fitted by least squares, in alternating sweeps.
    """
    logs = np.log(women[women > 0])
    survey = pd.factorize(logs.index.get_level_values("survey"))[0]
    area, areas = pd.factorize(logs.index.get_level_values("area"))
    log_women = logs.to_numpy()
    area_effect = np.zeros(len(areas))
    for _ in range(_SWEEPS):
        survey_effect = np.bincount(survey, log_women - area_effect[area]) / np.bincount(survey)
        previous = area_effect
        area_effect = np.bincount(area, log_women - survey_effect[survey]) / np.bincount(area)
        if np.abs(area_effect - previous).max() < 1e-12:
            break
    sizes = pd.Series(np.exp(area_effect), areas)
    return sizes / sizes.median()


def area_sizes(by_age: pd.DataFrame, areas: pd.Index) -> np.ndarray:
    """Women over the median area's; 1 where the counts do not say."""
    if by_age.empty:
        return np.ones(len(areas))
    women = latest_waves(by_age).groupby(["survey", "area"])["weighted_exposure"].sum()
    return relative_sizes(women).reindex(areas, fill_value=1.0).to_numpy()


def age_structure(
    by_age: pd.DataFrame, areas: pd.Index, years: np.ndarray, ages: tuple[int, ...]
) -> np.ndarray:
    """π of (3), as areas × years × ages: each age's share of the women in the nearest survey.

    Only a survey's latest wave counts, because earlier ones lack the oldest women.
    """
    if len(ages) < 2:
        return np.ones((len(areas), len(years), 1))
    latest = latest_waves(by_age)
    totals = latest.groupby(["survey", "year", "area"])[["weighted_exposure", "exposure"]]
    totals = totals.transform("sum")
    effective_women = latest["weighted_exposure"] / totals["weighted_exposure"] * totals["exposure"]
    year, surveyed_years = pd.factorize(latest["year"], sort=True)
    women = np.zeros((len(areas), len(surveyed_years), len(ages)))
    cell = areas.get_indexer(latest["area"]), year, np.searchsorted(ages, latest["age"])
    np.add.at(women, cell, effective_women)
    nation = women.sum(axis=0)
    women += _PRIOR_WOMEN * nation / nation.sum(axis=1, keepdims=True)
    nearest = np.abs(np.subtract.outer(years, surveyed_years.to_numpy())).argmin(axis=1)
    return (women / women.sum(axis=2, keepdims=True))[:, nearest]
