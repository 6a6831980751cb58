import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

from benchmarks import accuracy
from estimators.joint import priors
from estimators.joint.one_rate import fit_normal, fit_rate
from estimators.joint.terms.spatial_basis import build_space
from estimators.small_area.fay_herriot import fit_fay_herriot
from fertility_atlas.text.method.methods import what_was_done
from tests.helpers import design_of, notices_text


@pytest.fixture
def no_unusual_areas(monkeypatch):
    """The model with one normal spread, which is the one that the references describe."""
    never = priors.ScalePrior(np.array([1e-12, 1]), np.array([1, 1e-300]))
    monkeypatch.setattr(priors, "RARELY_UNUSUAL", never)


def test_with_many_areas_it_is_the_exact_posterior_of_the_true_model(no_unusual_areas):
    random = np.random.default_rng(2)
    births = random.poisson(2 * random.lognormal(0, 0.5, 30_000)).astype(float)
    fit = fit_rate(
        births, np.full(30_000, 2.0), design_of(np.empty((30_000, 0))), build_space(30_000)
    )

    def moment(count, power):
        return integrate.quad(
            lambda risk: (
                risk**power * stats.poisson.pmf(count, 2 * risk) * stats.lognorm.pdf(risk, 0.5)
            ),
            0,
            30,
        )[0]

    assert fit.parameters["sigma2_v"] == approx(0.25, rel=0.05)
    for count in (0, 2, 6):
        assert fit.estimate[births == count][0] == approx(
            moment(count, 1) / moment(count, 0), rel=0.025
        )


def test_normal_estimates_without_a_map_agree_with_fay_herriot(no_unusual_areas):
    random = np.random.default_rng(3)
    x, psi = random.normal(size=(800, 1)), random.uniform(100, 900, 800)
    y = -5000 + 40 * x[:, 0] + random.normal(0, np.sqrt(400 + psi))
    ours, theirs = (
        fit_normal(y, 1 / psi, design_of(x), build_space(800)),
        fit_fay_herriot(y, psi, design_of(x)),
    )
    assert ours.estimate == approx(theirs.estimate, abs=0.5)
    assert ours.se == approx(theirs.se, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1.5, 20, 2000])
def test_intervals_cover_a_spatial_truth_also_where_unsampled(size):
    covered = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        places, x = random.random((200, 2)), random.normal(size=(200, 6))
        distances = np.linalg.norm(places[:, None] - places, axis=2)
        truth = np.exp(
            0.2 * x[:, 0]
            + random.multivariate_normal(
                np.zeros(200),
                0.08 * np.exp(-distances / 0.2) + 0.03 * np.eye(200),
                method="cholesky",
            )
        )
        expected = size * random.uniform(0.3, 1.7, 200) * (np.arange(200) >= 30)
        fit = fit_rate(
            random.poisson(expected * truth) * 1.0,
            expected,
            design_of(x),
            build_space(200, np.zeros((200, 200)), places),
        )
        covered.append((fit.quantile(0.025) < truth) & (truth < fit.quantile(0.975)))
        assert not fit.notices
    assert 0.92 < np.mean(covered) < 0.98
    assert 0.9 < np.mean(np.array(covered)[:, :30]) < 0.99


@pytest.mark.slow
def test_it_matches_the_best_classical_setting_on_a_simulated_demographic_survey(tmp_path):
    scenario = accuracy.SCENARIOS["49,000 women, TFR, spatial"]
    models = ["Fay-Herriot, raw variances", "spatial Fay-Herriot, smoothed", "auto, one indicator"]
    raw_variances, classical, auto = accuracy.replicate(scenario, "smooth", 5, tmp_path, models)
    assert auto["mse"] < classical["mse"]
    assert auto["mse"] < 0.62**2 * raw_variances["mse"]
    assert auto["coverage"] > 92


def test_it_gives_the_same_answer_every_time_and_says_what_it_did(run_ntt, ntt):
    first, second = (
        run_ntt(ntt, model={"estimator": "auto", "covariates": ["city", "latitude"]})
        for _ in range(2)
    )
    pd.testing.assert_frame_equal(first.table, second.table, check_exact=True)
    assert "2 candidate covariates" in " ".join(map(str, what_was_done(first)))
    assert first.table["synthetic"].between(2, 5).all()


def test_it_copes_with_more_candidates_than_areas_and_with_copies(run_ntt, ntt):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(22, 40))).add_prefix("x")
    noise = noise.assign(copy=noise["x0"], flat=1)
    result = run_ntt(ntt.join(noise), model={"estimator": "auto", "covariates": list(noise)})
    assert (
        result.table["estimate"] - run_ntt(ntt, model={"estimator": "auto"}).table["estimate"]
    ).abs().max() < 0.25
    assert "same in every sampled area: flat" in notices_text(result)


def test_with_too_few_areas_it_falls_back_to_direct_and_says_so(run_ntt, ntt):
    result = run_ntt(ntt[:3], model={"estimator": "auto"})
    assert list(result.table["estimate"]) == [3.927, 3.426, 3.375]
    assert "too few for a model" in notices_text(result)
