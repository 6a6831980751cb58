"""What the recommended model claims, scored against simulated truths through the whole product."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from estimators.joint.one_rate import fit_rate
from estimators.joint.terms.covariates import covariate_findings
from estimators.joint.terms.spatial_basis import build_space
from estimators.small_area.fay_herriot import fit_fay_herriot
from tests.helpers import design_of, notices_text

AUTO = {"estimator": "auto"}
ONE_INDICATOR = AUTO | {"joint": False}
SCHEDULE = np.array([0.04, 0.11, 0.13, 0.10, 0.06, 0.02, 0.005])


def names(count):
    return np.array([f"a{k:03}" for k in range(count)])


def covered(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def rmse(estimate, truth):
    return np.sqrt(np.mean((np.asarray(estimate) - truth) ** 2))


def thin_table(seed, mean_rate, years_a_cluster, count=400):
    """Rates per 1,000 from about four clusters an area, with the errors that those give."""
    random = np.random.default_rng(seed)
    truth = mean_rate * random.lognormal(0, 0.2, count)
    rows = []
    for rate, clusters in zip(truth, 1 + random.poisson(3, count), strict=True):
        years = years_a_cluster * random.uniform(0.5, 1.5, clusters)
        births = random.poisson(years * rate / 1000)
        direct = births.sum() / years.sum()
        error = np.linalg.norm(births - direct * years) / years.sum() if clusters > 1 else 0
        rows.append((1000 * direct, 1000 * error, years.sum()))
    table = pd.DataFrame(rows, columns=["estimate", "se", "sample_size"])
    return table.assign(area=names(count)), truth


def run_table(run, table, roles="area estimate se", indicator="afr"):
    return run(table, "area_estimates", roles, model=AUTO, indicator=indicator)


@pytest.mark.slow
@pytest.mark.parametrize("indicator", ["gfr", "other"])
@pytest.mark.parametrize("roles", ["area estimate se", "area estimate se sample_size"])
def test_an_error_that_is_small_by_chance_does_not_pass_for_precision(run, roles, indicator):
    table, truth = thin_table(1, mean_rate=70, years_a_cluster=75)
    result = run_table(run, table, roles, indicator).table
    lucky = (table["se"] / table["estimate"]).between(1e-9, 0.05).to_numpy()
    assert lucky.sum() > 15
    assert covered(result, truth)[lucky].mean() > 0.85
    assert 0.9 < covered(result, truth).mean() < 0.99
    assert rmse(result["estimate"], truth) < rmse(truth.mean(), truth)


@pytest.mark.slow
def test_a_published_zero_is_data(run):
    table, truth = thin_table(2, mean_rate=40, years_a_cluster=12)
    result = run_table(run, table)
    assert (table["estimate"] == 0).mean() > 0.15
    assert result.table["estimate"].mean() == approx(truth.mean(), rel=0.1)
    assert rmse(result.table["estimate"], truth) < 1.25 * rmse(truth.mean(), truth)
    assert "was read as a sample with no births" in notices_text(result)


def exact_table(seed, exposure):
    random = np.random.default_rng(seed)
    truth = 50 * random.lognormal(0, 0.2, len(exposure))
    births = random.poisson(truth * exposure / 1000)
    columns = {"estimate": 1000 * births / exposure, "se": 1000 * births**0.5 / exposure}
    return pd.DataFrame(columns).assign(
        area=names(len(truth)), births=births, exposure=exposure
    ), truth


@pytest.mark.slow
@pytest.mark.parametrize(
    "exposure",
    [np.geomspace(200, 200_000, 800), np.where(np.arange(200) < 10, 50_000, 400)],
    ids=["all sizes", "a few large"],
)
def test_a_table_with_good_errors_does_as_well_as_its_counts(run, exposure):
    table, truth = exact_table(3, exposure)
    from_counts = run(table, "area_counts", "area births exposure", model=AUTO, indicator="afr")
    ours, best = run_table(run, table).table, from_counts.table
    assert rmse(ours["estimate"], truth) < 1.02 * rmse(best["estimate"], truth)
    assert (ours["se"] / best["se"])[exposure > 10_000].max() < 1.1


def test_a_zero_among_large_samples_is_not_believed_and_a_blank_error_is_not_precise(run):
    table, _ = exact_table(4, np.linspace(8000, 2000, 40))
    table.loc[0, ["estimate", "se"]], table.loc[1, "se"] = 0, np.nan
    result = run_table(run, table)
    assert result.table["estimate"].iloc[0] == approx(50, rel=0.1)
    assert result.table["gamma"].iloc[1] < result.table["gamma"].iloc[2:].quantile(0.25)
    assert "as unsampled: a000" in notices_text(result)
    assert "from the other areas: a001" in notices_text(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        AUTO,
        {"estimator": "fay_herriot", "selection": "backward", "unsampled": "similar"},
        {"estimator": "poisson_gamma", "selection": "stepwise", "unsampled": "similar"},
    ],
    ids=lambda model: model["estimator"],
)
def test_no_label_or_order_changes_a_number(run, model):
    random = np.random.default_rng(5)
    level, x = np.arange(40) % 5, random.normal(size=40)
    exposure = random.integers(200, 600, 40) * (np.arange(40) >= 3)
    risk = np.exp(0.8 * (level == 0) + 0.2 * x + random.normal(0, 0.2, 40))
    counts = pd.DataFrame({"births": random.poisson(0.05 * exposure * risk), "exposure": exposure})

    def fitted(labels, areas, covariates):
        frame = counts.assign(area=areas, x=x, island=np.array(list(labels))[level])
        settings = model | {"covariates": covariates, "categorical": ["island"]}
        result = run(frame, "area_counts", "area births exposure", model=settings, indicator="afr")
        return result.table.loc[areas, ["estimate", "lower", "upper"]], result.screening

    first, screening = fitted("abcde", names(40), ["island", "x"])
    second, again = fitted("zcbad", names(40)[::-1], ["x", "island"])
    assert second.to_numpy() == approx(first.to_numpy(), rel=1e-6)
    assert again.loc[screening.index].to_numpy() == approx(screening.to_numpy())


@pytest.mark.slow
def test_columns_of_noise_neither_matter_nor_narrow_the_intervals(run):
    hits, kept = [], []
    for seed in range(8):
        table, truth = exact_table(seed, np.full(35, 1000))
        noise = pd.DataFrame(np.random.default_rng(100 + seed).normal(size=(35, 60))).add_prefix(
            "x"
        )
        model = AUTO | {"covariates": list(noise)}
        result = run(
            table.join(noise), "area_counts", "area births exposure", model=model, indicator="afr"
        )
        hits.append(covered(result.table, truth))
        kept += result.outcome.kept_covariates
    assert np.mean(hits) > 0.92
    assert len(kept) <= 1


def survey(seed, level, clusters, women=600, frailty=np.inf):
    """So many women an area, with their births in one year."""
    random = np.random.default_rng(seed)
    area = np.repeat(np.arange(len(level)), women)
    cluster = area * women + np.arange(len(area)) % clusters[area]
    luck = random.gamma(frailty, 1 / frailty, len(area))[cluster] if frailty < np.inf else 1
    age = random.integers(15, 50, len(area))
    births = random.poisson(SCHEDULE[age // 5 - 3] * level[area] * luck)
    columns = {"area": names(len(level))[area], "cluster": cluster, "age": age, "births": births}
    return pd.DataFrame(columns), 5 * SCHEDULE.sum() * level


def run_survey(run, tmp_path, women, model):
    women.to_parquet(tmp_path / "women.parquet")
    return run("women.parquet", "women", "area cluster age births", {"shift_ages": False}, model)


@pytest.mark.slow
@pytest.mark.parametrize("model", [ONE_INDICATOR, AUTO], ids=["one indicator", "joint"])
def test_a_truly_unusual_district_is_covered_and_stands_out(run, tmp_path, model):
    hits, others, residuals = [], [], []
    for seed in range(3):
        level = np.random.default_rng(seed).lognormal(0, 0.06, 300)
        level[:5] = 2
        women, truth = survey(seed + 10, level, np.full(300, 60))
        result = run_survey(run, tmp_path, women, model)
        hits += list(covered(result.table, truth)[:5])
        others += list(covered(result.table, truth)[5:])
        residuals.append(result.outcome.fit.residuals)
    assert np.mean(hits) > 0.75
    assert np.mean(others) > 0.9
    assert np.median(np.array(residuals)[:, :5]) > 3
    assert np.array(residuals)[:, 5:].std() == approx(1, abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("model", [ONE_INDICATOR, AUTO], ids=["one indicator", "joint"])
def test_districts_with_a_few_large_clusters_are_covered_like_the_rest(run, tmp_path, model):
    few = np.arange(600) < 150
    level = np.random.default_rng(1).lognormal(0, 0.2, 600)
    women, truth = survey(2, level, np.where(few, 2, 60), frailty=4)
    hits = covered(run_survey(run, tmp_path, women, model).table, truth)
    assert hits[few].mean() > 0.9
    assert 0.92 < hits[~few].mean() < 0.975


def test_no_label_changes_the_joint_model(run, put):
    island = np.arange(20) % 4
    women, _ = survey(1, np.exp(0.5 * (island == 0)), np.full(20, 10), women=200)

    def estimates(labels):
        islands = pd.DataFrame({"area": names(20), "island": np.array(list(labels))[island]})
        auxiliary = {"file": put(islands, "islands.csv"), "columns": {"area": "area"}}
        model = AUTO | {"covariates": ["island"], "categorical": ["island"]}
        result = run(women, "women", "area cluster age births", model=model, auxiliary=auxiliary)
        return result.table["estimate"].to_numpy()

    assert estimates("zcba") == approx(estimates("abcd"), rel=1e-6)


def test_a_survey_with_one_birth_gives_estimates_of_a_possible_size():
    births, expected = np.append(1.0, np.zeros(21)), np.full(22, 1 / 22)
    fit = fit_rate(births, expected, design_of(np.arange(22.0)), build_space(22))
    assert (fit.quantile(0.025) < fit.estimate).all()
    assert (fit.se < 5 * fit.estimate).all()


def on_a_line(seed, count=60):
    """A truth with a covariate and a smooth spatial trend."""
    random = np.random.default_rng(seed)
    place, x = np.arange(count), random.normal(size=(count, 2))
    truth = np.exp(0.25 * x[:, 0] + 0.3 * np.sin(place / 5) + random.normal(0, 0.05, count))
    patterns = build_space(count, np.abs(place[:, None] - place) == 1, place[:, None])
    return random.poisson(40 * truth) * 1.0, np.full(count, 40.0), design_of(x), patterns


def test_covariates_and_neighbours_are_credited_on_real_data_and_not_on_shuffled():
    births, expected, design, patterns = on_a_line(1)

    def sentences(births):
        fit = fit_rate(births, expected, design, patterns)
        return " ".join(map(str, covariate_findings(fit)))

    assert "Very likely to matter: x0." in sentences(births)
    assert "shared with nearby areas" in sentences(births)
    shuffled = [sentences(np.random.default_rng(seed).permutation(births)) for seed in range(20)]
    assert sum("to matter" in sentence or "shared with" in sentence for sentence in shuffled) <= 1


def test_the_parts_credit_the_source_that_moved_an_area():
    births, expected, design, patterns = on_a_line(2)
    births[30] = expected[30] = 0
    fit = fit_rate(births, expected, design, patterns)
    parts = fit.parts(1.0)
    assert sum(parts.values()) == approx(fit.estimate - 1)
    assert np.corrcoef(parts["covariates"], design.matrix[:, 1])[0, 1] > 0.95
    assert np.corrcoef(parts["neighbours"], np.sin(np.arange(60) / 5))[0, 1] > 0.8
    assert parts["own_survey"][30] == approx(0, abs=1e-12)


def test_joint_draws_cover_the_mean_of_an_unsampled_region():
    place, ranks = np.arange(60), []
    distances = np.abs(place[:, None] - place)
    covariance = 0.05 * np.exp(-distances / 10) + 0.005 * np.eye(60)
    for seed in range(30):
        random = np.random.default_rng(seed)
        truth = np.exp(random.multivariate_normal(np.zeros(60), covariance, method="cholesky"))
        expected = 50.0 * (place >= 20)
        fit = fit_rate(
            random.poisson(expected * truth) * 1.0,
            expected,
            design_of(np.empty((60, 0))),
            build_space(60, distances == 1, place[:, None]),
        )
        ranks.append((fit.draw(random, 200)[:, :20].mean(axis=1) < truth[:20].mean()).mean())
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.475) > 0.85


def test_fay_herriots_unsampled_areas_share_the_error_of_its_mean():
    random = np.random.default_rng(1)
    direct = np.append(random.normal(0, 1.2, 12), [np.nan, np.nan])
    fit = fit_fay_herriot(direct, np.ones(14), design_of(np.empty((14, 0))), adjusted=True)
    of_mean = (fit.parameters["sigma2_v"] + 1) / 12
    assert np.cov(fit.draw(random, 40_000)[:, -2:].T)[0, 1] == approx(of_mean, rel=0.1)


def test_quantiles_probabilities_and_draws_agree_under_heavy_tails():
    births, expected, design, _ = on_a_line(3)
    births[0] *= 3
    fit = fit_rate(births, expected, design, build_space(60)).scaled(2.5)
    fit = fit.among_all_areas(np.arange(61) < 60)
    draws = fit.draw(np.random.default_rng(1), 4000)
    assert fit.below(fit.quantile(0.1)[0])[0] == approx(0.1)
    assert draws[:, :60].mean(axis=0) == approx(fit.estimate[:60], rel=0.02)
    assert (
        stats.kstest(draws[:300, 0], np.vectorize(lambda value: fit.below(value)[0])).pvalue > 0.01
    )
    assert np.isnan([draws[0, 60], fit.quantile(0.5)[60]]).all()
