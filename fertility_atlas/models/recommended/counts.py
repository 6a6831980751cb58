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
from estimators.notices import Notice, warning
from fertility_atlas.models.observations import count_data
from fertility_atlas.models.problem import Problem, Procedure

_LEAST_DESIGN_EFFECT = 0.5
_MICRODATA_KINDS = ("recent", "history", "roster")
_WOMEN_UNDER_45 = 0.88  # of those aged 15-49, where no source gives their ages


@dataclass(frozen=True, eq=False)
class Counts:
    """Births and exposure for the joint model.

    `rows` are as `fit_joint` takes them. `procedure` and `notices` say how they were made.
    """

    rows: pd.DataFrame
    procedure: Procedure = field(default_factory=Procedure)
    notices: list[Notice] = field(default_factory=list)


def published_table(rows: pd.DataFrame, is_rate: bool = True) -> PublishedTable:
    """The direct estimates, variances and sample sizes of `rows`."""
    direct, variance, women = (
        rows[name].to_numpy(float) for name in ("direct", "variance", "women")
    )
    return PublishedTable(direct, variance, women, is_rate)


def _area_fields(names: pd.Series, is_concerned: np.ndarray) -> dict[str, object]:
    return {"count": int(is_concerned.sum()), "areas": list(names[is_concerned])}


def _from_estimates(rows: pd.DataFrame, names: pd.Series) -> Counts:
    table = published_table(rows)
    births, exposure = table.as_counts()
    notices = table.cautions(exposure > 0, partial(_area_fields, names))
    return Counts(
        rows.assign(births=births, exposure=exposure), Procedure(weighed_table_errors=True), notices
    )


def _from_official(rows: pd.DataFrame, names: pd.Series) -> Counts:
    is_zero = (rows["direct"] == 0).to_numpy()
    notice = warning(
        "{file}: the model cannot use an official figure of zero, and left it out in "
        "{count:area|areas}: {areas}.",
        file=rows["survey"].iloc[0],
        **_area_fields(names, is_zero),
    )
    usable = rows[~is_zero]
    counts = usable.assign(
        births=priors.OFFICIAL_BIRTHS, exposure=priors.OFFICIAL_BIRTHS / usable["direct"]
    )
    return Counts(counts, notices=[notice] if is_zero.any() else [])


def _from_births(rows: pd.DataFrame, _names: pd.Series) -> Counts:
    """The counts of a table of births.

    A year with no birth at all has no expected births, but it has its women.
    """
    births, exposure = rows["relative"] * rows["expected"], rows["expected"] / rows["overall"]
    exposure = exposure.where(rows["overall"] > 0, rows["size"] / 1000)
    return Counts(rows.assign(births=births, exposure=exposure))


def _table_counts(rows: pd.DataFrame, names: pd.Series) -> Counts:
    """The counts of one table that has no ages.

    Exposure is in the table's own unit: births = its figure × exposure.
    """
    converters = {"estimates": _from_estimates, "official": _from_official, "counts": _from_births}
    counts = converters[rows["kind"].iloc[0]](rows, names)
    columns = ["area", "survey", "source", "kind", "year", "measure", "births", "exposure"]
    return replace(counts, rows=plain_counts(counts.rows[columns]))


def _beside_ages(rows: pd.DataFrame, ages: set[int]) -> pd.DataFrame | None:
    """A table's counts as an observation of the rates by age, per woman.

    None if the model lacks its ages.
    """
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
    """A table's counts for a model with no ages, or None if they are of another measure.

    All births give a TFR or GFR as if the women's ages were even.
    """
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


def counts_of_every_round(problem: Problem) -> Counts:
    """The counts of all rounds and tables together.

    Counts by age are modelled by age, unless only a table has all of the indicator's ages.
    """
    indicator = problem.indicator_key
    panel = _in_modelled_areas(problem, "panel")
    published = _in_modelled_areas(problem, "published")
    ages = set(panel["age"])
    left_out = []
    if not {*ages_of(indicator)} <= ages and indicator in set(published.get("measure", ())):
        ages = set()
        left_out = list(panel["survey"].unique())
    parts = [effective_counts(panel)] if ages else []
    weighed_table_errors = False
    notices: list[Notice] = []
    for survey, rows in published.groupby("survey", sort=False):
        table = _table_counts(rows, problem.areas["name"][rows["area"]])
        usable = None
        if len(table.rows):
            usable = (
                _beside_ages(table.rows, ages) if ages else _as_indicator(table.rows, indicator)
            )
        if usable is None:
            left_out.append(survey)
        else:
            parts.append(usable)
            weighed_table_errors |= table.procedure.weighed_table_errors
            notices += table.notices
    if not parts:
        return Counts(plain_counts(pd.DataFrame({"area": [], "births": [], "exposure": []})))
    if left_out:
        notices.append(
            warning(
                "The model did not use {files}. A source is left out if it has no usable errors, "
                "or covers other ages than the rest. A survey with all ages from 15 to 49 can be "
                "joined to any table.",
                files=left_out,
            )
        )
    rows = pd.concat(parts, ignore_index=True)
    procedure = Procedure(
        allowed_for_clusters=bool(rows["kind"].isin(_MICRODATA_KINDS).any()),
        weighed_table_errors=weighed_table_errors,
    )
    return Counts(rows, procedure, notices)


def counts_of_reported_round(problem: Problem) -> Counts:
    """The counts of the reported indicator and period alone."""
    areas = problem.areas
    if areas["size"].notna().any() or problem.evidence.design_effect != 1:
        births, expected, design_effect = count_data(problem, _LEAST_DESIGN_EFFECT)
        counts = Counts(
            areas.assign(births=births, exposure=expected / problem.evidence.overall),
            Procedure(design_effect=design_effect),
        )
    else:
        counts = _from_estimates(areas, areas["name"])
    rows = counts.rows[["births", "exposure"]].rename_axis("area").reset_index()
    return replace(counts, rows=plain_counts(rows, year=max(problem.years)))
