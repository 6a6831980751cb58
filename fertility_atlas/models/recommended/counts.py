"""Every source of an analysis as the counts that the model takes."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from estimators.indicators import ALL_BIRTHS, INDICATORS, measure_named
from estimators.joint import priors
from estimators.joint.counts.effective_counts import effective_counts, plain_counts
from estimators.joint.counts.published_table import PublishedTable
from estimators.joint.counts.sources import BY_AGE
from estimators.joint.posterior.summaries import ages_of
from estimators.notices import Notice, note, warning
from fertility_atlas.models.observations import count_data
from fertility_atlas.models.problem import Problem

_LEAST_DESIGN_EFFECT = 0.5
_WOMEN_UNDER_45 = 0.88  # of those aged 15-49, where no source gives their ages
NOISY_ERRORS = note(
    "The table's errors are estimates too, so each was weighed against those of the other "
    "areas: one that is small by chance does not pass for precision."
)


@dataclass(frozen=True, eq=False)
class Counts:
    """`rows` are as `fit_joint` takes them. `account` and `notices` say how they were made."""

    rows: pd.DataFrame
    account: list[Notice] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def published_table(rows: pd.DataFrame, is_rate: bool = True) -> PublishedTable:
    direct, variance, women = (
        rows[name].to_numpy(float) for name in ("direct", "variance", "women")
    )
    return PublishedTable(direct, variance, women, is_rate)


def _named(names: pd.Series, which: np.ndarray) -> dict[str, object]:
    return {"count": int(which.sum()), "areas": list(names[which])}


def _from_estimates(rows: pd.DataFrame, names: pd.Series) -> Counts:
    table = published_table(rows)
    births, exposure = table.as_counts()
    notices = table.cautions(exposure > 0, partial(_named, names))
    return Counts(rows.assign(births=births, exposure=exposure), [NOISY_ERRORS], notices)


def _from_official(rows: pd.DataFrame, names: pd.Series) -> Counts:
    is_zero = (rows["direct"] == 0).to_numpy()
    notice = warning(
        "{file}: the model cannot use an official figure of zero, and left it out in "
        "{count:area|areas}: {areas}.",
        file=rows["survey"].iloc[0],
        **_named(names, is_zero),
    )
    usable = rows[~is_zero]
    counts = usable.assign(
        births=priors.OFFICIAL_BIRTHS, exposure=priors.OFFICIAL_BIRTHS / usable["direct"]
    )
    return Counts(counts, notices=[notice] if is_zero.any() else [])


def _from_births(rows: pd.DataFrame, _names: pd.Series) -> Counts:
    """A year with no birth at all has no expected births, but it has its women."""
    births, exposure = rows["relative"] * rows["expected"], rows["expected"] / rows["overall"]
    exposure = exposure.where(rows["overall"] > 0, rows["size"] / 1000)
    return Counts(rows.assign(births=births, exposure=exposure))


def _of_one_table(rows: pd.DataFrame, names: pd.Series) -> Counts:
    """Exposure is in the table's own unit: births = its figure × exposure."""
    ways = {"estimates": _from_estimates, "official": _from_official, "counts": _from_births}
    found = ways[rows["kind"].iloc[0]](rows, names)
    columns = ["area", "survey", "source", "kind", "year", "measure", "births", "exposure"]
    return replace(found, rows=plain_counts(found.rows[columns]))


def _beside_ages(rows: pd.DataFrame, ages: set[int]) -> pd.DataFrame | None:
    """As an observation of the rates by age, per woman; None if the model lacks its ages."""
    measure = measure_named(rows["measure"].iloc[0])
    if not {*measure.age_groups} <= ages:
        return None
    if measure.sums_ages:
        return rows
    rows = rows.assign(exposure=1000 * rows["exposure"])
    rows = rows.assign(weighted_exposure=rows["exposure"])
    if len(measure.age_groups) == 1:
        return rows.assign(measure=BY_AGE, age=measure.age_groups[0])
    return rows


def _as_indicator(rows: pd.DataFrame, indicator: str) -> pd.DataFrame | None:
    """For a model with no ages. All births give a TFR or GFR as if the women's ages were even."""
    measure = rows["measure"].iloc[0]
    if measure == indicator:
        return rows
    if measure != ALL_BIRTHS.key or not INDICATORS[indicator].counts_all_births:
        return None
    per_woman = INDICATORS[indicator].births_per_woman
    assert per_woman is not None
    share_of_women = 1 if 45 in INDICATORS[indicator].age_groups else _WOMEN_UNDER_45
    return rows.assign(exposure=1000 * per_woman * share_of_women * rows["exposure"])


def _in_modelled_areas(problem: Problem, name: str) -> pd.DataFrame:
    rows = problem.evidence.tables.get(name, pd.DataFrame({"area": [], "survey": [], "age": []}))
    return rows[problem.areas.index.get_indexer(rows["area"]) >= 0]


def of_every_round(problem: Problem) -> Counts:
    """Counts by age are modelled by age, unless only a table has all of the indicator's ages."""
    panel, indicator = _in_modelled_areas(problem, "panel"), problem.indicator_key
    published = _in_modelled_areas(problem, "published")
    ages, left_out = set(panel["age"]), []
    if not {*ages_of(indicator)} <= ages and indicator in set(published.get("measure", ())):
        ages, left_out = set(), list(panel["survey"].unique())
    parts = [effective_counts(panel)] if ages else []
    account, notices = list[Notice](), list[Notice]()
    for survey, rows in published.groupby("survey", sort=False):
        table = _of_one_table(rows, problem.areas["name"][rows["area"]])
        usable = None
        if len(table.rows):
            usable = (
                _beside_ages(table.rows, ages) if ages else _as_indicator(table.rows, indicator)
            )
        if usable is None:
            left_out.append(survey)
        else:
            parts.append(usable)
            account, notices = table.account or account, notices + table.notices
    if not parts:
        return Counts(plain_counts(pd.DataFrame({"area": [], "births": [], "exposure": []})))
    if left_out:
        notices.append(
            warning(
                "The model did not use {files}: it has no usable errors, or is of other ages than "
                "the rest. A survey with all ages from 15 to 49 can be joined to any table.",
                files=left_out,
            )
        )
    return Counts(pd.concat(parts, ignore_index=True), account, notices)


def of_the_reported_round(problem: Problem) -> Counts:
    """The reported indicator and period alone."""
    areas = problem.areas
    if areas["size"].notna().any() or problem.evidence.design_effect != 1:
        births, expected, account = count_data(problem, _LEAST_DESIGN_EFFECT)
        found = Counts(
            areas.assign(births=births, exposure=expected / problem.evidence.overall), account
        )
    else:
        found = _from_estimates(areas, areas["name"])
    rows = found.rows[["births", "exposure"]].rename_axis("area").reset_index()
    return replace(found, rows=plain_counts(rows, year=max(problem.years)))
