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
from fertility_atlas.models.recommended.account import spelled
from fertility_atlas.results.provinces import Members, members_of
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.layout import Holds

DIRECTIONS = {"fell": N_("Clearly fell"), "unclear": N_("Unclear"), "rose": N_("Clearly rose")}
_NEAR = 1 / 3  # of the years between the ends of a change


def _fit(result: AnalysisResult) -> JointFit:
    assert isinstance(result.fit, JointFit)
    return result.fit


def has_years(result: AnalysisResult) -> bool:
    return "series" in result.tables


def has_ages(result: AnalysisResult) -> bool:
    return "modelled_ages" in result.tables and len(_fit(result).rates.ages) > 1


def analysis_by_age(analysis: Analysis) -> Analysis | None:
    """The analysis under the model that gives age curves, if its data has all women's ages."""
    usual = next(name for name, own in METHODS.items() if own.over_years)
    indicator = INDICATORS[analysis.indicator]
    if not indicator.is_joint and (indicator.is_marital or TFR.key not in indicators_of(analysis)):
        return None
    changed = with_estimator(analysis, usual, None if indicator.is_joint else TFR.key)
    changed = changed.edited({("model", "joint"): True})
    return (
        changed
        if Holds.AGES in held_by(changed) and not obstacle(METHODS[usual], changed)
        else None
    )


def first_year(result: AnalysisResult) -> int:
    return int(_fit(result).model.grid.years[0])


def years_a_change_may_start(result: AnalysisResult) -> range:
    return range(first_year(result), min(_fit(result).years))


def rests_on_one_survey(result: AnalysisResult) -> bool:
    """Then a rise cannot be told from births that the survey omits."""
    return result.change_from in _fit(result).model.recalled_years


def last_year(result: AnalysisResult) -> int:
    """The last with data."""
    return int(_fit(result).rates.posterior.grid.years[-1])


def period(result: AnalysisResult) -> str:
    return spelled(result.problem.years)


def _of_provinces(
    result: AnalysisResult, members: Members, measure: str | int, years: Sequence[int]
) -> pd.DataFrame:
    found = _fit(result).rates.mean(measure, years, members.shares_of_modelled)
    return pd.DataFrame({"province": members.complete, **found.columns()})


def _members(result: AnalysisResult, indicator: str) -> Members:
    """Weighted by the women of the indicator's own ages."""
    weights = result.weights_of(TFR.key if indicator == MEAN_AGE else indicator)
    return members_of(result.table, weights, result.problem)


def _by_province(tables: list[pd.DataFrame], *labels: str) -> pd.DataFrame:
    table = pd.concat(tables)
    order = pd.factorize(table["province"])[0].argsort(kind="stable")
    table = table.iloc[order].reset_index(drop=True)
    return table[["province", *labels, *table.columns.drop(["province", *labels])]]


def province_series(result: AnalysisResult, every_indicator: bool = False) -> pd.DataFrame:
    """The reported indicator, or all, in every year. The nation's name is empty."""

    def work_out() -> pd.DataFrame:
        fit = _fit(result)
        names = (
            result.tables["series"]["indicator"].unique() if every_indicator else [fit.indicator]
        )
        tables = []
        for name in names:
            members = _members(result, name)
            for year in fit.rates.posterior.years:
                table = _of_provinces(result, members, name, [year]).assign(
                    year=year, indicator=name
                )
                tables.append(table.assign(projected=year > last_year(result)))
        return _by_province(tables, "year", "indicator")

    return result.cache.recall("province series", every_indicator, work_out)


def province_ages(result: AnalysisResult) -> pd.DataFrame:
    """Births per 1,000 women in the reported period. The nation's name is empty."""
    fit = _fit(result)
    tables = [
        _of_provinces(result, result.wholes.members, age, fit.years).assign(age=age)
        for age in fit.rates.ages
    ]
    return _by_province(tables, "age")


def seen_at_both_ends(result: AnalysisResult) -> pd.Series:
    """Whether an area has data of its own near the start of the change, and near its end."""
    fit, start = _fit(result), result.change_from
    assert start is not None
    years = fit.model.grid.years
    has_data = fit.model.grid.years_with_data_on(fit.rates.ages_in(fit.indicator))
    near = _NEAR * (min(fit.years) - start)
    at_start = np.abs(years - start) <= near
    at_end = (min(fit.years) - near <= years) & (years <= max(fit.years) + near)
    seen = pd.Series((has_data @ at_start) & (has_data @ at_end), result.problem.areas.index)
    return seen.reindex(result.table.index, fill_value=False)


def directions(result: AnalysisResult) -> pd.Series:
    """A change is clear if its 95% interval leaves out zero, and the area's own data can show it.

    NaN where nothing can be said.
    """
    return result.cache.recall("directions", (), lambda: _directions(result))


def _directions(result: AnalysisResult) -> pd.Series:
    table, seen = result.table, seen_at_both_ends(result)
    fell = seen & (table["change_upper"] < 0)
    rose = seen & (table["change_lower"] > 0) & (not rests_on_one_survey(result))
    found = pd.Series(np.select([fell, rose], ["fell", "rose"], "unclear"), table.index)
    return found.where(table["change"].notna() & ~result.flagged("extrapolated"))


def stalled(result: AnalysisResult, province: Provinces = None) -> pd.DataFrame:
    """The areas whose own data makes a rise likelier than a fall, the likeliest first."""
    table = result.within(province)
    table = table.assign(direction=directions(result)[table.index])
    can_tell = seen_at_both_ends(result)[table.index] & (not rests_on_one_survey(result))
    table = table[can_tell & table["direction"].notna() & (table["p_fell"] < 0.5)]
    return table.sort_values("p_fell", kind="stable")


@dataclass(frozen=True)
class WholeChange:
    """A province's or the nation's figure where the change starts, and in the reported period."""

    start: float
    start_se: float
    end: float
    p_fell: float


def change_of_a_whole(result: AnalysisResult, province: str) -> WholeChange:
    """Of a province that is covered in full, or of the nation for ""."""
    members, fit = result.wholes.members, _fit(result)
    assert result.change_from is not None
    shares = members.shares_of_modelled[[members.complete.get_loc(province)]]
    start = fit.rates.mean(fit.indicator, [result.change_from], shares)
    change = fit.rates.change(fit.indicator, [result.change_from], fit.years, shares)
    return WholeChange(start.mean[0], start.se[0], result.wholes[province][0], change.below(0)[0])
