import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from estimators.notices import Refusal
from estimators.small_area import diagnostics, selection
from estimators.small_area.adjustments import borrow_from_similar
from estimators.small_area.count_regression import CountModel
from estimators.small_area.poisson_gamma import fit_poisson_gamma, prior_regression
from tests.helpers import WOMEN, design_of, women

PRIORS = ["moments", "eb1", "eb2"]


def simulated(seed, prior, count=200, size=3, alpha=4):
    random = np.random.default_rng(seed)
    x = random.normal(size=(count, 0 if prior == "moments" else 1))
    mean, expected = np.exp(0.4 * x.sum(axis=1)), random.uniform(0.2, 1.8, count) * size
    truth = (
        random.gamma(alpha * mean, 1 / alpha)
        if prior == "eb2"
        else mean * random.gamma(alpha, 1 / alpha, count)
    )
    return random.poisson(expected * truth).astype(float), expected, design_of(x), truth


def statsmodels_fit(births, expected, x):
    model = sm.NegativeBinomial(births, x, exposure=expected)
    return model.fit(model.fit(disp=0).params, method="newton", disp=0)


@pytest.mark.slow
@pytest.mark.parametrize("prior", PRIORS)
def test_each_prior_beats_the_direct_estimate_and_covers_its_truth(prior):
    model, direct, covered = [], [], []
    for seed in range(100):
        births, expected, design, truth = simulated(seed, prior)
        births[:15] = expected[:15] = 0
        fit = fit_poisson_gamma(births, expected, design, prior)
        model.append((fit.estimate - truth)[15:] ** 2)
        direct.append((births[15:] / expected[15:] - truth[15:]) ** 2)
        covered.append((fit.quantile(0.025) < truth) & (truth < fit.quantile(0.975)))
    assert np.mean(model) < 0.5 * np.mean(direct)
    assert np.mean(covered) == approx(0.95, abs=0.015)
    assert np.mean(np.array(covered)[:, :15]) == approx(0.95, abs=0.035)


def test_eb1_and_its_jackknife_equal_a_loop_of_statsmodels_fits():
    births, expected, design, _ = simulated(1, "eb1", 40, 8)

    def posterior(kept):
        *beta, dispersion = statsmodels_fit(
            births[kept], expected[kept], design.matrix[kept]
        ).params
        mean, alpha = np.exp(design.matrix @ beta), 1 / dispersion
        return mean * (births + alpha) / (expected * mean + alpha), mean**2 * (births + alpha) / (
            expected * mean + alpha
        ) ** 2

    estimate, g1 = posterior(np.arange(40))
    without = np.array([posterior(np.arange(40) != left) for left in range(40)])
    mse = (
        g1
        - 39 / 40 * (without[:, 1] - g1).sum(axis=0)
        + 39 / 40 * ((without[:, 0] - estimate) ** 2).sum(axis=0)
    )
    fit, reference = (
        fit_poisson_gamma(births, expected, design),
        statsmodels_fit(births, expected, design.matrix),
    )
    assert fit.estimate == approx(estimate, rel=1e-6)
    assert fit.se**2 == approx(mse, rel=1e-4)
    assert list(fit.regression.table()["se"]) == approx(reference.bse[:2], rel=1e-5)
    assert fit.regression.aic == approx(reference.aic)


def test_eb2_maximises_scipys_negative_binomial_likelihood():
    births, expected, design, _ = simulated(2, "eb2")

    def deviance(point):
        alpha = np.exp(point[2])
        return -stats.nbinom.logpmf(
            births, alpha * np.exp(design.matrix @ point[:2]), alpha / (alpha + expected)
        ).sum()

    best = optimize.minimize(
        deviance, [0, 0, 1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-11}
    ).x
    fit = fit_poisson_gamma(births, expected, design, "eb2")
    assert [*fit.regression.beta, np.log(fit.parameters["alpha"])] == approx(best, abs=1e-5)


def test_moments_by_hand():
    """Mean 1; weighted variance 0.5, less 1/10 of Poisson noise, leaves 0.4: α = ν = 2.5."""
    fit = fit_poisson_gamma(
        np.array([0.0, 10, 10, 20]), np.full(4, 10.0), design_of(np.empty((4, 0))), "moments"
    )
    assert fit.parameters == approx({"alpha": 2.5, "nu": 2.5})
    assert fit.estimate == approx([0.2, 1, 1, 1.8])


@pytest.mark.parametrize("prior", PRIORS)
def test_without_overdispersion_the_synthetic_rate_has_an_honest_error(prior):
    fit = fit_poisson_gamma(
        np.array([4.0, 5, 6] * 10), np.full(30, 5.0), design_of(np.empty((30, 0))), prior
    )
    assert fit.parameters["alpha"] == np.inf
    assert fit.estimate == approx(np.ones(30))
    assert (fit.se > 2 / np.sqrt(150)).all()  # twice the error of the overall mean
    assert "α is infinite" in str(fit.notices[0])


@given(
    st.integers(0, 9999),
    st.sampled_from(PRIORS),
    st.sampled_from([1, 30, 3000]),
    st.sampled_from([1, 20, 1e5]),
)
def test_intervals_are_above_zero_and_estimates_between_direct_and_synthetic(
    seed, prior, size, alpha
):
    births, expected, design, _ = simulated(seed, prior, 25, size, alpha)
    fit = fit_poisson_gamma(births, expected, design, prior)
    assert (fit.quantile(0.025) >= 0).all()
    assert (fit.se > 0).all()
    assert fit.estimate == approx(fit.gamma * births / expected + (1 - fit.gamma) * fit.synthetic)


def test_a_covariate_that_separates_the_zeros_is_refused():
    births = np.array([0.0] * 10 + [3, 5, 1, 9, 2] * 2)
    with pytest.raises(Refusal, match="did not converge"):
        fit_poisson_gamma(births, np.full(20, 2.0), design_of((np.arange(20) < 10)[:, None] * 1.0))


def test_an_area_that_carries_a_coefficient_alone_is_reported():
    births, expected, _, _ = simulated(3, "moments", 30, 20)
    fit = fit_poisson_gamma(births, expected, design_of((np.arange(30) == 0)[:, None] * 1.0))
    assert "too small in 1 area, because a coefficient rests on one area alone" in str(
        fit.notices[0]
    )


def test_stepwise_finds_the_subset_with_the_lowest_aic():
    births, expected, design, _ = simulated(4, "eb1")
    wide = design_of(
        np.column_stack([design.matrix[:, 1], np.random.default_rng(5).normal(size=(200, 2))])
    )
    subsets = [
        [],
        ["x0"],
        ["x1"],
        ["x2"],
        ["x0", "x1"],
        ["x0", "x2"],
        ["x1", "x2"],
        ["x0", "x1", "x2"],
    ]
    best = min(
        subsets, key=lambda terms: statsmodels_fit(births, expected, wide.keep(terms).matrix).aic
    )
    assert (
        selection.stepwise(
            wide, lambda candidate: prior_regression(births, expected, candidate, "eb1")
        )[-1].covariates
        == best
    )


def test_overdispersion_and_zero_tests():
    births, expected, design, _ = simulated(6, "eb1")
    ratio = 2 * (
        statsmodels_fit(births, expected, design.matrix).llf
        - sm.Poisson(births, design.matrix, exposure=expected).fit(disp=0).llf
    )
    assert diagnostics.overdispersion(CountModel(births, expected, design.matrix))[
        "statistic"
    ] == approx(ratio)
    chances = diagnostics.count_frequencies(np.full(200, 2.0), np.full(200, 3.0), 3)
    assert chances[0] == approx(
        [*stats.nbinom.pmf(range(3), 4, 2 / 3), stats.nbinom.sf(2, 4, 2 / 3)]
    )
    assert diagnostics.excess_zeros(np.arange(200) // 40, chances[:, 0])["p_value"] > 0.3
    assert diagnostics.excess_zeros(np.arange(200) // 70, chances[:, 0])["p_value"] < 0.001


def test_unsampled_areas_can_borrow_from_similar_ones():
    x = np.linspace(-2, 2, 200)
    expected = np.where(np.arange(200) % 25 == 0, 0, 200.0)
    truth = np.exp(0.3 * x**2)  # a curve that the regression misses
    fit = fit_poisson_gamma(
        np.random.default_rng(1).poisson(expected * truth) * 1.0, expected, design_of(x[:, None])
    )
    borrowed = borrow_from_similar(fit, expected > 0)
    assert (
        np.abs(borrowed.estimate - truth)[expected == 0].mean()
        < 0.3 * np.abs(fit.estimate - truth)[expected == 0].mean()
    )
    assert borrowed.estimate[expected > 0] == approx(fit.estimate[expected > 0])


def test_counts_keep_zero_and_unsampled_areas_and_give_both_scales(run):
    counts = pd.DataFrame(
        {
            "area": list("abcdef"),
            "births": [0, 2, 9, 1, 8, 0],
            "exposure": [50, 100, 100, 100, 50, 0],
        }
    )
    table = run(
        counts,
        "area_counts",
        "area births exposure",
        model={"estimator": "poisson_gamma"},
        indicator="afr",
    ).table
    assert list(table["status"]) == ["no_events", *["sampled"] * 4, "unsampled"]
    assert list(table.loc["c", ["direct", "smr"]]) == approx([90, 1.8])
    assert list(table["estimate"]) == approx(list(50 * table["relative_risk"]))
    assert (table["lower"] > 0).all()


def test_weights_do_not_inflate_the_counts(run):
    sample = women(areas="abcdef")
    table = run(sample, "women", WOMEN, model={"estimator": "poisson_gamma"}, indicator="gfr").table
    assert 0.6 < table["births"].sum() / sample.query("age < 45")["births"].sum() < 1
