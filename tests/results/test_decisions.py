import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from estimators.indicators import UN_10_14, UN_TFR
from estimators.notices import Refusal
from estimators.small_area import decisions
from estimators.small_area.fit import Fit
from fertility_atlas.results.summaries.gains import gains
from tests.helpers import WOMEN, notices_text, women


def fit_of(estimate, se, family="normal"):
    return Fit(
        np.array(estimate, float), np.array(se, float), np.zeros(len(se)), np.zeros(len(se)), family
    )


def test_the_un_categories_at_their_edges():
    assert list(UN_TFR.index(np.array([1.5, 1.51, 2.09, 2.1, 3.49, 3.5, 5, 5.01, np.nan]))) == [
        0,
        1,
        1,
        2,
        2,
        3,
        3,
        4,
        -1,
    ]
    assert list(UN_10_14.index(np.array([0.99, 1, 5.99, 6]))) == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("family", "reference"),
    [
        ("normal", stats.norm(2.4, 0.5)),
        ("gamma", stats.gamma(9, scale=0.3)),
        ("lognormal", stats.lognorm(0.3, scale=2.2)),
    ],
)
def test_probabilities_and_intervals_equal_scipys(family, reference):
    fit = fit_of([reference.mean()], [reference.std()], family)
    assert decisions.category_probabilities(fit, UN_TFR.cuts)[0] == approx(
        np.diff(reference.cdf([-np.inf, *UN_TFR.cuts, np.inf]))
    )
    assert fit.quantile(0.025) == approx([reference.ppf(0.025)])
    assert stats.kstest(fit.draw(np.random.default_rng(1), 2000)[:, 0], reference.cdf).pvalue > 0.01


def test_rank_intervals_separate_only_what_the_errors_do():
    fit = fit_of([9, 5, 5.01, 1, np.nan], [0.1, 0.5, 0.5, 0.1, np.nan])
    intervals = decisions.rank_intervals(fit.estimate, decisions.seeded_draws(fit))
    np.testing.assert_array_equal(intervals, [[1, 1], [2, 3], [2, 3], [4, 4], [np.nan, np.nan]])


def test_benchmarked_estimates_add_up_and_pay_for_it(run_ntt, ntt):
    survey = ntt.assign(women=np.arange(22) * 1000 + 20_000)
    plain = run_ntt(survey, population="women")
    result = run_ntt(
        survey, population="women", benchmark={"level": "province", "targets": {"NTT": 2.9}}
    )
    assert np.average(result.table["estimate"], weights=survey["women"]) == approx(2.9)
    assert result.table["unbenchmarked"].equals(plain.table["estimate"])
    assert list(result.table["se"] ** 2) == approx(
        list(plain.table["se"] ** 2 + (result.table["estimate"] - plain.table["estimate"]) ** 2)
    )
    with pytest.raises(Refusal, match="not in this analysis: Bali"):
        run_ntt(survey, population="women", benchmark={"level": "province", "targets": {"Bali": 2}})
    with pytest.raises(Refusal, match="number of women"):
        run_ntt(survey, benchmark={"level": "nation"}, geography="none")


def test_benchmarking_to_each_provinces_own_direct_estimate(run):
    sample = women(areas=("5301", "5302", "5371", "5101", "5102", "5171")).query("age < 45")
    result = run(
        sample,
        "women",
        WOMEN,
        model={"estimator": "auto"},
        indicator="gfr",
        geography="indonesia",
        benchmark={"level": "province"},
    )
    for _, in_province in sample.groupby(sample["area"].str[:2]):
        size = in_province.groupby("area")["weight"].sum()
        before, after = (
            np.average(result.table[column][size.index], weights=size)
            for column in ("unbenchmarked", "estimate")
        )
        direct = 1000 * np.average(in_province["births"], weights=in_province["weight"])
        row = result.benchmark.loc[result.table["province"][size.index[0]]]
        assert list(row[["before", "after", "target"]]) == approx([before, after, direct])
        assert 0 < (after - before) / (direct - before) < 1


def test_expected_births_follow_from_the_population(run, put):
    sample = women()
    population = sample.groupby("area")["weight"].sum().rename("women").reset_index()
    result = run(
        sample,
        "women",
        WOMEN,
        population="women",
        auxiliary={"file": put(population, "a.csv"), "columns": {"area": "area"}},
    )
    assert result.table["expected_births"].sum() == approx(
        (sample["births"] * sample["weight"]).sum(), rel=0.02
    )


def test_gains_are_computed_from_the_table(run_ntt, ntt):
    result = run_ntt(ntt.assign(rse=ntt["rse"] * 2.4))
    table, gained = result.table, gains(result)
    assert (gained.publishable_direct, gained.publishable_model) == (
        (ntt["rse"] * 2.4 < 25).sum(),
        22,
    )
    assert gained.sample_multiple == approx(((table["direct_se"] / table["se"]) ** 2).median())
    assert list(table["p_above_target"]) == approx(
        stats.norm.sf(2.1, table["estimate"], table["se"])
    )


@pytest.mark.parametrize("choice", ["mean", "leave_out"])
def test_a_missing_covariate_is_reported_by_district(run_ntt, ntt, choice):
    survey = ntt.assign(x=np.where(ntt["district"] == "Belu", np.nan, np.arange(22)))
    with pytest.raises(Refusal, match="“x” is missing for 1 area: Belu"):
        run_ntt(survey, model={"covariates": "x"})
    result = run_ntt(survey, model={"covariates": "x", "missing_covariates": choice})
    row = result.table.loc["5306"]
    assert (row["direct"], pd.isna(row["estimate"])) == (3.141, choice == "leave_out")
    assert "missing_covariate" in row["flags"]
    assert "Belu" in notices_text(result)


def test_every_district_of_the_map_can_be_estimated(run_ntt, ntt):
    result = run_ntt(ntt[1:], coverage="map")
    assert result.table["estimate"].count() == 514
    assert "No area was sampled in Aceh" in notices_text(result)
    assert list(run_ntt(ntt[1:], coverage="provinces").table["status"]) == [
        "unsampled",
        *["sampled"] * 21,
    ]
