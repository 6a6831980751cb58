"""Fitting the joint model to an analysis, once for all its indicators and years."""

import hashlib

import numpy as np
import pandas as pd

from estimators.joint import priors
from estimators.joint.counts.grid import modelled_years
from estimators.joint.fitting.iteration import FOR_CROSS_VALIDATION, FOR_ESTIMATES
from estimators.joint.model import FARTHEST_YEAR, JointModel, check_size, fit_joint
from estimators.joint.terms.spatial_basis import FEWEST_FOR_SPATIAL, Space, build_space
from estimators.notices import Notice, Refusal, note, warning
from estimators.small_area.design import Design
from fertility_atlas.models.problem import Problem


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).hexdigest()


def space_of(problem: Problem) -> Space:
    """The spatial structure of the areas: their neighbours, centres and provinces.

    A list of neighbours that the analyst gives is the whole of who is near whom.
    """
    areas, geography = problem.areas.index, problem.geography
    if len(areas) < FEWEST_FOR_SPATIAL or (links := problem.links()) is None:
        return problem.recall("space", len(areas), lambda: build_space(len(areas)), most=2)
    centres = provinces = None
    if geography is not None:
        longitude, latitude = np.radians(
            geography.covariates.loc[areas, ["longitude", "latitude"]]
        ).T.values
        if not problem.model.neighbours:
            on_the_globe = (
                np.cos(latitude) * np.cos(longitude),
                np.cos(latitude) * np.sin(longitude),
                np.sin(latitude),
            )
            centres = np.column_stack(on_the_globe)
        codes, names = pd.factorize(geography.areas["province"][areas])
        if 2 < len(names) < len(areas) / 2:
            provinces = codes
    locations = [part for part in (centres, provinces) if part is not None]
    regional_spread = problem.model.regional_spread
    key = (len(areas), _digest(*links.nonzero(), *locations), regional_spread)
    return problem.recall(
        "space",
        key,
        lambda: build_space(len(areas), links, centres, provinces, regional_spread),
        most=2,
    )


def years_ahead(project_to: int | None, years: range) -> tuple[int, list[Notice]]:
    """How many years to project, and the reason if a projection was asked for in vain."""
    if project_to is None:
        return 0, []
    if len(years) < 2:
        return 0, [warning("Nothing was projected, because that needs data of two years or more.")]
    if project_to <= years[-1]:
        reason = note(
            "Nothing was projected, because the data reaches {year}.", year=str(project_to)
        )
        return 0, [reason]
    if project_to > years[-1] + FARTHEST_YEAR:
        raise Refusal(
            "A projection goes at most five years past the data. Set model.project_to to {year} "
            "or earlier.",
            year=str(years[-1] + FARTHEST_YEAR),
        )
    return project_to - years[-1], []


def _reference_source(problem: Problem) -> str | None:
    rounds = problem.evidence.tables.get("rounds")
    return None if rounds is None else next(iter(rounds["source"][rounds["is_reference"]]), None)


def fitted_model(problem: Problem, design: Design, counts: pd.DataFrame, ahead: int) -> JointModel:
    """The joint model fitted to `counts`, or the cached fit of the same data.

    `design` is the problem's, less the covariates that cannot be used.
    """
    areas = problem.areas.index
    years = modelled_years(counts)
    check_size(len(areas), counts, ahead)
    designs = [design]
    if len(years) > 1:
        by_year = [problem.design_in(year).keep(design.terms) for year in years]
        if all(year_design.names == design.names for year_design in by_year):
            designs = by_year
    space = space_of(problem)
    reference = _reference_source(problem)
    spreads = priors.USUAL_SPREADS
    if problem.indicator.of_rare_births and not counts["age"].any():
        spreads = priors.SPREADS_OF_RARE_BIRTHS
    tolerance = FOR_CROSS_VALIDATION if problem.is_cross_validation else FOR_ESTIMATES
    data_digest = _digest(
        pd.util.hash_pandas_object(counts, index=False),
        *(year_design.matrix for year_design in designs),
    )
    return problem.recall(
        "joint model",
        (tuple(areas), design.names, data_digest, space, reference, spreads, tolerance),
        lambda: fit_joint(
            counts, areas, designs, space, problem.progress, reference, spreads, tolerance
        ),
        most=2,
    )
