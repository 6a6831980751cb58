"""The recommended model's speed: against R's mgcv, and from 514 to 7,000 areas.

    python -m benchmarks.joint [--without-r]

It needs Debian's r-cran-mgcv. Times are CPU seconds on one thread, from simulated counts by area,
age and year to every estimate with its error.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import spatial

from benchmarks.timing import hardware, print_row
from estimators.joint.counts.effective_counts import plain_counts
from estimators.joint.counts.sources import BY_AGE
from estimators.joint.model import fit_joint
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms.spatial_basis import build_space
from estimators.small_area.design import build_design
from geodata.neighbours import adjacency_of_pairs

RATES = np.array([0.03, 0.11, 0.13, 0.1, 0.055, 0.017, 0.003])
YEARS = range(2020, 2025)
WOMEN_OF_AN_AGE = 85
MGCV_TIMEOUT_SECONDS = 1500
# Like terms: the nation's surface; level, timing and trend by covariates, province, space and area.
MGCV = """
suppressMessages(library(mgcv))
d <- read.csv(commandArgs(TRUE)[1]); d$area <- factor(d$area); d$province <- factor(d$province)
d$late <- (d$age - 27.5) / 15; d$trend <- d$year - mean(d$year)
timing <- system.time({
  fit <- bam(births ~ te(age, year, k = c(7, 4)) + (x1 + x2 + x3) * (late + trend) - late - trend +
    s(east, north, k = 160) + s(east, north, by = late, k = 110) +
    s(east, north, by = trend, k = 50) + s(province, bs = "re") +
    s(area, bs = "re") + s(area, late, bs = "re") + s(area, trend, bs = "re"),
    offset = log(exposure), family = poisson, data = d, discrete = TRUE)
  predicted <- predict(fit, d, se.fit = TRUE)
})
last <- d$year == max(d$year)
rates <- exp(predicted$fit + predicted$se.fit^2 / 2)
cat(timing[1] + timing[2], 5 * tapply(rates[last], d$area[last], sum))
"""


@dataclass(frozen=True, order=True)
class Performance:
    """A fit's CPU time, and the error of its TFRs."""

    seconds: float
    rmse: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, RMSE {self.rmse:.3f}"


def _rmse(estimates: np.ndarray, truth: np.ndarray) -> float:
    return float(np.sqrt(np.mean((estimates - truth) ** 2)))


def simulate(area_count: int) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Counts, the areas, and their true TFR in the last year."""
    random = np.random.default_rng(area_count)
    east, north = random.random((2, area_count))
    areas = pd.DataFrame(random.normal(size=(area_count, 3)), columns=["x1", "x2", "x3"])
    areas = areas.assign(east=east, north=north, province=(6 * east) // 1 * 6 + (6 * north) // 1)
    level = 0.1 * (areas["x1"].to_numpy() + np.sin(9 * east) + random.normal(size=area_count))
    late = 0.15 * (np.cos(7 * north) + random.normal(size=area_count))
    trend = 0.01 * (np.sin(5 * north) + random.normal(size=area_count)) - 0.015
    area, year, age = np.indices((area_count, len(YEARS), len(RATES))).reshape(3, -1)
    rate = RATES[age] * np.exp(level[area] + late[area] * (age - 2.5) / 3 + trend[area] * year)
    counts = pd.DataFrame({"area": area, "year": YEARS[0] + year, "age": 15 + 5 * age})
    counts = counts.assign(births=random.poisson(WOMEN_OF_AN_AGE * rate), exposure=WOMEN_OF_AN_AGE)
    return counts, areas, 5 * rate.reshape(area_count, len(YEARS), -1)[:, -1].sum(axis=1)


def fit_recommended(area_count: int) -> Performance:
    counts, areas, truth = simulate(area_count)
    centres = areas[["east", "north"]].to_numpy()
    corners = spatial.Delaunay(centres).simplices
    neighbours = adjacency_of_pairs(
        corners.ravel(), np.roll(corners, 1, axis=1).ravel(), area_count
    )
    counts = counts.assign(survey=counts["year"], source="", kind="counts", years_before=0)
    started = time.process_time()
    space = build_space(area_count, neighbours, centres, areas["province"].to_numpy())
    design = build_design(areas[["x1", "x2", "x3"]])
    model = fit_joint(plain_counts(counts, measure=BY_AGE), areas.index, [design], space)
    fit = as_fit(model, Rates(model.posterior()), "tfr", YEARS[-1:])
    return Performance(time.process_time() - started, _rmse(fit.estimate, truth))


def fit_mgcv(area_count: int) -> Performance:
    counts, areas, truth = simulate(area_count)
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder) / "fit.R", Path(folder) / "counts.csv"
        script.write_text(MGCV)
        counts.join(areas, on="area").to_csv(data, index=False)
        printed = subprocess.check_output(["Rscript", script, data], timeout=MGCV_TIMEOUT_SECONDS)
    seconds, *estimates = map(float, printed.split())
    return Performance(seconds, _rmse(np.array(estimates), truth))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without-r", action="store_true")
    arguments = parser.parse_args()
    print(hardware())
    _fastest, small, _slowest = sorted(fit_recommended(514) for _ in range(3))
    large = fit_recommended(7000)
    peak_gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print_row(
        "7,000 areas, 7 ages, 5 years",
        f"{large}, {peak_gigabytes:.1f} GB",
        f"514 areas {small}",
        f"{large.seconds / small.seconds:.0f}× the time",
    )
    if not arguments.without_r:
        mgcv = fit_mgcv(514)
        ratio = f"{mgcv.seconds / small.seconds:.0f}× as fast"
        print_row("514 areas, 7 ages, 5 years", str(small), f"mgcv {mgcv}", ratio)


if __name__ == "__main__":
    main()
