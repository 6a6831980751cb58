"""The features of (8): the map's patterns (9), provinces and covariates."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.joint.counts.grid import build_grid, build_lattice, with_periods
from estimators.joint.counts.sources import find_sources
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms.all_terms import build_terms
from estimators.joint.terms.covariates import standardise
from estimators.joint.terms.spatial_basis import build_space
from estimators.joint.terms.term_kinds import Surroundings, Variance
from estimators.small_area.design import build_design
from tests.estimators.joint import page
from tests.estimators.joint.worlds import (
    FIRST,
    SCHEDULE,
    counted,
    drawn,
    fit_counts,
    lattice,
    names,
)


@pytest.mark.parametrize("reach", page.RANGES)
def test_the_field_is_the_pages_on_a_graph_of_borders_and_nearest_centres(reach):
    centres, touching = np.random.default_rng(1).random((25, 2)), lattice(5).toarray()
    distance = np.linalg.norm(centres[:, None] - centres, axis=2)
    rank = distance.argsort(axis=1).argsort(axis=1)
    nearest = (rank > 0) & (rank <= 6)
    root = page.map_root(touching + nearest / 4 + nearest.T / 4, reach, share=0.48)
    space = build_space(25, touching, centres)
    patterns = space.patterns[:, :12]
    assert np.allclose(patterns * space.spectrum(reach, 12) @ patterns.T, root @ root.T)


def test_the_constant_pattern_is_no_variance_between_areas():
    """On a small map it is nearly all of the broad range, whose variance stays about 0.05²."""
    rates = np.tile(SCHEDULE, (16, 1))
    model = fit_counts(
        [drawn(np.random.default_rng(2), rates, 500)], 16, None, build_space(16, lattice(4))
    )
    parameters = as_fit(model, Rates(model.posterior()), "tfr", [FIRST]).parameters
    assert parameters["sigma2_broad"] < 0.01 * 0.05**2


@pytest.mark.parametrize("provinces", [60, 61])
def test_each_pattern_takes_its_share_of_a_large_map_and_of_many_provinces(provinces):
    space = build_space(225, lattice(15), provinces=np.arange(225) % provinces)
    births = np.ones((225, 7))
    tables = [counted(births, 10, year) for year in (0, 1)]
    counts = with_periods(pd.concat([*tables, counted(births, 10, source="r", kind="counts")]))
    sources = find_sources(counts)
    grid = build_grid(counts, names(225), build_lattice(counts, names(225), sources), sources)
    covariates = standardise([build_design(pd.DataFrame(index=range(225)))], grid.has_data)
    terms = build_terms(grid, Surroundings(covariates, space))
    counted_features = {
        variance: np.count_nonzero(multiples)
        for term in terms.shared
        for variance, multiples in term.variance_multiples.items()
    }
    priors = {name.replace(" ", "_"): prior for name, prior in page.SHARED.items()}
    for name, (_, of_province, share, _) in (priors | {"error of r": page.REGISTER_SHARED}).items():
        assert counted_features.get(Variance("regional", name), 0) == approx(200 * share, abs=2)
        has_provinces = of_province and (provinces <= 60 or name == "level_lasting")
        assert (Variance("province", name) in counted_features) == bool(has_provinces)


def test_a_map_needs_ten_areas_and_a_regions_spread_needs_provinces():
    provinces = np.arange(16) // 4
    assert not build_space(9, lattice(3)).patterns.size
    assert build_space(16, lattice(4), provinces=provinces).spread_differs
    assert not build_space(16, lattice(4)).spread_differs
    assert not build_space(16, lattice(4), None, provinces, regional_spread=False).spread_differs


def test_a_covariate_is_held_within_four_standard_deviations():
    values = np.append(np.linspace(-1, 1, 99), 30)
    found = standardise([build_design(pd.DataFrame({"x": values}))], np.ones(100, bool)).lasting
    assert found[:, 0] == approx(np.minimum((values - values.mean()) / values.std(), 4))
