"""Heavy tails (12, 22), what they add to (21), (24) and (25), and regional spreads (13).

With the nation's rates known the areas are independent, so every scale can be summed over exactly.
The code's formulas are exact for one group of rank one, and approximate for several groups.
"""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from estimators.joint import priors
from estimators.joint.fitting import iteration
from estimators.joint.fitting.approximation import Approximation
from estimators.joint.fitting.scales import weigh_scales
from estimators.joint.posterior.distribution import Posterior
from estimators.joint.posterior.summaries import Rates
from estimators.joint.terms.all_terms import build_terms
from estimators.joint.terms.spatial_basis import build_space
from estimators.joint.terms.term_kinds import Group, Variance
from tests.estimators.joint import page
from tests.estimators.joint.dense import Data, Dense, slope
from tests.estimators.joint.worlds import FIRST, drawn, fit_counts, lattice, true_rates

AREAS = 120
HEAVY = page.SCALES, page.SCALE_PROBABILITIES
PRIORS = {
    Group.LEVEL: HEAVY,
    Group.AGE_PATTERN: HEAVY,
    Group.UNUSUAL: (page.UNUSUAL_SCALES, page.UNUSUAL_PROBABILITIES),
}


@pytest.fixture(scope="module")
def model():
    random = np.random.default_rng(1)
    truth = true_rates(random, AREAS, spread=0.08)[:, 0]
    truth[:12] *= np.exp(np.linspace(-0.7, 0.7, 12))[:, None]
    return fit_counts([drawn(random, truth, random.integers(100, 1500, AREAS))], AREAS)


def summed_over_scales(model, groups, passes=1):
    """The fit with only these groups' scales in doubt, beside the exact sum over them."""
    terms = build_terms(model.grid, model.surroundings)
    known = [replace(term, columns=0 * term.columns) for term in terms.national]
    in_doubt = {group: terms.scale_priors[group] for group in groups}
    terms = replace(terms, national=known, scale_priors=in_doubt)
    state = replace(model.state, variances=0.6 * model.state.variances)
    for _ in range(passes):
        scales = state.scales.copy()
        for group, computed in Approximation(model.grid, terms, state).scale_posteriors.items():
            scales[:, group] = computed.matching_scale
        state = replace(state, scales=scales)
    fitted = Approximation(model.grid, terms, state)

    dense = Dense(model.grid.observations, model.grid.lattice.baseline, {"s": "sample"}, 1)
    effects = [effect for effect in dense.effects if effect.group is not None]
    choices = list(product(*(zip(*PRIORS[group], strict=True) for group in groups)))
    scales = np.tile(state.scales, (len(choices), 1, 1))
    scales[:, :, groups] = np.array(choices)[:, None, :, 0]
    log_prior, sites = np.log(np.array(choices)[:, :, 1]).sum(axis=1), fitted.gaussian.sites

    def given_scales(variances):
        """By choice of scales and area: the log probability, and the log rates' moments."""
        prior = sum(
            scales[:, :, each.group, None, None]
            * variances.get(each.variance, 1)
            * each.within[:7, :7]
            for each in effects
        )
        total = prior + np.eye(7) / sites.precision[:, None]
        inverse = np.linalg.inv(total)
        residual = np.matvec(inverse, sites.value)
        log_likelihood = -(np.vecdot(residual, sites.value) + np.linalg.slogdet(total)[1]) / 2
        covariance = prior - prior @ inverse @ prior
        return log_likelihood + log_prior[:, None], np.matvec(prior, residual), covariance

    def gradient(variance):
        def log_likelihood(change):
            moved = fitted.variances | {variance: fitted.variances[variance] * np.exp(change)}
            return special.logsumexp(given_scales(moved)[0], axis=0).sum()

        return slope(log_likelihood)

    log_joint, means, covariances = given_scales(fitted.variances)
    return SimpleNamespace(
        fitted=fitted,
        gradient=np.array([gradient(variance) for variance in terms.typical_sd]),
        probabilities=special.softmax(log_joint, axis=0),
        means=means,
        covariances=covariances,
    )


@pytest.fixture(scope="module", params=[Group.LEVEL, Group.UNUSUAL])
def rank_one(request, model):
    return request.param, summed_over_scales(model, [request.param])


def test_one_groups_scale_probabilities_are_exact(rank_one):
    group, exact = rank_one
    computed = exact.fitted.scale_posteriors[group].probabilities
    assert np.allclose(computed, exact.probabilities.T, atol=1e-6)
    assert ((computed[:, -1] > 0.1) & (computed[:, -1] < 0.9)).any()


def test_with_one_groups_scales_in_doubt_every_gradient_is_exact(rank_one):
    _, exact = rank_one
    computed = exact.fitted.log_likelihood_gradient_and_information[0]
    assert computed == approx(exact.gradient, abs=1e-4)


def test_the_levels_gradient_and_doubt_are_exact_before_their_scales_have_settled(model):
    exact = summed_over_scales(model, [Group.LEVEL], passes=0)
    level = list(exact.fitted.variances).index(Variance("area", "level_lasting"))
    gradient = exact.fitted.log_likelihood_gradient_and_information[0]
    scales = exact.fitted.scale_posteriors[Group.LEVEL]
    assert [gradient[level], scales.gradient.sum()] == approx([exact.gradient[level]] * 2, abs=1e-4)
    means = exact.means[:, :, 0]
    variance = (exact.probabilities * (means - (exact.probabilities * means).sum(0)) ** 2).sum(0)
    loading = Posterior(exact.fitted, np.zeros((7, 0)))._scale_loading(Group.LEVEL)
    assert loading[:, 0] ** 2 == approx(variance, abs=1e-9)


def test_the_log_rates_have_the_mean_and_covariance_of_the_mixture(rank_one):
    _, exact = rank_one
    mean = np.einsum("ci,cia->ia", exact.probabilities, exact.means)
    apart = exact.means - mean
    by_choice = exact.covariances + apart[..., None] * apart[..., None, :]
    covariance = np.einsum("ci,ciab->iab", exact.probabilities, by_choice)
    posterior = Posterior(exact.fitted, np.zeros((7, 0)))
    covariance += posterior._variance_loadings @ posterior._variance_loadings.swapaxes(1, 2)
    assert np.allclose(posterior.area_mean, mean, atol=1e-6)
    assert np.allclose(np.log1p(posterior._relative_covariance), covariance, atol=1e-7)


def test_an_interval_is_that_of_the_mixture_of_being_ordinary_or_unusual(model):
    exact = summed_over_scales(model, [Group.UNUSUAL])
    posterior = Posterior(exact.fitted, np.zeros((7, 0)))
    computed = Rates(posterior).mean(25, [FIRST])
    from_variances = (posterior._variance_loadings[:, 2] ** 2).sum(axis=1)
    sd = np.sqrt(exact.covariances[:, :, 2, 2] + from_variances)
    for end, level in {"lower": 0.025, "upper": 0.975}.items():
        value = np.log(computed.columns()[end] / 1000 / posterior.baseline[2])
        below = (exact.probabilities * stats.norm.cdf(value, exact.means[:, :, 2], sd)).sum(axis=0)
        assert below == approx(np.full(AREAS, level), abs=1e-5)
    assert computed.below(computed.columns()["upper"][0])[0] == approx(0.975)


def test_a_group_of_several_patterns_is_weighed_exactly_near_its_present_scale(model):
    """The one eigenvalue of (22) keeps the log likelihood's first two derivatives."""
    fitted, group = model.posterior().fitted, Group.AGE_PATTERN
    gaussian, kernel, scale = fitted.gaussian, fitted.kernels[group], model.state.scales[:, group]
    excess = np.array([-0.01, 0, 0.01])
    computed = weigh_scales(gaussian, kernel, scale, np.outer(scale, 1 + excess), np.ones(3))
    effects = scale[:, None, None] * kernel
    widened = np.eye(7) + excess[:, None, None, None] * gaussian.projection @ effects
    squares = np.vecdot(
        gaussian.residual, np.matvec(effects @ np.linalg.inv(widened), gaussian.residual)
    )
    exact = (excess[:, None] * squares - np.linalg.slogdet(widened)[1]) / 2
    for order in (1, 2):
        ours = np.diff(np.log(computed.probabilities.T), order, axis=0)
        assert np.abs(ours - np.diff(exact, order, axis=0)).max() < 1e-3 * 0.01**order


@pytest.fixture(scope="module")
def all_in_doubt(model):
    return summed_over_scales(model, list(PRIORS), passes=15)


def test_with_all_scales_in_doubt_the_rates_are_within_a_tenth_of_their_errors(all_in_doubt):
    cells = all_in_doubt.fitted.cells()
    mean = np.einsum("ci,cia->ia", all_in_doubt.probabilities, all_in_doubt.means)
    off = (cells.mean - mean) / np.sqrt(np.einsum("iaa->ia", cells.covariance()))
    assert np.sqrt(np.mean(off**2)) < 0.1


@pytest.mark.xfail(strict=True, reason="the smooth age pattern's log variance is 0.22 too low")
def test_with_all_scales_in_doubt_the_variances_are_within_a_tenth(all_in_doubt):
    gradient, _ = all_in_doubt.fitted.log_likelihood_gradient_and_information
    _, information = all_in_doubt.fitted.log_posterior_gradient_and_information()
    assert np.abs(np.linalg.solve(information, gradient - all_in_doubt.gradient)).max() < 0.1


def test_the_spreads_and_variances_settle_where_the_page_says(monkeypatch):
    """With no ages and no unusual areas, nothing is approximate but the sites."""
    monkeypatch.setattr(priors, "UNUSUAL_LEVEL_SD", 1e-6)
    monkeypatch.setattr(page, "UNUSUAL", 1e-6)
    tolerance = replace(iteration.FOR_ESTIMATES, log_spread=1e-4)
    random, provinces = np.random.default_rng(2), np.arange(49) // 10
    x = stats.zscore(random.normal(size=49))
    truth = 0.1 * np.exp(0.3 * x + np.where(provinces < 2, 0.4, 0.1) * random.normal(size=49))
    space = build_space(49, lattice(7), provinces=provinces)
    model = fit_counts(
        [drawn(random, truth, 3000)], 49, {"x": x}, space, spreads=(0.3, 0.3), tolerance=tolerance
    )
    fitted, log_spread = model.posterior().fitted, model.state.log_spread
    surroundings = {"links": lattice(7).toarray(), "provinces": provinces, "covariates": x[:, None]}
    dense = Dense(
        model.grid.observations, np.ones(1), {"s": "sample"}, 49, spread=0.3, **surroundings
    )
    data, scales = Data(fitted.gaussian.sites, np.zeros((49, 1, 1))), np.ones((49, len(Group)))

    def prior(log_spread, variances=fitted.variances, **chosen):
        scales[:, Group.LEVEL] = np.exp(log_spread)
        return dense.prior(variances, scales, [1], sites_only=True, **chosen)

    shared = prior(log_spread, chosen=lambda effect: effect.group is None)
    level = stats.zscore(shared @ np.linalg.solve(prior(log_spread) + data.noise, data.values))
    regions = page.map_root(surroundings["links"], "regional", most=30)
    features = np.hstack([0.2 * level[:, None], 0.4 * np.eye(5)[provinces], 0.6 * regions])
    features -= features.mean(axis=0)
    gradient = [
        slope(lambda step, area=area: data.log_likelihood(prior(log_spread + step * area)))
        for area in np.eye(49)
    ]
    assert log_spread == approx(0.3 * level + features @ features.T @ gradient, abs=0.005)
    assert log_spread[provinces < 2].mean() - log_spread[provinces >= 2].mean() > 1

    typical = [dense.typical[variance] for variance in fitted.variances]
    information = fitted.log_posterior_gradient_and_information()[1]
    departures = page.departure(model.state.variances, typical, information)
    for (variance, computed), departure in zip(fitted.variances.items(), departures, strict=True):

        def log_posterior(step, variance=variance, computed=computed, departure=departure):
            moved = prior(log_spread, fitted.variances | {variance: computed * np.exp(step)})
            return data.log_likelihood(moved) + page.log_variance_prior(departure + step)

        assert slope(log_posterior) == approx(0, abs=0.01), variance


def test_the_prior_odds_of_a_covariate_are_those_of_the_beta_prior():
    """Equation (10), summed over every choice. Of five covariates, four are beyond doubt."""
    evidence = np.array([0.5, 40, 40, -40, -40])
    fitted = SimpleNamespace(state=SimpleNamespace(inclusion=np.full(5, 0.5)))
    fitted._log_bayes_factor = evidence.__getitem__
    matters = np.array(list(product([0, 1], repeat=5)))
    count = matters.sum(axis=1)
    exact = special.softmax(matters @ evidence + special.betaln(1 + count, 5 + 5 - count)) @ matters
    assert Approximation.inclusion(fitted) == approx(exact, abs=1e-6)
