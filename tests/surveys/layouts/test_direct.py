import duckdb
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from estimators.direct.cells import Cells
from estimators.direct.effective_counts import effective_counts
from estimators.direct.rates import GroupedCells, direct_rates, rate_of
from estimators.notices import Refusal
from tests.helpers import HISTORY, ROSTER, WOMEN, documented, histories, notices_text, women


def tfr(sample):
    sums = (
        sample.assign(births=sample["births"] * sample["weight"])
        .groupby(sample["age"] // 5)[["births", "weight"]]
        .sum()
    )
    return 5 * (sums["births"] / sums["weight"]).sum()


@pytest.mark.parametrize(
    ("lonely", "errors"),
    [
        (False, [0.449478504001, 0.498325603283, 0.490534751403]),
        (True, [0.449304131921, 0.498487656803, 0.490628417702]),
    ],
)
def test_linearised_tfr_equals_r_survey(run, lonely, errors):
    """From R survey 4.1.1: svytotal and svycontrast by domain, nest=TRUE, lonely.psu="adjust"."""
    sample = women()
    sample.loc[lonely & (sample["stratum"] == 2) & (sample["cluster"] == 1), "stratum"] = 3
    table = run(sample, "women", WOMEN).table
    assert list(table["direct"]) == approx([2.95695820036, 3.41239225494, 3.52167114166], rel=1e-10)
    assert list(table["direct_se"]) == approx(errors, rel=1e-10)
    assert table["estimate"].equals(table["direct"])


def test_jackknife_equals_deleting_each_cluster(run):
    area_women = women().query("area == 'b'")
    without = [
        tfr(area_women.drop(rows.index)) for _, rows in area_women.groupby(["stratum", "cluster"])
    ]
    variance = (
        (len(without) - 1) / len(without) * np.sum((np.array(without) - tfr(area_women)) ** 2)
    )
    assert run(women(), "women", WOMEN, {"variance": "jackknife"}).table["direct_se"][
        "b"
    ] ** 2 == approx(variance)


def test_independent_ages_equals_the_papers_formula(run):
    variance = 0
    area_women = women().query("area == 'a'")
    for _, group in area_women.groupby(area_women["age"] // 5):
        rate = np.average(group["births"], weights=group["weight"])
        variance += (
            25
            * ((group["weight"] * (group["births"] - rate)) ** 2).sum()
            / group["weight"].sum() ** 2
        )
    assert run(women(), "women", WOMEN, {"variance": "independent_ages"}).table["direct_se"][
        "a"
    ] ** 2 == approx(variance)


@pytest.mark.parametrize(("indicator", "last"), [("afr", 19), ("gfr", 44)])
def test_pooled_rates_and_the_reference_period(run, indicator, last):
    area_women = women().query(f"area == 'a' and age <= {last}")
    table = run(
        women(),
        "women",
        WOMEN,
        {"reference_months": 17.5, "multiplier": 1.006382},
        indicator=indicator,
    ).table
    assert table["direct"]["a"] == approx(
        1000 * np.average(area_women["births"], weights=area_women["weight"]) * 12 / 17.5 * 1.006382
    )
    assert table["women"]["a"] == len(area_women)


@pytest.mark.parametrize("variance", ["linearised", "jackknife"])
def test_without_clusters_each_woman_is_her_own(run, variance):
    sample = women().assign(weight=lambda t: t["weight"].round(-2), cluster=range(1500))
    alone, spelled_out = (
        run(sample, "women", roles, {"variance": variance}).table
        for roles in ("area age births weight stratum", WOMEN)
    )
    assert list(alone["direct_se"]) == approx(list(spelled_out["direct_se"]))


def test_shifting_ages_gives_half_of_each_year_to_the_age_before(run):
    sample = pd.DataFrame(
        {
            "age": [19] * 10 + [20] * 10 + [21] * 10,
            "births": [0] * 10 + [1] * 4 + [0] * 6 + [1] * 10,
        }
    )
    table = run(sample, "women", "age births", {"shift_ages": True}, indicator="afr").table
    assert table["direct"]["all"] == approx(1000 * 2 / 15)


def test_thin_areas_are_flagged_and_never_look_precise(run):
    sample = women(areas="abcdef")
    sample.loc[sample["area"] == "a", "births"] = 0
    sample.loc[sample["area"] == "b", ["stratum", "cluster"]] = 1, 99
    sample = sample.query("not (area == 'c' and 25 <= age < 30)")
    table = run(sample, "women", WOMEN).table
    assert table["status"]["a"] == "no_events"
    assert table["direct_se"][["a", "b"]].isna().all()
    assert "one_cluster" in table["flags"]["b"]
    assert table["flags"]["c"] == "empty_age_group"

    modelled = run(sample, "women", WOMEN, model={"estimator": "fay_herriot"})
    assert (modelled.table["se"] > 0.1).all()
    assert modelled.table["gamma"]["a"] < 0.95
    assert "smoothed variance there: a, b" in notices_text(modelled)
    assert "age-standardised rate" in notices_text(modelled)


def test_an_error_from_two_clusters_is_not_called_reliable(run):
    sample = pd.DataFrame(
        {
            "cluster": [1] * 100 + [2] * 100,
            "age": list(range(15, 25)) * 20,
            "births": ([1] * 10 + [0] * 90) + ([1] * 11 + [0] * 89),
        }
    )
    result = run(sample, "women", "age births cluster", {"shift_ages": True}, indicator="afr")
    row = result.table.loc["all"]
    assert row["rse"] < 10
    assert (row["reliability"], row["flags"]) == ("caution", "few_clusters")


@pytest.mark.slow
@pytest.mark.parametrize("months", [1, 36, 60])
def test_birth_history_equals_counting_month_by_month(run, months):
    sample = histories().assign(factor=lambda t: 100 + t["v021"])
    births, years = np.zeros(12), np.zeros(12)
    for woman in sample.query("area == 'a'").itertuples():
        for month in range(woman.v008 - months, woman.v008):
            group = (month - woman.v011) // 60
            years[group] += woman.v005 * woman.factor / 100 / 12
            births[group] += woman.v005 * [woman.b3_01, woman.b3_02, woman.b3_03].count(month)
    result = run(
        sample,
        "birth_history",
        HISTORY | {"all_women_factor": "factor"},
        {"reference_months": months},
    )
    assert result.table["direct"]["a"] == approx(5 * (births[3:10] / years[3:10]).sum())
    assert list(result.tables["ages"].query("area == 'a' and age >= 15")["rate"]) == approx(
        1000 * births[3:10] / years[3:10]
    )


def test_cell_counts_give_what_the_microdata_gives(run):
    sample = women()
    with duckdb.connect() as warehouse:
        warehouse.register("women", sample)
        cells = warehouse.sql(documented("analyst/surveys.md", "sql")[0]).df()
    summed = run(
        cells,
        "cell_counts",
        "area stratum cluster age births exposure exposure_w2 women",
        model={"estimator": "auto"},
    )
    pd.testing.assert_frame_equal(
        summed.table, run(sample, "women", WOMEN, model={"estimator": "auto"}).table
    )


def cells_of(births, exposure, area, weight=1.0):
    rows = np.arange(len(area))
    areas = pd.Index(np.unique(area).astype(str))
    return Cells(
        areas,
        (15,),
        area,
        0 * rows,
        rows,
        np.ones(len(rows)),
        weight * births[:, None],
        weight * exposure[:, None],
        weight**2 * exposure[:, None],
        np.ones((len(areas), 1)),
    )


@given(st.floats(1e-3, 1e7), st.sampled_from(["linearised", "jackknife"]))
def test_the_scale_of_the_weights_changes_nothing(weight, method):
    births, area = np.random.default_rng(1).poisson(2, 40), np.arange(40) % 4
    plain, scaled = (
        GroupedCells(cells_of(births, np.full(40, 30), area, w), rate_of("afr"))
        for w in (1.0, weight)
    )
    columns = ["direct", "variance"]
    assert direct_rates(scaled, method)[columns].to_numpy() == approx(
        direct_rates(plain, method)[columns].to_numpy()
    )
    assert effective_counts(scaled).expected == approx(np.full(4, births.sum() / 4))


@pytest.mark.parametrize("cluster_variance", [1e-9, 0.25])
def test_the_design_effect_of_clustering_is_recovered(cluster_variance):
    random = np.random.default_rng(2)
    area = np.arange(12_000) // 4
    risk = random.lognormal(-0.02, 0.2, 3000)[area] * random.gamma(
        1 / cluster_variance, cluster_variance, 12_000
    )
    counts = effective_counts(
        GroupedCells(cells_of(random.poisson(3 * risk), np.full(12_000, 50), area), rate_of("afr"))
    )
    assert counts.design_effect == approx(1 + 3 * cluster_variance, rel=0.06)


@pytest.mark.parametrize(
    ("layout", "roles"),
    [
        ("cell_counts", "area cluster age births exposure exposure_w2 women"),
        ("household_roster", ROSTER),
    ],
)
def test_independent_ages_is_refused_without_a_row_for_each_woman(run, layout, roles):
    table = pd.DataFrame(20, range(5), roles.split())
    with pytest.raises(Refusal, match="only in a file with a row for each woman"):
        run(table, layout, roles, {"variance": "independent_ages"})
