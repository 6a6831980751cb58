"""The simulation study: the recommended model against the classical ones, with a known truth.

    python -m benchmarks.accuracy [--replicates 9] [--seed 1]

Each replicate draws a new truth and survey, writes them to files and runs the whole product.
Errors are over all 514 districts; the direct estimator's are over those that have one,
and its coverage over those that have an interval. `ratio` is the RMSE over that of the classical
setting that did best in the scenario, which a user could not know beforehand.
"""

import argparse
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.simulated import analysis_of_women, household_survey
from fertility_atlas.examples import surveys
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.truth import PATTERNS, simulate_truth
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner


@dataclass(frozen=True)
class Scenario:
    histories: bool
    indicator: str
    spatial: bool


SCENARIOS = {
    "49,000 women, TFR, spatial": Scenario(True, "tfr", True),
    "49,000 women, AFR, spatial": Scenario(True, "afr", True),
    "310,000 women, TFR, spatial": Scenario(False, "tfr", True),
    "310,000 women, TFR, not spatial": Scenario(False, "tfr", False),
}
_SMOOTHED = {"selection": "backward", "smooth_variances": True}
CLASSICAL: dict[str, dict[str, object]] = {
    "Fay-Herriot, raw variances": {"estimator": "fay_herriot", "selection": "backward"},
    "Fay-Herriot, smoothed": {"estimator": "fay_herriot", **_SMOOTHED},
    "spatial Fay-Herriot, smoothed": {"estimator": "spatial_fay_herriot", **_SMOOTHED},
    "Poisson-Gamma": {"estimator": "poisson_gamma", "selection": "stepwise"},
}
MODELS: dict[str, dict[str, object]] = {
    "direct": {"estimator": "direct"},
    **CLASSICAL,
    "auto, one indicator": {"joint": False},
    "auto": {},
}


def replicate(
    scenario: Scenario, pattern: str, seed: int, folder: Path, models: Iterable[str] = MODELS
) -> list[dict[str, object]]:
    truth, file = simulate_truth(seed, pattern), folder / "women.parquet"
    truth.districts.to_csv(folder / "simulated_districts.csv", index_label="code")
    if scenario.histories:
        women, clusters = surveys.demographic_survey(truth, seed + 1)
        clusters.to_csv(folder / "simulated_clusters.csv", index=False)
        analysis = EXAMPLES["history"].analysis
    else:
        women, analysis = household_survey(truth, seed + 1), analysis_of_women(file)
    women.to_parquet(file)
    analysis = analysis.edited(
        {
            ("indicator",): scenario.indicator,
            ("survey", "file"): file.name,
            ("auxiliary", 0, "file"): "simulated_districts.csv",
        }
    )
    runner, rows = Runner(in_folder(folder)), []
    runner.pool(analysis)
    true = truth.districts[f"true_{scenario.indicator}"]
    for name in models:
        started = time.process_time()
        own = analysis.edited({("model", key): value for key, value in MODELS[name].items()})
        table = runner.run(own).table
        error = (table["estimate"] - true).dropna()
        covered = 100 * true.between(table["lower"], table["upper"])[table["se"].notna()]
        rows.append(
            {
                "estimator": name,
                "mse": (error**2).mean(),
                "bias": error.mean(),
                "coverage": covered.mean(),
                "highest_tenth": covered[true >= true.quantile(0.9)].mean(),
                "seconds": time.process_time() - started,
            }
        )
    return rows


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Of one scenario's replicates."""
    table = runs.groupby("estimator", sort=False).agg(
        rmse=("mse", lambda own: np.sqrt(own.mean())),
        bias=("bias", "mean"),
        coverage=("coverage", "mean"),
        worst_replicate=("coverage", "min"),
        highest_tenth=("highest_tenth", "mean"),
        cpu_seconds=("seconds", "median"),
    )
    table.insert(1, "ratio", table["rmse"] / table["rmse"][list(CLASSICAL)].min())
    return table.round(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=9)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name, scenario in SCENARIOS.items():
            rows = []
            for k in range(arguments.replicates):
                pattern = PATTERNS[k % 3] if scenario.spatial else "none"
                rows += replicate(scenario, pattern, 1000 * arguments.seed + 2 * k, Path(folder))
            print(name, summary(pd.DataFrame(rows)).to_string(), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
