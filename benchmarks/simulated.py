"""The simulated survey that several benchmarks share: 310,000 women and last year's births."""

from pathlib import Path

import numpy as np
import pandas as pd

from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.surveys import sampled_women
from fertility_atlas.examples.truth import AGES, Truth, simulate_truth
from fertility_atlas.settings.analysis import Analysis

_ROLES = {
    "area": ["R101", "R102"],
    "age": "UMUR",
    "births": "LAHIR",
    "weight": "FWT",
    "cluster": "PSU",
    "stratum": "STRATA",
}


def household_survey(truth: Truth, seed: int, women: int = 310_000) -> pd.DataFrame:
    """Every district is sampled, and women report last year's births."""
    random = np.random.default_rng(seed)
    share = truth.districts["women_15_49"].to_numpy() ** 0.3
    sample = sampled_women(
        truth, random, np.maximum(2, np.round(women / 10 * share / share.sum())).astype(int), 10
    )
    age = sample["months"] // 12
    chance = truth.rates[sample["district"], age - AGES[0]] * sample["risk"]
    return pd.DataFrame(
        {
            "R101": sample["code"] // 100,
            "R102": sample["code"] % 100,
            "STRATA": sample["code"] * 10 + sample["urban"],
            "PSU": sample["cluster"],
            "FWT": sample["weight"].round(2),
            "UMUR": age,
            "LAHIR": (random.random(len(sample)) < chance).astype(int),
        }
    )


def women(seed: int = 2019) -> pd.DataFrame:
    return household_survey(simulate_truth(seed), seed)


def analysis_of_women(path: Path) -> Analysis:
    """The national example, with these women as its survey. Its files are named by their paths."""
    example = EXAMPLES["survey"]
    survey = {"file": str(path), "layout": "women", "codes": "bps", "columns": _ROLES}
    districts = str(example.files()["simulated_districts.csv"])
    return example.analysis.edited({("survey",): survey, ("auxiliary", 0, "file"): districts})
