"""The terms of a source's error: equation (14)."""

import numpy as np
import pandas as pd

from estimators.joint import priors
from estimators.joint.counts.grid import Grid, Lattice
from estimators.joint.counts.sources import DataSource
from estimators.joint.priors import Pattern
from estimators.joint.terms.rate_terms import add_shared
from estimators.joint.terms.shapes import AgeYearShapes
from estimators.joint.terms.term_kinds import AreaTerm, Group, NationalTerm, Surroundings, Terms


def _source_shape(
    source: DataSource, pattern: Pattern, lattice: Lattice, observations: pd.DataFrame
) -> np.ndarray | None:
    """A pattern of the source's error, as observations × columns; None if no data can show it.

    It is zero at the other sources' observations.
    """
    shapes = AgeYearShapes(lattice)
    in_source = (observations["source"] == source.name).to_numpy()
    years = observations["year"][in_source]
    if pattern.years == "year" and years.nunique() == 1:
        return in_source[:, None].astype(float)
    if not shapes.has(pattern) or (pattern.ages != "level" and not source.has_ages):
        return None
    if pattern.years == "trend" and years.nunique() == 1:
        return None
    columns = lattice.shares(observations) @ shapes.of(pattern)
    if pattern.years == "trend":
        columns -= columns[in_source].mean(axis=0)
    columns[~in_source] = 0
    return columns[:, columns.any(axis=0)]


def add_source_as_a_whole(
    terms: Terms, source: DataSource, lattice: Lattice, observations: pd.DataFrame
) -> None:
    """Add the source's error that is the same in every area: the first line of (14)."""
    prior = priors.SOURCES[source.nature]
    sizes = {}
    if not source.sets_level:
        sizes[Pattern("level", "lasting")] = prior.level_sd
        sizes[Pattern("level", "trend")] = prior.trend_sd
        sizes[Pattern("level", "year")] = prior.year_sd
    if not source.sets_age_pattern:
        sizes[Pattern("smooth", "lasting")] = prior.age_pattern_sd
    for pattern, sd in sizes.items():
        columns = _source_shape(source, pattern, lattice, observations)
        if columns is not None:
            terms.national.append(NationalTerm(terms.at_observations(sd * columns)))


def add_source_in_areas(
    terms: Terms, source: DataSource, grid: Grid, surroundings: Surroundings
) -> None:
    """Add the source's error in each area: the second line of (14).

    An official figure has it even as the reference.
    """
    if source.sets_level and source.nature != "official":
        return
    prior = priors.SOURCES[source.nature]
    for pattern, sd in prior.area_typical_sd.items():
        root = _source_shape(source, pattern, grid.lattice, grid.observations)
        if root is not None:
            root = terms.at_observations(root)
            variance = terms.learn("source", f"{pattern.name} of {source.name}", sd)
            terms.independent.append(AreaTerm(Group.SOURCE_ERROR, root @ root.T, variance))
    in_source = terms.at_observations(
        (grid.observations[["source"]] == source.name).to_numpy(float)
    )
    if prior.shared:
        add_shared(terms, f"error of {source.name}", in_source, prior.shared, surroundings)
    if prior.hidden_typical_sd:
        # Where fertility is high, registration tends to be poor, so a register evens areas out.
        root = terms.at_cells(np.ones((terms.cell_count, 1))) - in_source
        variance = terms.learn(
            "source", f"level hidden from {source.name}", prior.hidden_typical_sd
        )
        terms.independent.append(AreaTerm(Group.LEVEL, root @ root.T, variance))
