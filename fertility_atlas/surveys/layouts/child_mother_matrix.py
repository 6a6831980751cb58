"""A row is an area and a mother's age, with her children by age."""

import re

import numpy as np
import pandas as pd

from estimators.demography import own_children
from estimators.demography.life_tables import OLDEST
from estimators.notices import N_, Refusal, note
from fertility_atlas.files.parsing.ages import parse_age
from fertility_atlas.files.table import as_text
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import COUNTS_BY_AGE, Holds, Layout, Request
from fertility_atlas.surveys.own_children.route import from_children, own_children_route
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.summed_tables.counts_and_ages import (
    NEGATIVE,
    ONE_ROW_AN_AGE,
    ignored_settings,
    not_negative,
)
from geodata.names.spelling import is_total, words

_UNMATCHED_ROW = ("unmatched", "non own", "unknown", "tidak diketahui", "tanpa ibu")
_TOTAL_ROW = -2  # in place of an age, and unlike own_children.UNMATCHED


def _columns_by_childs_age(rows: Rows) -> list[str]:
    """The children's columns, by the age that ends their name; as listed, if they have none."""
    columns = rows.roles["children"]
    numbers_in_names = [re.findall(r"\d+", column) for column in columns]
    ages = [int(numbers[-1]) for numbers in numbers_in_names if numbers]
    if not ages:
        return columns
    if sorted(ages) != list(range(len(columns))):
        raise Refusal(
            "{file}: the children's columns must be for ages 0, 1, 2 and so on, with none missing, "
            "and they are: {columns}.",
            file=rows.table.name,
            columns=columns,
        )
    return [column for _age, column in sorted(zip(ages, columns, strict=True))]


def _mothers_ages(rows: Rows) -> pd.Series:
    """The mother's age of each row: UNMATCHED for children without one, and NaN for a total."""
    column = rows.roles["age"][0]
    texts = as_text(rows.frame[column])
    is_unmatched = texts.map(lambda text: words(text).startswith(_UNMATCHED_ROW))
    has_age = ~is_unmatched & ~texts.map(is_total)
    distinct = list(texts[has_age].unique())
    rows.values.ages(column, distinct, rows.locator(texts))
    parsed = texts[has_age].map(parse_age)
    rows.refuse(
        parsed.map(lambda age: age[0] % 1 != 0 or (age[0] < OLDEST and (age[1] or 1) > 1)),
        "age",
        note("an age that is not given in single years"),
    )
    age = (
        parsed.map(lambda age: age[0])
        .reindex(texts.index)
        .mask(is_unmatched, own_children.UNMATCHED)
    )
    rows.refuse_repeats(ONE_ROW_AN_AGE, age.fillna(_TOTAL_ROW))
    if not is_unmatched.any():
        raise Refusal(
            "{file} has no row of children whose mother is not known. Add a row with the age "
            "“unmatched”, with zeros if there are none.",
            file=rows.table.name,
        )
    return age


def read_matrix(rows: Rows) -> own_children.ChildMotherTable:
    """The children and women of a matrix, for the own-children method.

    It has a row for each mother's age, a column for each child's age, and a row of the unmatched.
    """
    for role in ("age", "children"):
        rows.values.require(role)
    age = _mothers_ages(rows)
    codes, areas = pd.factorize(rows.area, sort=True)
    row_ages = pd.DataFrame({"row": codes, "age": age}, rows.area.index).dropna().astype(int)
    children = []
    for child_age, child_column in enumerate(_columns_by_childs_age(rows)[: own_children.YEARS]):
        count = rows.numbers(child_column).fillna(0)
        rows.refuse(count < 0, "children", NEGATIVE)
        children.append(row_ages.assign(mother_age=row_ages["age"], age=child_age, weight=count))
    count = not_negative(rows, "women").fillna(0)
    women = row_ages.assign(weight=count, weight_squared=count, count=count).query(
        f"0 <= age < {OLDEST}"
    )
    positions = np.arange(len(areas))
    clusters = pd.DataFrame({"area": positions, "stratum": positions, "cluster": positions})
    return own_children.ChildMotherTable(pd.Index(areas), clusters, pd.concat(children), women)


def _read(reading: Reading) -> Evidence:
    table = read_matrix(reading.rows())
    reading.notices += ignored_settings(reading.request)
    return from_children(reading, table, "poisson")


def route(_request: Request) -> Route:
    return own_children_route(_read)


LAYOUT = Layout(
    label=N_("An area and mother's age: children by age"),
    required=("age", "women", "children"),
    gives=lambda indicator: indicator.is_of_all_women,
    holds=COUNTS_BY_AGE | Holds.CHILDREN,
    options=("reference_months", "multiplier"),
    months=36,
)
