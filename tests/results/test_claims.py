"""Each sentence and flag against the truth that the data was drawn from."""

import re

import numpy as np
import pandas as pd
import pytest

from fertility_atlas.results.result import title_of
from fertility_atlas.results.summaries.gains import gains
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.text import findings
from fertility_atlas.text.method.covariates import coefficient_sentences
from tests.results.truths import districts, sample, table


def told(result, province=None):
    return " ".join(map(str, findings.findings(result, province)))


def test_an_estimate_with_no_sample_is_never_publishable(run_ntt, ntt):
    result = run_ntt(ntt[ntt["district"] != "Belu"], coverage="map")
    rows = result.table
    assert gains(result).publishable_model == 21
    assert "reliable" not in set(rows["reliability"][rows["status"] == "unsampled"])
    assert rows.loc["5306", "flags"] == "no_sample"
    jakarta = rows.loc["3171"]
    assert (jakarta["flags"], jakarta["reliability"]) == ("no_sample;extrapolated", "unreliable")
    assert np.isnan(jakarta["rank"])
    assert set(rows["province"][~result.flagged("extrapolated")]) <= {
        "Nusa Tenggara Timur",
        "Nusa Tenggara Barat",
        "Sulawesi Selatan",
    }
    assert rows["rank_upper"].max() < 30
    assert "cannot tell" in str(findings.headline(result, "DKI Jakarta"))
    assert result.nation is None
    assert list(result.provinces.dropna()["province"]) == ["Nusa Tenggara Timur"]


def test_a_province_enclosed_by_the_sample_is_not_far_from_it(run_table):
    result = run_table(table(districts("33", "35")), coverage="map")
    assert result.flagged("no_sample")["3471"]
    assert list(result.flagged("extrapolated")[["3471", "1101"]]) == [False, True]


def test_a_figure_that_the_model_could_not_use_is_no_sample(run_ntt, ntt):
    result = run_ntt(ntt.assign(rse=ntt["rse"].mask(ntt["district"] == "Belu")))
    assert list(result.table.index[result.flagged("no_sample")]) == ["5306"]
    assert result.table.loc["5306", "reliability"] == "caution"


@pytest.mark.slow
def test_the_number_above_a_target_is_the_true_one(run_table):
    found, true, counted = [], [], []
    for seed in range(4):
        survey = table(districts(), seed, se=0.3)
        result = run_table(survey, geography="none")
        words = re.search(r"about (\d+) of 514 .* range (\d+) to (\d+)", told(result))
        found.append(list(map(int, words.groups())))
        true.append((survey["truth"] > 2.1).sum())
        counted.append((result.table["estimate"] > 2.1).sum())
    expected, low, high = np.mean(found, axis=0)
    assert low < np.mean(true) < high < np.mean(counted)
    assert abs(expected - np.mean(true)) < 12


def test_without_a_model_the_count_is_the_surveys_own(run_ntt, ntt):
    result = run_ntt(ntt, model={"estimator": "direct"}, report={"target": 3})
    assert f"alone, it is above the target (3) in {(ntt['tfr'] > 3).sum()} of 22" in told(result)


@pytest.mark.parametrize("estimator", ["auto", "fay_herriot"])
def test_a_truly_unusual_district_is_named(run_table, estimator):
    survey = table(districts("33", "35"), spread=0.15, se=0.2)
    assert findings.conflicts(run_table(survey, estimator)) is None
    survey.loc[survey["area"] == "3374", ["direct", "se"]] = 4.2, 0.27
    result = run_table(survey, estimator)
    assert list(result.table.index[result.flagged("conflict")]) == ["3374"]
    assert "Semarang (4.20, where 2." in told(result)
    assert "surprising" not in told(result, "Jawa Timur")
    assert told(result, ["Jawa Tengah", "Jawa Timur"]) == told(result)


@pytest.mark.parametrize(
    "model", [{"estimator": "auto"}, {"estimator": "fay_herriot", "selection": "backward"}]
)
def test_only_a_real_covariate_gets_a_sentence(run_table, model):
    survey = table(districts()[:80], spread=0.3, se=0.2)
    noise = pd.DataFrame(np.random.default_rng(2).standard_normal((80, 20))).add_prefix("x")

    def said_of(covariates):
        chosen = model | {"covariates": list(covariates)}
        result = run_table(survey.join(covariates), model=chosen, geography="none")
        return re.findall("“(.*?)”", " ".join(map(str, coefficient_sentences(result))))

    assert said_of(noise) == []
    assert said_of(noise.assign(x0=survey["truth"] + 0.2 * noise["x0"])) == ["x0"]


def test_an_intercept_has_no_rate_ratio(run_ntt, ntt):
    ratios = run_ntt(ntt, model={"estimator": "auto", "covariates": "log_area"}).coefficients
    assert list(ratios["rate_ratio"].isna()) == [True, False]


def test_the_gain_is_not_measured_on_the_lucky_areas(run_sample):
    women = sample(pd.Series(1.0, districts("32", "33", "35")), clusters=6)
    result = run_sample(women, indicator="afr", geography="none")
    true_variance = 1000 * 14 / result.table["women"]  # of a Poisson rate of 14 per 1,000
    true = (true_variance / result.table["se"] ** 2).median()
    assert gains(result).sample_multiple == pytest.approx(true, rel=0.3)
    assert result.table["sample_multiple"].median() > 2 * true


def test_a_recognised_survey_is_named_with_its_years():
    rounds = [{"file": f"kor{y}.sav", "programme": "susenas", "year": y} for y in (2024, 2020)]
    assert title_of(validate_analysis({"survey": rounds}, "a.toml")) == "SUSENAS 2020-2024"
    assert title_of(validate_analysis({"survey": rounds[0]}, "a.toml")) == "SUSENAS 2024"
    assert title_of(validate_analysis({"survey": {"file": "a/b.csv"}}, "a.toml")) == "b.csv"
