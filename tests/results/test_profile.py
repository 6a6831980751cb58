"""An area's sentences, the descriptive tables, and what suppression keeps from them."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.results.summaries import descriptive
from fertility_atlas.text import profile
from tests.results.truths import districts, sample, table


@pytest.fixture
def women():
    """Bali and NTB, with a high rate in 5101 and ten women in 5102."""
    truth = pd.Series(2.2, districts("51", "52"))
    truth["5101"] = 4
    found = sample(truth, clusters=40)
    return found.drop(found.index[found["area"] == "5102"][10:])


def test_a_profile_says_what_is_true_of_the_area(run_sample, women):
    result = run_sample(women)
    rates, _trust, reasons = map(str, profile.sentences(result, "5101"))
    row = result.table.loc["5101"]
    assert "above the average for Bali (2." in rates
    assert "Indonesia" not in rates
    assert f"The survey alone gives {row['direct']:.2f}." in reasons
    assert reasons.endswith(f"towards the other districts, to {row['estimate']:.2f}.")
    assert row["direct"] > row["estimate"] > result.overall
    assert "not clearly different from the average for Bali" in str(profile.rates(result, "5102"))


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["auto", "direct", "poisson_gamma"])
def test_every_kind_of_area_has_whole_sentences(run_sample, women, estimator):
    women = women[women["area"] != "5103"]
    result = run_sample(women, estimator, coverage="map", report={"suppress_below": 20})
    for area in ("5101", "5102", "5103", "1101"):
        found = list(map(str, profile.sentences(result, area)))
        assert len(found) >= 2
        assert not re.search(r"\bnan\b|[{}]", " ".join(found))
    assert not re.search(r"\d", str(profile.from_direct_to_estimate(result, "5102")))
    assert "enough to publish" not in str(profile.reliability_sentence(result, "5103"))


def test_the_sample_by_age_is_the_files(run_sample, women):
    found = descriptive.by_age(run_sample(women, "direct"), "Bali").set_index("age")
    births_by_age = women[women["area"] < "52"].groupby("age")["births"]
    assert list(found["rate"]) == approx(list(1000 * births_by_age.mean()))
    assert list(found["women"]) == list(births_by_age.size())
    assert list(found["births"]) == approx(list(100 * births_by_age.sum()))


def test_the_summary_covers_estimates_and_covariates(run_table):
    survey = table(districts("53"))
    found = descriptive.summary(run_table(survey, model={"covariates": "people"}))
    found = found.set_index("variable")
    assert list(found.index) == ["direct", "direct_rse", "estimate", "rse", "people"]
    assert found.loc["people", "median"] == np.median(survey["people"])
    assert found.loc["direct", "sd"] == approx(np.std(survey["direct"], ddof=1))


@pytest.mark.parametrize("estimator", ["auto", "direct"])
def test_suppression_keeps_the_totals_that_give_nothing_away(run_sample, women, estimator):
    result = run_sample(women, estimator, report={"suppress_below": 20})
    assert list(result.tables["totals"]["group"]) == ["Nusa Tenggara Barat"]
    for name, rows in result.problem.evidence.tables.items():
        assert "5102" not in {*rows.get("area", []), *result.tables.get(name, {}).get("area", [])}
    # The province's direct figure, less its other districts, would be the hidden one.
    assert list(result.provinces["estimate"].notna()) == [estimator == "auto", True]
    assert np.isnan(result.draws[0, 1]) == (estimator == "direct")


def test_suppression_keeps_a_models_figures_in_its_tables(run_sample, women):
    plain, gated = (
        run_sample(women, "auto", report={"suppress_below": least}) for least in (0, 20)
    )
    pd.testing.assert_frame_equal(gated.tables["modelled_ages"], plain.tables["modelled_ages"])
    assert gated.table.loc["5102", ["direct", "direct_se", "gamma", "synthetic"]].isna().all()


def test_suppression_asks_for_no_role_that_the_layout_lacks(run):
    counts = pd.DataFrame({"area": "a", "age": range(15, 50, 5), "births": 9, "exposure": 100})
    with pytest.raises(Refusal, match="this kind of file does not give"):
        run(counts, "age_counts", "area age births exposure", report={"suppress_below": 20})
