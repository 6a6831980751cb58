"""Equations (1), (3) and (4): what a sample is worth, and whose births an observation counts."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.direct.cells import Cells
from estimators.indicators import ALL_BIRTHS
from estimators.joint.counts.effective_counts import dispersion_and_frailty, effective_counts
from estimators.joint.counts.sources import find_sources
from estimators.joint.counts.survey_waves import AGES, Wave, panel
from estimators.joint.counts.women import relative_sizes
from estimators.joint.posterior.summaries import Rates
from tests.estimators.joint.worlds import FIRST, SCHEDULE, counted, fit_counts, names, official

AREAS, CLUSTERS, WOMEN = 400, 8, 30  # women of each age in a cluster


def weighted_sample(dispersion, frailty, weights):
    """A cluster's women have one weight. Its births have the variance dispersion × mean."""
    random = np.random.default_rng(1)
    area = np.repeat(np.arange(AREAS), CLUSTERS)
    effect = random.gamma(1 / frailty, frailty, (len(area), 1))
    births = dispersion * random.poisson(WOMEN * SCHEDULE * effect / dispersion)
    weight, rows = np.resize(weights, len(area))[:, None] * np.ones(7), np.arange(len(area))
    sums = weight * births, weight * WOMEN, weight**2 * WOMEN
    cells = Cells(
        names(AREAS), AGES, area, area, rows, np.ones(len(area)), *sums, np.zeros((AREAS, 7))
    )
    return panel([Wave("s", "s", "recent", FIRST, 0, 1, cells)])


@pytest.mark.parametrize(("dispersion", "frailty"), [(0.8, 0.1), (1.5, 0.005), (1.3, 0.15)])
def test_dispersion_and_frailty_are_recovered(dispersion, frailty):
    estimated = dispersion_and_frailty(weighted_sample(dispersion, frailty, [100, 300]))
    assert estimated[0] == approx(dispersion, rel=0.04)
    assert estimated[1] == approx(frailty, abs=0.015)


def test_a_sample_is_worth_kishs_size_over_its_dispersion():
    """Weights of 1 and 3 leave 0.8 of the women, and of the clusters."""
    dispersion = np.array([1, 1, 1, 1.8, 1.8, 1.8, 1.8])
    rows = weighted_sample(dispersion, 0.1, [100, 300])
    counts = effective_counts(rows)
    by_age = counts.groupby("age")["exposure"].mean().to_numpy()
    assert by_age[:6] == approx(0.8 * CLUSTERS * WOMEN / dispersion[:6], rel=0.12)
    assert np.allclose(counts["births"] / counts["exposure"], rows["births"] / rows["exposure"])
    frailty = dispersion_and_frailty(rows)[1]
    assert np.allclose(counts["cluster_variance"], frailty / (0.8 * CLUSTERS))


def test_no_sample_counts_as_more_regular_than_the_least_dispersion():
    counts = effective_counts(weighted_sample(0.3, 1e-6, [1]))
    assert counts["exposure"].max() == approx(CLUSTERS * WOMEN / 0.7)
    assert counts["cluster_variance"].min() >= 0


def test_plain_counts_are_taken_as_they_are():
    rows = weighted_sample(1.5, 0.1, [1]).assign(kind="counts")
    counts = effective_counts(rows)
    assert np.allclose(counts["births"], rows["births"]) and not counts["cluster_variance"].any()


def test_each_measure_adds_up_its_ages_with_the_areas_own_women():
    women = np.array([[700, 600, 500, 400, 300, 200, 100], [10] * 7, [300] * 7])
    wholes = [
        counted([50] * 3, 1000, source=measure, measure=measure)
        for measure in ("tfr", "gfr", ALL_BIRTHS.key)
    ]
    model = fit_counts([counted(women * SCHEDULE, women), *wholes], 3)
    shares = women + 100 * women.sum(axis=0) / women.sum()
    expected = {
        "tfr": np.full(3, 5 * SCHEDULE.sum()),
        "gfr": shares[:, :6] @ SCHEDULE[:6] / shares[:, :6].sum(axis=1),
        ALL_BIRTHS.key: shares @ SCHEDULE / shares.sum(axis=1),
    }
    observed = model.grid.observed_rates(SCHEDULE)
    for measure, rate in expected.items():
        assert observed[:, model.grid.observations["measure"] == measure].ravel() == approx(rate)
    weights = Rates(model.posterior()).weights("gfr", [FIRST])
    assert weights @ SCHEDULE == approx(1000 * expected["gfr"])


def test_areas_sizes_do_not_depend_on_the_scale_of_a_surveys_weights():
    women = {("a", 0): 1, ("a", 1): 2, ("b", 1): 2000, ("b", 2): 8000}
    estimated = relative_sizes(pd.Series(women).rename_axis(["survey", "area"]))
    assert estimated.to_numpy() == approx([0.5, 1, 4])


def test_the_reference_is_the_marked_source_or_else_the_largest_sample():
    def by_age(births, source, kind="recent"):
        return counted(np.full((3, 7), births), 1000, source=source, kind=kind)

    tables = [by_age(900, "register", "counts"), official(np.full(3, 2.0)), by_age(5, "a")]
    counts = pd.concat([*tables, by_age(9, "b")], ignore_index=True)
    assert [source.name for source in find_sources(counts)] == ["b", "a", "official", "register"]
    marked = find_sources(counts, "official")
    assert [source.name for source in marked if source.sets_level] == ["official"]
    assert [source.name for source in marked if source.sets_age_pattern] == ["b"]
