"""The terms of the rates and of the sources, put together."""

import pandas as pd

from estimators.joint.counts.grid import Grid, Lattice
from estimators.joint.counts.sources import DataSource
from estimators.joint.terms.rate_terms import add_differences_between_areas, add_nation
from estimators.joint.terms.shapes import AgeYearShapes
from estimators.joint.terms.source_terms import add_source_as_a_whole, add_source_in_areas
from estimators.joint.terms.term_kinds import Surroundings, Terms


def national_terms(
    lattice: Lattice,
    sources: list[DataSource],
    observations: pd.DataFrame,
    ahead: int = 0,
    damped: bool = True,
) -> Terms:
    """The terms that are the same in every area, over the years with data and `ahead` more."""
    shapes = AgeYearShapes(lattice, ahead, damped)
    terms = Terms(shapes.age_count * shapes.year_count, len(observations))
    add_nation(terms, shapes, len(lattice.years))
    for source in sources:
        add_source_as_a_whole(terms, source, lattice, observations)
    return terms


def build_terms(grid: Grid, surroundings: Surroundings, ahead: int = 0) -> Terms:
    """Every term, over the years with data and `ahead` more."""
    terms = national_terms(grid.lattice, grid.sources, grid.observations, ahead)
    add_differences_between_areas(
        terms, AgeYearShapes(grid.lattice, ahead), grid.ages, surroundings
    )
    for source in grid.sources:
        add_source_in_areas(terms, source, grid, surroundings)
    return terms
