"""What follows from the joint model: provinces over the years and ages, and who is falling."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.joint.report import JointFit
from estimators.joint.summaries import MEAN_AGE
from estimators.notices import N_, Notice, note
from fertility_atlas.models.catalogue import METHODS, obstacle, request_of, with_estimator
from fertility_atlas.models.joint_account import spelled
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results.result import Provinces, Result
from fertility_atlas.results.wording import counted, digits
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.surveys.layout import Holds
from fertility_atlas.surveys.rounds import JOINT_INDICATORS

DIRECTIONS = {"fell": N_("Clearly fell"), "unclear": N_("Unclear"), "rose": N_("Clearly rose")}
FIGURES = ["estimate", "lower", "upper"]
_series: WeakKeyDictionary[Result, pd.DataFrame] = WeakKeyDictionary()


def _fit(result: Result) -> JointFit:
    assert isinstance(result.outcome.fit, JointFit)
    return result.outcome.fit


def has_years(result: Result) -> bool:
    return "series" in result.tables


def has_ages(result: Result) -> bool:
    return "modelled_ages" in result.tables and len(_fit(result).rates.ages) > 1


def analysis_by_age(analysis: Analysis) -> Analysis | None:
    """The analysis under the model that gives age curves, if its data has all women's ages."""
    usual = next(name for name, own in METHODS.items() if own.over_years)
    joint = analysis.indicator in JOINT_INDICATORS
    if not joint and (
        analysis.indicator == "tmfr" or "tfr" not in layout_of(analysis.survey).indicators
    ):
        return None
    changed = with_estimator(analysis, usual, None if joint else "tfr")
    changed = changed.edited({("model", "joint"): True})
    return (
        changed
        if Holds.AGES in request_of(changed).holds and not obstacle(METHODS[usual], changed)
        else None
    )


def first_year(result: Result) -> int:
    return int(_fit(result).rates.posterior.years[0])


def last_year(result: Result) -> int:
    """The last with data."""
    return int(_fit(result).rates.posterior.grid.years[-1])


def period(result: Result) -> str:
    return spelled(_fit(result).years)


def _moved_ages(indicator: str, ages: Any) -> Any:
    """A benchmark of adolescent fertility says nothing of older women."""
    return (ages == 15) | (indicator != "afr")


def rescaled(outcome: Outcome, problem: Problem, indicator: str, factor: pd.Series) -> Outcome:
    """With each area's other years and ages moved by the factor that benchmarked its estimate."""
    if not isinstance(fit := outcome.fit, JointFit) or outcome.columns is None:
        return outcome
    tables = {}
    for name, rows in outcome.tables.items():
        if "age" in rows:
            moved = _moved_ages(indicator, rows["age"])
        else:
            moved = (
                rows["indicator"] == indicator
                if indicator == "afr"
                else rows["indicator"] != MEAN_AGE
            )
        times = rows["area"].map(factor).where(moved, 1)
        tables[name] = rows.assign(**rows[FIGURES].mul(times, axis=0))
    columns, factor = outcome.columns.copy(), factor[outcome.columns.index]
    rates = [name for name in columns if not name.startswith("p_")]
    columns[rates] = columns[rates].mul(factor, axis=0)
    if "p_target_by" in columns:
        projected = fit.rates.mean(indicator, fit.rates.posterior.years[-1:])
        projected = replace(projected, mean=projected.mean * factor, se=projected.se * factor)
        columns["p_target_by"] = projected.below(problem.target or 0)
    return replace(outcome, tables=tables, columns=columns)


def _shares(result: Result, benchmarked: bool = True) -> tuple[pd.Index, sparse.csr_array]:
    """The provinces that have a figure, the nation last, and each modelled area's part in them."""
    whole = pd.Index(result.wholes.table.dropna(subset="estimate")["province"])
    table = result.table.loc[result.problem.areas.index]
    weight = pd.Series(result.weights, table.index, dtype=float).fillna(0).to_numpy()
    names = whole.to_numpy(str)[:, None]
    shares = ((names == table["province"].to_numpy(str)) | (names == WHOLE_SURVEY)) * weight
    shares /= shares.sum(axis=1, keepdims=True)
    if benchmarked:
        shares *= (table["estimate"] / _fit(result).estimate).fillna(1).to_numpy()
    return whole, sparse.csr_array(shares)


def province_series(result: Result) -> pd.DataFrame:
    """The reported indicator in every year. The nation's name is empty."""
    if result not in _series:
        fit, indicator, tables = _fit(result), result.analysis.indicator, []
        provinces, shares = _shares(result)
        for year in fit.rates.posterior.years:
            if fit.years == (year,):  # to the last digit as everywhere else
                figures = dict(result.wholes.table.dropna(subset="estimate")[FIGURES].items())
            else:
                figures = fit.rates.mean(indicator, [year], shares).columns()
            labels = {"province": provinces, "year": year, "indicator": indicator}
            table = pd.DataFrame(labels | {name: np.asarray(own) for name, own in figures.items()})
            tables.append(table.assign(projected=year > last_year(result)))
        _series[result] = pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
    return _series[result]


def province_ages(result: Result) -> pd.DataFrame:
    """Births per 1,000 women in the reported period. The nation's name is empty."""
    fit, tables = _fit(result), []
    for age in fit.rates.ages:
        provinces, shares = _shares(result, _moved_ages(result.analysis.indicator, age))
        figures = fit.rates.mean(age, fit.years, shares).columns()
        tables.append(pd.DataFrame({"province": provinces, "age": age, **figures}))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def directions(result: Result) -> pd.Series:
    """A change is clear if its 95% interval leaves out zero. NaN where nothing can be said."""
    table = result.table
    found = np.select(
        [table["change_upper"] < 0, table["change_lower"] > 0], ["fell", "rose"], "unclear"
    )
    known = table["change"].notna() & ~result.flagged("extrapolated")
    return pd.Series(found, table.index).where(known)


def stalled(result: Result, province: Provinces = None) -> pd.DataFrame:
    """The areas that more likely than not have not fallen, the likeliest first."""
    table = result.within(province).assign(direction=directions(result))
    table = table[table["direction"].notna() & (table["p_fell"] < 0.5)]
    return table.sort_values("p_fell", kind="stable")


def _span(result: Result) -> dict[str, object]:
    name = Notice(result.indicator.short)
    return {"first": str(first_year(result)), "period": period(result), "indicator": name}


def _changed(result: Result, figures: Iterable[float]) -> Notice:
    signed = "{value:+.%df}" % digits(result)  # noqa: UP031
    change, lower, upper = (Notice(signed, {"value": value}) for value in figures)
    return note(
        "from {first} to {period}, the {indicator} changed by {change} (95% interval {lower} to "
        "{upper})",
        change=change,
        lower=lower,
        upper=upper,
        **_span(result),
    )


def _headed(heading: str | Notice, said: Notice) -> Notice:
    return Notice("{heading}: {said}.", {"heading": heading, "said": said})


def _of_the_whole(result: Result, province: Provinces) -> list[Notice]:
    names = [province] if isinstance(province, str) else list(province or [WHOLE_SURVEY])
    provinces, shares = _shares(result)
    if len(names) > 1 or names[0] not in provinces:
        return []
    fit, own = _fit(result), shares[[provinces.get_loc(names[0])]]
    change = fit.rates.change(result.analysis.indicator, [first_year(result)], fit.years, own)
    figures = [values[0] for values in change.columns().values()]
    return [_headed(names[0] or note("All areas together"), _changed(result, figures))]


def _counts(result: Result, found: pd.Series) -> Notice:
    fell, unclear, rose = (int((found == key).sum()) for key in DIRECTIONS)
    if not fell + rose:
        return note(
            "From {first} to {period}, the data shows no clear change of the {indicator} in any "
            "one of {areas}.",
            areas=counted(result, unclear),
            **_span(result),
        )
    return note(
        "From {first} to {period}, the {indicator} clearly fell in {fell} and clearly rose in "
        "{rose}. In {unclear}, the data cannot tell.",
        fell=counted(result, fell),
        rose=counted(result, rose),
        unclear=counted(result, unclear),
        **_span(result),
    )


def sentences(result: Result, province: Provinces = None) -> list[Notice]:
    """What changed, and what may; none without years."""
    table, found = result.within(province), []
    table = table[~result.flagged("extrapolated")[table.index]]
    if "change" in table and len(table):
        found = [_counts(result, directions(result)[table.index]), *_of_the_whole(result, province)]
    if "p_target_by" in table and len(chances := table["p_target_by"].dropna()):
        found.append(
            note(
                "If recent trends go on, about {expected} of {areas} will be at or below the "
                "target ({target}) in {year}. For {unlikely}, the chance is under one in five.",
                expected=round(chances.sum()),
                areas=counted(result, len(chances)),
                target=result.target,
                year=str(result.analysis.model.project_to),
                unlikely=counted(result, int((chances < 0.2).sum())),
            )
        )
    return found


def of_an_area(result: Result, area: str) -> list[Notice]:
    row, found = result.table.loc[area], []
    if result.flagged("extrapolated")[area] or pd.isna(row["estimate"]):
        return []
    if "change" in row:
        change = _changed(result, row[["change", "change_lower", "change_upper"]])
        found.append(_headed(Notice(DIRECTIONS[directions(result)[area]]), change))
    if "p_target_by" in row:
        found.append(
            note(
                "If recent trends go on, its chance of being at or below the target ({target}) in "
                "{year} is about {chance:.0%}.",
                target=result.target,
                year=str(result.analysis.model.project_to),
                chance=np.clip(row["p_target_by"], 0.01, 0.99),
            )
        )
    return found
