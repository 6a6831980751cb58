"""Fertility at ages 10-14 by every method that the data allows, and the checks behind them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.demography import age_quality, quadratic_spline
from estimators.indicators import AFR_10_14, INDICATORS
from estimators.notices import Notice, Refusal, note
from fertility_atlas.models.age_curves.quadratic_spline import fixed_parameters, spline_observations
from fertility_atlas.models.catalogue import (
    method_of,
    obstacle,
    request_of,
    with_estimator,
)
from fertility_atlas.models.method import MISSING_DATA_REASONS
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.layout import Holds

LIMITATIONS = {
    "direct": note(
        "Births to girls this young are often not reported, so the direct rate runs low."
    ),
    "own_children": note(
        "It moves some births at 15 into age 14, and misses young mothers whose child is not "
        "linked to them, so it can run high or low."
    ),
    "lexis": note(
        "It needs exact dates, and misses births whose child or mother is not in the data."
    ),
    "quadratic_spline": note(
        "It extends a curve from older ages, and depends on the assumed age at which fertility "
        "begins."
    ),
}


def _obstacle(analysis: Analysis) -> Notice | None:
    method, holds = method_of(analysis.model), request_of(analysis).holds
    for need in (Holds.AGES, method.wants):
        if need not in holds:
            return MISSING_DATA_REASONS[need]
    return obstacle(method, analysis)


def analyses_by_method(analysis: Analysis) -> dict[str, Analysis | Notice]:
    """For each of the four methods its analysis, or why there is none."""
    variants = {name: with_estimator(analysis, name, AFR_10_14.key) for name in LIMITATIONS}
    return {name: _obstacle(variant) or variant for name, variant in variants.items()}


def result_or_reason(runner: Runner, analysis: Analysis | Notice) -> AnalysisResult | Notice:
    """An analysis's result, or the reason why there is none."""
    try:
        return analysis if isinstance(analysis, Notice) else runner.run(analysis)
    except Refusal as refusal:
        return refusal.notice


def can_be_estimated(runner: Runner, analysis: Analysis) -> bool:
    """Whether the analysis is of ages 10-14 already, or any method gives them from its data."""
    return INDICATORS[analysis.indicator].is_under_15 or any(
        isinstance(result_or_reason(runner, variant), AnalysisResult)
        for variant in analyses_by_method(analysis).values()
    )


def rates_by_year(years: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Own-children rates per 1,000 in each age group, and the TFR, for the groups of `by`."""
    sums = years.groupby([*by, "age"])[["births", "exposure"]].sum()
    rates = (1000 * sums["births"] / sums["exposure"].replace(0, np.nan)).unstack()
    rates = rates.reindex(columns=range(10, 50, 5))  # suppression may have hidden an age group
    tfr = rates.drop(columns=10).sum(axis=1, skipna=False) * 5 / 1000
    return (
        rates.rename(columns=lambda age: f"asfr_{age}_{age + 4}")
        .rename_axis(columns=None)
        .assign(tfr=tfr)
    )


@dataclass(frozen=True)
class AgeIndex:
    """An index of how well ages were reported, with its conventional grade."""

    name: Notice
    value: float
    verdict: Notice


def _graded(
    name: Notice, value: float, limits: tuple[float, ...], verdicts: tuple[Notice, ...]
) -> AgeIndex:
    verdict = (
        note("too few people to tell")
        if np.isnan(value)
        else verdicts[np.searchsorted(limits, value, "right")]
    )
    return AgeIndex(name, value, verdict)


def _by_single_age(people: pd.DataFrame) -> np.ndarray:
    return np.bincount(people["age"], people["weight"], minlength=100)


def age_indices(people: pd.DataFrame) -> list[AgeIndex]:
    """Whipple's, Myers' and the UN's index, from weighted counts by sex (1, 2) and single age."""
    males, females = (_by_single_age(people[people["sex"] == sex]) for sex in (1, 2))
    accurate, rough = note("accurate"), note("rough")
    return [
        _graded(
            note("Whipple's index"),
            age_quality.whipple(males + females),
            (105, 110, 125, 175),
            (note("highly accurate"), accurate, note("approximate"), rough, note("very rough")),
        ),
        _graded(
            note("Myers' index"),
            age_quality.myers(males + females),
            (5, 10),
            (note("little heaping"), note("some heaping"), note("heavy heaping")),
        ),
        _graded(
            note("UN age-sex index"),
            age_quality.un_age_sex(males, females),
            (20, 40),
            (accurate, note("inaccurate"), note("highly inaccurate")),
        ),
    ]


def spline_of(result: AnalysisResult, area: str) -> tuple[quadratic_spline.Spline, pd.Series]:
    """An area's fitted spline, and the rates that it was fitted to."""
    ages = result.tables["ages"]
    observed = spline_observations(
        ages[ages["area"] == area].set_index("age"), result.problem.holds
    )
    parameters = result.table.loc[area, list(quadratic_spline.PARAMETERS)]
    return quadratic_spline.Spline(*parameters), observed


def alpha_sensitivity(result: AnalysisResult, area: str) -> pd.DataFrame:
    """The rate at 10-14 and the fit's error when alpha is held at other ages."""
    _, observed = spline_of(result, area)
    fixed = fixed_parameters(result.analysis.model)
    rows = {}
    for alpha in np.arange(10, 15.01, 0.5):
        try:
            quadratic_spline.check_fixed(fixed | {"alpha": alpha})
            fit = quadratic_spline.fit_spline(
                observed.index.to_numpy(), observed.to_numpy(), fixed | {"alpha": alpha}
            )
        except Refusal:
            continue
        rows[alpha] = (fit.spline.rate_10_14, fit.relative_error)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["rate", "relative_error"])


def overall_rate(result: AnalysisResult) -> float:
    """The rate of all areas together. The spline is fitted to their pooled rates."""
    if not result.method.extrapolates:
        return result.overall
    ages = result.problem.evidence.tables["ages"]
    ages = ages.assign(exposure=ages.get("exposure", 1))
    sums = (
        ages.assign(rate=ages["rate"] * ages["exposure"]).groupby("age")[["rate", "exposure"]].sum()
    )
    observed = spline_observations(
        sums.assign(rate=sums["rate"] / sums["exposure"]), result.problem.holds
    )
    try:
        return quadratic_spline.fit_spline(
            observed.index.to_numpy(), observed.to_numpy(), fixed_parameters(result.analysis.model)
        ).spline.rate_10_14
    except Refusal:
        return np.nan
