"""The simulated survey that several benchmarks share: 310,000 women and last year's births."""

from pathlib import Path

import pandas as pd

from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.surveys import household_survey
from fertility_atlas.examples.truth import simulate_truth
from fertility_atlas.settings.analysis import Analysis

_ROLES = {
    "area": ["R101", "R102"],
    "age": "UMUR",
    "births": "LAHIR",
    "weight": "FWT",
    "cluster": "PSU",
    "stratum": "STRATA",
}


def women(seed: int = 2019) -> pd.DataFrame:
    return household_survey(simulate_truth(seed), seed)


def analysis_of_women(path: Path) -> Analysis:
    """The national example, with these women as its survey. Its files are named by their paths."""
    example = EXAMPLES["survey"]
    survey = {"file": str(path), "layout": "women", "codes": "bps", "columns": _ROLES}
    districts = str(example.files()["simulated_districts.csv"])
    return example.analysis.edited({("survey",): survey, ("auxiliary", 0, "file"): districts})
