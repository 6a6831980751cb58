"""Simulated surveys of Indonesia's districts, with the truth that they were drawn from."""

import numpy as np
import pandas as pd

from geodata import indonesia

TABLE = {"area": "area", "estimate": "direct", "se": "se"}
MICRODATA = "area age births weight cluster"
TIMING = np.array([0.07, 0.24, 0.28, 0.22, 0.13, 0.05, 0.01])  # of births, by age group


def districts(*prefixes):
    """The codes that start with any of these; all of them by default."""
    codes = indonesia.districts().areas.index
    return codes[codes.str.startswith(prefixes or ("",))]


def table(areas, seed=1, mean=2.4, spread=0.25, se=0.4):
    random = np.random.default_rng(seed)
    truth = mean + spread * random.standard_normal(len(areas))
    return pd.DataFrame(
        {
            "area": areas,
            "truth": truth,
            "direct": np.abs(truth + se * random.standard_normal(len(areas))),
            "se": se,
            "people": random.integers(20_000, 400_000, len(areas)),
        }
    )


def sample(truth, seed=1, clusters=16, women=25, frailty=0.15):
    """Women's births in a year, in clusters that differ. `truth` is the TFR by area."""
    random = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(len(truth) * clusters), women)
    area, group = cluster // clusters, random.integers(0, 7, len(cluster))
    cluster_effect = random.gamma(frailty**-2, frailty**2, cluster.max() + 1)[cluster]
    return pd.DataFrame(
        {
            "area": truth.index[area],
            "cluster": cluster,
            "age": 17 + 5 * group,
            "weight": 100.0,
            "births": random.poisson(truth.to_numpy()[area] * TIMING[group] / 5 * cluster_effect),
        }
    )


def rmse(estimate, truth):
    return np.sqrt(np.mean((np.asarray(estimate) - np.asarray(truth)) ** 2))
