"""Known variances are recovered from data simulated as in docs/statistician/model.md.

Each true size is far from the typical one, which a fit that learnt nothing would return.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.joint.posterior.source_errors import compare_with_reference, completeness
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms.spatial_basis import build_space
from estimators.joint.terms.term_kinds import Variance
from tests.estimators.joint import page
from tests.estimators.joint.worlds import FIRST, SCHEDULE, covered, drawn, fit_counts, lattice


def area_effects(random, count, sizes, patterns):
    """Equations (11) and (12), for one group: areas × cells."""
    columns = np.vstack([size * patterns[name] for name, size in sizes.items() if name in patterns])
    scales = random.choice(page.SCALES, (count, 1), p=page.SCALE_PROBABILITIES)
    return np.sqrt(scales) * random.normal(size=(count, len(columns))) @ columns


def simulated_rates(random, count, years=1, **sizes):
    """Areas × years × ages, at the typical sizes but for those given."""
    patterns, log_rates = page.patterns(7, years), 0
    for group in (
        {"level lasting": page.LEVEL},
        page.AGE_PATTERN,
        page.CHANGING if years > 1 else {},
    ):
        if group:
            group = {name: sizes.get(name.replace(" ", "_"), size) for name, size in group.items()}
            log_rates += area_effects(random, count, group, patterns)
    unusual = page.UNUSUAL * (random.random(count) < 0.012) * random.normal(size=count)
    chance = page.CHANCE * page.CHANCE_BY_AGE * random.normal(size=(count, years, 7))
    return SCHEDULE * np.exp(log_rates.reshape(chance.shape) + unusual[:, None, None] + chance)


def learnt(model, part, name):
    return np.sqrt(model.posterior().fitted.variances[Variance(part, name)])


@pytest.mark.parametrize(("level", "teens"), [(0.04, 0.25), (0.2, 0.15)])
def test_the_sizes_of_an_areas_level_and_age_pattern(level, teens):
    random = np.random.default_rng(1)
    truth = simulated_rates(random, 800, level_lasting=level, teens_lasting=teens)[:, 0]
    model = fit_counts([drawn(random, truth, 3000)], 800)
    assert learnt(model, "area", "level_lasting") == approx(level, rel=0.2)
    assert learnt(model, "area", "teens_lasting") == approx(teens, rel=0.15)
    estimated = Rates(model.posterior()).mean("tfr", [FIRST])
    assert covered(estimated, 5 * truth.sum(axis=1)).mean() == approx(0.95, abs=0.025)


def test_a_spatial_size():
    random, links = np.random.default_rng(2), lattice(14)
    root = page.map_root(links.toarray(), "neighbours")
    field = 0.25 * root @ random.normal(size=root.shape[1])
    truth = simulated_rates(random, 196, level_lasting=0.04)[:, 0] * np.exp(field)[:, None]
    model = fit_counts([drawn(random, truth, 3000)], 196, space=build_space(196, links))
    assert learnt(model, "neighbours", "level_lasting") == approx(0.25, rel=0.2)
    assert learnt(model, "area", "level_lasting") < 0.08

    fit = as_fit(model, Rates(model.posterior()), "tfr", [FIRST])
    assert fit.parameters["sigma2_neighbours"] == approx(field.var(), rel=0.3)
    assert fit.spatial_support > 10
    assert np.corrcoef(fit.effects, field)[0, 1] > 0.85
    assert np.log(fit.from_covariates).std() < 0.02


def test_the_size_of_an_areas_trend():
    """Over five years, swings and shocks can pass for part of a trend."""
    random = np.random.default_rng(3)
    truth = simulated_rates(random, 150, 5, level_trend=0.6)
    model = fit_counts([drawn(random, truth[:, year], 5000, year) for year in range(5)], 150)
    assert learnt(model, "area", "level_trend") == approx(0.6, rel=0.2)


def test_a_registers_error_and_its_completeness():
    random = np.random.default_rng(4)
    truth = simulated_rates(random, 300, 2)
    sizes = page.SOURCE_IN_AREAS["register"] | {"level lasting": 0.3}
    errors = area_effects(random, 300, sizes, page.patterns(7, 2)).reshape(truth.shape) - 0.4
    registered = truth * np.exp(errors)
    tables = [drawn(random, truth[:, year], 2000, year) for year in range(2)]
    tables += [
        drawn(random, registered[:, k], 20_000, k, source="r", kind="counts") for k in range(2)
    ]
    model = fit_counts(tables, 300)
    assert learnt(model, "source", "level_lasting of r") == approx(0.3, rel=0.15)

    posterior, register = model.posterior(), model.grid.sources[1]
    comparison = compare_with_reference(posterior, register)
    assert comparison.size == approx(-0.4, abs=0.05)
    assert comparison.area_sd == approx(0.3, rel=0.15)
    estimated = completeness(posterior, register)
    births = pd.concat(tables[2:]).groupby(["area", "year"])["births"].sum().to_numpy()
    true = births / (20_000 * truth.sum(axis=2).ravel())
    assert ((estimated["lower"] < true) & (true < estimated["upper"])).mean() == approx(
        0.95, abs=0.03
    )


def test_a_covariates_coefficient_and_its_error():
    """In the covariate's own unit. The error is about that of least squares on the log TFRs."""
    random = np.random.default_rng(5)
    x = 50 + 10 * random.normal(size=300)
    truth = simulated_rates(random, 300)[:, 0] * np.exp(0.02 * (x - 50))[:, None]
    model = fit_counts([drawn(random, truth, 20_000)], 300, {"x": x})
    regression = as_fit(model, Rates(model.posterior()), "tfr", [FIRST]).regression
    line, covariance = np.polyfit(x, np.log(5 * truth.sum(axis=1)), 1, cov=True)
    assert regression.beta[1] == approx(0.02, abs=0.002)
    assert regression.beta @ [1, 50] == approx(np.polyval(line, 50), abs=0.03)
    assert regression.covariance[1, 1] ** 0.5 == approx(covariance[0, 0] ** 0.5, rel=0.3)


def test_a_covariate_of_a_registers_completeness_is_not_said_to_matter_for_fertility():
    random = np.random.default_rng(6)
    x, truth = random.normal(size=100), simulated_rates(random, 100)[:, 0]
    registered = truth * np.exp(0.2 * x - 0.4)[:, None]
    tables = [drawn(random, truth, 500), drawn(random, registered, 3000, source="r", kind="counts")]
    assert fit_counts(tables, 100, {"x": x}).state.inclusion < 0.2
