"""Every check that counts holds on data that suits the model, and fails on data that does not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimators.small_area.diagnostics import morans_i
from fertility_atlas.figures.charts.diagnostics import CHECKS
from geodata import indonesia
from tests.results.truths import districts, table


def graded(result):
    return {check.key: check.grade for check in result.checks if check.grade != "information"}


def java():
    survey = table(districts("32", "33", "35"), seed=3, spread=0.3, se=0.2)
    x, y = np.random.default_rng(4).standard_normal((2, len(survey)))
    return survey.assign(x=x, y=y)


def counts(spread=0.4):
    random = np.random.default_rng(3)
    births = random.poisson(12 * random.lognormal(0, spread, 300))
    return pd.DataFrame({"area": range(300), "births": births, "exposure": 300})


def with_outliers(survey):
    return survey.assign(direct=survey["direct"] + 3 * (survey.index % 30 == 0))


def with_a_trend(survey):
    east = indonesia.districts().covariates["longitude"][survey["area"]].to_numpy()
    return survey.assign(direct=survey["direct"] + 0.2 * (east - east.min()))


TABLE_FAULTS = {
    "bisector": lambda survey: survey.assign(se=0.05 * survey["direct"] ** 2.5),
    "residual_normality": with_outliers,
    "effect_normality": with_outliers,
    "outliers": with_outliers,
    "morans_i": with_a_trend,
    "vif": lambda survey: survey.assign(y=survey["x"] + 0.1 * survey["y"]),
    "efficiency": lambda survey: survey[:6].assign(direct=2.4 + 0.01 * survey["truth"]),
}
COUNT_FAULTS = {
    "overdispersion": lambda: counts(spread=0),
    "zeros": lambda: counts().assign(births=lambda table: table["births"] * (table.index % 8 > 0)),
}


def test_sound_data_passes_and_no_check_lacks_a_fault(run_table, run):
    found = graded(run_table(java(), model={"covariates": ["x", "y"]}))
    assert set(found.values()) == {"good"}
    of_counts = graded(run_counts(run, counts()))
    assert [of_counts[key] for key in COUNT_FAULTS] == ["good", "good"]
    assert (
        {*found, *of_counts, "efficiency"}
        == {*TABLE_FAULTS, *COUNT_FAULTS}
        == {*CHECKS} - {"gamma"}
    )


@pytest.mark.slow
@pytest.mark.parametrize("key", TABLE_FAULTS)
def test_a_check_of_estimates_can_fail(run_table, key):
    result = run_table(TABLE_FAULTS[key](java()), model={"covariates": ["x", "y"]})
    assert graded(result)[key] == "caution"


def run_counts(run, survey):
    model = {"estimator": "poisson_gamma"}
    return run(survey, "area_counts", "area births exposure", model=model, indicator="afr")


@pytest.mark.parametrize("key", COUNT_FAULTS)
def test_a_check_of_counts_can_fail(run, key):
    assert graded(run_counts(run, COUNT_FAULTS[key]()))[key] == "caution"


@pytest.mark.parametrize("estimator", ["auto", "spatial_fay_herriot"])
def test_a_spatial_fit_gets_no_tick_for_what_it_forces(run_ntt, ntt, estimator):
    assert "morans_i" not in graded(run_ntt(ntt, model={"estimator": estimator}))


def test_morans_p_value_is_uniform_after_a_regression_on_position():
    line, random = np.arange(20.0), np.random.default_rng(1)
    neighbours, x = np.abs(line[:, None] - line) == 1, np.vander(line / 20, 4)
    residuals = random.standard_normal((200, 20)) @ (np.eye(20) - x @ np.linalg.pinv(x))
    p_values = [morans_i(values, neighbours, x)["p_value"] for values in residuals]
    assert stats.kstest(p_values, "uniform").pvalue > 0.05


@pytest.mark.slow
def test_the_recommended_model_can_fail_its_checks_too(run_table):
    survey = java()
    assert set(graded(run_table(survey, "auto")).values()) == {"good"}
    assert graded(run_table(with_outliers(survey), "auto"))["outliers"] == "caution"
    thin = survey.index % 3 == 0  # and higher, for a reason that the model does not know
    survey = survey.assign(direct=survey["direct"] + thin, se=np.where(thin, 1.2, 0.2))
    assert graded(run_table(survey, "auto"))["bisector"] == "caution"
