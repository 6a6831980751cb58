"""The test on unseen data, against the errors that the truth shows."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.notices import no_progress
from estimators.small_area import scoring
from fertility_atlas.figures.charts import diagnostics
from fertility_atlas.models import recommended
from fertility_atlas.results.validation import cross_validation, holdout
from fertility_atlas.settings.model import Model
from fertility_atlas.text.method import holdout as holdout_text
from tests.results.truths import rmse, sample, table


def tfr(count, seed=1, spread=0.2):
    values = 2.4 * np.random.default_rng(seed).lognormal(0, spread, count)
    return pd.Series(values, [f"a{k:03}" for k in range(count)])


def halves(random, areas, noise):
    truth = random.standard_normal(areas)
    direct = truth + noise * random.standard_normal((2, areas))
    tests = scoring.Tests(
        direct[::-1], scoring.noise_of_halves(direct), np.full((2, areas), noise**2)
    )
    return tests, direct


def test_the_errors_range_holds_the_true_error():
    random, held = np.random.default_rng(1), []
    for _ in range(300):
        tests, direct = halves(random, 100, noise=2)
        _error, low, high = scoring.root_error(tests.losses(direct / 5))
        held.append(low <= np.sqrt(4 / 5) <= high)  # of the best linear predictor
    assert 0.91 < np.mean(held) < 0.98


def test_equal_rivals_are_seldom_told_apart():
    random, verdicts = np.random.default_rng(1), []
    for _ in range(300):
        tests, direct = halves(random, 40, noise=1)
        first, second = direct / 2 + 0.5 * random.standard_normal((2, *direct.shape))
        verdicts.append(scoring.compare(tests.losses(first), tests.losses(second)))
    assert np.isin(verdicts, ["better", "worse"]).mean() < 0.08


def test_narrow_intervals_never_pass_behind_the_noise():
    random = np.random.default_rng(1)
    for noise, stated, expected in [(1, 1, 0.95), (1, 0.4, 0.90), (8, 0.4, np.nan)]:
        tests, direct = halves(random, 2000, noise)
        weight = 1 / (1 + noise**2)
        se = np.full(direct.shape, stated * np.sqrt(1 - weight))
        assert tests.coverage(weight * direct, se) == approx(expected, abs=0.015, nan_ok=True)


@pytest.mark.slow
def test_held_out_clusters_give_the_true_errors(run_sample):
    truth = tfr(400)
    result = run_sample(sample(truth, clusters=24, women=40, frailty=0.4), geography="none")
    scores = holdout.score_estimators(result).scores
    chosen = cross_validation.Contender(recommended.METHOD, (Model(),))
    contenders = [cross_validation.rival_of(result.method, result.problem), chosen]
    predicted = cross_validation.validate_by_clusters(
        result.problem, contenders, no_progress
    ).predicted[:, 0]
    true = np.array([rmse(estimates, truth) for estimates in predicted])
    assert all((scores["lower"] < true) & (true < scores["upper"]))
    assert list(scores["error"]) == approx(true, rel=0.12)
    assert scores["verdict"][0] == "better"
    assert "clearly better than the direct estimate" in str(
        holdout_text.verdict(result, holdout.score_estimators(result))
    )


@pytest.mark.slow
def test_left_out_areas_give_the_true_errors(run_table):
    survey = table(range(600), spread=0.4, se=0.3)
    survey["x"] = survey["truth"] + 0.4 * np.random.default_rng(2).standard_normal(600)
    result, shares = run_table(survey, model={"covariates": "x"}, geography="none"), []
    proof = holdout.score_estimators(result, shares.append)
    assert list(proof.scores["error"]) == approx([0.4, *[0.4 / np.sqrt(2)] * 2], rel=0.1)
    assert list(proof.scores["verdict"][:2]) == ["better", "alike"]
    assert proof.scores["coverage"].iloc[-1] == approx(0.95, abs=0.025)
    assert shares == sorted(shares) and len(shares) > 1
    assert len(diagnostics.holdout(result, proof).y.named_ticks) == 3


@pytest.mark.slow
def test_a_model_that_fits_noise_is_found_out(run_table):
    noise = pd.DataFrame(np.random.default_rng(2).standard_normal((80, 45))).add_prefix("x")
    survey = table(range(80), spread=0.4, se=0.2).join(noise)
    result = run_table(survey, model={"covariates": list(noise)}, geography="none")
    assert "clearly worse than the average of the other areas" in str(
        holdout_text.verdict(result, holdout.score_estimators(result))
    )


@pytest.mark.parametrize(("areas", "words"), [(5, "too little data"), (10, "With only 10 areas")])
def test_a_small_sample_is_said_to_be_too_small(run_sample, areas, words):
    women = sample(tfr(areas, spread=0.4), clusters=6, women=60)
    result = run_sample(women, "fay_herriot", geography="none")
    assert words in str(holdout_text.verdict(result, holdout.score_estimators(result)))
