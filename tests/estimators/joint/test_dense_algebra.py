"""The fit's algebra, at given scales, against the page's model as one large normal distribution.

The case has every kind of term: a map, provinces, covariates, four sources and a projection.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg

from estimators.joint.fitting.approximation import Approximation
from estimators.joint.model import fit_joint
from estimators.joint.posterior.distribution import CommonError, Posterior
from estimators.joint.posterior.source_errors import compare_with_reference
from estimators.joint.posterior.summaries import Rates
from estimators.joint.priors import ScalePrior
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms.all_terms import build_terms
from estimators.joint.terms.spatial_basis import build_space
from estimators.joint.terms.term_kinds import Group
from estimators.small_area.design import build_design
from tests.estimators.joint import page
from tests.estimators.joint.dense import Data, Dense, slope
from tests.estimators.joint.worlds import FIRST, drawn, names, official, true_rates

AREAS, YEARS, AHEAD = 10, 4, 2
NATURES = {"s": "sample", "other": "sample", "official": "official", "register": "register"}


def simulated_counts(random, truth, cluster_variance):
    """The first area has no data, and the first year only an official TFR."""
    women = 3 * random.integers(30, 300, AREAS) * (np.arange(AREAS) > 0)
    tables = [
        *(drawn(random, truth[:, k], women, k, cluster_variance=cluster_variance) for k in (1, 3)),
        drawn(random, truth[:, 1], women // 3, 1, source="other"),
        drawn(random, truth[:, 2:].mean(axis=1), women // 3, 3, source="other", span=2),
        *(
            drawn(random, 0.7 * truth[:, k], 9 * women, k, source="register", kind="counts")
            for k in (1, 2)
        ),
        *(official(5 * truth[:, k].sum(axis=1), k)[1:] for k in (0, 3)),
    ]
    return pd.concat(tables, ignore_index=True), women


def at_given_scales(terms, scales):
    priors = {group: ScalePrior(scales[:, [group]], np.ones(1)) for group in terms.scale_priors}
    return replace(terms, scale_priors=priors | {Group.LEVEL: ScalePrior(np.ones(1), np.ones(1))})


@pytest.fixture(scope="module")
def case():
    random = np.random.default_rng(1)
    x = random.normal(size=(AREAS, 2))
    x = (x - x[1:].mean(axis=0)) / x[1:].std(axis=0)
    departures = 0.3 * random.normal(size=(AREAS, YEARS))
    departures -= departures.mean(axis=1, keepdims=True)
    truth = true_rates(random, AREAS, YEARS, fall=0.05) * np.exp(0.1 * x[:, :1, None])
    cluster_variance = random.uniform(0.002, 0.02, AREAS)
    counts, women = simulated_counts(random, truth, cluster_variance)
    links = np.eye(AREAS, k=1) + np.triu(random.random((AREAS, AREAS)) < 0.15, 2)
    links, provinces = links + links.T, np.arange(AREAS) // 4
    designs = [build_design(pd.DataFrame({"a": x[:, 0], "b": x[:, 1] + d})) for d in departures.T]
    model = fit_joint(counts, names(AREAS), designs, build_space(AREAS, links, None, provinces))

    # Away from the mode, so that no gradient is zero and no two scales are alike.
    scales = random.uniform(0.3, 3, (AREAS, len(Group)))
    scales[:, Group.UNUSUAL] = 0.01
    scales[:, Group.CHANCE] = model.state.scales[:, Group.CHANCE]
    state = replace(
        model.state,
        variances=model.state.variances * random.uniform(0.5, 2, len(model.state.variances)),
        scales=scales,
        log_spread=np.log(scales[:, Group.LEVEL]),
        inclusion=np.array([0.7, 0.2]),
    )
    terms = at_given_scales(build_terms(model.grid, model.surroundings, AHEAD), scales)
    fitted = Approximation(model.grid, terms, state)

    observations = model.grid.observations
    reference = counts[counts["source"] == "s"].groupby("age")[["births", "exposure"]].sum()
    baseline = ((reference["births"] + 0.5) / reference["exposure"]).to_numpy()
    surroundings = {"links": links, "provinces": provinces, "covariates": x}
    dense = Dense(observations, baseline, NATURES, AREAS, AHEAD, **surroundings)
    dense.add_changing_covariate(departures)
    year = observations["year"].where(observations["source"] == "s").to_numpy()
    clusters = cluster_variance[:, None, None] * (year[:, None] == year)
    data = Data(fitted.gaussian.sites, clusters)
    active = state.inclusion + page.IDLE * (1 - state.inclusion)
    prior = dense.prior(fitted.variances, scales, active)
    mean, covariance = data.posterior(prior, dense.is_site)
    return SimpleNamespace(**locals())


def of_variance(case, variance, sites_only=True):
    return case.dense.prior(
        case.fitted.variances,
        case.scales,
        sites_only=sites_only,
        chosen=lambda effect: effect.variance == variance,
    )


def of_sites(case):
    return case.prior[np.ix_(case.dense.is_site, case.dense.is_site)]


def test_the_learnt_variances_and_their_typical_sizes_are_the_pages(case):
    typical = {variance: sd**2 for variance, sd in case.terms.typical_sd.items()}
    assert typical == approx(case.dense.typical)


def test_an_areas_chance_is_scaled_by_its_women(case):
    expected = np.median(case.women[1:]) / case.women[1:]
    assert case.scales[:, Group.CHANCE] == approx([1, *expected], rel=1e-3)


def test_the_mean_and_covariance_of_the_cells_are_those_of_one_large_normal_model(case):
    cells, is_cell = case.fitted.cells(), ~case.dense.is_site
    assert np.allclose(cells.mean.ravel(), case.mean[is_cell], atol=1e-7)
    expected = case.covariance[np.ix_(is_cell, is_cell)].reshape(2 * [AREAS, case.dense.cells])
    assert np.allclose(cells.covariance(), np.einsum("iaib->iab", expected), atol=1e-8, rtol=0)


def test_the_sites_are_those_of_the_poisson_counts(case):
    """Equation (19), and the moments of each log mean that the next pass takes."""
    grid, state, sites = case.model.grid, case.state, case.fitted.gaussian.sites
    age = grid.observations["age"].to_numpy()
    crude = np.where(age > 0, case.baseline[(age - 15) // 5], 5 * case.baseline.sum())
    cluster_variance = np.einsum("ijj->ij", case.clusters)
    log_mean = state.offset + state.mean + state.variance / 2 - cluster_variance / 2
    expected = grid.exposure * crude * np.exp(log_mean)
    assert np.allclose(sites.precision, expected)
    assert np.allclose(sites.value[1:], state.mean[1:] + grid.births[1:] / expected[1:] - 1)

    with_clusters = of_sites(case) + linalg.block_diag(*case.clusters)
    with_clusters = with_clusters[case.data.among]
    gain = linalg.solve(with_clusters + case.data.sampling, with_clusters).T
    mean, variance = case.fitted.gaussian.fitted()
    assert np.allclose(mean[1:].ravel(), gain @ case.data.values, atol=1e-7)
    assert np.allclose(variance[1:].ravel(), np.diag(gain @ case.data.sampling), atol=1e-8)


def test_the_offset_makes_the_mean_of_a_tfr_exact(case):
    """Against draws: the mean of the sum of the rates, over that of its linear form."""
    grid, dense = case.model.grid, case.dense
    offset = Approximation(grid, build_terms(grid, case.model.surroundings), case.state).offset()
    (last_tfr,) = grid.observations.query(f"source == 'official' and year == {FIRST + 3}").index
    normals = np.random.default_rng(0).normal(size=(20_000, 7))
    for area in range(AREAS):
        cells = area * dense.positions + 21 + np.arange(7)
        root = np.linalg.cholesky(case.covariance[np.ix_(cells, cells)])
        draws = case.mean[cells] + np.vstack([normals, -normals]) @ root.T
        shares = case.baseline / case.baseline.sum()
        expected = np.log((np.exp(draws) @ shares).mean() / np.exp(draws @ shares).mean())
        assert offset[area, last_tfr] == approx(expected, rel=0.03)


@pytest.mark.slow
def test_the_gradient_agrees_with_finite_differences(case):
    """Equation (21), and with the prior (15)."""
    whole, expected = of_sites(case), []
    for variance in case.terms.typical_sd:
        part = of_variance(case, variance)
        expected.append(
            slope(lambda x, part=part: case.data.log_likelihood(whole + x * part), 1e-3)
        )
    assert case.fitted.log_likelihood_gradient_and_information[0] == approx(expected, abs=1e-4)

    gradient, information = case.fitted.log_posterior_gradient_and_information()
    departure = page.departure(case.state.variances, case.terms.typical_variances, information)
    expected += slope(lambda x: page.log_variance_prior(departure + x))
    assert gradient == approx(expected, abs=1e-4)


@pytest.fixture(scope="module")
def doubt(case):
    """Of the log variances: the average information (21), and J of (24) as positions × variances.

    The mean is K V⁻¹ value, so a term Kₖ of K moves it by (Kₖ − K V⁻¹ Kₖ) V⁻¹ value.
    """
    data, sites = case.data, np.flatnonzero(case.dense.is_site)[case.data.seen]
    inverse = np.linalg.inv(case.prior[np.ix_(sites, sites)] + data.noise)
    residual = np.zeros(len(case.prior))
    residual[sites] = inverse @ data.values
    effects = np.column_stack(
        [of_variance(case, v, False) @ residual for v in case.terms.typical_sd]
    )
    information = effects[sites].T @ inverse @ effects[sites] / 2
    return information, effects - case.prior[:, sites] @ inverse @ effects[sites]


def test_the_information_is_the_average_information(case, doubt):
    gradient, information = case.fitted.log_likelihood_gradient_and_information
    assert np.allclose(information, doubt[0], atol=1e-6)
    with_prior = case.fitted.log_posterior_gradient_and_information()[1]
    distance = page.departure(case.state.variances, case.terms.typical_variances, with_prior) / 0.7
    added = np.diag(np.tanh(distance) / distance + (-gradient).clip(0))
    assert np.allclose(with_prior, information + added, atol=1e-3)  # v is found by iteration


@pytest.mark.parametrize("covariate", [0, 1])
def test_a_bayes_factor_is_the_ratio_of_two_likelihoods(case, covariate):
    def log_likelihood(share):
        active = np.where(np.arange(2) == covariate, share, case.active)
        prior = case.dense.prior(case.fitted.variances, case.scales, active, sites_only=True)
        return case.data.log_likelihood(prior)

    expected = log_likelihood(1) - log_likelihood(0)
    assert case.fitted._log_bayes_factor(covariate) == approx(expected, abs=1e-4)


@pytest.fixture(scope="module")
def summed(case, doubt):
    """A change of TFR into the projection, and the dense posterior (24) that it is read from."""
    random, is_cell = np.random.default_rng(2), ~case.dense.is_site
    distortion = 0.02 * random.normal(size=(case.dense.cells, 3))
    error = CommonError(0.03 * random.normal(size=(AREAS, case.dense.cells)), case.provinces)
    posterior = Posterior(case.fitted, distortion).adjusted(1.0, error)
    jacobian = doubt[1][is_cell]
    information = case.fitted.log_posterior_gradient_and_information()[1]
    covariance = case.covariance[np.ix_(is_cell, is_cell)]
    covariance = covariance + jacobian @ np.linalg.solve(information, jacobian.T)
    rates = np.exp(case.mean[is_cell] + np.diag(covariance) / 2).reshape(AREAS, -1)
    rates *= np.tile(case.baseline, YEARS + AHEAD)
    covariance += np.tile(distortion @ distortion.T, (AREAS, AREAS))
    weights = np.tile(np.repeat([0, -2, 0, 0, 0, 5], 7), (AREAS, 1))
    parts, moves = linalg.block_diag(*(weights * rates)), (weights * rates * error.loading).sum(1)
    common = np.outer(moves, moves) * (case.provinces[:, None] == case.provinces)
    return SimpleNamespace(
        posterior=posterior,
        weights=weights,
        rates=rates,
        first_order=parts @ covariance @ parts.T + common,
        exact=parts @ np.expm1(covariance) @ parts.T + common,
    )


def test_a_sum_of_rates_has_the_moments_of_the_lognormal_posterior(summed):
    mean, se = summed.posterior.moments(summed.weights)
    assert np.allclose(summed.posterior.rates, summed.rates, rtol=1e-6, atol=0)
    assert mean == approx((summed.weights * summed.rates).sum(axis=1))
    assert se**2 == approx(np.diag(summed.exact), rel=1e-5)


def test_two_areas_have_their_first_order_covariance(summed):
    loadings, apart = summed.posterior.factor_loadings(summed.weights), ~np.eye(AREAS, dtype=bool)
    assert (loadings @ loadings.T)[apart] == approx(summed.first_order[apart], rel=1e-5)


def test_a_provinces_error_is_that_of_its_areas_weighted_mean(case, summed):
    shares = (np.arange(3)[:, None] == case.provinces) * np.arange(1, AREAS + 1)
    shares = shares / shares.sum(axis=1, keepdims=True)
    mean, se = summed.posterior.pooled(summed.weights, shares)
    assert mean == approx(shares @ (summed.weights * summed.rates).sum(axis=1))
    assert (se**2 > 0.99999 * np.diag(shares @ summed.first_order @ shares.T)).all()
    assert (se**2 < 1.00001 * np.diag(shares @ summed.exact @ shares.T)).all()


def test_a_sources_level_is_its_mean_error_in_the_years_that_it_shares(case):
    grid, dense = case.model.grid, case.dense
    shared_year = (grid.observations["source"] == "register") & (grid.observations["year"] == 2012)
    weights = grid.expected * shared_year.to_numpy()
    contrast = np.hstack([-weights @ dense.shares, weights]).ravel() / weights.sum()
    common = dense.prior(
        case.fitted.variances, case.scales, case.active, chosen=lambda effect: effect.group is None
    )
    sites = np.flatnonzero(dense.is_site)[case.data.seen]
    with_sites = (contrast @ common)[sites]
    gain = linalg.solve(case.prior[np.ix_(sites, sites)] + case.data.noise, with_sites)
    comparison = compare_with_reference(Posterior(case.fitted, np.zeros((42, 0))), grid.sources[3])
    assert comparison.size == approx(gain @ case.data.values, rel=1e-5)
    assert comparison.se**2 == approx(contrast @ common @ contrast - gain @ with_sites, rel=1e-4)


def test_the_prediction_from_other_areas_is_the_posterior_without_the_areas_data(case):
    rates, area = Rates(Posterior(case.fitted, np.zeros((42, 0)))), 4
    fit = as_fit(replace(case.model, state=case.state), rates, "tfr", [FIRST + 3])
    sites = case.fitted.gaussian.sites
    others = (np.arange(AREAS) != area)[:, None]
    data = Data(replace(sites, precision=others * sites.precision), case.clusters)
    scales = case.scales.copy()
    scales[area, Group.UNUSUAL] = page.UNUSUAL_SCALES[0]
    prior = case.dense.prior(case.fitted.variances, scales, case.active)
    mean, covariance = data.posterior(prior, case.dense.is_site)
    cells = area * case.dense.positions + 21 + np.arange(7)
    covariance = covariance[np.ix_(cells, cells)]
    predicted = case.baseline * np.exp(mean[cells] + np.diag(covariance) / 2)
    # The step from the median to the mean leaves out a part of the shared terms' variance.
    of_area = case.dense.prior(case.fitted.variances, scales, chosen=lambda e: e.group is not None)
    least = case.baseline * np.exp(mean[cells] + np.diag(of_area)[cells] / 2)
    assert 5 * least.sum() < fit.synthetic[area] < 5 * predicted.sum()


def test_gamma_is_the_share_of_the_variance_that_the_areas_data_removes_at_its_scales(case):
    rates, area = Rates(Posterior(case.fitted, np.zeros((42, 0)))), 4
    fit = as_fit(replace(case.model, state=case.state), rates, "tfr", [FIRST + 3])
    sites = case.fitted.gaussian.sites
    others = (np.arange(AREAS) != area)[:, None]
    data = Data(replace(sites, precision=others * sites.precision), case.clusters)
    _, without_its_data = data.posterior(case.prior, case.dense.is_site)
    cells = area * case.dense.positions + 21 + np.arange(7)
    shares = 5 * rates.posterior.rates[area, 21:28] / fit.estimate[area]
    before, after = (
        shares @ covariance[np.ix_(cells, cells)] @ shares
        for covariance in (without_its_data, case.covariance)
    )
    assert fit.gamma[area] == approx(1 - after / before, rel=1e-4)
