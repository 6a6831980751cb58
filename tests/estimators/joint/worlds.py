"""Simulated populations with known rates by area, year and age, and surveys of them."""

import numpy as np
import pandas as pd

from estimators.direct.cells import Cells
from estimators.joint.counts.effective_counts import effective_counts, plain_counts
from estimators.joint.counts.sources import BY_AGE
from estimators.joint.counts.survey_waves import AGES, Wave, panel
from estimators.joint.model import fit_joint
from estimators.joint.posterior.summaries import Rates
from estimators.joint.terms.spatial_basis import build_space
from estimators.small_area.design import build_design
from geodata.neighbours import adjacency_of_pairs

SCHEDULE = np.array([0.04, 0.11, 0.13, 0.10, 0.06, 0.02, 0.004])
FIRST = 2011


def names(count):
    return pd.Index([f"a{k:04}" for k in range(count)])


def true_rates(random, count, years=1, spread=0.12, fall=0.02):
    """Areas × years × ages. Areas differ in level, in timing and in how fast they fall."""
    level, late, trend = random.normal(size=(3, count, 1, 1))
    since = np.arange(years)[:, None]
    ages = np.linspace(-1, 1, 7)
    return SCHEDULE * np.exp(spread * level + 0.15 * late * ages + (0.01 * trend - fall) * since)


def survey(
    random, rates, years, kind="recent", source="s", clusters=30, women=600, frailty=0.02, times=1
):
    """One survey's panel. `years` are positions in `rates`; `times` distorts them, latest first."""
    count = len(rates)
    area = np.repeat(np.arange(count), clusters)
    size = women / np.broadcast_to(clusters, count).clip(1)[area] / 7
    luck = random.gamma(1 / frailty, frailty, len(area))
    exposure, rows = np.outer(size, np.ones(7)), np.arange(len(area))
    waves, times = [], np.broadcast_to(np.transpose(times), (7, len(years))).T
    for back, year in enumerate(sorted(years, reverse=True)):
        births = random.poisson(exposure * rates[area, year] * times[back] * luck[:, None])
        cells = Cells(
            names(count),
            AGES,
            area,
            area,
            rows,
            np.ones(len(area)),
            births,
            exposure,
            exposure,
            np.zeros((count, 7)),
        )
        waves.append(
            Wave(f"{source} {FIRST + max(years)}", source, kind, FIRST + year, back, 1, cells)
        )
    return panel(waves)


def counted(births, exposure, year=0, source="s", kind="recent", cluster_variance=0.0, **labels):
    """Effective counts of one round: areas × ages, or one for each area."""
    births = np.reshape(births, (len(births), -1))
    area, age = np.indices(births.shape).reshape(2, -1)
    rows = {
        "area": names(len(births))[area],
        "births": births.ravel(),
        "exposure": np.broadcast_to(np.transpose(exposure), births.T.shape).T.ravel(),
        "cluster_variance": np.broadcast_to(cluster_variance, len(births))[area],
    }
    if births.shape[1] > 1:
        rows |= {"age": np.array(AGES)[age], "measure": BY_AGE}
    labels = {"survey": f"{source} {FIRST + year}", "source": source, "kind": kind} | labels
    return plain_counts(pd.DataFrame(rows), year=FIRST + year, **labels)


def drawn(random, rates, women, year=0, **labels):
    """Poisson counts from areas × ages of rates, with `women` of each age in each area."""
    women = np.broadcast_to(women, len(rates))
    return counted(random.poisson((rates.T * women).T), women, year, **labels)


def official(tfr, year=0, source="official"):
    births = np.full(len(tfr), 10_000)
    return counted(births, births / tfr, year, source, "official", measure="tfr")


def fit_counts(tables, count, covariates=None, space=None, **options):
    counts, design = pd.concat(tables, ignore_index=True), pd.DataFrame(covariates, range(count))
    space = space or build_space(count)
    model = fit_joint(counts, names(count), [build_design(design)], space, **options)
    assert model.converged
    return model


def lattice(side):
    row, column = np.divmod(np.arange(side**2), side)
    near = np.abs(row[:, None] - row) + np.abs(column[:, None] - column) == 1
    return adjacency_of_pairs(*np.nonzero(near), side**2)


def fitted(panels, count, covariates=None, space=None, categorical=(), ahead=0):
    frame = pd.DataFrame(covariates, range(count))
    counts = effective_counts(pd.concat(panels, ignore_index=True))
    model = fit_joint(
        counts, names(count), [build_design(frame, categorical)], space or build_space(count)
    )
    assert model.converged
    return model, Rates(model.posterior(ahead))


def covered(estimates, truth):
    interval = estimates.columns()
    return (interval["lower"] <= truth) & (truth <= interval["upper"])


def rmse(estimate, truth):
    return np.sqrt(np.mean((estimate - truth) ** 2))
