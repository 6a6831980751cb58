"""A covariate's plain name, and its effect from a low district to a high one."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fertility_atlas.figures.tables import covariate_tables
from fertility_atlas.text.method.covariates import coefficient_sentences
from geodata import indonesia
from tests.results.truths import TABLE, districts

AREAS = districts("32", "33")


@pytest.fixture
def fit(run):
    def go(truth, estimator, covariates, categorical=(), **columns):
        noise = 0.03 * np.random.default_rng(1).standard_normal(len(AREAS))
        survey = pd.DataFrame({"area": AREAS, "direct": np.asarray(truth) + noise, "se": 0.03})
        model = {"estimator": estimator, "covariates": covariates, "categorical": list(categorical)}
        return run(
            survey.assign(**columns), "area_estimates", TABLE, None, model, geography="indonesia"
        )

    return go


def effects_text(result):
    return str(coefficient_sentences(result)[0])


def test_an_effect_is_from_the_10th_percentile_to_the_90th_in_any_unit(fit):
    score = np.linspace(0, 1, len(AREAS))
    results = [fit(2 + score, "fay_herriot", ["x"], x=score * unit) for unit in (1, 1e6)]
    assert effects_text(results[0]) == effects_text(results[1])
    words = re.search(
        r"about (\S+) children per woman higher where “x” is high", effects_text(results[0])
    )
    assert float(words[1]) == approx(0.8, abs=0.03)


def test_the_maps_covariate_has_a_plain_name_and_a_relative_effect(fit):
    density = indonesia.districts().covariates["log_density"][AREAS]
    city = indonesia.districts().covariates["city"][AREAS]
    result = fit(2 * np.exp(0.3 * city - 0.2 * (density - 7)), "auto", ["log_density", "city"])
    true = 100 * (1 - np.exp(-0.2 * np.ptp(density.quantile([0.1, 0.9]))))
    text = " ".join(map(str, coefficient_sentences(result)))
    assert int(re.search(r"(\d+)% lower where population density", text)[1]) == approx(true, abs=3)
    assert int(re.search(r"(\d+)% higher in a city than", text)[1]) == approx(35, abs=5)
    table = covariate_tables.coefficients(result).as_text()
    assert "population density (log_density)" in set(table["Covariate"])
    assert not re.search(r"\.\d{3}|nan", table.to_csv())
    assert "VIF" not in covariate_tables.screening(result).frame
    assert {check.key for check in result.checks} - {
        check.key for check in covariate_tables.shown_checks(result)
    } == {"vif"}


def test_a_files_column_is_not_given_the_maps_meaning(fit):
    score = np.linspace(0, 1, len(AREAS))
    result = fit(2 + score, "fay_herriot", ["elevation"], elevation=score)
    assert "where “elevation” is high" in effects_text(result)
    assert "VIF" in covariate_tables.screening(result).frame
    slope = covariate_tables.coefficients(result).frame["Coefficient (standard error)"][1]
    assert re.fullmatch(r"(0\.9|1\.0)\d\d \(0\.0\d\d\)", slope)


def test_a_level_is_compared_with_the_first(fit):
    kind = np.resize(["coast", "hills", "plain"], len(AREAS))
    result = fit(2 + 0.5 * (kind == "hills"), "fay_herriot", ["kind"], ["kind"], kind=kind)
    assert "higher where “kind” is hills than where it is coast" in effects_text(result)
    assert list(covariate_tables.screening(result).frame["Covariate"]) == ["kind"]
