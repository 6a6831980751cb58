"""What follows from the estimates when one model covers several years."""

import pandas as pd
import pytest
from pytest import approx

from fertility_atlas.results.summaries.gains import gains
from fertility_atlas.results.validation import holdout
from fertility_atlas.text import findings, profile
from fertility_atlas.text.method import holdout as holdout_text
from tests.helpers import notices_text
from tests.results.truths import MICRODATA, districts, sample


@pytest.fixture
def run_rounds(run):
    """Bali in 2020 and 2022, where 5102 is missing in the second and 5103 has ten women."""
    truth = pd.Series(2.4, districts("51"))
    first, second = sample(truth, 1), sample(truth.drop("5102") - 0.3, 2)
    second = second.drop(second.index[second["area"] == "5103"][10:])
    women = pd.concat([first.assign(year=2020), second.assign(year=2022)])

    def go(**settings):
        model, settings = {"estimator": "auto"}, {"coverage": "provinces", **settings}
        return run(
            women, "women", f"{MICRODATA} year", None, model, geography="indonesia", **settings
        )

    return go


def test_a_benchmark_moves_every_table(run_rounds):
    result = run_rounds(benchmark={"level": "province", "targets": {"Bali": 3}})
    assert result.provinces["estimate"][0] == approx(3)
    series = result.tables["series"].query("year == 2022 and indicator == 'tfr'")
    assert list(series["estimate"]) == approx(list(result.table["estimate"]))
    ages = result.tables["modelled_ages"].groupby("area")["estimate"].sum()
    assert list(ages / 200) == approx(list(result.table["estimate"]))


def test_an_area_sampled_in_another_year_only(run_rounds):
    result = run_rounds()
    assert list(result.table.index[result.flagged("no_sample")]) == ["5102"]
    assert "only in other years" in str(profile.reliability_sentence(result, "5102"))


def test_a_year_between_surveys(run_rounds):
    result = run_rounds(year=2021, benchmark={"level": "province"})
    assert result.overall == approx(2.25, abs=0.2)
    assert not result.flagged("extrapolated").any()
    assert gains(result).publishable_model == 0
    assert "No area was sampled" not in notices_text(result)
    assert "no survey to test" in str(
        holdout_text.verdict(result, holdout.score_estimators(result))
    )
    told = [*findings.findings(result), *profile.sentences(result, "5101")]
    assert "nan" not in " ".join(map(str, told)).replace("Tabanan", "")


def test_suppression_reaches_every_year(run_rounds):
    tables = run_rounds(report={"suppress_below": 20}).tables
    assert "panel" not in tables and "5103" not in set(tables["direct_series"]["area"])
    assert tables["series"].query("area == '5103'")["estimate"].count() > 0


def test_a_thin_sample_of_another_year_is_suppressed_too(run_rounds):
    result = run_rounds(year=2020, report={"suppress_below": 20})
    assert not result.flagged("suppressed").any()
    assert set(result.tables["direct_series"].query("area == '5103'")["year"]) == {2020}
