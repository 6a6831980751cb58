"""The simulation study: the recommended model against the classical ones, with a known truth.

    python -m benchmarks.accuracy [--replicates 6] [--seed 1]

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

from benchmarks.simulated_women import analysis_of_women, household_survey
from fertility_atlas.examples import surveys
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.truth import PATTERNS, simulate_truth
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner


@dataclass(frozen=True)
class Scenario:
    """A kind of survey and of truth. Without histories, women report last year's births."""

    indicator: str
    has_histories: bool
    is_spatial: bool


SCENARIOS = {
    "49,000 women, TFR, spatial": Scenario("tfr", has_histories=True, is_spatial=True),
    "49,000 women, AFR, spatial": Scenario("afr", has_histories=True, is_spatial=True),
    "310,000 women, TFR, spatial": Scenario("tfr", has_histories=False, is_spatial=True),
    "310,000 women, TFR, not spatial": Scenario("tfr", has_histories=False, is_spatial=False),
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
    """A row of scores for each model, on one new truth with this spatial pattern."""
    truth = simulate_truth(seed, pattern)
    file = folder / "women.parquet"
    truth.districts.to_csv(folder / "simulated_districts.csv", index_label="code")
    if scenario.has_histories:
        women, clusters = surveys.demographic_survey(truth, seed + 1)
        clusters.to_csv(folder / "simulated_clusters.csv", index=False)
        analysis = EXAMPLES["history"].analysis
    else:
        women = household_survey(truth, seed + 1)
        analysis = analysis_of_women(file)
    women.to_parquet(file)
    analysis = analysis.edited(
        {
            ("indicator",): scenario.indicator,
            ("survey", "file"): file.name,
            ("auxiliary", 0, "file"): "simulated_districts.csv",
        }
    )
    runner = Runner(in_folder(folder))
    runner.pool(analysis)  # so that no model is charged for reading the files
    true_rates = truth.districts[f"true_{scenario.indicator}"]
    rows = []
    for name in models:
        started = time.process_time()
        model_settings: dict = {("model", key): value for key, value in MODELS[name].items()}
        table = runner.run(analysis.edited(model_settings)).table
        error = (table["estimate"] - true_rates).dropna()
        covered = true_rates.between(table["lower"], table["upper"])[table["se"].notna()]
        rows.append(
            {
                "estimator": name,
                "mse": (error**2).mean(),
                "bias": error.mean(),
                "coverage": 100 * covered.mean(),
                "highest_tenth": 100 * covered[true_rates >= true_rates.quantile(0.9)].mean(),
                "seconds": time.process_time() - started,
            }
        )
    return rows


def summary(replicates: pd.DataFrame) -> pd.DataFrame:
    """Each estimator's scores over one scenario's replicates."""
    table = replicates.groupby("estimator", sort=False).agg(
        rmse=("mse", lambda mse: np.sqrt(mse.mean())),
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
    parser.add_argument("--replicates", type=int, default=6)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name, scenario in SCENARIOS.items():
            rows = []
            for k in range(arguments.replicates):
                pattern = PATTERNS[k % 3] if scenario.is_spatial else "none"
                seed = 1000 * arguments.seed + 2 * k  # the survey takes the next one
                rows += replicate(scenario, pattern, seed, Path(folder))
            print(name, summary(pd.DataFrame(rows)).to_string(), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
