"""Covariates by area, from a table of areas or by summing a table of villages."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.covariates.people import (
    CHILD_WOMAN_RATIO,
    NO_YEAR,
    People,
    child_woman_ratio,
    read_people,
    women_in,
)
from fertility_atlas.covariates.people_layout import head_counts, people_layout
from fertility_atlas.covariates.unknown_codes import is_sentinel, sentinel_warnings
from fertility_atlas.covariates.villages import aggregate_to_areas, columns_of
from fertility_atlas.files.parsed_columns import AmbiguousFile, Values
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.places.clusters.cluster_roles import refuse_cluster_points
from fertility_atlas.places.repeated_areas import headed_as_year
from fertility_atlas.settings.sources import Auxiliary
from geodata.geography import Geography
from geodata.names.matching import Matching

T = TypeVar("T")
ROLES = ("area", "name", "year")


@dataclass(frozen=True, eq=False)
class Covariates:
    """A table of covariates with a row for each area, and what is wrong with its columns. A column
    is numbers or text. Its problem is raised, and its warnings are shown, only once it is used.
    """

    frame: pd.DataFrame
    problems: dict[str, Refusal] = field(default_factory=dict)
    column_warnings: dict[str, list[Notice]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    matching: Matching | None = None
    years: dict[int, pd.DataFrame] = field(default_factory=dict)  # `frame` is then the latest
    # Of a table of people: a row an area, and a column for the first age of each five-year group.
    women: pd.DataFrame | None = None
    women_by_year: dict[int, pd.DataFrame] = field(default_factory=dict)
    people: pd.DataFrame | None = None  # as `People.counts`, to be joined to other such tables
    head_counts: frozenset[str] = frozenset()  # its raw columns, which are no default covariates

    def at(self, year: float | None) -> "Covariates":
        """The covariates as of a year: each value from the nearest year that has one, or from the
        latest if `year` is None.
        """
        if not self.years:
            return self
        women = _nearest_values(self.women_by_year, year) if self.women_by_year else self.women
        return replace(self, frame=_nearest_values(self.years, year), women=women)


def nearest_first(years: Collection[int], year: float | None) -> list[int]:
    """The years, nearest to `year` first and the earlier on a tie; with no `year`, latest first."""
    wanted = max(years) if year is None else year
    return sorted(years, key=lambda other: (abs(other - wanted), other))


def _nearest_values(frames: dict[int, pd.DataFrame], year: float | None) -> pd.DataFrame:
    stacked = pd.concat(frames[other] for other in nearest_first(frames, year))
    return stacked.groupby(level=0).first()


def _is_mostly_numbers(texts: pd.Series) -> bool:
    distinct = texts.dropna().unique()
    return 2 * sum(parse_number(text) is not None for text in distinct) >= len(distinct)


def covariates_of_rows(rows: Rows) -> Covariates:
    """Every column that has no role, for a table with one row an area."""
    role_columns = {column for columns in rows.roles.values() for column in columns}
    names = [column for column in rows.frame.columns if column not in role_columns]
    plain_numbers = rows.values.plain_columns(rows.frame[names])
    columns = {}
    problems: dict[str, Refusal] = {}
    for column in names:
        if column in plain_numbers:
            continue
        try:
            columns[column] = rows.numbers(column)
        except Refusal as problem:
            columns[column] = rows.texts(column)
            if isinstance(problem, AmbiguousFile) or _is_mostly_numbers(columns[column]):
                problems[column] = problem.with_traceback(None)
    frame = plain_numbers.join(pd.DataFrame(columns, rows.frame.index))[names].set_axis(
        pd.Index(rows.area)
    )
    numeric = frame.select_dtypes("number")
    extremes = np.stack([numeric.min(), numeric.max()])
    column_warnings = {
        column: sentinel_warnings(rows.table.name, column, numeric[column])
        for column in numeric.columns[is_sentinel(extremes).any(axis=0)]
    }
    labels = {column: label for column, label in rows.table.labels.items() if column in frame}
    return Covariates(frame, problems, column_warnings, labels, rows.notices, rows.placed.matching)


def _with_years(covariates: Covariates, years: np.ndarray, file: str) -> Covariates:
    frames = {int(year): frame for year, frame in covariates.frame.groupby(years)}
    notices = list(covariates.notices)
    if len(frames) > 1:
        notices.append(
            note(
                "{file} covers {first} to {last}. For each year of the survey, an area's value "
                "comes from the nearest year that has one. A survey with no year takes the latest.",
                file=file,
                first=str(min(frames)),
                last=str(max(frames)),
            )
        )
    return replace(covariates, years=frames, notices=notices).at(None)


def _renamed(covariates: Covariates, file: str, new_names: dict[str, str]) -> Covariates:
    columns = covariates.frame.columns.map(lambda column: new_names.get(column, column))
    if not columns.is_unique:
        raise Refusal(
            "{file} would have two columns called “{name}”. Choose another name under rename.",
            file=file,
            name=columns[columns.duplicated()][0],
        )

    def with_new_keys(values: dict[str, T]) -> dict[str, T]:
        return {new_names.get(column, column): value for column, value in values.items()}

    return replace(
        covariates,
        frame=covariates.frame.set_axis(columns, axis=1),
        problems=with_new_keys(covariates.problems),
        column_warnings=with_new_keys(covariates.column_warnings),
        labels=with_new_keys(covariates.labels),
    )


def _read_columns(table: Table, source: Auxiliary, geography: Geography | None) -> Covariates:
    summed_columns = [
        column for rule in source.aggregate.values() for column in columns_of(table, rule)
    ]
    only = [*summed_columns, *headed_as_year(table.columns)] if source.aggregate else None
    rows = Rows(table, source, geography, ROLES, only)
    years = rows.years()
    if source.aggregate:
        frame = aggregate_to_areas(rows, source.aggregate, years)
        years = None if years is None else frame.index.get_level_values(1)
        frame = frame.set_axis(frame.index.get_level_values(0).rename(None))
        covariates = Covariates(frame, notices=rows.notices, matching=rows.placed.matching)
    else:
        # Averaging is a remedy for a table of villages, not for a stray second row.
        are_villages = pd.DataFrame({"area": rows.area, "year": years}).duplicated().mean() >= 0.5
        rows.refuse_repeats(
            note("If a row is a village, aggregate the rows to areas.")
            if are_villages
            else note("Keep one row for each area."),
            years,
        )
        covariates = _renamed(covariates_of_rows(rows), table.name, source.rename)
    return covariates if years is None else _with_years(covariates, np.asarray(years), table.name)


def _split_by_year(table: pd.DataFrame) -> dict[int, pd.DataFrame]:
    return {
        int(year): rows.droplevel("year").rename_axis(None) for year, rows in table.groupby("year")
    }


def joint_child_woman_ratio(tables: Sequence[pd.DataFrame], year: int | None) -> pd.DataFrame:
    """The child-woman ratio of several tables of people, which may hold a sex or a year each."""
    counts = pd.concat(tables).groupby(["year", "area"]).first()
    return _nearest_values(
        _split_by_year(child_woman_ratio(counts).to_frame(CHILD_WOMAN_RATIO)), year
    )


def _with_people(covariates: Covariates, people: People, count_columns: set[str]) -> Covariates:
    women = _split_by_year(women_in(people.counts))
    covariates = replace(
        covariates,
        notices=list(
            {str(notice): notice for notice in (*covariates.notices, *people.rows.notices)}.values()
        ),
        women=_nearest_values(women, None) if women else None,
        women_by_year={year: table for year, table in women.items() if year != NO_YEAR},
        head_counts=frozenset(count_columns),
    )
    if CHILD_WOMAN_RATIO in covariates.frame:
        return covariates
    ratios = _split_by_year(child_woman_ratio(people.counts).to_frame(CHILD_WOMAN_RATIO))
    frames = {
        year: covariates.years.get(year, covariates.frame).join(ratios[year]) for year in ratios
    }
    covariates = replace(covariates, people=people.counts)
    if len(frames) > 1 or covariates.years:
        return replace(covariates, years=covariates.years | frames).at(None)
    return replace(covariates, frame=next(iter(frames.values()), covariates.frame))


def read_auxiliary(table: Table, source: Auxiliary, geography: Geography | None) -> Covariates:
    """The covariates of an auxiliary file, whose rows are areas, villages or groups of people."""
    if table.sample.empty:
        raise table.no_rows()
    if not source.aggregate:  # a table that is aggregated is saved only as its sums
        refuse_cluster_points(table)
    Values(table, source, ROLES).require("area")
    layout = None if source.aggregate else people_layout(table)
    if layout is None:
        return _read_columns(table, source, geography)
    try:
        plain_covariates = _read_columns(table, source, geography)
    except Refusal:
        plain_covariates = None  # an area has a row for each age, sex or village
    try:
        people = read_people(table, source, geography, layout)
    except Refusal as refusal:
        if plain_covariates is None:
            raise
        no_ratio_warning = warning(
            "{reason} Until that is corrected, {file} gives no child-woman ratio.",
            reason=refusal.notice,
            file=table.name,
        )
        return replace(plain_covariates, notices=[*plain_covariates.notices, no_ratio_warning])
    if people is None:
        return plain_covariates or _read_columns(table, source, geography)
    areas = pd.DataFrame(index=pd.Index(people.rows.area.unique()))
    count_columns = {source.rename.get(column, column) for column in head_counts(table)}
    return _with_people(
        plain_covariates or Covariates(areas, matching=people.rows.placed.matching),
        people,
        count_columns,
    )
