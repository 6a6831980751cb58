"""Moving area estimates to a province's or the nation's figure."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice, Refusal, note, warning
from estimators.small_area import adjustments
from estimators.small_area.decisions import group_means, seeded_draws
from estimators.small_area.fit import Fit, expand_to_all_areas
from fertility_atlas.models.problem import Problem
from fertility_atlas.results.suppression import Publishable
from fertility_atlas.results.weights import Weights, areas_on_map, sampling_variance
from fertility_atlas.settings.report import Benchmark
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from geodata.names.name_index import province_stems
from geodata.names.spelling import kind_and_stem, plain_key

_SUSPICIOUS_FACTOR = 4 / 3


@dataclass(frozen=True, eq=False)
class Shift:
    """What a benchmark does: by area, its `factor` and the `group` that shares it."""

    indicator: str
    by_area: pd.DataFrame
    table: pd.DataFrame
    has_usable_target: bool
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class BenchmarkedFit:
    """A fit and its draws after the benchmark.

    `fit` is of the modelled areas, and `draws` of all. With no `shift`, nothing was moved.
    """

    fit: Fit
    draws: np.ndarray
    shift: Shift | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def table(self) -> pd.DataFrame | None:
        return self.shift.table if self.shift else None


def _province_key(name: str) -> str:
    return province_stems().get(kind_and_stem(name)[1], plain_key(name))


def _official_targets(settings: Benchmark, groups: pd.Index) -> dict[str, float]:
    """The official figures that the analyst gave, by province or for the nation."""
    if settings.level == "nation":
        return {} if settings.target is None else {WHOLE_SURVEY: settings.target}
    group_by_key = {_province_key(group): group for group in groups}
    if unknown := [name for name in settings.targets if _province_key(name) not in group_by_key]:
        raise Refusal(
            "The benchmark names provinces that are not in this analysis: {names}. Correct or "
            "remove them.",
            names=unknown,
        )
    return {group_by_key[_province_key(name)]: target for name, target in settings.targets.items()}


def _checked_weights(settings: Benchmark, areas: pd.DataFrame, weights: Weights | None) -> Weights:
    """The weights, once it is sure that the benchmark can be made with them."""
    by_province = settings.level == "province"
    if by_province and (areas["province"] == "").any():
        raise Refusal("This map has no provinces to benchmark to. Benchmark to the nation.")
    if (settings.target is not None and by_province) or (settings.targets and not by_province):
        raise Refusal(
            "The benchmark's figures do not match its level. Use benchmark.target with the level "
            "“nation”, and benchmark.targets with “province”."
        )
    if weights is None or (weights.asked_for and weights.values.isna().any()):
        raise Refusal(
            "Benchmarking needs the number of women in every area. Choose a complete population "
            "column."
        )
    return weights


def _direct_targets(
    fit: Fit,
    areas: pd.DataFrame,
    problem: Problem,
    weights: Weights,
    group: np.ndarray,
    names: pd.Index,
) -> pd.DataFrame:
    """Each group's direct estimate and the model's mean, over the same areas and weights."""
    sampled = areas["direct"].notna()
    has_both = sampled & ~np.isnan(fit.estimate)
    uses_survey_size = not weights.are_women and (areas["size"][has_both] > 0).all()
    weight = (
        (areas["size"] if uses_survey_size else weights.values).where(has_both).fillna(0).to_numpy()
    )

    def mean(values: np.ndarray) -> pd.Series:
        return pd.Series(group_means(values, group, weight), names)

    target = mean(areas["direct"].to_numpy())
    if "totals" in problem.evidence.tables:
        totals = problem.evidence.tables["totals"].set_index("group")["direct"]
        target.update(totals.drop(names[group[sampled & ~has_both]], errors="ignore"))
    variance = sampling_variance(problem).reindex(areas.index).fillna(0).to_numpy()
    return pd.DataFrame(
        {
            "before": mean(fit.estimate),
            "target": target,
            "noise": mean(weight * variance) / np.bincount(group, weight),
            "mse": mean(fit.se**2),
        }
    )


def _planned_shift(
    fit: Fit,
    settings: Benchmark,
    areas: pd.DataFrame,
    problem: Problem,
    weights: Weights | None,
    is_extrapolated: pd.Series,
) -> Shift:
    """The factor that takes each province, or the nation, to its benchmark.

    An official figure is met exactly, but only by all the areas that it is for.

    A direct estimate is met as far as its own sampling error warrants.
    """
    weights = _checked_weights(settings, areas, weights)
    by_province = settings.level == "province"
    group, names = pd.factorize(
        areas["province"] if by_province else pd.Series(WHOLE_SURVEY, areas.index)
    )
    table = _direct_targets(fit, areas, problem, weights, group, names)
    official_figures = pd.Series(_official_targets(settings, names), dtype=float).reindex(names)
    is_official = official_figures.notna()
    is_counted = weights.values.notna() & ~np.isnan(fit.estimate) & (by_province | ~is_extrapolated)
    model_means = group_means(fit.estimate, group, weights.values.where(is_counted, 0).to_numpy())
    table.loc[is_official, ["before", "target", "noise"]] = pd.DataFrame(
        {"before": model_means, "target": official_figures, "noise": 0.0}
    )
    is_partial = is_official & (
        np.bincount(group, is_counted) < areas_on_map(areas, problem.geography)[names]
    )
    table["target"] = table["target"].where(table["target"] > 0)
    gap = (table["target"] - table["before"]).mask(is_partial)
    noise, mse = table[["noise", "mse"]].to_numpy().T
    share = adjustments.share_of_gap(gap.to_numpy(), noise, mse)
    table = table[["before", "target"]].assign(
        official=is_official,
        factor=(1 + share * gap / table["before"].replace(0, np.nan)).fillna(1),
    )
    table["after"] = table["before"] * table["factor"]
    warnings = _warnings(table, share[gap.notna()], is_partial)
    by_area = pd.DataFrame(
        {"factor": table["factor"].to_numpy()[group], "group": group}, areas.index
    )
    return Shift(
        indicator=problem.indicator_key,
        by_area=by_area,
        table=table,
        has_usable_target=bool(gap.notna().any()),
        notices=warnings,
    )


def _shifted(
    fit: Fit, shift: Shift, modelled: pd.Index, is_modelled: np.ndarray
) -> tuple[Fit, np.ndarray]:
    """The fit of the modelled areas after a shift, and the draws of all areas."""
    by_area = shift.by_area.reindex(modelled).fillna({"factor": 1, "group": 0})
    factor, group = by_area["factor"].to_numpy(), by_area["group"].to_numpy(int)
    if isinstance(fit, JointFit):
        moved: Fit = fit.with_rates(fit.rates.benchmarked(shift.indicator, factor, group))
        return moved, seeded_draws(moved.among_all_areas(is_modelled))
    moved = adjustments.with_estimates(fit, fit.estimate * factor)
    change = expand_to_all_areas(is_modelled, moved.estimate - fit.estimate)
    draws = seeded_draws(fit.among_all_areas(is_modelled))
    return moved, adjustments.shifted_draws(draws, change, shift.by_area["group"].to_numpy())


def apply_benchmark(
    shown: Publishable,
    settings: Benchmark,
    carried: Shift | None,
    weights: Weights | None,
    is_extrapolated: pd.Series,
) -> BenchmarkedFit:
    """The fit and its draws, moved to the benchmark if there is one.

    `carried` is the shift that the benchmark gives where it is of another indicator or year.
    """
    fit = shown.outcome.fit
    modelled = shown.problem.areas.index
    is_modelled = shown.areas.index.isin(modelled)

    def unmoved(*notices: Notice) -> BenchmarkedFit:
        return BenchmarkedFit(
            fit, seeded_draws(fit.among_all_areas(is_modelled)), notices=list(notices)
        )

    if settings.level == "none":
        return unmoved()
    if fit.regression is None:
        return unmoved(
            warning("Benchmarking applies to small area models only, so it was not done.")
        )
    if settings.of is None:
        shift = _planned_shift(
            fit.among_all_areas(is_modelled),
            settings,
            shown.areas,
            shown.problem,
            weights,
            is_extrapolated,
        )
    elif carried and isinstance(fit, JointFit) and carried.indicator in fit.rates.indicators:
        shift = carried
    else:
        return unmoved(
            warning(
                "The benchmark is of another indicator or year, which this estimator does not "
                "fit, so it was not applied. Set it again for the indicator and year that are "
                "reported."
            )
        )
    moved, draws = _shifted(fit, shift, modelled, is_modelled)
    return BenchmarkedFit(fit=moved, draws=draws, shift=shift, notices=shift.notices)


def _warnings(table: pd.DataFrame, shares: np.ndarray, is_partial: pd.Series) -> list[Notice]:
    """The warnings about benchmarks that were met in part, not met, or look wrong."""
    notices = []
    if (shares < 1).any():
        notices.append(
            warning(
                "A direct estimate has a sampling error of its own, so benchmarking closed only "
                "part of the gap to it: typically {share:.0%}. To meet a figure exactly, give it "
                "as an official one.",
                share=np.median(shares[shares < 1]),
            )
        )
    is_suspicious = table["official"] & ~table["factor"].between(
        1 / _SUSPICIOUS_FACTOR, _SUSPICIOUS_FACTOR
    )
    notices += [
        warning(
            "The benchmark for {name} is {factor:.2f} times the model's own figure ({before:.3g}). "
            "Check that it is of this indicator and year, and in its unit.",
            name=_group_names(pd.Index([row.Index]))[0],
            factor=row.factor,
            before=row.before,
        )
        for row in table[is_suspicious].itertuples()
    ]
    if is_partial.any():
        notices.append(
            warning(
                "Not benchmarked: {names}. The official figure also covers areas that have no "
                "estimate or no weight here. Under “Areas to estimate” (coverage) choose "
                "whole provinces, and give a population for each area. A national figure needs a "
                "sample that spans the nation.",
                names=_group_names(table.index[is_partial]),
            )
        )
    if table["target"].isna().any():
        notices.append(
            warning(
                "Not benchmarked, for lack of a figure above zero: {names}.",
                names=_group_names(table.index[table["target"].isna()]),
            )
        )
    return notices


def _group_names(groups: pd.Index) -> list[str | Notice]:
    return [name or note("the nation") for name in groups]
