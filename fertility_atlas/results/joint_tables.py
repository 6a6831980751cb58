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
_PROJECTION_SE_FACTOR = 1.3  # times its standard error
_HIGHEST_PROBABILITY = 0.99


def _stacked(
    areas: pd.Index, parts: Sequence[tuple[Mapping[str, object], Estimates]]
) -> pd.DataFrame:
    """A row for each area in each part, area by area."""
    tables = [
        pd.DataFrame({"area": areas, **labels, **estimates.columns()})
        for labels, estimates in parts
    ]
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _series(fit: JointFit, areas: pd.Index, names: tuple[str, ...]) -> pd.DataFrame:
    posterior = fit.rates.posterior

    def build_series() -> pd.DataFrame:
        parts = [
            ({"year": year, "indicator": name}, fit.rates.mean(name, [year]))
            for name in names
            for year in posterior.years
        ]
        series = _stacked(areas, parts)
        return series.assign(projected=series["year"] > posterior.grid.years[-1])

    return cache_of(posterior).recall("series", names, build_series, most=8)


def model_tables(fit: JointFit, areas: pd.Index) -> dict[str, pd.DataFrame]:
    """The model's tables by indicator, by age and by year, as far as it has those."""
    rates = fit.rates
    names = tuple(dict.fromkeys([*rates.indicators, fit.indicator]))
    by_indicator = [({"indicator": name}, rates.mean(name, fit.years)) for name in names]
    by_name = {"indicators": _stacked(areas, by_indicator)}
    if rates.ages:
        by_age = [({"age": age}, rates.mean(age, fit.years)) for age in rates.ages]
        by_name["modelled_ages"] = _stacked(areas, by_age)
    if len(rates.posterior.years) > 1:
        by_name["series"] = _series(fit, areas, names)
    return by_name


def start_of_change(fit: JointFit, change_from: int | None) -> tuple[int | None, list[Notice]]:
    """The year that a change runs from, if there is one before the reported period."""
    first = int(fit.model.grid.years[0])
    default_start = first if first < min(fit.years) else None
    if change_from is None or first <= change_from < min(fit.years):
        return change_from or default_start, []
    if default_start is None:
        reason = note(
            "No change from {year} is given: the model has no year before the reported one.",
            year=str(change_from),
        )
        return None, [reason]
    substitution = warning(
        "A change cannot start in {year}, so it starts in {first}. Choose a year from {first} to "
        "{last} (report.change_from).",
        year=str(change_from),
        first=str(first),
        last=str(min(fit.years) - 1),
    )
    return default_start, [substitution]


def _interval_columns(name: str, estimates: Estimates) -> dict[str, np.ndarray]:
    figures = estimates.columns()
    return {
        name: figures["estimate"],
        f"{name}_lower": figures["lower"],
        f"{name}_upper": figures["upper"],
    }


def change_and_projection(
    fit: JointFit, areas: pd.Index, start: int | None, target: float | None
) -> pd.DataFrame:
    """The change since `start`, and the projection."""
    rates = fit.rates
    by_name: dict[str, np.ndarray] = {}
    if start is not None:
        change = rates.change(fit.indicator, [start], fit.years)
        by_name |= _interval_columns("change", change) | {"p_fell": change.below(0)}
    last = rates.posterior.years[-1]
    if last > fit.model.grid.years[-1]:
        projected = rates.mean(fit.indicator, [last])
        by_name |= _interval_columns("projected", projected)
        if target is not None:
            cautious = replace(projected, se=_PROJECTION_SE_FACTOR * projected.se)
            by_name["p_target_by"] = cautious.below(target).clip(
                1 - _HIGHEST_PROBABILITY, _HIGHEST_PROBABILITY
            )
    return pd.DataFrame(by_name, areas)
