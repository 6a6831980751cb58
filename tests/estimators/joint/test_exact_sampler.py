"""Means and intervals against NUTS on the model of docs/statistician/model.md.

exact/ holds simulated cases and their posteriors, from benchmarks/exact_posterior.py. After a
change to the model, change page.py and run that again. Each tolerance is what would start to
matter to a reader, plus three Monte Carlo errors.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from estimators.joint.counts.sources import BY_AGE
from estimators.joint.posterior.summaries import Rates
from estimators.joint.priors import USUAL_SPREADS
from estimators.joint.terms.spatial_basis import build_space
from geodata.neighbours import adjacency_of_pairs
from tests.estimators.joint.worlds import FIRST, counted, fit_counts

CASES = {
    "small": ["rate", "teens", "overall"],
    "zeros": ["rate", "overall"],
    "years": ["rate", "teens", "overall", "gap", "change"],
    "sources": ["rate", "teens", "overall"],
}
MEAN_OFF = 0.1  # of the posterior's standard deviation
END_OFF = 0.1  # of the interval's width
TYPICAL_WIDTH_OFF = 0.1
# Most are where a few areas say little of the variances, so that the long tails of (15) count.
MEANS_THAT_MISS = {"small rate", "years rate", "years teens", "years change", "sources teens"}
INTERVALS_THAT_MISS = {"small teens", "zeros rate", "years teens", "years gap", "years change"}
KINDS = {"sample": "recent", "register": "counts", "official": "official"}


def as_counts(row):
    measure = BY_AGE if row["age"] else "tfr"
    return counted(
        row["births"],
        row["exposure"],
        row["year"],
        row["source"],
        KINDS[row["source"]],
        row["cluster_variance"],
        age=row["age"],
        measure=measure,
    )


@cache
def compared(name):
    """The sampler's record, our model, and our figures under the record's names."""
    exact = json.loads((Path(__file__).parent / "exact" / f"{name}.json").read_text())
    case, count = exact["case"], len(exact["rate"]["sd"])
    space, spreads = None, 2 * (case["spread"],) if "spread" in case else USUAL_SPREADS
    if "neighbours" in case:
        touching = adjacency_of_pairs(*np.transpose(case["neighbours"]), count)
        space = build_space(count, touching, provinces=np.array(case["provinces"]))
    covariates = {f"x{k}": x for k, x in enumerate(np.transpose(case.get("covariates", [])))}
    model = fit_counts(
        map(as_counts, case["observations"]), count, covariates, space, spreads=spreads
    )
    rates, last = (
        Rates(model.posterior(), None if model.grid.ages else "tfr"),
        model.grid.years[-1:],
    )
    figures = {
        "rate": rates.mean("tfr", last),
        "overall": rates.mean("tfr", last, np.full((1, count), 1 / count)),
    }
    if "teens" in exact:
        figures["teens"] = rates.mean("afr", last)
    if "change" in exact:
        figures["gap"] = rates.mean("tfr", [FIRST + 1])
        figures["change"] = rates.change("tfr", [FIRST], last)
    pairs = {
        figure: (ours.columns(), {key: np.array(values) for key, values in exact[figure].items()})
        for figure, ours in figures.items()
    }
    return exact, model, pairs


@pytest.mark.parametrize("name", CASES)
def test_the_sampler_converged(name):
    checks = compared(name)[0]["checks"]
    assert checks["highest_r_hat"] < 1.01 and checks["lowest_effective_size"] > 1000


def each_figure(shortfalls):
    missed = pytest.mark.xfail(strict=True, reason="a known shortfall of the approximation")
    return [
        pytest.param(name, figure, marks=[missed] if f"{name} {figure}" in shortfalls else [])
        for name, figures in CASES.items()
        for figure in figures
    ]


@pytest.mark.parametrize(("name", "figure"), each_figure(MEANS_THAT_MISS))
def test_means_agree(name, figure):
    ours, exact = compared(name)[2][figure]
    allowed = MEAN_OFF * exact["sd"] + 3 * exact["estimate_error"]
    assert (np.abs(ours["estimate"] - exact["estimate"]) < allowed).all()


@pytest.mark.parametrize(("name", "figure"), each_figure(INTERVALS_THAT_MISS))
def test_intervals_agree(name, figure):
    ours, exact = compared(name)[2][figure]
    width = exact["upper"] - exact["lower"]
    for end in ("lower", "upper"):
        allowed = END_OFF * width + 3 * exact[f"{end}_error"]
        assert (np.abs(ours[end] - exact[end]) < allowed).all()
    assert np.median((ours["upper"] - ours["lower"]) / width) == approx(1, abs=TYPICAL_WIDTH_OFF)


@pytest.mark.parametrize(("name", "figure"), each_figure(()))
def test_no_shortfall_grows(name, figure):
    """These bounds were measured, where the tolerances above were set beforehand."""
    ours, exact = compared(name)[2][figure]
    assert (np.abs(ours["estimate"] - exact["estimate"]) < exact["sd"] / 3).all()
    widths = (ours["upper"] - ours["lower"]) / (exact["upper"] - exact["lower"])
    assert np.median(widths) > {"gap": 0.78, "change": 0.84}.get(figure, 0.92)


def test_the_probability_that_a_covariate_matters_agrees():
    exact, model, _ = compared("small")
    assert model.state.inclusion == approx(exact["inclusion"], abs=0.1)
