"""Provinces, benchmarks and births: whatever adds areas up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fertility_atlas.text.method.methods import what_was_done
from tests.helpers import notices_text
from tests.results.truths import TIMING, districts, rmse, sample, table


def true_provinces(survey, result):
    province = result.table["province"][survey["area"]].to_numpy()
    sums = (survey["truth"] * survey["people"]).groupby(province).sum()
    return sums / survey["people"].groupby(province).sum()


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["direct", "fay_herriot"])
def test_the_intervals_of_provinces_hold_the_truth(run_table, estimator):
    scores = []
    for seed in range(3):
        survey = table(districts(), seed)
        result = run_table(survey, estimator, population="people")
        found = result.provinces.set_index("province")
        width = (found["upper"] - found["lower"]) / 3.92
        scores += list((found["estimate"] - true_provinces(survey, result)) / width)
        assert result.nation["estimate"] == approx(
            np.average(result.table["estimate"][survey["area"]], weights=survey["people"])
        )
    assert 0.85 < np.std(scores) < 1.15


def test_part_of_a_province_does_not_pass_for_the_whole(run_table):
    survey = table(districts("51", "53"))
    result = run_table(survey[:-5], population="people")
    found = result.provinces.set_index("province")
    assert list(found["estimate"].notna()) == [True, False]
    assert "Nusa Tenggara Timur (17 of its 22 areas covered)" in notices_text(result)
    assert result.nation is None


def test_without_weights_a_province_goes_by_the_maps_population(run_table):
    result = run_table(table(districts("51")))
    people = result.geography.population[result.table.index]
    assert result.provinces["estimate"][0] == approx(
        np.average(result.table["estimate"], weights=people)
    )
    assert "its total population on the map" in " ".join(map(str, what_was_done(result)))


def test_a_provinces_direct_estimate_pools_its_women(run_sample):
    women = sample(pd.Series(2.4, districts("51")), clusters=2, women=8)
    pooled = 5 * women.groupby("age")["births"].mean().sum()
    found = run_sample(women, "direct").provinces.iloc[0]
    assert found["lower"] < found["estimate"] == approx(pooled)


def test_part_of_a_province_is_not_scaled_to_its_official_figure(run_table, put):
    survey = table(districts("53"), spread=0.5, se=0.1).sort_values("truth")
    official = np.average(survey["truth"], weights=survey["people"])
    people = survey[["area", "people"]]
    settings = {
        "population": "people",
        "benchmark": {"level": "province", "targets": {"NTT": official}},
    }
    result = run_table(survey[:8], **settings)
    assert result.table["estimate"].equals(result.table["unbenchmarked"])
    assert "Not benchmarked: Nusa Tenggara Timur. The official figure also" in notices_text(result)
    whole = {"file": put(people, "people.csv"), "columns": {"area": "area"}}
    mended = run_table(
        survey[:8].drop(columns="people"), coverage="provinces", auxiliary=whole, **settings
    )
    assert mended.provinces["estimate"][0] == approx(official)


def test_a_district_left_out_of_the_model_leaves_the_benchmark_too(run_sample, put):
    truth = pd.Series([2.0] * 8 + [9.0], districts("51"))
    covariate = pd.DataFrame({"area": truth.index, "x": [*range(8), np.nan]})
    result = run_sample(
        sample(truth, clusters=60),
        model={"covariates": "x", "missing_covariates": "leave_out"},
        auxiliary={"file": put(covariate, "x.csv"), "columns": {"area": "area"}},
        benchmark={"level": "province"},
    )
    assert result.table["estimate"].mean() == approx(2, abs=0.15)


@pytest.mark.slow
def test_a_noisy_benchmark_does_little_harm(run_table):
    errors = []
    for seed in range(4):
        survey = table(districts(), seed, spread=0.15, se=0.6)
        result = run_table(survey, population="people", benchmark={"level": "province"})
        rows = result.table.loc[survey["area"]]
        exact = rows["unbenchmarked"] * rows["province"].map(result.benchmark.eval("target/before"))
        estimates = (rows["unbenchmarked"], rows["estimate"], exact)
        errors.append([rmse(values, survey["truth"]) for values in estimates])
    before, after, if_exact = np.mean(errors, axis=0)
    assert after < 1.05 * before < 1.2 * before < if_exact
    assert "closed only part of the gap" in notices_text(result)


def test_a_benchmark_still_mends_what_the_model_misses(run_table):
    survey = table(districts(), spread=0.05, se=0.5)
    shift = 0.3 * (survey["area"].str[:2].astype(int) % 2 * 2 - 1)
    survey = survey.assign(truth=survey["truth"] + shift, direct=survey["direct"] + shift)
    result = run_table(survey, population="people", benchmark={"level": "province"})
    before, after = (
        rmse(result.table[column][survey["area"]], survey["truth"])
        for column in ("unbenchmarked", "estimate")
    )
    assert after < 0.85 * before


def test_a_precise_direct_estimate_is_met_exactly(run_table):
    survey = table(districts())
    result = run_table(survey, population="people", benchmark={"level": "nation"})
    assert result.nation["estimate"] == approx(
        np.average(survey["direct"], weights=survey["people"])
    )


def test_births_follow_each_areas_own_ages(run, put):
    women = np.outer([10_000] * 4, np.ones(7))
    women[0], women[1] = [3e4, 2e4, 1e4, 4e3, 2e3, 2e3, 2e3], [2e3, 2e3, 2e3, 4e3, 1e4, 2e4, 3e4]
    births = women * 2.5 * TIMING / 5
    counts = pd.DataFrame(
        {
            "area": np.repeat(list("abcd"), 7),
            "age": np.tile(np.arange(15, 50, 5), 4),
            "births": births.ravel(),
            "exposure": women.ravel(),
        }
    )
    people = pd.DataFrame({"area": list("abcd"), "people": women.sum(axis=1)})
    result = run(
        counts,
        "age_counts",
        "area age births exposure",
        population="people",
        auxiliary={"file": put(people, "people.csv"), "columns": {"area": "area"}},
    )
    assert list(result.table["expected_births"]) == approx(births.sum(axis=1), rel=0.002)


def test_a_thin_samples_ages_add_little_noise_to_births(run_sample, put):
    """Every area has the same ages in truth, and so 1,000 births a year for each child of TFR."""
    truth = pd.Series(2.4, districts("33", "35"))
    women = sample(truth, clusters=4, women=15)
    people = pd.DataFrame({"area": truth.index, "people": 35_000})
    auxiliary = {"file": put(people, "people.csv"), "columns": {"area": "area"}}

    def noise(estimator):
        rows = run_sample(women, estimator, population="people", auxiliary=auxiliary).table
        return rmse(rows["expected_births"] / rows["estimate"], 1000)

    as_sampled = pd.Series(7000 * TIMING[(women["age"] - 15) // 5]).groupby(women["area"]).mean()
    assert noise("fay_herriot") < 40
    assert noise("auto") < rmse(as_sampled, 1000) / 2
