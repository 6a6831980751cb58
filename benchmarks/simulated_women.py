"""The simulated survey that several benchmarks share: 310,000 women and last year's births."""

from pathlib import Path

import numpy as np
import pandas as pd

from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.surveys import sampled_women
from fertility_atlas.examples.truth import AGES, Truth, simulate_truth
from fertility_atlas.settings.analysis import Analysis

_WOMEN, _WOMEN_PER_CLUSTER = 310_000, 10
_COLUMNS = {
    "area": ["R101", "R102"],
    "age": "UMUR",
    "births": "LAHIR",
    "weight": "FWT",
    "cluster": "PSU",
    "stratum": "STRATA",
}


def household_survey(truth: Truth, seed: int) -> pd.DataFrame:
    """A survey of every district, in which women report last year's births."""
    random = np.random.default_rng(seed)
    allocation = truth.districts["women_15_49"].to_numpy() ** 0.3
    clusters = np.round(_WOMEN / _WOMEN_PER_CLUSTER * allocation / allocation.sum())
    sample = sampled_women(truth, random, clusters.clip(min=2).astype(int), _WOMEN_PER_CLUSTER)
    age = sample["months"] // 12
    birth_probability = truth.rates[sample["district"], age - AGES[0]] * sample["risk"]
    return pd.DataFrame(
        {
            "R101": sample["code"] // 100,
            "R102": sample["code"] % 100,
            "STRATA": sample["code"] * 10 + sample["urban"],
            "PSU": sample["cluster"],
            "FWT": sample["weight"].round(2),
            "UMUR": age,
            "LAHIR": (random.random(len(sample)) < birth_probability).astype(int),
        }
    )


def national_survey(seed: int = 2019) -> pd.DataFrame:
    """A household survey of a truth that the same seed gives."""
    return household_survey(simulate_truth(seed), seed)


def analysis_of_women(path: Path) -> Analysis:
    """The national example, with these women as its survey. Its files are named by their paths."""
    example = EXAMPLES["survey"]
    survey = {"file": str(path), "layout": "women", "codes": "bps", "columns": _COLUMNS}
    districts = str(example.files()["simulated_districts.csv"])
    return example.analysis.edited({("survey",): survey, ("auxiliary", 0, "file"): districts})
