"""The fast routes through the areas' matrices give what the plain ones do."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from estimators import parallel
from estimators.joint.fitting import matrices
from estimators.joint.fitting.iteration import FOR_CROSS_VALIDATION
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.small_area.mixture import Mixture
from tests.estimators.joint.worlds import FIRST, drawn, fit_counts, true_rates

AREAS = 23


@pytest.mark.parametrize("size", [1, 37])
def test_an_inverse_reads_only_the_upper_triangle(size):
    root = np.random.default_rng(size).normal(size=(size, size))
    matrix = root @ root.T + np.eye(size)
    with_junk_below = np.triu(matrix) + 7 * np.tri(size, k=-1)
    inverse = matrices.inverse_from_upper_triangle(with_junk_below)
    assert inverse == approx(np.linalg.inv(matrix), abs=1e-12)


def fitted(**options):
    random = np.random.default_rng(3)
    truth = true_rates(random, AREAS, 2)
    tables = [drawn(random, truth[:, year], 200, year, cluster_variance=0.01) for year in range(2)]
    model = fit_counts(tables, AREAS, {"x": random.normal(size=AREAS)}, **options)
    return as_fit(model, Rates(model.posterior()), "tfr", [FIRST])


def test_a_fit_does_not_depend_on_how_the_areas_are_cut_into_blocks(monkeypatch):
    in_one_block = fitted()
    monkeypatch.setattr(parallel, "_BLOCK_BYTES", 8_000)
    in_blocks = fitted()
    for name in ("estimate", "se", "gamma", "synthetic", "residuals"):
        assert getattr(in_blocks, name) == approx(getattr(in_one_block, name), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("women", [300_000, 5_000_000])
def test_a_register_of_millions_of_births_loses_no_precision(women):
    random = np.random.default_rng(3)
    truth = true_rates(random, 12, 6) * np.exp(random.normal(0, 0.05, (12, 6, 7)))
    tables = [drawn(random, truth[:, year], women, year) for year in range(6)]
    estimated = Rates(fit_counts(tables, 12).posterior()).mean("tfr", [FIRST + 5])
    assert (np.abs(estimated.mean - 5 * truth[:, -1].sum(axis=1)) < 4 * estimated.se).all()
    # Each cell has a rate of its own, so the error is nearly that of its Poisson counts.
    assert estimated.se == approx(5 * np.sqrt(truth[:, -1].sum(axis=1) / women), rel=0.1)


def test_a_fit_for_cross_validation_stops_sooner_and_moves_no_area_by_a_tenth_of_its_error():
    full, rough = fitted(), fitted(tolerance=FOR_CROSS_VALIDATION)
    assert 0 < np.abs((rough.estimate - full.estimate) / full.se).max() < 0.1


@pytest.mark.parametrize("probability", [0.025, 0.5, 0.975])
def test_quantiles_of_mixtures_with_far_modes_are_those_of_a_root_finder(probability):
    random = np.random.default_rng(0)
    weight = random.dirichlet([0.3, 0.3], 200)
    centre, width = random.normal(0, 3, (200, 2)), random.uniform(0.03, 2, (200, 2))

    def excess(value, row):
        return weight[row] @ stats.norm.cdf(value, centre[row], width[row]) - probability

    expected = [optimize.brentq(excess, -40, 40, args=(row,)) for row in range(200)]
    assert Mixture(weight, centre, width).quantile(probability) == approx(expected, abs=1e-9)
