"""The recommended estimator where the data has ages or years: one fit for all of them."""

import hashlib
import weakref
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from estimators.joint import grid
from estimators.joint.model import FARTHEST_YEAR, JointModel, fit_joint
from estimators.joint.report import as_fit
from estimators.joint.space import Space, build_space
from estimators.joint.summaries import Estimates, Rates, ages_of
from estimators.notices import Notice, Refusal, note, warning
from estimators.small_area.design import SPARE_AREAS, Design
from estimators.small_area.latent import MOST_SPATIAL_AREAS
from fertility_atlas.indicators import INDICATORS
from fertility_atlas.models import joint_account
from fertility_atlas.models.observations import count_data
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.surveys.evidence import Evidence

_FEWEST_FOR_SPATIAL = 10
# Memory grows as areas × (years × ages)², by about 70 bytes for each; and time with the years.
_MOST_PAIRS, _MOST_YEARS = 80_000_000, 50


def _indicator(problem: Problem) -> str:
    return next(key for key, own in INDICATORS.items() if own is problem.indicator)


def _rows(problem: Problem, table: str) -> pd.DataFrame | None:
    if (rows := problem.evidence.tables.get(table)) is None:
        return None
    return rows[problem.areas.index.get_indexer(rows["area"]) >= 0]


def sampled(problem: Problem) -> np.ndarray:
    """The areas with data in any year."""
    for table in ("panel", "published"):
        if (rows := _rows(problem, table)) is not None:
            return problem.areas.index.isin(rows["area"].unique())
    return problem.column("expected") > 0


def suits(problem: Problem) -> bool:
    """With ages, with years, or with more areas than the one-indicator model gives neighbours."""
    if not (problem.model.joint and problem.indicator.is_birth_rate):
        return False
    if sampled(problem).sum() <= SPARE_AREAS:
        return False
    if (panel := _rows(problem, "panel")) is not None:
        return bool(panel["births"][panel["age"].isin(ages_of(_indicator(problem)))].any())
    published = _rows(problem, "published")
    over_years = published is not None and published["year"].nunique() > 1
    return over_years or len(problem.areas) > MOST_SPATIAL_AREAS


def _without_ages(problem: Problem) -> pd.DataFrame:
    """Tables of one indicator, as counts of a single age group."""
    rounds = [("", "", max(problem.years), problem)]
    if (published := _rows(problem, "published")) is not None:
        rounds = [
            (survey, source, year, problem.given(Evidence(rows.set_index("area"), overall)))
            for (survey, source, year, overall), rows in published.groupby(
                ["survey", "source", "year", "overall"]
            )
        ]
    tables = []
    for survey, source, year, own in rounds:
        births, expected, _ = count_data(own, least_design_effect=0.5)
        exposure = expected / own.evidence.overall
        table = pd.DataFrame({"area": own.areas.index, "births": births, "exposure": exposure})
        tables.append(table[exposure > 0].assign(survey=survey, source=source, year=year))
    fixed = {"kind": "counts", "years_before": 0, "span": 1.0, "age": 15, "luck": 0.0}
    counts = pd.concat(tables, ignore_index=True)
    return counts.assign(weighted=counts["exposure"], **fixed)


def _space(problem: Problem) -> tuple[tuple[np.ndarray, ...], Callable[[], Space]]:
    """What the spatial patterns depend on, and how to make them."""
    areas, geography = problem.areas.index, problem.geography
    if len(areas) < _FEWEST_FOR_SPATIAL or (links := problem.links()) is None:
        return (), lambda: build_space(len(areas))
    if geography is None:
        return links.nonzero(), lambda: build_space(len(areas), links)
    east, north = np.radians(geography.covariates.loc[areas, ["longitude", "latitude"]]).T.values
    centres = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    codes, provinces = pd.factorize(geography.areas["province"][areas])
    grouped = codes if 2 < len(provinces) < len(areas) / 2 else None
    near = None if problem.model.neighbours else centres  # a user's list is the whole of it
    return (*links.nonzero(), centres, codes), lambda: build_space(len(areas), links, near, grouped)


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(np.asarray(own).tobytes() for own in arrays)).hexdigest()


def _fitted(problem: Problem, design: Design, rows: pd.DataFrame, has_ages: bool) -> JointModel:
    years = range(rows["year"].min(), rows["year"].max() + 1)
    designs = [problem.design_in(year).keep(design.terms) for year in years if year > 0]
    if not designs or any(own.names != design.names for own in designs):
        designs = [design]
    layout, space = _space(problem)
    areas, place = problem.areas.index, _digest(*layout)
    data = _digest(pd.util.hash_pandas_object(rows, index=False), *(own.matrix for own in designs))

    def fit() -> JointModel:
        patterns = problem.recall(
            "space", (len(areas), place, not problem.model.neighbours), space, most=2
        )
        return fit_joint(
            grid.effective(rows) if has_ages else rows, areas, designs, patterns, problem.progress
        )

    key = (tuple(areas), design.names, data, place, not problem.model.neighbours)
    return problem.recall("joint model", key, fit, most=2)


def _reported(problem: Problem, rows: pd.DataFrame) -> tuple[int, ...]:
    """A period that a survey gives only as a whole stands at its last year."""
    last = max(problem.years)
    as_a_whole = ((rows["year"] == last) & (rows["span"] > 1)).any()
    years = tuple(y for y in problem.years if rows["year"].min() <= y <= rows["year"].max())
    if not years:
        raise Refusal(
            "The counts by age do not reach {year}, and a table of estimates cannot be modelled "
            "together with them. Choose an earlier year, or remove one kind of file.",
            year=str(last),
        )
    return (last,) if as_a_whole else years


def _ahead(problem: Problem, years: np.ndarray) -> tuple[int, list[Notice]]:
    wanted = problem.model.project_to
    if wanted is None:
        return 0, []
    if len(years) < 2 or years[0] <= 0:
        return 0, [warning("Nothing was projected, because that needs data of two years or more.")]
    if wanted <= years[-1]:
        return 0, [
            note("Nothing was projected, because the data reaches {year}.", year=str(wanted))
        ]
    if wanted > years[-1] + FARTHEST_YEAR:
        raise Refusal(
            "A projection goes at most five years past the data. Set model.project_to to {year} "
            "or earlier.",
            year=str(years[-1] + FARTHEST_YEAR),
        )
    return int(wanted - years[-1]), []


def _check_size(problem: Problem, rows: pd.DataFrame, ahead: int) -> None:
    most = min(_MOST_YEARS, int(np.sqrt(_MOST_PAIRS / len(problem.areas)) / rows["age"].nunique()))
    first, last = rows["year"].min(), rows["year"].max() + ahead
    if last - first >= most:
        raise Refusal(
            "With {count:area|areas}, the model takes at most {most} years, and these run from "
            "{first} to {last}. Check each round's year, and remove the earliest rounds or the "
            "projection; or set model.joint to false, to use one round alone.",
            count=len(problem.areas),
            most=most,
            first=str(first),
            last=str(last),
        )


def _stacked(
    areas: pd.Index, parts: Sequence[tuple[Mapping[str, object], Estimates]]
) -> pd.DataFrame:
    """A row for each area in each part, area by area."""
    tables = [pd.DataFrame({"area": areas, **labels, **own.columns()}) for labels, own in parts]
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _tables(
    problem: Problem, rates: Rates, indicator: str, years: Sequence[int]
) -> dict[str, pd.DataFrame]:
    names, areas = list(dict.fromkeys([*rates.indicators, indicator])), problem.areas.index
    tables = {
        "indicators": _stacked(areas, [({"indicator": n}, rates.mean(n, years)) for n in names])
    }
    if rates.ages:
        by_age = [({"age": age}, rates.mean(age, years)) for age in rates.ages]
        tables["modelled_ages"] = _stacked(areas, by_age)
    if len(rates.posterior.years) > 1:
        key = (weakref.ref(rates.posterior), tuple(names))
        tables["series"] = problem.recall(
            "series", key, lambda: _series(rates, areas, names), most=2
        )
    return tables


def _series(rates: Rates, areas: pd.Index, names: list[str]) -> pd.DataFrame:
    span = rates.posterior.years
    series = _stacked(
        areas, [({"year": y, "indicator": n}, rates.mean(n, [y])) for n in names for y in span]
    )
    return series.assign(projected=series["year"] > rates.posterior.grid.years[-1])


def _named(name: str, estimates: Estimates) -> dict[str, np.ndarray]:
    found = estimates.columns()
    return {
        name: found["estimate"],
        f"{name}_lower": found["lower"],
        f"{name}_upper": found["upper"],
    }


def _columns(problem: Problem, rates: Rates, indicator: str, years: Sequence[int]) -> pd.DataFrame:
    span = rates.posterior.years
    columns: dict[str, np.ndarray] = {}
    if span[0] < min(years):
        change = rates.change(indicator, span[:1], years)
        columns |= _named("change", change) | {"p_fell": change.below(0)}
    if span[-1] > rates.posterior.grid.years[-1]:
        projected = rates.mean(indicator, span[-1:])
        columns |= _named("projected", projected)
        if problem.target is not None:
            columns["p_target_by"] = projected.below(problem.target)
    if "tfr" in rates.indicators and rates.ages:
        columns["births_per_woman"] = rates.births_per_woman(years)
    return pd.DataFrame(columns, problem.areas.index)


def run_joint(problem: Problem, design: Design) -> Outcome:
    """`design` is the problem's, less the covariates that cannot be used."""
    problem.progress(0)
    indicator, panel = _indicator(problem), _rows(problem, "panel")
    rows = _without_ages(problem) if panel is None else panel
    years = _reported(problem, rows)
    ahead, notices = _ahead(problem, np.unique(rows["year"]))
    _check_size(problem, rows, ahead)
    model = _fitted(problem, design, rows, has_ages=panel is not None)
    rates = Rates(model.posterior(ahead), indicator if panel is None else None)
    said, cautions = joint_account.describe(model, rates, rows, years)
    if panel is not None and (published := _rows(problem, "published")) is not None:
        cautions.append(
            warning(
                "A table of estimates has no ages, so it cannot be modelled together with counts "
                "by age. The model did not use: {files}.",
                files=list(published["survey"].unique()),
            )
        )
    return Outcome(
        as_fit(model, rates, indicator, years),
        columns=_columns(problem, rates, indicator, years),
        tables=_tables(problem, rates, indicator, years),
        account=said,
        notices=notices + cautions,
    )
