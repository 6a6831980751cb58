"""Small simulated inputs, and ways to look at a result."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from estimators.small_area.design import build_design

ROOT = Path(__file__).resolve().parents[1]
WOMEN = "area age births weight cluster stratum"
HISTORY = {
    "area": "area",
    "born": "v011",
    "interview": "v008",
    "birth_dates": "b3_*",
    "weight": "v005",
    "cluster": "v021",
}
ROSTER = "area household line sex age mother_line"


def unavailable(reason):
    """A user may lack a tool; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def documented(page, language):
    """The blocks of code on a page of the manual."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def notices_text(result):
    """The text of all of a result's notices."""
    return " ".join(map(str, result.notices))


def design_of(x):
    return build_design(pd.DataFrame(x).add_prefix("x"))


def women(seed=1, count=1500, areas=("a", "b", "c")):
    """Strata cut across the areas, and cluster numbers restart in each stratum."""
    random = np.random.default_rng(seed)
    cluster = random.integers(0, 60, count)
    return pd.DataFrame(
        {
            "area": np.array(list(areas))[cluster % len(areas)],
            "stratum": cluster // 30 + 1,
            "cluster": cluster % 30 + 1,
            "weight": random.uniform(50, 200, count).round(2),
            "age": random.integers(15, 50, count),
            "births": random.poisson(0.09, count),
        }
    )


def histories(seed=1, count=600):
    """Simulated birth histories under the DHS's column names, in two areas."""
    random = np.random.default_rng(seed)
    interview = 1400 + random.integers(0, 4, count)
    born = interview - random.integers(15 * 12, 50 * 12, count)
    dates = {}
    for k in (1, 2, 3):
        date = interview - random.integers(0, 120, count)
        is_fertile = (date > born + 150) & (date < born + 12 * 44)
        dates[f"b3_0{k}"] = np.where(is_fertile & (random.random(count) < 0.4), date, np.nan)
    cluster = random.integers(1, 25, count)
    return pd.DataFrame(
        {
            "area": np.where(cluster % 2, "a", "b"),
            "v021": cluster,
            "v005": random.integers(500_000, 2_000_000, count),
            "v008": interview,
            "v011": born,
            **dates,
        }
    )
