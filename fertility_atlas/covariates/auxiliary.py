"""Covariates by area, from a table of areas or by summing a table of villages."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.numbers import parse_number
from fertility_atlas.files.table import Table
from fertility_atlas.files.values import Question
from fertility_atlas.places.rows import Rows
from fertility_atlas.settings.sources import Aggregate, Auxiliary
from geodata.geography import Geography
from geodata.matching import Matching

_SENTINELS = (
    97,
    98,
    99,
    99.8,
    99.9,
    99.99,
    997,
    998,
    999,
    999.9,
    9998,
    9999,
    99999,
    999999,
    -9,
    -99,
    -999,
    -9999,
)


@dataclass(frozen=True, eq=False)
class Covariates:
    """A column is numbers or text. Its problem or doubt counts only once it is used."""

    frame: pd.DataFrame
    problems: dict[str, Refusal] = field(default_factory=dict)
    doubts: dict[str, list[Notice]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    matching: Matching | None = None


def _sentinel_warnings(file: str, column: str, values: pd.Series) -> list[Notice]:
    """An extreme value of nines that stands apart from the rest, or piles up, may be a code."""
    counts = values.value_counts().sort_index()
    nines = np.isclose(counts.index.to_numpy()[:, None], _SENTINELS, rtol=1e-6).any(axis=1)
    ordinary, middle = counts[~nines], values.median()
    found = []
    for value, count in counts[nines].items() if len(ordinary) > 1 else ():
        if ordinary.index[0] < value < ordinary.index[-1]:
            continue
        edge = ordinary[::-1] if value > middle else ordinary
        apart = abs(value - edge.index[0]) > abs(edge.index[0] - middle)
        piled = count >= 3 * edge.iloc[:3].max() and abs(value) > 2 * abs(middle)
        if apart or piled:
            found.append(
                warning(
                    "{file}, column “{column}”: the value {value} in {count:row|rows} looks like a "
                    "code for “unknown” or “too far”, and was used as a number. If it is a code, "
                    "list it as a missing value.",
                    file=file,
                    column=column,
                    value=float(value),
                    count=int(count),
                )
            )
    return found


def area_columns(rows: Rows) -> Covariates:
    """Every column that has no role, for a table with one row an area."""
    taken = {column for columns in rows.roles.values() for column in columns}
    columns, problems, doubts = {}, dict[str, Refusal](), {}
    for column in (c for c in rows.frame.columns if c not in taken):
        try:
            columns[column] = rows.numbers(column)
            doubts[column] = _sentinel_warnings(rows.table.name, column, columns[column])
        except Refusal as problem:
            columns[column] = texts = rows.texts(column)
            distinct = texts.dropna().unique()
            if isinstance(problem, Question) or 2 * sum(
                parse_number(t) is not None for t in distinct
            ) >= len(distinct):
                problems[column] = problem.with_traceback(None)
    frame = pd.DataFrame(columns, rows.frame.index).set_axis(pd.Index(rows.area))
    labels = {column: label for column, label in rows.table.labels.items() if column in columns}
    return Covariates(frame, problems, doubts, labels, rows.notices, rows.placed.matching)


def _inputs(table: Table, rule: Aggregate) -> list[str]:
    return table.resolve([*rule.sum, *rule.per, *filter(None, [rule.mean])])


def _aggregate(rows: Rows, name: str, rule: Aggregate) -> pd.Series:
    table = rows.table
    values = pd.DataFrame({c: rows.numbers(c) for c in _inputs(table, rule)}, rows.frame.index)
    for column in values:
        rows.notices += [
            w
            for w in _sentinel_warnings(table.name, column, values[column])
            if w not in rows.notices
        ]
    complete = values.notna().all(axis=1)
    if not complete.all():
        rows.notices.append(
            warning(
                "{file}: “{name}” leaves out {count:row|rows} with a missing value, such as "
                "{places}.",
                file=table.name,
                name=name,
                count=int((~complete).sum()),
                places=[rows.where(row) for row in values.index[~complete][:3]],
            )
        )

    def total(columns: list[str]) -> pd.Series:
        cells = (
            values[table.resolve(columns)].sum(axis=1) if columns else pd.Series(1.0, values.index)
        )
        return cells.where(complete).groupby(rows.area).sum(min_count=1)

    top = total([rule.mean] if rule.mean else rule.sum)
    bottom = total(rule.per).replace(0, np.nan) if rule.per or rule.mean else 1
    return rule.times * top / bottom


def read_auxiliary(table: Table, source: Auxiliary, geography: Geography | None) -> Covariates:
    needed = [column for rule in source.aggregate.values() for column in _inputs(table, rule)]
    rows = Rows(table, source, geography, only=needed if source.aggregate else None)
    rows.values.require("area")
    if not source.aggregate:
        rows.refuse_repeats(note("Keep one row for each area, or aggregate the rows to areas."))
        return area_columns(rows)
    frame = pd.DataFrame(
        {name: _aggregate(rows, name, rule) for name, rule in source.aggregate.items()}
    )
    return Covariates(frame.rename_axis(None), notices=rows.notices, matching=rows.placed.matching)
