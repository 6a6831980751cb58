"""Provinces and the nation, as weighted means of their areas."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, note
from estimators.small_area import decisions
from fertility_atlas.models.problem import Problem
from fertility_atlas.results import flags
from fertility_atlas.results.weights import Weights, areas_on_map, sampling_variance
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from geodata.geography import Geography

FIGURES = ["estimate", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Members:
    """Which areas make up each province and the nation, and with what shares.

    `coverage` has a row for each province and last the nation, whose name is empty.

    A part must not pass for the whole, so only those in which every area counts are `complete`.
    `shares` has a row for each of these, and a column for each area.
    """

    coverage: pd.DataFrame
    complete: pd.Index
    shares: sparse.csr_array
    is_modelled: np.ndarray
    is_birth_rate: bool

    @property
    def shares_of_modelled(self) -> sparse.csr_array:
        return self.shares[:, self.is_modelled]

    def means(self, values: np.ndarray) -> np.ndarray:
        """The weighted mean of each complete province, over the last axis of `values`."""
        return (self.shares @ np.transpose(values)).T


@dataclass(frozen=True, eq=False)
class ProvinceEstimates:
    """The estimates of the provinces and the nation.

    `figures` has a row for each complete province or nation, and `draws` a column.
    """

    members: Members
    figures: pd.DataFrame
    draws: np.ndarray

    def __getitem__(self, province: str) -> tuple[float, np.ndarray]:
        """A province's estimate and its draws; NaN if it is not complete."""
        if province not in self.members.complete:
            return np.nan, np.full(len(self.draws), np.nan)
        position = self.members.complete.get_loc(province)
        return self.figures["estimate"].iloc[position], self.draws[:, position]

    @cached_property
    def table(self) -> pd.DataFrame:
        coverage = self.members.coverage
        return self.figures.reindex(coverage.index).join(coverage).reset_index()


def _coverage(table: pd.DataFrame, counted: pd.Series, geography: Geography | None) -> pd.DataFrame:
    """How many areas of each province count, and last of the whole."""
    counts = counted.groupby(table["province"], sort=False).sum().drop("", errors="ignore")
    counts[WHOLE_SURVEY] = counted.sum()
    on_map = areas_on_map(table, geography)[counts.index]
    return pd.DataFrame({"areas": counts, "areas_on_map": on_map}).rename_axis("province")


def _usable_weights(table: pd.DataFrame, weights: pd.Series | None) -> pd.Series:
    """The areas' weights, with NaN for an area that cannot count."""
    usable = table["estimate"].notna() & ~flags.has_flag(table, "extrapolated")
    return pd.Series(weights, table.index, dtype=float).where(usable)


def members_of(table: pd.DataFrame, weights: pd.Series | None, problem: Problem) -> Members:
    """The shares of the areas in each province and in the nation."""
    weight = _usable_weights(table, weights)
    coverage = _coverage(table, weight.notna(), problem.geography)
    names = coverage.index.to_numpy(str)[:, None]
    belongs = (names == table["province"].to_numpy(str)) | (names == WHOLE_SURVEY)
    shares = belongs * weight.fillna(0).to_numpy()
    complete = (coverage["areas"] >= coverage["areas_on_map"]).to_numpy() & shares.any(axis=1)
    shares = shares[complete] / shares[complete].sum(axis=1, keepdims=True)
    return Members(
        coverage=coverage,
        complete=coverage.index[complete],
        shares=sparse.csr_array(shares),
        is_modelled=table.index.isin(problem.areas.index),
        is_birth_rate=problem.indicator.is_birth_rate,
    )


def estimates_from_posterior(
    members: Members, fit: JointFit, draws: np.ndarray
) -> ProvinceEstimates:
    """The provinces' estimates from the joint model's posterior."""
    estimates = fit.rates.mean(fit.indicator, fit.years, members.shares_of_modelled)
    return ProvinceEstimates(
        members, pd.DataFrame(estimates.columns(), members.complete), members.means(draws)
    )


def _from_draws(members: Members, estimate: np.ndarray, draws: np.ndarray) -> ProvinceEstimates:
    lower, upper = np.quantile(draws, decisions.ENDS, axis=0)
    lower = np.maximum(lower, 0) if members.is_birth_rate else lower
    figures = pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, members.complete)
    return ProvinceEstimates(members, figures, draws)


def estimates_from_draws(
    members: Members, estimate: pd.Series, draws: np.ndarray
) -> ProvinceEstimates:
    """The provinces' estimates, with intervals from the means of their areas' draws."""
    return _from_draws(members, members.means(estimate.to_numpy(float)), members.means(draws))


def estimates_from_direct(
    members: Members, problem: Problem, table: pd.DataFrame, draws: np.ndarray, pools_women: bool
) -> ProvinceEstimates:
    """The provinces' direct estimates.

    With `pools_women`, the weights are the survey's own.

    Pooling a province's women is then its direct estimate proper: no age group is empty there.
    """
    estimate = table["estimate"].to_numpy(float)
    # An area with no births or one cluster has no error of its own, but adds to its province's.
    se = np.sqrt(sampling_variance(problem).reindex(table.index).to_numpy(copy=True))
    if problem.evidence.is_official:
        se[:] = np.nan
    noise = np.random.default_rng(decisions.SEED + 1).standard_normal(draws.shape)
    draws = members.means(np.where(np.isnan(draws), estimate + se * noise, draws))
    means = members.means(estimate)
    totals = problem.evidence.tables.get("totals")
    if totals is None or not pools_women:
        return _from_draws(members, means, draws)
    pooled = totals.set_index("group")["direct"].reindex(members.complete).to_numpy()
    gap = np.nan_to_num(pooled - means)
    return _from_draws(members, means + gap, draws + gap)


def missing_province_notices(
    table: pd.DataFrame, weights: Weights | None, geography: Geography | None
) -> list[Notice]:
    """Which provinces could not be summed, and why."""
    if (table["province"] == "").all():
        return []
    if weights is None:
        return [
            note(
                "There are no figures for provinces, which need each area's number of women. "
                "Choose a population column."
            )
        ]
    weight = _usable_weights(table, weights.values)
    coverage = _coverage(table, weight.notna(), geography).iloc[:-1]
    incomplete = coverage[coverage["areas"] < coverage["areas_on_map"]]
    far_provinces = table["province"][flags.has_flag(table, "extrapolated")]
    is_far = incomplete.index.isin(far_provinces)
    notices = []
    if not is_far.all():
        notices.append(_partly_covered(incomplete[~is_far]))
    if is_far.any():
        notices.append(
            note(
                "There is no figure for the whole of {provinces}: some or all of the areas there "
                "are too far from the sample for their estimates to be relied on.",
                provinces=list(incomplete.index[is_far]),
            )
        )
    return notices


def _partly_covered(coverage: pd.DataFrame) -> Notice:
    return note(
        "There is no figure for the whole of {provinces}. That needs an estimate and a weight for "
        "every area of a province. Given data for at least four areas, a model can estimate the "
        "rest of a sampled province: use a model, and choose those areas under “Areas to "
        "estimate” (coverage).",
        provinces=[
            note(
                "{name} ({count} of its {total} areas covered)", name=name, count=count, total=total
            )
            if count
            else name
            for name, count, total in coverage.itertuples()
        ],
    )
