"""Which areas a run estimates, and how many women live in each."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from fertility_atlas.covariates.auxiliary import Covariates, nearest_first
from fertility_atlas.covariates.pool import respell_areas
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import WomenByAge
from geodata.geography import Geography


def _natural_order(area: str) -> list[str]:
    return [
        part.zfill(20) if part.isdecimal() else part.casefold() for part in re.split(r"(\d+)", area)
    ]


def areas_to_estimate(
    evidence: Evidence, tables: Iterable[Covariates], geography: Geography | None, coverage: str
) -> pd.DataFrame:
    """The evidence on the areas of the files, or on all that `coverage` takes from the map."""
    index = evidence.areas.index
    for table in tables:
        frame = table.frame if geography else respell_areas(table.frame, index)
        index = index.union(frame.index)
    if geography and coverage != "files":
        provinces = geography.areas["province"]
        covered = provinces.isin(provinces[evidence.areas.index]) | (coverage == "map")
        index = provinces.index[covered]
    index = pd.Index(sorted(index, key=_natural_order), dtype=str)
    if geography:
        return evidence.for_areas(index).join(geography.areas[["name", "province"]])
    return evidence.for_areas(index).assign(name=index, province="")


def tables_of_women(covariates: Covariates, file: str) -> list[WomenByAge]:
    """The women that an auxiliary file counts: a table for each of its years."""
    if covariates.women_by_year:
        return [WomenByAge(women, file, year) for year, women in covariates.women_by_year.items()]
    if covariates.women is not None:
        return [WomenByAge(covariates.women, file, None)]
    return []


def women_in_nearest_year(
    tables: list[WomenByAge], areas: pd.Index, year: int | None
) -> WomenByAge:
    """One table of women, in which each area takes the nearest year that has it."""
    years = {table.year for table in tables if table.year}
    order = [*(nearest_first(years, year) if years else []), None]
    tables = sorted(tables, key=lambda table: order.index(table.year))
    stacked = pd.concat(respell_areas(table.by_age, areas) for table in tables)
    by_age = stacked.groupby(level=0).first().sort_index(axis=1).reindex(areas)
    return replace(tables[0], by_age=by_age)
