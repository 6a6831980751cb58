"""Moving area estimates to a province's or the nation's figure."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.indicators import INDICATORS
from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, Refusal, note, warning
from estimators.small_area import adjustments
from estimators.small_area.decisions import group_means, seeded_draws
from estimators.small_area.fit import Fit, spread_over
from fertility_atlas.models.problem import Problem
from fertility_atlas.results.suppression import Shown
from fertility_atlas.results.weights import Weights, areas_on_map, sampling_variance
from fertility_atlas.settings.report import Benchmark
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from geodata.names.name_index import province_stems
from geodata.names.spelling import kind_and_stem, plain_key

_FAR_FACTOR = 4 / 3


@dataclass(frozen=True, eq=False)
class Shift:
    """What a benchmark does: by area, its `factor` and the `group` that shares it."""

    indicator: str
    by_area: pd.DataFrame
    table: pd.DataFrame
    account: list[Notice]
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class Benchmarked:
    """`fit` is of the modelled areas, and `draws` of all. With no `shift`, nothing was moved."""

    fit: Fit
    draws: np.ndarray
    shift: Shift | None = None
    account: list[Notice] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def table(self) -> pd.DataFrame | None:
        return self.shift.table if self.shift else None


def _province_key(name: str) -> str:
    return province_stems().get(kind_and_stem(name)[1], plain_key(name))


def _official(settings: Benchmark, groups: pd.Index) -> dict[str, float]:
    if settings.level == "nation":
        return {} if settings.target is None else {WHOLE_SURVEY: settings.target}
    known = {_province_key(group): group for group in groups}
    if unknown := [name for name in settings.targets if _province_key(name) not in known]:
        raise Refusal(
            "The benchmark names provinces that are not in this analysis: {names}. Correct or "
            "remove them.",
            names=unknown,
        )
    return {known[_province_key(name)]: target for name, target in settings.targets.items()}


def _check(settings: Benchmark, areas: pd.DataFrame, weights: Weights | None) -> Weights:
    by_province = settings.level == "province"
    if by_province and (areas["province"] == "").any():
        raise Refusal("This map has no provinces to benchmark to. Benchmark to the nation.")
    if (settings.target is not None and by_province) or (settings.targets and not by_province):
        raise Refusal(
            "Use benchmark.target with the level “nation”, and benchmark.targets with “province”."
        )
    if weights is None or (weights.asked_for and weights.values.isna().any()):
        raise Refusal(
            "Benchmarking needs the number of women in every area. Choose a complete population "
            "column."
        )
    return weights


def _to_direct(
    fit: Fit,
    areas: pd.DataFrame,
    problem: Problem,
    weights: Weights,
    group: np.ndarray,
    names: pd.Index,
) -> pd.DataFrame:
    """Each group's direct estimate and the model's mean, over the same areas and weights."""
    sampled = areas["direct"].notna()
    both = sampled & ~np.isnan(fit.estimate)
    by_survey = not weights.are_women and (areas["size"][both] > 0).all()
    weight = (areas["size"] if by_survey else weights.values).where(both).fillna(0).to_numpy()

    def mean(values: np.ndarray) -> pd.Series:
        return pd.Series(group_means(values, group, weight), names)

    target = mean(areas["direct"].to_numpy())
    if "totals" in problem.evidence.tables:
        totals = problem.evidence.tables["totals"].set_index("group")["direct"]
        target.update(totals.drop(names[group[sampled & ~both]], errors="ignore"))
    variance = sampling_variance(problem).reindex(areas.index).fillna(0).to_numpy()
    return pd.DataFrame(
        {
            "before": mean(fit.estimate),
            "target": target,
            "noise": mean(weight * variance) / np.bincount(group, weight),
            "mse": mean(fit.se**2),
        }
    )


def _plan(
    fit: Fit,
    settings: Benchmark,
    areas: pd.DataFrame,
    problem: Problem,
    weights: Weights | None,
    far: pd.Series,
) -> Shift:
    """An official figure is met exactly, but only by all the areas that it is for.

    A direct estimate is met as far as its own sampling error warrants.
    """
    weights, by_province = _check(settings, areas, weights), settings.level == "province"
    group, names = pd.factorize(
        areas["province"] if by_province else pd.Series(WHOLE_SURVEY, areas.index)
    )
    table = _to_direct(fit, areas, problem, weights, group, names)
    given = pd.Series(_official(settings, names), dtype=float).reindex(names)
    official = given.notna()
    counted = weights.values.notna() & ~np.isnan(fit.estimate) & (by_province | ~far)
    whole = group_means(fit.estimate, group, weights.values.where(counted, 0).to_numpy())
    table.loc[official, ["before", "target", "noise"]] = pd.DataFrame(
        {"before": whole, "target": given, "noise": 0.0}
    )
    partial = official & (
        np.bincount(group, counted) < areas_on_map(areas, problem.geography)[names]
    )
    table["target"] = table["target"].where(table["target"] > 0)
    gap = (table["target"] - table["before"]).mask(partial)
    share = adjustments.share_of_gap(gap.to_numpy(), *table[["noise", "mse"]].to_numpy().T)
    table = table[["before", "target"]].assign(
        official=official, factor=(1 + share * gap / table["before"].replace(0, np.nan)).fillna(1)
    )
    table["after"] = table["before"] * table["factor"]
    said, *cautions = _account(table, by_province, share[gap.notna()], partial)
    by_area = pd.DataFrame(
        {"factor": table["factor"].to_numpy()[group], "group": group}, areas.index
    )
    return Shift(problem.indicator_key, by_area, table, [said], cautions)


def benchmarked(
    shown: Shown,
    settings: Benchmark,
    carried: Shift | None,
    weights: Weights | None,
    far: pd.Series,
) -> Benchmarked:
    """`carried` is the shift that the benchmark gives where it is of another indicator or year."""
    fit, modelled = shown.outcome.fit, shown.problem.areas.index
    is_modelled = shown.areas.index.isin(modelled)

    def unmoved(*notices: Notice) -> Benchmarked:
        return Benchmarked(
            fit, seeded_draws(fit.among_all_areas(is_modelled)), notices=list(notices)
        )

    if settings.level == "none":
        return unmoved()
    if fit.regression is None:
        return unmoved(
            warning("Benchmarking applies to small area models only, so it was not done.")
        )
    if settings.of is None:
        shift = _plan(
            fit.among_all_areas(is_modelled), settings, shown.areas, shown.problem, weights, far
        )
    elif carried and isinstance(fit, JointFit) and carried.indicator in fit.rates.indicators:
        shift = carried
    else:
        return unmoved(
            warning(
                "The benchmark is of another indicator or year, which this estimator does not fit, "
                "so it was not applied. Set it again for this one."
            )
        )
    by_area = shift.by_area.reindex(modelled).fillna({"factor": 1, "group": 0})
    factor, group = by_area["factor"].to_numpy(), by_area["group"].to_numpy(int)
    if isinstance(fit, JointFit):
        moved: Fit = fit.with_rates(fit.rates.benchmarked(shift.indicator, factor, group))
        draws = seeded_draws(moved.among_all_areas(is_modelled))
    else:
        moved = adjustments.with_estimates(fit, fit.estimate * factor)
        change = spread_over(is_modelled, moved.estimate - fit.estimate)
        draws = adjustments.shifted_draws(
            unmoved().draws, change, shift.by_area["group"].to_numpy()
        )
    account = shift.account if settings.of is None else [*shift.account, _carried(shift, settings)]
    return Benchmarked(moved, draws, shift, account, shift.notices)


def _carried(shift: Shift, settings: Benchmark) -> Notice:
    assert settings.of is not None
    return note(
        "That benchmark is of the {indicator} in {year}. The other years and ages move with it.",
        indicator=Notice(INDICATORS[shift.indicator].short),
        year=str(settings.of.year) if settings.of.year else note("the latest period"),
    )


def _factors(factors: pd.Series) -> Notice:
    if factors.round(2).nunique() == 1:
        return note("a factor of {factor:.2f}", factor=factors.mean())
    return note("factors from {low:.2f} to {high:.2f}", low=factors.min(), high=factors.max())


def _account(
    table: pd.DataFrame, by_province: bool, shares: np.ndarray, partial: pd.Series
) -> list[Notice]:
    direct = (
        note("each province's direct estimate")
        if by_province
        else note("the whole survey's direct estimate")
    )
    official = note("official figures")
    notices = [
        note(
            "The estimates were benchmarked to {what}, by {factors}. Their errors include the "
            "adjustment.",
            what=official
            if table["official"].all()
            else note("{official}, or else {direct}", official=official, direct=direct)
            if table["official"].any()
            else direct,
            factors=_factors(table["factor"]),
        )
        if len(shares)
        else note("The estimates were not benchmarked.")
    ]
    if (shares < 1).any():
        notices.append(
            warning(
                "A direct estimate has a sampling error of its own, so benchmarking closed only "
                "part of the gap to it: typically {share:.0%}. To meet a figure exactly, give it "
                "as an official one.",
                share=np.median(shares[shares < 1]),
            )
        )
    far_off = table["official"] & ~table["factor"].between(1 / _FAR_FACTOR, _FAR_FACTOR)
    notices += [
        warning(
            "The benchmark for {name} is {factor:.2f} times the model's own figure ({before:.3g}). "
            "Check that it is of this indicator and year, and in its unit.",
            name=_named(pd.Index([row.Index]))[0],
            factor=row.factor,
            before=row.before,
        )
        for row in table[far_off].itertuples()
    ]
    if partial.any():
        notices.append(
            warning(
                "Not benchmarked, because the official figure is for a whole of which only part "
                "has estimates and weights: {names}. Estimate every area of a province "
                "(coverage), with a population for each. A national figure needs a sample that "
                "spans the nation.",
                names=_named(table.index[partial]),
            )
        )
    if table["target"].isna().any():
        notices.append(
            warning(
                "Not benchmarked, for lack of a figure above zero: {names}.",
                names=_named(table.index[table["target"].isna()]),
            )
        )
    return notices


def _named(groups: pd.Index) -> list[str | Notice]:
    return [name or note("the nation") for name in groups]
