"""The simulation study: direct, the papers' estimator and the recommended one against a truth.

    python -m benchmarks.accuracy [--replicates 30] [--seed 1]

Each replicate draws a new truth and survey, writes them to files and runs the whole product.
Errors are over all 514 districts; the direct estimator's are over those that have one,
and its coverage over those that have an interval.
"""

import argparse
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fertility_atlas.examples import surveys
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.truth import PATTERNS, simulate_truth
from fertility_atlas.files.locations import in_folder
from fertility_atlas.runner import Runner


@dataclass(frozen=True)
class Scenario:
    example: str
    indicator: str
    spatial: bool
    target: float


SCENARIOS = {
    "49,000 women, TFR, spatial": Scenario("history", "tfr", True, 0.62),
    "49,000 women, AFR, spatial": Scenario("history", "afr", True, 0.95),
    "310,000 women, TFR, spatial": Scenario("survey", "tfr", True, 0.85),
    "310,000 women, TFR, not spatial": Scenario("survey", "tfr", False, 1.03),
}
PAPERS = {
    "tfr": {"estimator": "fay_herriot", "selection": "backward"},
    "afr": {"estimator": "poisson_gamma", "selection": "stepwise"},
}


def replicate(scenario: Scenario, pattern: str, seed: int, folder: Path) -> list[dict[str, object]]:
    truth = simulate_truth(seed, pattern)
    truth.districts.to_csv(folder / "simulated_districts.csv", index_label="code")
    if scenario.example == "history":
        women, clusters = surveys.demographic_survey(truth, seed + 1)
        clusters.to_csv(folder / "simulated_clusters.csv", index=False)
    else:
        women = surveys.household_survey(truth, seed + 1)
    women.to_parquet(folder / "women.parquet")
    analysis = EXAMPLES[scenario.example].analysis.edited(
        {("indicator",): scenario.indicator, ("survey", "file"): "women.parquet"}
    )
    runner, rows = Runner(in_folder(folder)), []
    runner.pool(analysis)
    models = {"direct": {"estimator": "direct"}, "paper": PAPERS[scenario.indicator], "auto": {}}
    for name, model in models.items():
        started = time.perf_counter()
        table = runner.run(
            analysis.edited({("model", key): value for key, value in model.items()})
        ).table
        seconds = time.perf_counter() - started
        true = truth.districts[f"true_{scenario.indicator}"]
        error, known = (table["estimate"] - true).dropna(), table["se"].notna()
        rows.append(
            {
                "estimator": name,
                "pattern": pattern,
                "mse": (error**2).mean(),
                "bias": error.mean(),
                "coverage": 100 * true.between(table["lower"], table["upper"])[known].mean(),
                "seconds": seconds,
            }
        )
    return rows


def summary(runs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    table = runs.groupby([*by, "estimator"], sort=False).agg(
        mse=("mse", "mean"),
        bias=("bias", "mean"),
        coverage=("coverage", "mean"),
        lowest=("coverage", "min"),
        slowest=("seconds", "max"),
    )
    table.insert(0, "rmse", np.sqrt(table.pop("mse")))
    table.insert(
        1,
        "ratio",
        table["rmse"]
        / table["rmse"]
        .xs("paper", level="estimator")
        .reindex(table.index.droplevel("estimator"))
        .to_numpy(),
    )
    return table.round(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, scenario in SCENARIOS.items():
            for k in range(arguments.replicates):
                pattern = PATTERNS[k % 3] if scenario.spatial else "none"
                found = replicate(scenario, pattern, 1000 * arguments.seed + 2 * k, Path(folder))
                rows += [{"scenario": name, **row} for row in found]
    runs = pd.DataFrame(rows)
    overall = summary(runs, ["scenario"])
    print(overall.to_string(), "\n")
    print(summary(runs, ["scenario", "pattern"]).xs("auto", level="estimator").to_string(), "\n")
    for name, scenario in SCENARIOS.items():
        own = overall.loc[name, "auto"]
        met = own["ratio"] <= scenario.target and 92 <= own["coverage"] <= 98
        print(
            f"{'met   ' if met else 'MISSED'} {name}: {own['ratio']} (target {scenario.target}), "
            f"coverage {own['coverage']:.1f}%"
        )


if __name__ == "__main__":
    main()
