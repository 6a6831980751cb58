"""Stepwise against backward selection, among 200 covariates of 514 simulated areas.

    python -m benchmarks.selection

Each runs through the whole product from a file, and is timed in CPU seconds. Ten covariates matter.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import hardware, print_row
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis

AREAS, COVARIATES, COVARIATES_THAT_MATTER = 514, 200, 10
# The indicator, layout and roles that each estimator is given.
SURVEYS = {
    "fay_herriot": ("tfr", "area_estimates", ("estimate", "variance")),
    "poisson_gamma": ("afr", "area_counts", ("births", "exposure")),
}


def simulated_areas() -> pd.DataFrame:
    random = np.random.default_rng(1)
    covariates = random.normal(size=(AREAS, COVARIATES)) + 0.5 * random.normal(size=(AREAS, 1))
    effect = 0.05 * covariates[:, :COVARIATES_THAT_MATTER].sum(axis=1)
    risk = np.exp(effect + random.normal(0, 0.15, AREAS))
    variance = random.uniform(0.02, 0.1, AREAS)
    exposure = random.integers(300, 1500, AREAS)
    return (
        pd.DataFrame(covariates)
        .add_prefix("x")
        .assign(
            area=[f"a{k}" for k in range(AREAS)],
            estimate=np.abs(random.normal(2.3 * risk, np.sqrt(variance))),
            variance=variance,
            births=random.poisson(0.03 * exposure * risk),
            exposure=exposure,
        )
    )


def cpu_seconds(folder: Path, estimator: str, selection: str) -> float:
    indicator, layout, roles = SURVEYS[estimator]
    columns = {role: role for role in ("area", *roles)}
    covariates = [f"x{k}" for k in range(COVARIATES)]
    document = {
        "indicator": indicator,
        "geography": "none",
        "survey": {"file": "areas.parquet", "layout": layout, "columns": columns},
        "model": {"estimator": estimator, "covariates": covariates, "selection": selection},
    }
    runner = Runner(in_folder(folder))
    analysis = validate_analysis(document, "analysis.toml")
    runner.pool(analysis)  # so that reading the file is not timed
    started = time.process_time()
    runner.run(analysis)
    return time.process_time() - started


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        simulated_areas().to_parquet(Path(folder) / "areas.parquet")
        for estimator in SURVEYS:
            backward = cpu_seconds(Path(folder), estimator, "backward")
            stepwise = cpu_seconds(Path(folder), estimator, "stepwise")
            print_row(
                f"Stepwise selection, {COVARIATES} covariates, {estimator}",
                f"{stepwise:.1f} s",
                f"backward selection {backward:.1f} s",
                f"{stepwise / backward:.2f}× the time",
            )


if __name__ == "__main__":
    main()
