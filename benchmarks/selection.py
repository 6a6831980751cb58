"""Stepwise against backward selection, among 200 covariates of 514 simulated areas.

    python -m benchmarks.selection

Each runs through the whole product from a file, and is timed in CPU seconds. Ten covariates matter.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import hardware, row
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import checked

AREAS, COVARIATES, MATTERING = 514, 200, 10
TARGET = 2
SURVEYS = {
    "fay_herriot": ("tfr", "area_estimates", ("estimate", "variance")),
    "poisson_gamma": ("afr", "area_counts", ("births", "exposure")),
}


def simulated_areas() -> pd.DataFrame:
    random = np.random.default_rng(1)
    x = random.normal(size=(AREAS, COVARIATES)) + 0.5 * random.normal(size=(AREAS, 1))
    risk = np.exp(0.05 * x[:, :MATTERING].sum(axis=1) + random.normal(0, 0.15, AREAS))
    variance, exposure = random.uniform(0.02, 0.1, AREAS), random.integers(300, 1500, AREAS)
    return (
        pd.DataFrame(x)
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
    runner, analysis = Runner(in_folder(folder)), checked(document, "analysis.toml")
    runner.pool(analysis)
    started = time.process_time()
    runner.run(analysis)
    return time.process_time() - started


def main() -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        simulated_areas().to_parquet(Path(folder) / "areas.parquet")
        for estimator in SURVEYS:
            backward, stepwise = (
                cpu_seconds(Path(folder), estimator, own) for own in ("backward", "stepwise")
            )
            row(
                f"Stepwise selection, {COVARIATES} covariates, {estimator}",
                f"{stepwise:.1f} s",
                f"backward selection, {backward:.1f} s",
                f"{stepwise / backward:.2f} (target {TARGET})",
                stepwise <= TARGET * backward,
            )


if __name__ == "__main__":
    main()
