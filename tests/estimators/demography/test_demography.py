import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from estimators.demography import age_quality, coale_trussell, life_tables
from estimators.demography.quadratic_spline import Spline, fit_spline
from estimators.notices import Refusal
from estimators.small_area.count_regression import CountModel
from fertility_atlas.examples import surveys
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.truth import AGES
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.pipeline import early_ages
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.surveys.own_children import mother_links
from tests.helpers import HISTORY, ROSTER, histories, notices_text

RATES = 0.14 * np.exp(-(((AGES - 27) / 9) ** 2)) * (AGES >= 15) + 0.002 * (AGES == 14)
OWN_CHILDREN = {"estimator": "own_children", "life_table": "life.csv"}


def alive(age, sex):
    """A life table of no family that the product knows: 7% die by age 5."""
    return np.exp(
        -np.where(sex == 1, 1.1, 0.9)
        * (0.05 * age**0.25 + 1e-4 * np.expm1(0.09 * age) / 0.09 + 0.001 * age)
    )


@pytest.fixture
def census(put):
    ages = np.array([0, 1, *range(5, 75, 5)])
    put(
        pd.DataFrame({"age": ages, "female": 1e5 * alive(ages, 2), "male": 1e5 * alive(ages, 1)}),
        "life.csv",
    )
    return lambda women, seed=1: surveys.census_roster(
        RATES, alive, women, np.random.default_rng(seed)
    ).assign(area="a")


def example(key, changes=None):
    return Runner(files_by_name(EXAMPLES[key].files())).run(
        EXAMPLES[key].analysis.edited(changes or {})
    )


@pytest.mark.parametrize(
    ("key", "published"), [("direct", 0.079), ("lexis", 0.156), ("quadratic_spline", 0.272)]
)
def test_the_published_rates_at_10_14_come_out(key, published):
    """BPS and UNFPA (2023), Table 7.1."""
    assert example(key).table["estimate"]["all"] == approx(published, abs=5e-4)


def test_the_spline_gives_table_6_2_and_a_better_fit_than_the_reports():
    spline = Spline(130.56, 13.42, 26.45, 36.36)
    assert spline.by_offset(np.array([10, 25])) == approx(
        np.array([[0.090, 0.184, 0.313, 0.502], [127.998, 127.827, 127.494, 127.016]]), abs=5e-4
    )
    fitted = example("quadratic_spline", {("model", "fixed"): None})
    assert list(fitted.table.loc["all", ["sse", "alpha", "estimate"]]) == approx(
        [27.1, 12.58, 0.865], rel=2e-3
    )
    assert early_ages.alpha_sensitivity(fitted, "all")["rate"].is_monotonic_decreasing


@given(st.floats(50, 300), st.floats(11, 15), st.floats(22, 30), st.floats(6, 12))
def test_a_spline_meets_its_conditions_and_is_recovered(peak_rate, alpha, peak, fall):
    spline, starts = Spline(peak_rate, alpha, peak, peak + fall), np.arange(15, 50, 5)
    assert spline.rate(np.array([alpha, peak, peak + fall, 70])) == approx(
        [0, peak_rate, peak_rate / 2, 0]
    )
    assert spline.rate(np.linspace(10, 55, 200)).max() <= peak_rate * (1 + 1e-9)
    assert fit_spline(starts, spline.group_rates(starts), {"alpha": alpha}).relative_error < 0.01


def test_an_area_with_a_spline_is_not_called_unsampled():
    example = EXAMPLES["quadratic_spline"]
    table = Runner(files_by_name(example.files())).run(example.analysis).table
    assert table["direct"].isna().all()
    assert list(table["status"]) == ["sampled"]


def test_a_spline_that_starts_in_childhood_is_refused():
    starts = np.arange(15, 50, 5)
    with pytest.raises(Refusal, match="Hold alpha fixed"):
        fit_spline(starts, Spline(200, 7, 25, 35).group_rates(starts), {})


@pytest.mark.slow
def test_own_children_recovers_tfr_with_deaths_and_absent_mothers(run, census):
    people = census(300_000)
    result = run(people, "household_roster", ROSTER, model=OWN_CHILDREN)
    truth = RATES[AGES >= 15].sum()
    assert result.table["estimate"]["a"] == approx(truth, rel=0.015)
    assert list(early_ages.rates_by_year(result.tables["years"], ["year"])["tfr"]) == approx(
        [truth] * 15, rel=0.03
    )
    assert 0.08 < result.tables["children"]["unmatched"].sum() / (people["age"] < 15).sum() < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("grouped", [False, True])
def test_own_children_errors_are_the_spread_between_samples(run, census, monkeypatch, grouped):
    monkeypatch.setattr(mother_links, "MANY_PEOPLE", 0 if grouped else 10**9)
    people = pd.concat(census(1200, seed).assign(area=seed) for seed in range(250))
    result = run(
        people.assign(cluster=people["household"] // 12),
        "household_roster",
        ROSTER + " cluster",
        model=OWN_CHILDREN,
    )
    assert np.sqrt((result.table["se"] ** 2).mean()) == approx(
        result.table["estimate"].std(), rel=0.12
    )
    assert ("random groups" in notices_text(result)) == grouped


def test_own_children_by_hand_and_from_a_ready_matrix(run, put):
    """With no deaths: 30 matched and 10 unmatched infants, to 100 women at each age."""
    put("age,female,male\n0,1,1\n1,1,1\n70,1,1\n", "life.csv")
    matrix = pd.DataFrame({"age": [*range(10, 65), "unmatched"], "women": 100, "c0": 0})
    matrix.loc[matrix["age"].isin([20, "unmatched"]), "c0"] = [30, 10]
    result = run(
        matrix,
        "child_mother_matrix",
        {"age": "age", "women": "women", "children": "c*"},
        model=OWN_CHILDREN | {"years": [1, 1]},
        indicator="afr",
    )
    assert result.table["estimate"]["all"] == approx(1000 * 20 / 500)


@pytest.mark.slow
def test_life_tables_by_level_and_by_area(run, census, put):
    assert life_tables.west_level(70) == 21
    assert life_tables.coale_demeny_west(25).women[12] == approx((0.99498 + 0.99478) / 2, abs=1e-5)
    people = census(3000)
    auxiliary = {"file": put("area,e0\na,70\nb,40\n", "e0.csv"), "columns": {"area": "area"}}
    by_area = run(
        pd.concat([people, people.assign(area="b")]),
        "household_roster",
        ROSTER,
        model={"life_expectancy": "e0"},
        auxiliary=auxiliary,
    ).table["direct"]
    assert by_area["a"] == approx(
        run(people, "household_roster", ROSTER, model={"life_table_level": 21}).table["direct"]["a"]
    )
    assert by_area["b"] > 1.1 * by_area["a"]
    assert "level 22 was assumed" in notices_text(run(people, "household_roster", ROSTER))


def test_broken_links_are_counted_and_repeated_lines_refused(run, census):
    family = "household,line,sex,age,mother_line\n0,1,1,40,\n0,2,2,12,0\n"
    family += "0,3,1,1,1\n0,4,1,2,1\n0,5,2,8,2\n0,6,2,3,9\n"
    people = pd.concat([census(2000), pd.read_csv(io.StringIO(family)).assign(area="a")])[
        ROSTER.split()
    ]
    result = run(people, "household_roster", ROSTER, model=OWN_CHILDREN)
    assert (
        "the mother's line number is not in the household (1), the mother's line number is a "
        "man's (2), her age at the birth would be impossible (1)" in notices_text(result)
    )
    with pytest.raises(Refusal, match="same household and line"):
        run(
            people.assign(household=people["household"] // 2),
            "household_roster",
            ROSTER,
            model=OWN_CHILDREN,
        )


def test_lexis_from_a_roster_counts_month_by_month(run, census):
    people = census(40_000)
    girls = people.query("sex == 2")
    months = sum(
        ((month - girls["born"]) // 12).between(10, 14).sum()
        for month in range(surveys.INTERVIEW - 36, surveys.INTERVIEW)
    )
    pairs = people.merge(
        girls, left_on=["household", "mother_line"], right_on=["household", "line"]
    )
    births = (
        ((pairs["born_x"] - pairs["born_y"]) // 12).between(10, 14)
        & (surveys.INTERVIEW - pairs["born_x"]).between(1, 36)
    ).sum()
    result = run(
        people,
        "household_roster",
        ROSTER + " born interview",
        model={"estimator": "lexis"},
        indicator="afr_10_14",
    )
    assert births > 3
    assert result.table["estimate"]["a"] == approx(12_000 * births / months)
    assert "are missed" in notices_text(result)


def test_lexis_from_a_survey_of_older_women_weighs_each_age_a_fifth(run):
    result = run(
        histories(count=4000),
        "birth_history",
        HISTORY,
        model={"estimator": "lexis"},
        indicator="afr_10_14",
    )
    seen = result.tables["single_ages"].query("area == 'a'")
    assert list(seen["age"]) == [12, 13, 14]
    assert result.table["estimate"]["a"] == approx(seen["rate"].sum() / 5)
    assert result.table["estimate"]["a"] > 0


def test_age_indices_by_formula():
    flat = np.full(100, 100.0)
    heaped = np.where(np.arange(100) % 5 == 0, 200.0, 100)
    assert [
        age_quality.whipple(flat),
        age_quality.myers(flat),
        age_quality.un_age_sex(flat, flat),
    ] == approx([100, 0, 0])
    assert age_quality.whipple(heaped) == approx(500 * 1600 / 4800)
    assert age_quality.myers(heaped) == approx((2 * (100 / 6 - 10) + 8 * (10 - 100 / 12)) / 2)
    assert age_quality.myers(1.0 * (np.arange(100) % 10 == 0)) == approx(90)
    # One group of men 20% too large: the sex ratio steps by 20 twice, and three age ratios move.
    men = np.where(np.arange(100) // 5 == 6, 120.0, 100)
    assert age_quality.un_age_sex(men, flat) == approx(
        3 * 40 / 13 + (20 + 2 * (100 - 200 / 2.2)) / 12
    )


BIRTHS, EXPOSURE = (
    np.array([260.0, 330, 170, 150, 30, 9]),
    np.array([800.0, 1000, 1100, 1000, 900, 800]),
)


def least_squares_by_scipy(natural_births, control):
    line = stats.linregress(control, np.log(BIRTHS / natural_births))
    margins = stats.t.ppf(0.975, len(BIRTHS) - 2) * np.array([line.intercept_stderr, line.stderr])
    return np.array([line.intercept, line.slope]), margins


def poisson_by_our_count_model(natural_births, control):
    fit = CountModel(BIRTHS, natural_births, sm.add_constant(control)).poisson()
    return fit.beta, stats.norm.ppf(0.975) * np.sqrt(np.diag(fit.covariance))


def negative_binomial_by_statsmodels(natural_births, control):
    start = [*poisson_by_our_count_model(natural_births, control)[0], 0.02]
    model = sm.NegativeBinomial(BIRTHS, sm.add_constant(control), exposure=natural_births)
    fit = model.fit(start, method="nm", xtol=1e-9, ftol=1e-12, maxiter=5000, disp=0)
    return fit.params[:2], stats.norm.ppf(0.975) * fit.bse[:2]


@pytest.mark.parametrize("standard", coale_trussell.STANDARDS)
@pytest.mark.parametrize(
    ("method", "reference"),
    [
        ("least_squares", least_squares_by_scipy),
        ("poisson", poisson_by_our_count_model),
        ("negative_binomial", negative_binomial_by_statsmodels),
    ],
)
def test_coale_trussell_equals_a_fit_by_other_code(standard, method, reference):
    natural, control = np.array(coale_trussell.STANDARDS[standard])
    coefficients, margins = reference(EXPOSURE * natural, control)
    fit = coale_trussell.fit_coale_trussell(BIRTHS, EXPOSURE, standard, method)
    assert [np.log(fit.M), fit.m] == approx(coefficients, rel=1e-4)
    assert [np.log(fit.M_lower), fit.m_lower] == approx(coefficients - margins, rel=1e-3)
    assert [np.log(fit.M_upper), fit.m_upper] == approx(coefficients + margins, rel=1e-3)
    log_level, stopping = poisson_by_our_count_model(EXPOSURE * natural, control)[0]
    expected = EXPOSURE * natural * np.exp(log_level + stopping * control)
    tests = [stats.power_divergence(BIRTHS, expected, ddof=1, lambda_=power) for power in (1, 0)]
    assert [fit.pearson, fit.deviance] == approx([test.statistic for test in tests])
    assert [fit.pearson_p, fit.deviance_p] == approx([test.pvalue for test in tests])
    assert fit.tmfr == approx(5 * fit.M * natural @ np.exp(fit.m * control))


def test_sumarnos_rows_are_the_means_of_his_curves():
    means = (
        np.array(coale_trussell.sumarno_standard(np.arange(20.005, 50, 0.01)))
        .reshape(2, 6, -1)
        .mean(axis=2)
    )
    assert means == approx(np.array(coale_trussell.STANDARDS["sumarno"]), abs=2e-4)


def test_an_age_group_with_no_births_is_refused_by_name_for_least_squares_only(run):
    counts = pd.DataFrame(
        {
            "area": "Ende",
            "age": coale_trussell.GROUPS,
            "births": [*BIRTHS[:5], 0],
            "exposure": EXPOSURE,
        }
    )
    settings = {"roles": "area age births exposure", "indicator": "tmfr"}
    with pytest.raises(Refusal, match=r"Ende.*45-49 have no births"):
        run(
            counts,
            "age_counts",
            model={"estimator": "coale_trussell", "method": "least_squares"},
            **settings,
        )
    assert (
        run(counts, "age_counts", model={"estimator": "coale_trussell"}, **settings).table["m"][
            "Ende"
        ]
        > 0.5
    )


def test_open_intervals_from_histories_and_as_given(run):
    sample = histories(count=3000).assign(married=lambda t: t.index % 5 > 0)
    mothers = sample.assign(
        age=(sample["v008"] - sample["v011"]) // 12,
        years_since_birth=(sample["v008"] - sample.filter(like="b3").max(axis=1)) / 12,
        weight=sample["v005"],
    )
    mothers = mothers.query("married and age >= 20").dropna(subset="years_since_birth")
    age_group = mothers.query("area == 'a' and 30 <= age < 35")
    by_hand = (
        1000
        * age_group["weight"]
        @ (age_group["years_since_birth"] <= 5)
        / (age_group["weight"] @ age_group["years_since_birth"].clip(upper=5))
    )
    for result in (
        run(
            sample.astype({"married": int}),
            "birth_history",
            HISTORY | {"married": "married"},
            {"marital_method": "open_interval"},
            indicator="tmfr",
        ),
        run(mothers, "open_intervals", "area age years_since_birth weight", indicator="tmfr"),
    ):
        assert list(result.tables["ages"].query("area == 'a' and age == 30")["rate"]) == approx(
            [by_hand]
        )


def test_a_matrixs_columns_go_by_the_age_in_their_name(run):
    matrix = pd.DataFrame({"age": [*range(10, 65), "unmatched"], "women": 100, "c0": 9, "c1": 3})
    roles, model = {"age": "age", "women": "women", "children": "c*"}, {"years": [1, 1]}
    turned, straight = (
        run(ordered, "child_mother_matrix", roles, model=model).table
        for ordered in (matrix.iloc[:, ::-1], matrix)
    )
    assert turned["direct"]["all"] == straight["direct"]["all"]
    with pytest.raises(Refusal, match="ages 0, 1, 2"):
        run(matrix.drop(columns="c0"), "child_mother_matrix", roles, model=model)


def test_a_year_with_a_hidden_age_group_has_no_tfr():
    years = pd.DataFrame({"year": 1, "age": range(10, 50, 5), "births": 10.0, "exposure": 100.0})
    assert list(early_ages.rates_by_year(years, ["year"])["tfr"]) == approx([3.5])
    assert early_ages.rates_by_year(years[years["age"] < 45], ["year"])["tfr"].isna().all()
    assert early_ages.rates_by_year(years[:0], ["year"]).empty
