"""The joint model's other years, ages and indicators, all read off the fit's one posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.joint.posterior.summaries import Estimates
from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, note, warning
from fertility_atlas.storage.cache import cache_of

# On years that were held back, the projection's own probabilities were too bold by about this much.
_CAUTION = 1.3  # times its standard error
_BOLDEST = 0.99


def _stacked(
    areas: pd.Index, parts: Sequence[tuple[Mapping[str, object], Estimates]]
) -> pd.DataFrame:
    """A row for each area in each part, area by area."""
    tables = [pd.DataFrame({"area": areas, **labels, **found.columns()}) for labels, found in parts]
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _over_the_years(fit: JointFit, areas: pd.Index, names: tuple[str, ...]) -> pd.DataFrame:
    posterior = fit.rates.posterior

    def make() -> pd.DataFrame:
        parts = [
            ({"year": year, "indicator": name}, fit.rates.mean(name, [year]))
            for name in names
            for year in posterior.years
        ]
        series = _stacked(areas, parts)
        return series.assign(projected=series["year"] > posterior.grid.years[-1])

    return cache_of(posterior).recall("series", names, make, most=8)


def tables(fit: JointFit, areas: pd.Index) -> dict[str, pd.DataFrame]:
    rates = fit.rates
    names = tuple(dict.fromkeys([*rates.indicators, fit.indicator]))
    by_indicator = [({"indicator": name}, rates.mean(name, fit.years)) for name in names]
    found = {"indicators": _stacked(areas, by_indicator)}
    if rates.ages:
        by_age = [({"age": age}, rates.mean(age, fit.years)) for age in rates.ages]
        found["modelled_ages"] = _stacked(areas, by_age)
    if len(rates.posterior.years) > 1:
        found["series"] = _over_the_years(fit, areas, names)
    return found


def start_of_change(fit: JointFit, wanted: int | None) -> tuple[int | None, list[Notice]]:
    """The year that a change runs from, if there is one before the reported period."""
    first = int(fit.model.grid.years[0])
    usual = first if first < min(fit.years) else None
    if wanted is None or first <= wanted < min(fit.years):
        return wanted or usual, []
    if usual is None:
        reason = note(
            "No change from {year} is given: the model has no year before the reported one.",
            year=str(wanted),
        )
        return None, [reason]
    instead = warning(
        "A change cannot start in {year}, so it starts in {first}. Choose a year from {first} to "
        "{last} (report.change_from).",
        year=str(wanted),
        first=str(first),
        last=str(min(fit.years) - 1),
    )
    return usual, [instead]


def _named(name: str, estimates: Estimates) -> dict[str, np.ndarray]:
    found = estimates.columns()
    return {
        name: found["estimate"],
        f"{name}_lower": found["lower"],
        f"{name}_upper": found["upper"],
    }


def columns(
    fit: JointFit, areas: pd.Index, start: int | None, target: float | None
) -> pd.DataFrame:
    """The change since `start`, and the projection."""
    rates, found = fit.rates, dict[str, np.ndarray]()
    if start is not None:
        change = rates.change(fit.indicator, [start], fit.years)
        found |= _named("change", change) | {"p_fell": change.below(0)}
    if (last := rates.posterior.years[-1]) > fit.model.grid.years[-1]:
        projected = rates.mean(fit.indicator, [last])
        found |= _named("projected", projected)
        if target is not None:
            cautious = replace(projected, se=_CAUTION * projected.se)
            found["p_target_by"] = cautious.below(target).clip(1 - _BOLDEST, _BOLDEST)
    return pd.DataFrame(found, areas)
