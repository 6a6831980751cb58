"""The joint model against known truths, and its algebra against plain dense algebra."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg

from estimators.joint.counts.effective_counts import effective_counts
from estimators.joint.model import fit_joint
from estimators.joint.posterior.source_errors import compare_with_reference
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms import spatial_basis
from estimators.joint.terms.spatial_basis import build_space
from estimators.small_area.design import build_design
from tests.estimators.joint.worlds import (
    FIRST,
    covered,
    fitted,
    lattice,
    names,
    rmse,
    survey,
    true_rates,
)


def rounds(random, rates, years, **options):
    return [survey(random, rates, [year], **options) for year in years]


def test_the_blockwise_posterior_is_that_of_one_large_normal_model():
    random = np.random.default_rng(1)
    clusters = 10 * (np.arange(16) > 0)
    panels = rounds(random, true_rates(random, 16, 3), [0, 2], clusters=clusters)
    map_ = build_space(16, lattice(4), provinces=np.arange(16) // 4)
    _, rates = fitted(panels, 16, {"x": random.normal(size=16)}, map_, ahead=1)
    posterior, fitted_ = rates.posterior, rates.posterior.fitted
    gaussian, cells = fitted_.gaussian, posterior.terms.to_cells()
    g = posterior.loadings.times(np.eye(len(gaussian.prior_variances))).reshape(16 * 28, -1)
    by_area = np.tensordot(fitted_.state.scales, fitted_.kernels_between(cells, cells), 1)
    prior = g * gaussian.prior_variances @ g.T + linalg.block_diag(*by_area)
    sites = gaussian.sites
    has = sites.precision.ravel() > 0
    seen = (28 * np.arange(16)[:, None] + posterior.grid.shares.argmax(axis=1)).ravel()[has]
    noise = linalg.block_diag(*(loading @ loading.T for loading in sites.cluster_loadings))[has][
        :, has
    ]
    noise += np.diag(1 / sites.precision.ravel()[has])
    gain = np.linalg.solve(prior[np.ix_(seen, seen)] + noise, prior[seen]).T
    assert (posterior.shared_mean + posterior.area_mean).ravel() == approx(
        gain @ sites.value.ravel()[has], abs=1e-7
    )

    # Ours adds the doubt about variances and scales, which is small and never negative.
    covariance, shares = prior - gain @ prior[seen], np.full((1, 16), 1 / 16)
    parts = rates.weights("tfr", [FIRST + 1]) * posterior.rates
    by_area = linalg.block_diag(*parts)
    between = by_area @ covariance @ by_area.T
    ratio = rates.mean("tfr", [FIRST + 1]).se / np.sqrt(np.diag(between))
    assert ratio.min() >= 1 and np.median(ratio) < 1.1
    relative_se = rates.mean("tfr", [FIRST + 1], shares).se / np.sqrt(shares @ between @ shares.T)
    assert 1 <= relative_se.item() < 1.1


@pytest.fixture(scope="module")
def five_years():
    """With no survey in the third, and three more years to come."""
    random = np.random.default_rng(2)
    truth = true_rates(random, 200, 8)
    panels = rounds(random, truth, [0, 1, 3, 4])
    return truth, panels, *fitted(panels, 200, ahead=3)


def test_intervals_hold_indicators_ages_gaps_changes_and_projections(five_years):
    truth, _, _, rates = five_years
    tfr, last = 5 * truth.sum(axis=2), [FIRST + 4]
    checks = {
        "tfr": (rates.mean("tfr", last), tfr[:, 4]),
        "gfr": (rates.mean("gfr", last), 1000 * truth[:, 4, :6].mean(axis=1)),
        "gap": (rates.mean("tfr", [FIRST + 2]), tfr[:, 2]),
        "change": (rates.change("tfr", [FIRST], last), tfr[:, 4] - tfr[:, 0]),
        "ahead": (rates.mean("tfr", [FIRST + 7]), tfr[:, 7]),
        **{k: (rates.mean(15 + 5 * k, last), 1000 * truth[:, 4, k]) for k in range(5)},
    }
    for name, (estimated, true) in checks.items():
        assert covered(estimated, true).mean() > 0.9, name
        assert estimated.se.mean() < 2.5 * rmse(estimated.mean, true), name
    # Damped, the true fall of 2% a year goes on for 0.5 + 0.25 + 0.125 years.
    ahead = rates.mean("tfr", [FIRST + 7]).mean.mean() / rates.mean("tfr", last).mean.mean()
    assert ahead == approx(np.exp(-0.02 * 0.875), abs=0.01)


def test_the_mean_age_at_childbearing_is_covered():
    """Over several surveys, because all areas share the nation's error."""
    hits = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        truth = true_rates(random, 100)
        estimated = fitted(rounds(random, truth, [0], women=3000), 100)[1].mean("mean_age", [FIRST])
        hits.append(
            covered(estimated, truth[:, 0] @ np.arange(17.5, 50, 5) / truth[:, 0].sum(axis=1))
        )
    assert 0.9 < np.mean(hits) < 0.99


def test_earlier_rounds_sharpen_the_last_and_a_projection_moves_nothing(five_years):
    truth, panels, model, rates = five_years
    tfr, last = 5 * truth[:, 4].sum(axis=1), [FIRST + 4]
    together = rates.mean("tfr", last)
    alone = fitted(panels[-1:], 200)[1].mean("tfr", last)
    assert rmse(together.mean, tfr) < 0.8 * rmse(alone.mean, tfr)
    plain = Rates(model.posterior()).mean("tfr", last)
    assert (plain.mean, plain.se) == (approx(together.mean), approx(together.se))


def test_draws_give_the_same_intervals_for_areas_and_for_their_sum(five_years):
    _, _, model, rates = five_years
    gap, shares = [FIRST + 2], np.full((1, 200), 1 / 200)
    draws = as_fit(model, rates, "tfr", gap).draw(np.random.default_rng(0), 4000)
    assert np.quantile(draws, 0.975, axis=0) == approx(
        rates.mean("tfr", gap).columns()["upper"], rel=0.03
    )
    assert draws.mean(axis=1).std() == approx(rates.mean("tfr", gap, shares).se[0], rel=0.06)
    assert draws.mean(axis=1).std() > 2 * draws.std(axis=0).mean() / 200**0.5


@pytest.mark.slow
def test_the_nation_is_covered_and_not_by_a_needlessly_wide_interval():
    scores = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        truth = true_rates(random, 30)
        estimated = fitted(rounds(random, truth, [0]), 30)[1].mean(
            "tfr", [FIRST], np.ones((1, 30)) / 30
        )
        scores.append((estimated.mean[0] - 5 * truth.sum() / 30) / estimated.se[0])
    assert abs(np.mean(scores)) < 0.5 and 0.7 < np.std(scores) < 1.3


def test_displaced_births_are_found_and_leave_no_dent():
    random = np.random.default_rng(3)
    truth, times = true_rates(random, 60, 8), np.ones((8, 1))
    times[4], times[5] = 0.8, 1.2
    model, rates = fitted([survey(random, truth, range(8), "history", times=times)], 60)
    displaced = {
        error.years_before: error.size
        for error in model.distortions.estimated
        if error.fault == "displaced"
    }
    assert displaced[5] == approx(0.2, abs=0.05)
    for year in (2, 3):
        assert rates.mean("tfr", [FIRST + year]).mean.mean() == approx(
            5 * truth[:, year].sum() / 60, rel=0.04
        )


def test_omission_shows_against_an_earlier_round():
    random = np.random.default_rng(4)
    truth, times = true_rates(random, 80, 8), np.exp(-0.03 * (np.arange(8) - 2).clip(0))[:, None]
    panels = [
        survey(random, truth, range(8), "history", times=times),
        survey(random, truth, range(3), "history"),
    ]
    model, _ = fitted(panels, 80)
    (omitted,) = (error for error in model.distortions.estimated if error.fault == "omitted")
    assert omitted.size > 2 * omitted.se


def test_a_rosters_errors_in_earlier_years_do_not_drag_the_latest():
    random = np.random.default_rng(5)
    truth, times = true_rates(random, 40, 10, fall=0), np.ones((10, 7))
    times[3:, 0], times[5] = [1.2, 1.5, 1.3, 1.5, 2.3, 1.4, 1.5], 1.25 * times[5]
    panel = survey(random, truth, range(10), "roster", women=2000, times=times)
    latest = panel.query("age == 15 and years_before < 3")[["births", "exposure"]].sum()
    estimated = fitted([panel], 40)[1].mean("afr", FIRST + np.arange(7, 10)).mean
    assert estimated.mean() == approx(1000 * latest["births"] / latest["exposure"], rel=0.04)


def test_another_sources_level_is_not_taken_for_change():
    random = np.random.default_rng(6)
    truth = true_rates(random, 80, 4, fall=0)
    other = survey(random, truth, [1, 2, 3], source="other", women=400, times=1.25)
    model, rates = fitted([*rounds(random, truth, [0, 1, 2]), other], 80)
    level = compare_with_reference(rates.posterior, model.grid.sources[1])
    assert np.exp(level.size) == approx(1.25, abs=0.06)
    assert abs(rates.change("tfr", [FIRST], [FIRST + 3]).mean.mean()) < 0.12


def test_areas_with_a_few_large_clusters_are_covered():
    random = np.random.default_rng(7)
    truth, few = true_rates(random, 600), np.arange(600) % 3 == 0
    panel = survey(random, truth, [0], clusters=np.where(few, 3, 60), women=2000, frailty=0.15)
    estimated = fitted([panel], 600)[1].mean("tfr", [FIRST])
    hits = covered(estimated, 5 * truth[:, 0].sum(axis=1))
    assert hits[few].mean() > 0.9 and hits[~few].mean() > 0.9
    assert estimated.se[few].mean() > 1.3 * estimated.se[~few].mean()


def test_a_truly_unusual_area_is_covered_and_stands_out():
    random = np.random.default_rng(8)
    truth, odd = true_rates(random, 1000, spread=0.06), np.arange(1000) % 50 == 0
    truth[odd] *= 2.2
    model, rates = fitted(rounds(random, truth, [0]), 1000)
    hits = covered(rates.mean("tfr", [FIRST]), 5 * truth[:, 0].sum(axis=1))
    assert hits[odd].mean() >= 0.8 and hits[~odd].mean() > 0.93
    residuals = as_fit(model, rates, "tfr", [FIRST]).residuals
    assert np.median(residuals[odd]) > 3 and residuals[~odd].std() == approx(1, abs=0.15)


@pytest.mark.slow
def test_one_real_covariate_is_told_from_sixty_of_noise():
    hits, wrong = [], 0
    for seed in range(5):
        random = np.random.default_rng(seed)
        x = pd.DataFrame(random.normal(size=(35, 61))).add_prefix("x")
        truth = true_rates(random, 35) * np.exp(0.35 * x["x0"].to_numpy())[:, None, None]
        model, rates = fitted(rounds(random, truth, [0]), 35, x)
        fit = as_fit(model, rates, "tfr", [FIRST])
        assert fit.inclusion[1] > 0.9 and fit.regression.beta[1] == approx(0.35, abs=0.1)
        wrong += (fit.inclusion[2:] > 0.9).sum()
        hits.append(covered(rates.mean("tfr", [FIRST]), 5 * truth[:, 0].sum(axis=1)))
    assert wrong <= 1 and np.mean(hits) > 0.9


def test_a_covariate_that_changes_over_the_years_sharpens_the_changes():
    random = np.random.default_rng(13)
    x = random.normal(size=(100, 3))
    truth = true_rates(random, 100, 3) * np.exp(0.15 * x)[:, :, None]
    counts = effective_counts(pd.concat(rounds(random, truth, range(3)), ignore_index=True))

    def error(values):
        designs = [build_design(pd.DataFrame({"x": of_year})) for of_year in values]
        rates = Rates(fit_joint(counts, names(100), designs, build_space(100)).posterior(1))
        change = rates.change("tfr", [FIRST], [FIRST + 2])
        return rmse(change.mean, 5 * (truth[:, 2] - truth[:, 0]).sum(axis=1))

    assert error(x.T) < 0.5 * error([x.mean(axis=1)])


def smooth_world(random, side):
    row, column = np.divmod(np.arange(side**2), side)
    wave = 0.2 * (np.sin(7 * row / side) + np.cos(9 * column / side))
    return true_rates(random, side**2, spread=0.04) * np.exp(wave)[:, None, None]


def test_spatial_sharing_is_claimed_only_where_there_is_some():
    random, map_ = np.random.default_rng(9), build_space(144, lattice(12))
    truth = smooth_world(random, 12)

    def support(rates):
        return as_fit(
            *fitted(rounds(random, rates, [0]), 144, space=map_), "tfr", [FIRST]
        ).spatial_support

    assert support(truth) > 2 > max(support(random.permutation(truth)) for _ in range(4))


def test_no_label_or_order_changes_a_number():
    """On a lattice, which has many equally smooth patterns."""
    random = np.random.default_rng(10)
    level, order = np.arange(225) % 4, random.permutation(225)
    truth = smooth_world(random, 15) * np.exp(0.3 * (level == 0))[:, None, None]
    panel = survey(random, truth, [0], clusters=5)
    moved = panel.assign(
        area=panel["area"].map(dict(zip(names(225)[order], names(225), strict=True)))
    )
    estimated = [
        fitted(
            [rows],
            225,
            {"kind": np.array(list(labels))[level[area_order]]},
            build_space(225, lattice(15)[area_order][:, area_order]),
            ["kind"],
        )[1].mean("tfr", [FIRST])
        for rows, labels, area_order in ((panel, "abcd", np.arange(225)), (moved, "zcba", order))
    ]
    assert estimated[1].mean == approx(estimated[0].mean[order], rel=1e-6)
    assert estimated[1].se == approx(estimated[0].se[order], rel=1e-5)


def test_the_sparse_route_to_the_spatial_patterns_gives_the_dense_ones(monkeypatch):
    centres = np.random.default_rng(11).random((400, 2))

    def kernel():
        space = build_space(400, np.zeros((400, 400)), centres)
        return space.patterns[:, :150] * space.spectrum("regional", 150) @ space.patterns[:, :150].T

    dense = kernel()
    monkeypatch.setattr(spatial_basis, "_DENSE_UP_TO", 0)
    assert np.abs(kernel() - dense).max() < 1e-4 < np.diag(dense).mean()


@pytest.mark.parametrize("women", [3, 3_000_000])
def test_a_tiny_survey_and_a_huge_register_both_fit(women):
    random = np.random.default_rng(12)
    truth = true_rates(random, 30, 3, spread=0.4)
    _, rates = fitted(
        rounds(random, truth, range(3), kind="counts", clusters=1, women=women, frailty=1e-9), 30
    )
    estimated, tfr = rates.mean("tfr", [FIRST + 2]), 5 * truth[:, 2].sum(axis=1)
    assert estimated.mean.mean() == approx(tfr.mean(), rel=0.6)
    assert women < 10 or (
        covered(estimated, tfr).mean() > 0.85 and rmse(estimated.mean, tfr) < 0.01
    )
