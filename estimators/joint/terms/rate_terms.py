"""The terms of the true rates: equations (7) to (12)."""

import numpy as np

from estimators.joint import priors
from estimators.joint.counts.survey_waves import AGES
from estimators.joint.priors import Pattern, SharedPrior
from estimators.joint.terms.covariates import StandardisedCovariates
from estimators.joint.terms.shapes import AgeYearShapes
from estimators.joint.terms.term_kinds import (
    NO_COVARIATE,
    AreaTerm,
    Group,
    NationalTerm,
    SharedTerm,
    Surroundings,
    Terms,
    Variance,
)

_MOST_PROVINCES = 60  # with more, provinces share only their level
_FEWEST_MAP_PATTERNS = 8


def add_nation(terms: Terms, shapes: AgeYearShapes, year_count: int) -> None:
    """Add the nation's age pattern, trends and yearly shocks: equation (7)."""
    by_age = np.tile(np.eye(shapes.age_count), (shapes.year_count, 1))
    terms.national.append(NationalTerm(terms.at_cells(priors.AGE_LEVEL_SD * by_age)))
    for pattern, sd in priors.NATIONAL_TREND_SD.items():
        if shapes.has(pattern):
            terms.national.append(NationalTerm(terms.at_cells(sd * shapes.of(pattern))))
    for pattern, sd in priors.NATIONAL_TYPICAL_SD.items():
        if shapes.has(pattern):
            variance = terms.learn("nation", pattern.name, sd)
            terms.national.append(NationalTerm(terms.at_cells(shapes.of(pattern)), variance))
    each_year = Pattern("level", "year")
    if shapes.has(each_year):
        shocks = terms.at_cells(shapes.of(each_year))
        sd = priors.NATIONAL_SHOCK_TYPICAL_SD
        for year in range(year_count):
            variance = terms.learn("nation", f"shock_{year}", sd)
            terms.national.append(NationalTerm(shocks[:, [year]], variance))
        terms.national.append(NationalTerm(sd * shocks[:, year_count:]))


def add_shared(
    terms: Terms, name: str, shapes: np.ndarray, prior: SharedPrior, surroundings: Surroundings
) -> None:
    """Add what areas share in one pattern, by covariates, provinces and the map: (8) and (9)."""
    covariates, space = surroundings.covariates.lasting, surroundings.space
    provinces = space.provinces
    too_many = provinces.shape[1] > _MOST_PROVINCES and prior.share_of_map_patterns < 1
    if too_many or not prior.province_typical_sd:
        provinces = provinces[:, :0]
    rank = 0
    available = space.patterns.shape[1]
    if prior.spatial_typical_sd and available:
        wanted = max(round(prior.share_of_map_patterns * available), _FEWEST_MAP_PATTERNS)
        rank = min(wanted, available - 1)
    features = np.hstack([covariates, provinces, space.patterns[:, :rank]])
    if not features.size:
        return
    is_covariate = np.arange(features.shape[1]) < covariates.shape[1]
    before_patterns = features.shape[1] - rank

    variance_multiples = {}
    if provinces.size:
        is_province = ~is_covariate & (np.arange(features.shape[1]) < before_patterns)
        variance = terms.learn("province", name, prior.province_typical_sd)
        variance_multiples[variance] = is_province.astype(float)
    if rank:
        for spatial_range, sd in prior.spatial_typical_sd.items():
            spectrum = np.append(np.zeros(before_patterns), space.spectrum(spatial_range, rank))
            variance_multiples[terms.learn(spatial_range, name, sd)] = spectrum
    covariate = np.full(features.shape[1], NO_COVARIATE)
    fixed_variances = np.where(is_covariate, prior.covariate_sd**2, 0)
    if prior.selects_covariates:
        for number, block in enumerate(surroundings.covariates.blocks):
            covariate[block] = number
    else:
        fixed_variances /= max(len(surroundings.covariates.blocks), 1)
    terms.shared += [
        SharedTerm(shape, features, fixed_variances, variance_multiples, covariate)
        for shape in shapes.T
    ]


def _add_changing_covariates(
    terms: Terms, shapes: AgeYearShapes, covariates: StandardisedCovariates
) -> None:
    """Add the covariates' departures from their means (8). A projection keeps the last ones."""
    year_with_data = np.minimum(np.arange(shapes.year_count), covariates.changing.shape[1] - 1)
    for departures in np.moveaxis(covariates.changing[:, year_with_data], 2, 0):
        shape = terms.at_cells(np.repeat(departures, shapes.age_count, axis=1).T).T
        fixed_variances = np.full(1, priors.CHANGING_COVARIATE_SD**2)
        everywhere = np.ones((len(departures), 1))
        terms.shared.append(
            SharedTerm(shape, everywhere, fixed_variances, {}, np.full(1, NO_COVARIATE))
        )


def _group_of(pattern: Pattern) -> Group:
    if pattern.years != "lasting":
        return Group.CHANGING
    return Group.LEVEL if pattern.ages == "level" else Group.AGE_PATTERN


def _add_area_effects(
    terms: Terms, shapes: AgeYearShapes, ages: tuple[int, ...], surroundings: Surroundings
) -> None:
    """Add each area's independent effects (11), and the priors of their scales (12)."""
    factor = surroundings.size_factor
    terms.scale_priors = {
        Group.LEVEL: priors.HEAVY_TAILS if ages else priors.ONE_SCALE,
        Group.AGE_PATTERN: priors.HEAVY_TAILS,
        Group.CHANGING: priors.HEAVY_TAILS,
        Group.UNUSUAL: priors.RARELY_UNUSUAL,
        Group.SOURCE_ERROR: priors.HEAVY_TAILS,
    }

    def add(group: Group, root: np.ndarray, variance: Variance | None) -> None:
        root = terms.at_cells(root)
        terms.independent.append(AreaTerm(group, root @ root.T, variance))

    has_map = surroundings.space.patterns.size > 0
    for pattern, sd in priors.AREA_TYPICAL_SD.items():
        if pattern == Pattern("level", "lasting") and not ages and not has_map:
            sd = priors.SPREAD_OF_LEVELS  # with no map, it stands for the spatial effects too
        if shapes.has(pattern):
            variance = terms.learn("area", pattern.name, sd)
            add(_group_of(pattern), factor * shapes.of(pattern), variance)
    if ages:
        by_cell = np.tile(
            priors.CHANCE_BY_AGE[[AGES.index(age) for age in ages]], shapes.year_count
        )
        is_rare = np.tile(np.array(ages) >= priors.RARE_FROM_AGE, shapes.year_count)
        chance = terms.learn("chance", "each_year", priors.CHANCE_TYPICAL_SD)
        add(Group.CHANCE, np.diag(np.where(is_rare, 0, by_cell)), chance)
        add(Group.CHANCE, np.diag(np.where(is_rare, priors.CHANCE_TYPICAL_SD * by_cell, 0)), None)
    usual_factor = priors.USUAL_SPREADS[0] / priors.SPREAD_OF_LEVELS if len(ages) < 2 else 1
    unusual_sd = priors.UNUSUAL_LEVEL_SD * factor / usual_factor
    add(Group.UNUSUAL, np.full((terms.cell_count, 1), unusual_sd), None)


def add_differences_between_areas(
    terms: Terms, shapes: AgeYearShapes, ages: tuple[int, ...], surroundings: Surroundings
) -> None:
    """Add the shared and the area terms of (5)."""
    for pattern, prior in priors.SHARED.items():
        if shapes.has(pattern):
            columns = terms.at_cells(surroundings.size_factor * shapes.of(pattern))
            add_shared(terms, pattern.name, columns, prior, surroundings)
    _add_changing_covariates(terms, shapes, surroundings.covariates)
    _add_area_effects(terms, shapes, ages, surroundings)
