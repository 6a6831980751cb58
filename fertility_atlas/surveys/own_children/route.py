"""Evidence by the own-children method, from children who are linked to their mothers."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.demography.own_children import UNMATCHED, YEARS, ChildMotherTable, OwnChildren
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.surveys.evidence import PAST_YEARS, Evidence
from fertility_atlas.surveys.layout import Request
from fertility_atlas.surveys.months_covered import with_months
from fertility_atlas.surveys.quality.missing_children import survival_of_listed
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading


def own_children_years(request: Request) -> tuple[int, int]:
    """The first and the last year before the survey that the rates cover, from 1."""
    first, last = sorted(request.years or (1, math.ceil(request.months / 12)))
    return first, last


def own_children_route(read: Callable[[Reading], Evidence]) -> Route:
    """The route of a layout whose `read` ends in `from_children`."""
    runs_high = note(
        "It moves some births at 15 into age 14, which by itself raises the rate at 10-14."
    )
    return Route(read, _account, at_10_14=runs_high, needs_life_table=True)


def _account(request: Request) -> list[Notice]:
    first, last = own_children_years(request)
    years = note("years {first} to {last}", first=first, last=last)
    if first == last:
        years = note("year {year}", year=first)
    return [
        note(
            "Rates come from the own-children method, for {years} before the survey: children "
            "were linked to their mothers, and both were projected back with a life table.",
            years=years,
        )
    ]


def _children_by_age(table: ChildMotherTable, area_of_row: np.ndarray) -> pd.DataFrame:
    """The weighted `children` of each area and age, and the `unmatched` among them."""
    children = table.children
    area = area_of_row[children["row"].to_numpy()].astype(np.int64)
    cell = area * YEARS + children["age"].to_numpy()
    cell_count = len(table.areas) * YEARS
    unmatched_weight = children["weight"].where(children["mother_age"] == UNMATCHED, 0)
    sums = {
        "children": np.bincount(cell, children["weight"], cell_count),
        "unmatched": np.bincount(cell, unmatched_weight, cell_count),
    }
    index = pd.MultiIndex.from_product([table.areas, range(YEARS)], names=["area", "age"])
    return pd.DataFrame(sums, index).reset_index()


def _unlinked_age_warnings(
    reading: Reading, children: pd.DataFrame, first: int, last: int
) -> list[Notice]:
    """A warning of the areas in which no child born in some year of the period has a mother."""
    is_in_period = children["age"].between(first - 1, last - 1)
    are_all_unmatched = (children["children"] > 0) & (children["children"] == children["unmatched"])
    areas = list(children["area"][is_in_period & are_all_unmatched].unique())
    if not areas:
        return []
    return [
        warning(
            "{file}: in {count:area|areas}, the children of one age are all without a link to a "
            "mother: {areas}. That year's births are missed there, so the rate is too low. Use "
            "larger areas.",
            file=reading.table.name,
            count=len(areas),
            areas=list(map(reading.name_of, areas)),
        )
    ]


def from_children(
    reading: Reading, table: ChildMotherTable, variance: str, listed_share: float = 1
) -> Evidence:
    """The evidence of children and women, projected back to the years before the survey.

    `listed_share` is that of all births, where the file has children of one sex only.
    """
    survival, notices = reading.life_tables(table.areas)
    survival = [survival_of_listed(life_table, listed_share) for life_table in survival]
    method = OwnChildren(table, survival)
    first, last = own_children_years(reading.request)
    years_listed = int(table.children["age"].max()) + 1
    if last > years_listed:
        raise Refusal(
            "{file} has no child aged {years} or over, so its rates go back only "
            "{years:year|years}. Choose a shorter period.",
            file=reading.table.name,
            years=years_listed,
        )
    children = _children_by_age(table, method.area)
    notices += _unlinked_age_warnings(reading, children, first, last)
    past_years = min(years_listed, max(last, PAST_YEARS))
    span = last - first + 1
    evidence = reading.evidence(
        method.cells(first, last),
        variance,
        kind="roster",
        yearly=lambda: [method.cells(year, year) for year in range(1, past_years + 1)],
        span=span,
        years_back=range(first - 1, last),
    )
    evidence = with_months(evidence, reading, months=12 * span, months_before=12 * (first - 1))
    years = method.by_year()
    years = years[years["year"] <= years_listed]
    years = years.assign(births=years["births"] * reading.survey.multiplier)
    return replace(evidence, notices=tuple(notices)).with_tables(years=years, children=children)
