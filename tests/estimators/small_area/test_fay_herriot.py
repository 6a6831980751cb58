import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.stats.outliers_influence import variance_inflation_factor

from estimators.notices import Refusal
from estimators.small_area import diagnostics, selection
from estimators.small_area.design import build_design, check_design
from estimators.small_area.fay_herriot import fit_fay_herriot, from_log_scale
from estimators.small_area.spatial_fay_herriot import fit_spatial_fay_herriot
from tests.helpers import design_of, notices_text

METHODS = ["reml", "ml", "moments"]


def simulated(seed, count=60, area_variance=0.5):
    random = np.random.default_rng(seed)
    x, psi = random.normal(size=(count, 2)), random.uniform(0.2, 1.5, count)
    truth = 3 + x @ [1, -0.5] + random.normal(0, np.sqrt(area_variance), count)
    return truth + random.normal(0, np.sqrt(psi)), psi, design_of(x), truth


def dense_deviance(y, x, covariance, restricted):
    fit = sm.GLS(y, x, sigma=covariance).fit()
    deviance = -2 * stats.multivariate_normal(fit.fittedvalues, covariance).logpdf(y)
    return deviance + restricted * np.linalg.slogdet(x.T @ np.linalg.solve(covariance, x))[1]


def test_ntt_equals_r_sae(run_ntt, ntt):
    """From R sae 1.3, mseFH with the intercept alone, on Mellinda and Sumarni's Table 5."""
    result = run_ntt(ntt)
    assert result.outcome.fit.parameters["sigma2_v"] == approx(0.370558, rel=1e-5)
    assert result.outcome.fit.regression.aic == approx(49.62531, rel=1e-6)
    assert list(result.table.loc["5301", ["estimate", "se", "gamma"]]) == approx(
        [3.766895, 0.324182, 0.735870], rel=1e-5
    )


def test_what_can_be_checked_of_the_paper(run_ntt, ntt):
    result = run_ntt(ntt)
    assert result.table["direct_rse"].mean() == approx(9.901, abs=5e-4)
    assert (0.115 / (0.115 + result.table["direct_se"] ** 2)).mean() == approx(0.524, abs=1e-3)
    assert list(np.bincount(result.classes.index(ntt["published_eblup"].to_numpy()))) == [
        0,
        0,
        17,
        5,
    ]


@pytest.mark.parametrize(("method", "adjusted"), [("reml", False), ("ml", False), ("reml", True)])
def test_the_fit_maximises_the_dense_likelihood(method, adjusted):
    y, psi, design, _ = simulated(1)
    best = optimize.minimize_scalar(
        lambda v: (
            dense_deviance(y, design.matrix, np.diag(v + psi), method == "reml")
            - 2 * adjusted * np.log(v)
        ),
        bounds=(1e-6, 5),
        options={"xatol": 1e-9},
    )
    fit = fit_fay_herriot(y, psi, design, method, adjusted)
    reference = sm.WLS(y, design.matrix, 1 / (best.x + psi)).fit(cov_type="fixed scale")
    assert fit.parameters["sigma2_v"] == approx(best.x, rel=1e-5)
    assert fit.regression.beta == approx(reference.params, rel=1e-5)
    assert list(fit.regression.table()["p_value"]) == approx(reference.pvalues, rel=1e-3)
    assert fit.regression.aic == approx(
        dense_deviance(y, design.matrix, np.diag(best.x + psi), False) + 8
    )


def test_moments_equals_paule_mandel_in_statsmodels():
    y, psi, design, _ = simulated(2)
    reference = combine_effects(y, psi, method_re="iterated", atol=1e-10)
    assert fit_fay_herriot(y, psi, design.keep([]), "moments").parameters["sigma2_v"] == approx(
        reference.tau2, rel=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_mse_is_the_error_that_is_made(method):
    claimed, made = [], []
    for seed in range(600):
        y, psi, design, truth = simulated(seed, 40, 1)
        y[-4:] = np.nan
        fit = fit_fay_herriot(y, psi, design, method)
        claimed.append(fit.se**2)
        made.append((fit.estimate - truth) ** 2)
    claimed, made = np.array(claimed), np.array(made)
    assert claimed[:, :-4].mean() == approx(made[:, :-4].mean(), rel=0.03)
    assert claimed[:, -4:].mean() == approx(made[:, -4:].mean(), rel=0.15)


@given(st.integers(0, 999), st.sampled_from(METHODS), st.floats(1e-4, 1e4), st.floats(-100, 100))
def test_estimates_lie_between_direct_and_synthetic_in_any_unit(seed, method, scale, shift):
    y, psi, design, _ = simulated(seed, 15)
    fit, moved = (
        fit_fay_herriot(y, psi, design, method),
        fit_fay_herriot(scale * (y + shift), scale**2 * psi, design, method),
    )
    assert fit.estimate == approx(fit.gamma * y + (1 - fit.gamma) * fit.synthetic)
    assert ((fit.gamma >= 0) & (fit.gamma < 1) & (fit.se > 0)).all()
    assert moved.estimate / scale - shift == approx(fit.estimate, abs=1e-5)
    assert moved.se / scale == approx(fit.se, rel=1e-4)


def test_zero_area_variance_is_explained_and_can_be_avoided():
    y, psi, design = np.array([1, 1.1, 0.9, 1, 1.05, 0.95]), np.ones(6), design_of(np.empty((6, 0)))
    fit = fit_fay_herriot(y, psi, design)
    assert fit.estimate == approx(np.ones(6))
    assert "estimated as zero" in str(fit.notices[0])
    assert fit_fay_herriot(y, psi, design, adjusted=True).parameters["sigma2_v"] > 0.1


def test_the_way_back_from_logarithms_is_unbiased():
    y, psi, design, truth = simulated(3, 40_000, 0.3)
    fit = from_log_scale(fit_fay_herriot(y, psi, design))
    assert (np.exp(truth) / fit.estimate).mean() == approx(1, abs=0.01)
    assert (
        (fit.quantile(0.025) < np.exp(truth)) & (np.exp(truth) < fit.quantile(0.975))
    ).mean() == approx(0.95, abs=0.005)


@pytest.mark.slow
def test_smoothing_removes_the_bias_of_variances_that_follow_their_estimates(run):
    random = np.random.default_rng(4)
    births = random.poisson(12 * random.gamma(30, 1 / 30, 2000)).clip(1)
    survey = pd.DataFrame({"area": range(2000), "estimate": births / 5, "variance": births / 25})
    plain, smooth = (
        run(
            survey,
            "area_estimates",
            "area estimate variance",
            model={"estimator": "fay_herriot", "smooth_variances": on},
        )
        .table["estimate"]
        .mean()
        for on in (False, True)
    )
    assert plain < 2.3
    assert smooth == approx(2.4, abs=0.03)


def test_backward_selection_screening_and_vif():
    y, psi, design, _ = simulated(5, 200)
    noise = np.random.default_rng(6).normal(size=(200, 2))
    wide = design_of(np.column_stack([design.matrix[:, 1:], noise]))
    path = selection.backward(wide, lambda candidate: fit_fay_herriot(y, psi, candidate).regression)
    assert [len(step.covariates) for step in path] == [4, 3, 2, 1, 0]
    assert selection.best_step(path).covariates == ["x0", "x1"]
    assert list(selection.correlations(y, wide).loc["x1"]) == approx(
        tuple(stats.pearsonr(y, wide.matrix[:, 2]))
    )
    assert list(selection.variance_inflation(wide, y == y)) == approx(
        [variance_inflation_factor(wide.matrix, k) for k in range(1, 5)]
    )


def test_a_categorical_covariate_is_tested_as_a_whole():
    y, psi, _, _ = simulated(7)
    design = build_design(pd.DataFrame({"island": list("abc") * 20}), ["island"])
    fit = fit_fay_herriot(y, psi, design)
    reference = sm.WLS(y, design.matrix, 1 / (fit.parameters["sigma2_v"] + psi)).fit(
        cov_type="fixed scale"
    )
    assert design.names == ("intercept", "island=b", "island=c")
    assert fit.regression.p_value("island") == approx(
        reference.wald_test(np.eye(3)[1:], use_f=False, scalar=True).pvalue
    )


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (lambda x: {"a": x[0], "b": x[1], "c": 2 * x[0] + 1}, "a, c are collinear"),
        (lambda x: {"a": x[0], "b": 0 * x[0] + 7}, "“b” is the same"),
        (lambda x: dict(zip("abcde", x, strict=True)), "8 sampled areas cannot carry 6"),
    ],
)
def test_impossible_designs_are_refused_by_name(columns, words):
    with pytest.raises(Refusal, match=words):
        check_design(
            build_design(pd.DataFrame(columns(np.random.default_rng(1).normal(size=(5, 8))))),
            np.ones(8, bool),
        )


def test_a_missing_variance_is_treated_as_unsampled_and_said(run_ntt, ntt):
    ntt.loc[ntt["district"] == "Alor", "rse"] = 0
    result = run_ntt(ntt)
    assert (result.table["gamma"]["5307"], result.table["flags"]["5307"]) == (
        0,
        "no_variance;no_sample",
    )
    assert "treated as unsampled: Alor" in notices_text(result)


def lattice(side):
    rows, columns = np.divmod(np.arange(side**2), side)
    return abs(rows[:, None] - rows) + abs(columns[:, None] - columns) == 1


def spatial_data(seed, linked):
    y, psi, design, truth = simulated(seed, len(linked), 0)
    w = linked / linked.sum(axis=1, keepdims=True)
    effects = np.linalg.solve(
        np.eye(len(w)) - 0.6 * w, np.random.default_rng(seed + 9999).normal(size=len(w))
    )
    return y + effects, psi, design, truth + effects, w


def test_spatial_fit_maximises_the_dense_likelihood():
    y, psi, design, _, w = spatial_data(1, lattice(8))

    def deviance(point):
        spread = np.eye(64) - point[1] * w
        return dense_deviance(
            y, design.matrix, point[0] * np.linalg.inv(spread.T @ spread) + np.diag(psi), True
        )

    best = optimize.minimize(
        deviance, [1, 0.5], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-10}
    )
    assert list(fit_spatial_fay_herriot(y, psi, design, lattice(8)).parameters.values()) == approx(
        best.x, rel=1e-3
    )


@pytest.mark.slow
def test_spatial_mse_is_the_error_that_is_made_also_where_unsampled():
    claimed, made = np.zeros(100), np.zeros(100)
    unsampled = np.arange(100) % 7 == 0
    for seed in range(120):
        y, psi, design, truth, _ = spatial_data(seed, lattice(10))
        fit = fit_spatial_fay_herriot(np.where(unsampled, np.nan, y), psi, design, lattice(10))
        claimed, made = claimed + fit.se**2, made + (fit.estimate - truth) ** 2
    assert claimed[~unsampled].sum() == approx(made[~unsampled].sum(), rel=0.05)
    assert claimed[unsampled].sum() == approx(made[unsampled].sum(), rel=0.1)


@pytest.mark.slow
def test_morans_i_of_a_chessboard_and_its_size_under_no_pattern():
    board = (np.arange(49) % 2).astype(float)
    assert diagnostics.morans_i(board, lattice(7))["statistic"] == approx(-1)
    noise = np.random.default_rng(1).normal(size=(2000, 49))
    assert np.mean(
        [diagnostics.morans_i(row, lattice(7))["p_value"] < 0.05 for row in noise]
    ) == approx(0.05, abs=0.015)


def test_the_bisector_test_is_the_textbook_f_test_of_two_restrictions():
    direct, _, _, truth = simulated(8)
    figures, line = diagnostics.bisector(direct, truth), stats.linregress(truth, direct)
    assert [figures["intercept"], figures["slope"]] == approx([line.intercept, line.slope])
    around_line = np.sum((direct - line.intercept - line.slope * truth) ** 2)
    around_bisector, degrees = np.sum((direct - truth) ** 2), len(direct) - 2
    statistic = (around_bisector - around_line) / 2 / (around_line / degrees)
    assert figures["p_value"] == approx(stats.f.sf(statistic, 2, degrees))
    assert figures["mean_p_value"] == approx(stats.ttest_rel(direct, truth).pvalue)


@pytest.mark.parametrize(("unit", "origin"), [(1e9, 0), (1e-9, 0), (1, 1e5)])
def test_the_bisector_test_does_not_depend_on_the_indicators_unit(unit, origin):
    direct, _, _, truth = simulated(8)
    usual = diagnostics.bisector(direct, truth)
    rescaled = diagnostics.bisector(origin + unit * direct, origin + unit * truth)
    for figure in ("slope", "p_value", "mean_p_value"):
        assert rescaled[figure] == approx(usual[figure])


@pytest.mark.parametrize(("shift", "p_value"), [(0, 1), (0.5, 0)])
def test_the_bisector_test_of_points_on_a_line(shift, p_value):
    figures = diagnostics.bisector(np.arange(6.0) + shift, np.arange(6.0))
    assert [figures["p_value"], figures["mean_p_value"]] == approx([p_value, p_value])
    assert [figures["intercept"], figures["slope"]] == approx([shift, 1])
