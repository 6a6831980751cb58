"""One cell a year: the spread S of (11), and estimates that are not birth rates (18)."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.joint import priors
from estimators.joint.counts.sources import BY_AGE
from estimators.joint.one_rate import fit_normal
from estimators.joint.terms.spatial_basis import build_space
from estimators.joint.terms.term_kinds import Group
from estimators.small_area.design import build_design
from tests.estimators.joint.worlds import drawn, fit_counts, official


def typical_sd(model, group):
    """Of a group of an area's own effects, at the typical variance."""
    terms = model.posterior().terms
    (term,) = (term for term in terms.independent if term.group == group)
    return term.kernel[0, 0] ** 0.5 * terms.typical_sd.get(term.variance, 1)


@pytest.mark.parametrize(("true", "held"), [(0.02, 0.2), (0.4, approx(0.4, rel=0.15)), (1.5, 0.7)])
def test_with_no_ages_the_sizes_follow_the_spread_between_areas(true, held):
    """With eight births an area, the crude rates alone scatter by 0.35."""
    random = np.random.default_rng(1)
    model = fit_counts([drawn(random, 0.05 * np.exp(random.normal(0, true, 2000)), 160)], 2000)
    assert round(typical_sd(model, Group.LEVEL), 9) == held
    assert round(typical_sd(model, Group.UNUSUAL) * 0.2 / 0.5, 9) == held


def test_the_sizes_that_the_callers_apply_are_the_pages():
    assert priors.SPREADS_OF_RARE_BIRTHS == (0.35, 0.7) and priors.OFFICIAL_BIRTHS == 10_000


def test_with_one_age_group_the_spread_is_a_fifth():
    table = drawn(np.random.default_rng(2), np.full(20, 0.05), 500, age=15, measure=BY_AGE)
    model = fit_counts([table], 20)
    assert typical_sd(model, Group.LEVEL) == approx(0.08 * 0.2 / 0.14)
    assert typical_sd(model, Group.UNUSUAL) == approx(0.5)


def test_an_official_figure_has_its_errors_in_each_area_even_as_the_reference():
    model = fit_counts([official(np.linspace(1.5, 3, 20))], 20)
    mean, se = model.posterior().moments(np.ones((20, 1)))
    assert np.median(se / mean) == approx(np.linalg.norm([0.03, 0.04, 0.01]), rel=0.15)


def test_estimates_of_any_sign_get_the_normal_models_shrinkage(monkeypatch):
    """Fay and Herriot's γ = σ²/(σ² + ψ), at the fitted σ² and line, which many areas pin down."""
    monkeypatch.setattr(priors, "UNUSUAL_LEVEL_SD", 1e-6)
    random = np.random.default_rng(3)
    x, variance = random.normal(size=1000), random.uniform(4, 30, 1000)
    direct = -7 + 4 * x + random.normal(0, np.sqrt(9 + variance))
    fit = fit_normal(direct, 1 / variance, build_design(pd.DataFrame({"x": x})), build_space(1000))
    between, beta = fit.parameters["sigma2_v"], fit.regression.beta
    assert between == approx(9, rel=0.25) and beta == approx([-7, 4], abs=0.4)
    gamma, line = between / (between + variance), beta[0] + beta[1] * x
    assert fit.estimate == approx(line + gamma * (direct - line), abs=0.05)
    assert fit.se == approx(np.sqrt(gamma * variance), rel=0.05)


@pytest.mark.parametrize("departure", [1, 3, 4, 5, 8])
def test_gamma_is_how_far_an_estimate_moves_to_its_own_data_ordinary_or_unusual(departure):
    """From 3 to 5 standard errors the area may be either, and its posterior is at its widest."""
    direct = np.random.default_rng(4).normal(0, 1.1, 60)
    direct[0] = departure
    fit = fit_normal(
        direct, np.ones(60), build_design(pd.DataFrame(index=range(60))), build_space(60)
    )
    moved = (fit.estimate[0] - fit.synthetic[0]) / (direct[0] - fit.synthetic[0])
    assert fit.gamma[0] == approx(moved, abs=0.01)
