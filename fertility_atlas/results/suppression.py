"""The one gate between a fit and every output: it hides direct figures that rest on too few women.

The estimator sees all the data. Whatever is worked out afterwards (tables, checks, benchmarks,
sentences) is made from what passes the gate, so no statistic can give a hidden figure away.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.indicators import AFR, TFR
from estimators.notices import Notice, Refusal, note
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence
from fertility_atlas.surveys.groups.characteristics import GroupRates
from fertility_atlas.surveys.layout import Layout

_ABOUT_THE_SAMPLE = ["women", "size", "one_cluster", "few_clusters", "empty_age_group"]
_FROM_THE_SAMPLE = ["births", "expected", "smr", "rate", "exposure", "residual"]  # in an outcome
_COUNTS_FOR_THE_MODEL = ("panel", "published")


@dataclass(frozen=True, eq=False)
class Publishable:
    """What passes the gate.

    `areas` has every area of the result, and `hidden` marks those suppressed.

    `tables` are the survey's and the estimator's, for outputs. The problem's evidence lacks the
    hidden areas too, but keeps the thin age groups of the others, so that a model can be refitted.
    """

    problem: Problem
    outcome: Outcome
    areas: pd.DataFrame
    hidden: pd.Series
    tables: dict[str, pd.DataFrame]
    notices: list[Notice]


def _too_few_women(
    areas: pd.DataFrame, evidence: Evidence, fewest_women: int, layout: Layout
) -> pd.Series:
    """Whether each area's direct figure rests on too few women to be shown."""
    surveyed = areas["direct"].notna() & (not evidence.is_official)
    if (surveyed & areas["women"].isna()).any():
        if "sample_size" not in layout.roles:
            raise Refusal(
                "Suppression needs the number of women in each area's sample, which this kind of "
                "file does not give. Turn it off (suppress_below = 0)."
            )
        raise Refusal(
            "Suppression needs the number of women in each area's sample. Give the role "
            "“sample_size” a column, or turn it off."
        )
    return surveyed & (areas["women"] < fewest_women)


def _blanked(table: pd.DataFrame, rows: np.ndarray | pd.Series, columns: list[str]) -> pd.DataFrame:
    return table.assign(**{name: table[name].mask(rows) for name in columns if name in table})


def _evidence_without_hidden(
    evidence: Evidence, areas: pd.DataFrame, hidden: pd.Series
) -> Evidence:
    """The evidence with nothing of the hidden areas but the size of their samples.

    A direct total goes with any of its areas, since the others could be subtracted from it.
    """
    passed = evidence.without(areas.index[hidden])
    passed = replace(passed, areas=pd.concat([passed.areas, areas.loc[hidden, _ABOUT_THE_SAMPLE]]))
    passed = replace(
        passed, areas=passed.for_areas(passed.areas.index).fillna({"relative": 0, "expected": 0})
    )
    if (totals := passed.tables.get("totals")) is None:
        return passed
    hidden_totals = {WHOLE_SURVEY, *areas["province"][hidden]}
    return passed.with_tables(totals=totals[~totals["group"].isin(hidden_totals)])


def _outcome_without_hidden(outcome: Outcome, hidden: pd.Series) -> Outcome:
    """The outcome with nothing that gives a hidden area's direct figure away.

    A model's estimates stay. Without a model, the estimate is the direct figure, and goes.
    """
    fit, columns, counts = outcome.fit, outcome.columns, outcome.counts
    if fit.regression is None:
        hidden_arrays = ["estimate", "se"]
        hidden_columns = [] if columns is None else list(columns)
    else:
        hidden_arrays = [
            "gamma",
            "synthetic",
            "from_others",
            "from_covariates",
            "effects",
            "residuals",
        ]
        hidden_columns = _FROM_THE_SAMPLE
    if counts is not None and fit.residuals is not None:
        is_shown = ~hidden.to_numpy()[~np.isnan(fit.residuals)]
        counts = replace(
            counts,
            births=counts.births[is_shown],
            expected=counts.expected[is_shown],
            predictors=counts.predictors[is_shown],
        )
    return replace(
        outcome,
        fit=fit.map_arrays(hidden_arrays, lambda values: np.where(hidden, np.nan, values)),
        columns=None if columns is None else _blanked(columns, hidden, hidden_columns),
        counts=counts,
        tables={
            name: _blanked(table, table["area"].isin(hidden.index[hidden]), _FROM_THE_SAMPLE)
            for name, table in outcome.tables.items()
        },
    )


def _thin_ages(rows: pd.DataFrame, women: pd.Series, fewest_women: int, *by: str) -> pd.Series:
    """Which rows by age are to be hidden for too few women.

    Where a sum has just one thin row, it would follow from the rest, so the next goes too.

    That is never 15-19, which the AFR shows.
    """
    sum_keys = [rows["area"], rows["age"].isin(TFR.age_groups), *(rows[name] for name in by)]
    thin = women < fewest_women
    has_one_thin_row = thin.groupby(sum_keys).transform("sum") == 1
    women_of_candidates = women.mask(thin | (rows["age"] == AFR.age_groups[0]))
    return thin | (
        has_one_thin_row & (women_of_candidates.groupby(sum_keys).rank(method="first") == 1)
    )


def poolable_rows(
    every_row: pd.DataFrame, shown: pd.DataFrame, by: list[str], fewest_women: int
) -> pd.DataFrame:
    """The rows that may be added up over the areas, for each value of `by`.

    A sum keeps its thin rows, or it would be wrong. It goes whole where they are one, or are too
    few together, since the shown rows could be subtracted from it.
    """
    hidden = ~every_row.index.to_series().isin(shown.index)
    groups = [every_row[name] for name in by]
    count = hidden.groupby(groups).transform("sum")
    women = every_row.get("women", pd.Series(np.inf, every_row.index)).where(hidden, 0)
    enough = (count > 1) & (women.groupby(groups).transform("sum") >= fewest_women)
    return every_row[(count == 0) | enough]


def _without_thin_rows(
    tables: dict[str, pd.DataFrame], fewest_women: int
) -> dict[str, pd.DataFrame]:
    """The survey's tables without the rows that rest on too few women.

    An area with enough women may have too few in an age group, or in another year.
    """
    passed = dict(tables)
    ages = tables.get("ages", pd.DataFrame())
    for name in ("ages", "single_ages"):
        rows = tables.get(name, pd.DataFrame())
        if "women" in rows:
            passed[name] = rows[~_thin_ages(rows, rows["women"], fewest_women)]
    years = tables.get("years", pd.DataFrame())
    if "women" in ages and len(years):
        latest = years[years["year"] == years["year"].min()].groupby("area")["exposure"].sum()
        per_exposure = ages.groupby("area")["women"].sum() / latest
        women = years["exposure"] * per_exposure.reindex(years["area"]).to_numpy()
        passed["years"] = years[~_thin_ages(years, women.fillna(0), fewest_women, "year")]
    if (series := tables.get("direct_series")) is not None:
        passed["direct_series"] = series[~(series["women"] < fewest_women)]
    return passed


def _without_thin_cells(table: pd.DataFrame, shown_ages: pd.DataFrame) -> pd.DataFrame:
    """An estimator's table by age, blank where the survey's age group is hidden.

    Such a table repeats the direct rates.
    """
    keys = ["area", "age"]
    is_shown = pd.MultiIndex.from_frame(table[keys]).isin(
        pd.MultiIndex.from_frame(shown_ages[keys])
    )
    return _blanked(table, ~is_shown, _FROM_THE_SAMPLE)


def _shown_areas(notice: Notice, hidden_names: set[str]) -> tuple[list[object], int]:
    """The areas that a notice lists and that may be named, and how many others it lists."""
    listed = notice.values.get("areas")
    if not isinstance(listed, list | tuple):
        return [], 0
    shown = [name for name in listed if str(name) not in hidden_names]
    return shown, len(listed) - len(shown)


def _with_names_withheld(notice: Notice, hidden_names: set[str]) -> Notice:
    """A notice about the files, which still counts the hidden areas but does not name them."""
    shown, withheld = _shown_areas(notice, hidden_names)
    if not withheld:
        return notice
    stand_in = note("{count:area whose name is|areas whose names are} withheld", count=withheld)
    return replace(notice, values=notice.values | {"areas": [stand_in, *shown]})


def _of_shown_areas(notices: Sequence[Notice], hidden_names: set[str]) -> list[Notice]:
    """An estimator's notices, as if the hidden areas were not there.

    Even the count in a warning of areas with no births would give a hidden figure away.
    """
    passed = []
    for notice in notices:
        shown, withheld = _shown_areas(notice, hidden_names)
        if not withheld:
            passed.append(notice)
        elif shown:
            values = notice.values | {"areas": shown, "count": len(shown)}
            passed.append(replace(notice, values=values))
    return passed


def _with_secondary_suppression(
    rows: pd.DataFrame, hidden: pd.Series, by: list[str], fewest_women: int
) -> pd.Series:
    """In each sum over `by`, the smallest shown row goes too if the hidden ones would follow."""
    sums = [rows[name] for name in by]
    count = hidden.groupby(sums).transform("sum")
    women = rows["women"].where(hidden, 0).groupby(sums).transform("sum")
    is_smallest = rows["women"].mask(hidden).groupby(sums).rank(method="first") == 1
    return hidden | (is_smallest & (count > 0) & ((count == 1) | (women < fewest_women)))


def _revealing_totals(shown: Publishable, fewest_women: int) -> dict[str, set[str]]:
    """By indicator, the provinces ("" is all) whose total would give a hidden area's rate away."""
    province = shown.areas["province"]
    with_hidden = {WHOLE_SURVEY, *province[shown.hidden]} if shown.hidden.any() else set()
    ages = shown.problem.evidence.tables["ages"]
    teenagers = ages[ages["age"] == AFR.age_groups[0]]
    teenagers = teenagers.assign(province=teenagers["area"].map(province))
    unsafe = teenagers.drop(
        poolable_rows(teenagers, shown.tables["ages"], ["province"], fewest_women).index
    )
    if len(poolable_rows(unsafe, shown.tables["ages"], ["age"], fewest_women)) < len(unsafe):
        return {TFR.key: with_hidden, AFR.key: {*with_hidden, *unsafe["province"], WHOLE_SURVEY}}
    return {TFR.key: with_hidden, AFR.key: {*with_hidden, *unsafe["province"]}}


def gate_groups(groups: GroupRates, shown: Publishable, fewest_women: int) -> GroupRates:
    """The groups' rates that may be shown.

    A province's groups add up to its total, and a group's provinces to the whole sample's.
    """
    rows = groups.table
    if not fewest_women or rows.empty:
        return groups
    hidden = rows["women"] < fewest_women
    for indicator, provinces in _revealing_totals(shown, fewest_women).items():
        hidden |= (rows["indicator"] == indicator) & rows["province"].isin(provinces)
    hidden_before = 0
    while hidden.sum() > hidden_before:
        hidden_before = hidden.sum()
        for within in ("province", "group"):
            hidden = _with_secondary_suppression(
                rows, hidden, ["characteristic", "indicator", within], fewest_women
            )
    if not hidden.any():
        return groups
    explanation = note(
        "A group is not shown if it has fewer than {least} women, or if its figure would give "
        "away a hidden one.",
        least=fewest_women,
    )
    return GroupRates(rows[~hidden].reset_index(drop=True), (*groups.notices, explanation))


def gate(
    problem: Problem,
    outcome: Outcome,
    areas: pd.DataFrame,
    notices: list[Notice],
    fewest_women: int,
    layout: Layout,
) -> Publishable:
    """The problem, outcome and tables without any direct figure on fewer than `fewest_women`.

    `notices` are those from reading the files.
    """
    hidden = pd.Series(False, areas.index)
    if fewest_women:
        hidden = _too_few_women(areas, problem.evidence, fewest_women, layout)
    if hidden.any():
        evidence = _evidence_without_hidden(problem.evidence, areas, hidden)
        problem = problem.with_evidence(evidence)
        outcome = _outcome_without_hidden(outcome, hidden[problem.areas.index])
        names = set(areas["name"][hidden])
        names_and_ids = names | set(areas.index[hidden])  # an older save's notices may list ids
        notices = [_with_names_withheld(notice, names_and_ids) for notice in notices]
        fit = replace(outcome.fit, notices=tuple(_of_shown_areas(outcome.fit.notices, names)))
        outcome = replace(outcome, fit=fit, notices=_of_shown_areas(outcome.notices, names))
        areas = areas.assign(**evidence.for_areas(areas.index))
    survey_tables = {
        name: table
        for name, table in problem.evidence.tables.items()
        if name not in _COUNTS_FOR_THE_MODEL
    }
    if fewest_women:
        tables = _without_thin_rows(survey_tables, fewest_women)
        for name, table in outcome.tables.items():
            by_age = "age" in table and "ages" in tables
            tables[name] = _without_thin_cells(table, tables["ages"]) if by_age else table
    else:
        tables = survey_tables | outcome.tables
    return Publishable(
        problem=problem,
        outcome=outcome,
        areas=areas,
        hidden=hidden,
        tables=tables,
        notices=[*notices, *outcome.notices, *outcome.fit.notices],
    )
