"""Making area estimates add up to a province's or the nation's figure."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note, warning
from estimators.small_area import adjustments
from estimators.small_area.fit import Fit
from fertility_atlas.settings.report import Benchmark
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence
from geodata.names import province_stems
from geodata.spelling import kind_and_stem, plain_key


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


def apply_benchmark(
    fit: Fit,
    settings: Benchmark,
    areas: pd.DataFrame,
    evidence: Evidence,
    population: pd.Series | None,
) -> tuple[Fit, pd.DataFrame, list[Notice]]:
    """The adjusted fit, a table of each group's adjustment, and what to say of it."""
    by_province = settings.level == "province"
    if by_province and (areas["province"] == "").any():
        raise Refusal("This map has no provinces to benchmark to. Benchmark to the nation.")
    if (settings.target is not None and by_province) or (settings.targets and not by_province):
        raise Refusal(
            "Use benchmark.target with the level “nation”, and benchmark.targets with “province”."
        )
    size = areas["size"].fillna(0) if population is None else population
    if size.isna().any() or not size.any():
        raise Refusal(
            "Benchmarking needs the number of women in every area. Choose a complete population "
            "column."
        )
    group, names = pd.factorize(
        areas["province"] if by_province else pd.Series(WHOLE_SURVEY, areas.index)
    )

    def mean(values: np.ndarray) -> pd.Series:
        weight = size.where(~np.isnan(values), 0)
        return ((weight * values).groupby(group).sum() / weight.groupby(group).sum()).set_axis(
            names
        )

    targets = mean(areas["direct"].to_numpy())
    if "totals" in evidence.tables:
        targets.update(evidence.tables["totals"].set_index("group")["direct"])
    official = _official(settings, names)
    targets.update(pd.Series(official, dtype=float))
    targets = targets.where(targets > 0)
    adjusted = adjustments.benchmark(fit, group, size.to_numpy(), targets.to_numpy())
    table = pd.DataFrame(
        {"before": mean(fit.estimate), "target": targets, "official": names.isin(official)}
    )
    table["factor"] = (table["target"] / table["before"]).fillna(1)
    notices = [
        note(
            "The estimates were scaled to add up to {what}, by factors from {low:.3f} to "
            "{high:.3f}, with areas weighted by {weights}. Their errors include the adjustment.",
            what=note("official figures")
            if official
            else note("each province's direct estimate")
            if by_province
            else note("the whole survey's direct estimate"),
            low=table["factor"].min(),
            high=table["factor"].max(),
            weights=note("the survey's own totals")
            if population is None
            else note("their female population"),
        )
    ]
    if targets.isna().any():
        notices.append(
            warning(
                "Not benchmarked, for lack of a figure above zero: {names}.",
                names=list(names[targets.isna()]),
            )
        )
    return adjusted, table, notices
