"""Marital fertility, against women who are simulated month by month from known rates."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.helpers import notices_text

RATES = np.array([0, 0, 0, 0.25, 0.22, 0.17, 0.12, 0.07, 0.03, 0.004])  # by five years from 0
TMFR = 5 * RATES[4:].sum()
ROLES = {"born": "born", "interview": "now", "birth_dates": "b*_", "married": "married"}
DATED = ROLES | {"marriage_date": "wedding"}


def wives(count, seed=1, cluster_shape=None):
    random = np.random.default_rng(seed)
    born = 1400 - random.integers(15 * 12, 50 * 12, count)
    wedding = born + 12 * 16 + random.gamma(3, 24, count).astype(int)
    months, cluster = np.arange(1400 - 180, 1400), np.arange(count) // 100
    risk = (
        random.gamma(cluster_shape, 1 / cluster_shape, count)[cluster]
        if cluster_shape
        else np.ones(count)
    )
    chance = (
        RATES[((months - born[:, None]) // 60).clip(0)]
        * (months >= wedding[:, None])
        * risk[:, None]
        / 12
    )
    dates = -np.sort(-np.where(random.random(chance.shape) < chance, months, 0), axis=1)[:, :8]
    births = {f"b{k}_": np.where(date > 0, date, np.nan) for k, date in enumerate(dates.T)}
    married = wedding < 1400
    return pd.DataFrame(
        {
            "born": born,
            "now": 1400,
            "married": married.astype(int),
            "wedding": np.where(married, wedding, np.nan),
            "cluster": cluster,
            **births,
        }
    )


@pytest.mark.slow
def test_exposure_within_marriage_finds_the_truth_and_the_other_ways_warn(run):
    sample = wives(30_000)
    right = run(sample, "birth_history", DATED, indicator="tmfr")
    assert right.overall == approx(TMFR, rel=0.03)
    assert right.warnings == []
    undated = run(sample, "birth_history", ROLES, indicator="tmfr")
    assert undated.overall < 0.95 * TMFR and "no date of marriage" in notices_text(undated)
    paper = run(
        sample, "birth_history", DATED, {"marital_method": "open_interval"}, indicator="tmfr"
    )
    assert paper.overall > 1.2 * TMFR and "runs high" in notices_text(paper)


@pytest.mark.slow
def test_the_curves_errors_allow_for_clusters(run):
    sample = wives(60_000, cluster_shape=6)
    sample["area"] = sample["cluster"] // 15
    columns = DATED | {"area": "area", "cluster": "cluster"}
    table = run(
        sample, "birth_history", columns, model={"estimator": "coale_trussell"}, indicator="tmfr"
    ).table
    assert np.sqrt((table["se"] ** 2).mean()) == approx(table["estimate"].std(), rel=0.25)
