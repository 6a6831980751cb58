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
from fertility_atlas.surveys.reading_steps import Reading
from fertility_atlas.surveys.route import Route


def own_children_years(request: Request) -> tuple[int, int]:
    first, last = sorted(request.years or (1, math.ceil(request.months / 12)))
    return first, last


def own_children_route(read: Callable[[Reading], Evidence]) -> Route:
    high = note("It moves some births at 15 into age 14, which by itself raises the rate at 10-14.")
    return Route(read, _account, high, needs_life_table=True)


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


def from_children(
    reading: Reading, table: ChildMotherTable, variance: str, listed_share: float = 1
) -> Evidence:
    """`listed_share` is that of all births, where the file has children of one sex only."""
    survival, notices = reading.life_tables(table.areas)
    survival = [survival_of_listed(life_table, listed_share) for life_table in survival]
    method, (first, last) = OwnChildren(table, survival), own_children_years(reading.request)
    children = table.children
    if last > (oldest := int(children["age"].max()) + 1):
        raise Refusal(
            "{file} has children for the last {years:year|years} only. Choose a shorter period.",
            file=reading.table.name,
            years=oldest,
        )
    cell = (
        method.area[children["row"].to_numpy()].astype(np.int64) * YEARS
        + children["age"].to_numpy()
    )
    everyone, unmatched = (
        np.bincount(cell, weight, len(table.areas) * YEARS)
        for weight in (
            children["weight"],
            children["weight"] * (children["mother_age"] == UNMATCHED),
        )
    )
    index = pd.MultiIndex.from_product([table.areas, range(YEARS)], names=["area", "age"])
    links = pd.DataFrame({"children": everyone, "unmatched": unmatched}, index).reset_index()
    lost = links[
        links["age"].between(first - 1, last - 1) & (everyone > 0) & (everyone == unmatched)
    ]
    if len(lost):
        notices.append(
            warning(
                "In {count:area|areas} no child of some age is linked to a mother, so that "
                "year's births are missed and the rate is too low: {areas}. Use larger areas.",
                count=lost["area"].nunique(),
                areas=list(lost["area"].unique()),
            )
        )
    past = min(oldest, max(last, PAST_YEARS))
    found = reading.evidence(
        method.cells(first, last),
        variance,
        kind="roster",
        yearly=lambda: [method.cells(year, year) for year in range(1, past + 1)],
        span=last - first + 1,
        back=range(first - 1, last),
    )
    found = with_months(found, reading, 12 * (last - first + 1), 12 * (first - 1))
    years = method.by_year()
    years = years[years["year"] <= oldest].assign(
        births=lambda t: t["births"] * reading.survey.multiplier
    )
    return replace(found, notices=tuple(notices)).with_tables(years=years, children=links)
