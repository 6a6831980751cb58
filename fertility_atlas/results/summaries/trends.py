"""What follows from the joint model: provinces over the years and ages, and who is falling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.indicators import INDICATORS, TFR
from estimators.joint.posterior.summaries import MEAN_AGE
from estimators.joint.small_area_fit import JointFit
from estimators.notices import N_
from fertility_atlas.models.catalogue import (
    METHODS,
    held_by,
    indicators_of,
    obstacle,
    with_estimator,
)
from fertility_atlas.results.provinces import Members, members_of
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.layout import Holds

DIRECTIONS = {"fell": N_("Clearly fell"), "unclear": N_("Unclear"), "rose": N_("Clearly rose")}
_NEAR = 1 / 3  # of the years between the ends of a change


def _joint_fit(result: AnalysisResult) -> JointFit:
    assert isinstance(result.fit, JointFit)
    return result.fit


def has_years(result: AnalysisResult) -> bool:
    return "series" in result.tables


def has_ages(result: AnalysisResult) -> bool:
    return "modelled_ages" in result.tables and len(_joint_fit(result).rates.ages) > 1


def analysis_by_age(analysis: Analysis) -> Analysis | None:
    """The analysis under the model that gives age curves, if its data has all women's ages."""
    joint_estimator = next(name for name, method in METHODS.items() if method.over_years)
    indicator = INDICATORS[analysis.indicator]
    if not indicator.is_joint and (indicator.is_marital or TFR.key not in indicators_of(analysis)):
        return None
    changed = with_estimator(analysis, joint_estimator, None if indicator.is_joint else TFR.key)
    changed = changed.edited({("model", "joint"): True})
    return (
        changed
        if Holds.AGES in held_by(changed) and not obstacle(METHODS[joint_estimator], changed)
        else None
    )


def first_year(result: AnalysisResult) -> int:
    return int(_joint_fit(result).model.grid.years[0])


def years_a_change_may_start(result: AnalysisResult) -> range:
    return range(first_year(result), min(_joint_fit(result).years))


def rests_on_one_survey(result: AnalysisResult) -> bool:
    """Whether the change starts in a year that only one survey's recall covers.

    A rise cannot then be told from births that the survey omits.
    """
    return result.change_from in _joint_fit(result).model.recalled_years


def last_year(result: AnalysisResult) -> int:
    """The last year with data."""
    return int(_joint_fit(result).rates.posterior.grid.years[-1])


def period(result: AnalysisResult) -> str:
    """The reported years as text, such as "2018–2020"."""
    years = result.problem.years
    return "–".join(map(str, sorted({min(years), max(years)})))


def _province_means(
    result: AnalysisResult, members: Members, measure: str | int, years: Sequence[int]
) -> pd.DataFrame:
    estimates = _joint_fit(result).rates.mean(measure, years, members.shares_of_modelled)
    return pd.DataFrame({"province": members.complete, **estimates.columns()})


def _members(result: AnalysisResult, indicator: str) -> Members:
    """The provinces' members, weighted by the women of the indicator's ages."""
    weights = result.weights_of(TFR.key if indicator == MEAN_AGE else indicator)
    return members_of(result.table, weights, result.problem)


def _by_province(tables: list[pd.DataFrame], *labels: str) -> pd.DataFrame:
    table = pd.concat(tables)
    order = pd.factorize(table["province"])[0].argsort(kind="stable")
    table = table.iloc[order].reset_index(drop=True)
    return table[["province", *labels, *table.columns.drop(["province", *labels])]]


def province_series(result: AnalysisResult, every_indicator: bool = False) -> pd.DataFrame:
    """The reported indicator, or all, in every year. The nation's name is empty."""

    def build_table() -> pd.DataFrame:
        fit = _joint_fit(result)
        names = (
            result.tables["series"]["indicator"].unique() if every_indicator else [fit.indicator]
        )
        tables = []
        for name in names:
            members = _members(result, name)
            for year in fit.rates.posterior.years:
                table = _province_means(result, members, name, [year]).assign(
                    year=year, indicator=name
                )
                tables.append(table.assign(projected=year > last_year(result)))
        return _by_province(tables, "year", "indicator")

    return result.cache.recall("province series", every_indicator, build_table)


def province_ages(result: AnalysisResult) -> pd.DataFrame:
    """Births per 1,000 women in the reported period. The nation's name is empty."""
    fit = _joint_fit(result)
    tables = [
        _province_means(result, result.province_estimates.members, age, fit.years).assign(age=age)
        for age in fit.rates.ages
    ]
    return _by_province(tables, "age")


def seen_at_both_ends(result: AnalysisResult) -> pd.Series:
    """Whether an area has data of its own near the start of the change, and near its end."""
    fit, start = _joint_fit(result), result.change_from
    assert start is not None
    years = fit.model.grid.years
    has_data = fit.model.grid.years_with_data_on(fit.rates.ages_in(fit.indicator))
    tolerance = _NEAR * (min(fit.years) - start)
    at_start = np.abs(years - start) <= tolerance
    at_end = (min(fit.years) - tolerance <= years) & (years <= max(fit.years) + tolerance)
    is_seen = pd.Series((has_data @ at_start) & (has_data @ at_end), result.problem.areas.index)
    return is_seen.reindex(result.table.index, fill_value=False)


def directions(result: AnalysisResult) -> pd.Series:
    """Whether each area clearly fell, clearly rose, or neither.

    A change is clear if its 95% interval leaves out zero, and the area's own data can show it.

    NaN where nothing can be said.
    """
    return result.cache.recall("directions", (), lambda: _directions(result))


def _directions(result: AnalysisResult) -> pd.Series:
    table = result.table
    is_seen = seen_at_both_ends(result)
    fell = is_seen & (table["change_upper"] < 0)
    rose = is_seen & (table["change_lower"] > 0) & (not rests_on_one_survey(result))
    direction = pd.Series(np.select([fell, rose], ["fell", "rose"], "unclear"), table.index)
    return direction.where(table["change"].notna() & ~result.flagged("extrapolated"))


def stalled_areas(result: AnalysisResult, province: Provinces = None) -> pd.DataFrame:
    """The areas whose own data makes a rise likelier than a fall, the likeliest first."""
    table = result.within(province)
    table = table.assign(direction=directions(result)[table.index])
    can_tell = seen_at_both_ends(result)[table.index] & (not rests_on_one_survey(result))
    table = table[can_tell & table["direction"].notna() & (table["p_fell"] < 0.5)]
    return table.sort_values("p_fell", kind="stable")


@dataclass(frozen=True)
class ProvinceChange:
    """A province's or the nation's figure where the change starts, and in the reported period."""

    start: float
    start_se: float
    end: float
    p_fell: float


def province_change(result: AnalysisResult, province: str) -> ProvinceChange:
    """The change of a province that is covered in full, or of the nation for the name ""."""
    members, fit = result.province_estimates.members, _joint_fit(result)
    assert result.change_from is not None
    shares = members.shares_of_modelled[[members.complete.get_loc(province)]]
    start = fit.rates.mean(fit.indicator, [result.change_from], shares)
    change = fit.rates.change(fit.indicator, [result.change_from], fit.years, shares)
    end, _draws = result.province_estimates[province]
    return ProvinceChange(
        start=start.mean[0], start_se=start.se[0], end=end, p_fell=change.below(0)[0]
    )
