"""A fit ends where one more pass of (19) to (23) would move nothing."""

import numpy as np
import pytest
from pytest import approx

from estimators.joint.fitting.scales import prior_scales
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms.term_kinds import Group
from tests.estimators.joint import page
from tests.estimators.joint.worlds import FIRST, drawn, fit_counts, official, true_rates

AREAS = 30


@pytest.fixture(scope="module")
def model():
    random = np.random.default_rng(1)
    x = random.normal(size=AREAS)
    truth = true_rates(random, AREAS, 2) * np.exp(0.2 * x)[:, None, None]
    truth[0] *= 2
    tables = [drawn(random, truth[:, k], 200, k, cluster_variance=0.01) for k in range(2)]
    tfr = 5 * truth[:, 1].sum(axis=1) * np.exp(random.normal(0, 0.15, AREAS))
    return fit_counts([*tables, official(tfr, 1)], AREAS, {"x": x})


def test_the_sites_are_at_the_posteriors_moments(model):
    fitted, state = model.posterior().fitted, model.state
    mean, variance = fitted.gaussian.fitted()
    assert np.abs((mean - state.mean) / np.sqrt(variance)).max() < 0.05
    assert np.allclose(state.variance, variance, rtol=0.1)
    assert np.allclose(state.offset, fitted.offset(), rtol=0.1) and state.offset.any()


def test_variances_scales_and_covariates_have_settled(model):
    fitted, state = model.posterior().fitted, model.state
    gradient, information = fitted.log_posterior_gradient_and_information()
    assert gradient @ np.linalg.solve(information, gradient) < 0.05
    for group, scales in fitted.scale_posteriors.items():
        assert state.scales[:, group] == approx(scales.matching_scale, rel=0.1)
    assert state.inclusion == approx(fitted.inclusion(), abs=0.02)


def test_each_group_has_the_pages_scales(model):
    """Equation (12). Before its data is seen an area has their mean, and is not unusual."""
    terms, heavy = model.posterior().terms, [page.SCALES, page.SCALE_PROBABILITIES]
    for group in (Group.LEVEL, Group.AGE_PATTERN, Group.CHANGING, Group.SOURCE_ERROR):
        assert np.array_equal(terms.scale_priors[group], heavy)
    unusual = [page.UNUSUAL_SCALES, page.UNUSUAL_PROBABILITIES]
    assert np.array_equal(terms.scale_priors[Group.UNUSUAL], unusual)
    mean = page.SCALES @ page.SCALE_PROBABILITIES
    (scales,) = prior_scales(terms, np.array([50.0]), np.log([2]))
    assert scales == approx([2 * mean, mean, mean, 0.1, 0.0001, mean])


def test_residuals_are_standard_where_clusters_make_most_of_the_noise():
    random = np.random.default_rng(2)
    truth = 0.1 * np.exp(random.normal(0, 0.15, 500) + random.normal(-0.045, 0.3, 500))
    model = fit_counts([drawn(random, truth, 2000, cluster_variance=0.09)], 500)
    residuals = as_fit(model, Rates(model.posterior(), "rate"), "rate", [FIRST]).residuals
    assert residuals.std() == approx(1, abs=0.1)


def test_a_benchmark_leaves_the_weight_of_an_areas_data_alone(model):
    rates = Rates(model.posterior())
    moved = rates.benchmarked("tfr", np.full(AREAS, 1.1), np.zeros(AREAS, int))
    before, after = (as_fit(model, each, "tfr", [FIRST]).gamma for each in (rates, moved))
    assert after == approx(before)
