"""Provinces and the nation, as weighted means of their areas in every draw."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from estimators.small_area import decisions
from fertility_atlas.results import flags
from fertility_atlas.results.weights import Weights, areas_on_map, sampling_variance
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from geodata.geography import Geography

if TYPE_CHECKING:
    from fertility_atlas.results.result import Result


@dataclass(frozen=True, eq=False)
class Sums:
    """Each province and last the nation, whose name is empty.

    `means` has a column for each: the estimate, then its draws. A part must not pass for the
    whole, so they are NaN unless every area counts.
    """

    coverage: pd.DataFrame
    means: np.ndarray
    least: float

    def __getitem__(self, province: str) -> tuple[float, np.ndarray]:
        own = self.means[:, self.coverage.index.get_loc(province)]
        return own[0], own[1:]

    @cached_property
    def table(self) -> pd.DataFrame:
        lower, upper = np.quantile(self.means[1:], decisions.ENDS, axis=0)
        figures = {
            "estimate": self.means[0],
            "lower": np.maximum(lower, self.least),
            "upper": upper,
        }
        return pd.DataFrame(figures, self.coverage.index).join(self.coverage).reset_index()


def _coverage(table: pd.DataFrame, counted: pd.Series, geography: Geography | None) -> pd.DataFrame:
    """How many areas of each province count, and last of the whole."""
    counts = counted.groupby(table["province"], sort=False).sum().drop("", errors="ignore")
    counts[WHOLE_SURVEY] = counted.sum()
    on_map = areas_on_map(table, geography)[counts.index]
    return pd.DataFrame({"areas": counts, "areas_on_map": on_map}).rename_axis("province")


def _weight(table: pd.DataFrame, estimate: np.ndarray, weights: pd.Series | None) -> pd.Series:
    """NaN for an area that cannot count."""
    usable = ~np.isnan(estimate) & ~flags.has(table, "extrapolated")
    return pd.Series(weights, table.index, dtype=float).where(usable)


def _sums(result: "Result", estimate: np.ndarray, draws: np.ndarray) -> Sums:
    table, estimate = result.table, np.asarray(estimate, float)
    weight = _weight(table, estimate, result.weights)
    coverage = _coverage(table, weight.notna(), result.geography)
    values, weight = np.vstack([estimate, draws]), weight.fillna(0).to_numpy()
    means = decisions.group_means(values, np.zeros(len(table), int), weight)
    if len(coverage) > 1:
        group = coverage.index.get_indexer(table["province"])
        own = decisions.group_means(values, group, weight)[:, : len(coverage) - 1]
        means = np.hstack([own, means])
    means[:, coverage["areas"] < coverage["areas_on_map"]] = np.nan
    return Sums(coverage, means, 0 if result.indicator.is_birth_rate else -np.inf)


def summarise(result: "Result", estimate: np.ndarray, draws: np.ndarray) -> pd.DataFrame:
    """The table of `Sums` for any year or indicator, whose areas follow the result's table."""
    return _sums(result, estimate, draws).table


def of_result(result: "Result") -> Sums:
    estimate, draws = result.table["estimate"].to_numpy(), result.draws
    if result.is_modelled or result.method.by_curve:
        return _sums(result, estimate, draws)
    # An area with no births or one cluster has no error of its own, but adds to its province's.
    se = np.sqrt(sampling_variance(result.problem).reindex(result.table.index).to_numpy())
    noise = np.random.default_rng(decisions.SEED + 1).standard_normal(draws.shape)
    sums = _sums(result, estimate, np.where(np.isnan(draws), estimate + se * noise, draws))
    tables, size = result.problem.evidence.tables, result.problem.areas["size"]
    if (
        "totals" not in tables
        or result.weights is None
        or not result.weights.equals(size.where(size > 0))
    ):
        return sums
    # Pooling a province's women is its direct estimate proper: no age group is empty there.
    pooled = tables["totals"].set_index("group")["direct"].reindex(sums.coverage.index)
    return replace(sums, means=sums.means + np.nan_to_num(pooled.to_numpy() - sums.means[0]))


def account(
    table: pd.DataFrame, weights: Weights | None, geography: Geography | None
) -> tuple[list[Notice], list[Notice]]:
    """How the provinces were summed, and which could not be."""
    if (table["province"] == "").all() and (weights is None or len(table) == 1):
        return [], []
    if weights is None:
        return [], [
            note(
                "There are no figures for provinces, which need each area's number of women. "
                "Choose a population column."
            )
        ]
    weight = _weight(table, table["estimate"].to_numpy(), weights.values)
    summary = _coverage(table, weight.notna(), geography).iloc[:-1]
    partial = summary[summary["areas"] < summary["areas_on_map"]]
    how = note(
        "Figures for several areas together weight them by {weights}.", weights=weights.source
    )
    lacking = note(
        "A province has a figure only if all its areas have an estimate and a weight, and none "
        "lies far from the sample. These have not: {provinces}. A model can estimate every area "
        "of a sampled province (coverage).",
        provinces=[
            note("{name} ({count} of {total})", name=name, count=count, total=total)
            for name, count, total in partial.itertuples()
        ],
    )
    return [how], [lacking] if len(partial) else []
