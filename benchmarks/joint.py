"""The joint model's speed: against R's mgcv, and from 514 to 7,000 areas.

Run: python -m benchmarks.joint [--without-r]. It needs Debian's r-cran-mgcv. Times are CPU seconds
on one thread, from counts by area, age and year to every estimate with its error.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import spatial

from benchmarks.common import hardware, row
from estimators.joint.counts.effective_counts import plain_counts
from estimators.joint.counts.sources import BY_AGE
from estimators.joint.model import fit_joint
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms.spatial_basis import build_space
from estimators.small_area.design import build_design
from geodata.neighbours import adjacency_of_pairs

RATES = np.array([0.03, 0.11, 0.13, 0.1, 0.055, 0.017, 0.003])
YEARS, WOMEN_OF_AN_AGE, MOST_SECONDS = range(2020, 2025), 85, 1500
# Like terms: the nation's surface; level, timing and trend by covariates, province, space and area.
MGCV = """
suppressMessages(library(mgcv))
d <- read.csv(commandArgs(TRUE)[1]); d$area <- factor(d$area); d$province <- factor(d$province)
d$late <- (d$age - 27.5) / 15; d$trend <- d$year - mean(d$year)
took <- system.time({
  fit <- bam(births ~ te(age, year, k = c(7, 4)) + (x1 + x2 + x3) * (late + trend) - late - trend +
    s(east, north, k = 160) + s(east, north, by = late, k = 110) +
    s(east, north, by = trend, k = 50) + s(province, bs = "re") +
    s(area, bs = "re") + s(area, late, bs = "re") + s(area, trend, bs = "re"),
    offset = log(exposure), family = poisson, data = d, discrete = TRUE)
  found <- predict(fit, d, se.fit = TRUE)
})
last <- d$year == max(d$year)
cat(took[1] + took[2], 5 * tapply(exp(found$fit + found$se.fit^2 / 2)[last], d$area[last], sum))
"""


def simulate(count: int) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Counts, the areas, and their true TFR in the last year."""
    random = np.random.default_rng(count)
    east, north = random.random((2, count))
    areas = pd.DataFrame(random.normal(size=(count, 3)), columns=["x1", "x2", "x3"])
    areas = areas.assign(east=east, north=north, province=(6 * east) // 1 * 6 + (6 * north) // 1)
    level = 0.1 * (areas["x1"].to_numpy() + np.sin(9 * east) + random.normal(size=count))
    late = 0.15 * (np.cos(7 * north) + random.normal(size=count))
    trend = 0.01 * (np.sin(5 * north) + random.normal(size=count)) - 0.015
    area, year, age = np.indices((count, len(YEARS), len(RATES))).reshape(3, -1)
    rate = RATES[age] * np.exp(level[area] + late[area] * (age - 2.5) / 3 + trend[area] * year)
    counts = pd.DataFrame({"area": area, "year": YEARS[0] + year, "age": 15 + 5 * age})
    counts = counts.assign(births=random.poisson(WOMEN_OF_AN_AGE * rate), exposure=WOMEN_OF_AN_AGE)
    return counts, areas, 5 * rate.reshape(count, len(YEARS), -1)[:, -1].sum(axis=1)


def ours(count: int) -> tuple[float, float]:
    """Seconds and RMSE."""
    counts, areas, truth = simulate(count)
    centres = areas[["east", "north"]].to_numpy()
    corners = spatial.Delaunay(centres).simplices
    neighbours = adjacency_of_pairs(corners.ravel(), np.roll(corners, 1, axis=1).ravel(), count)
    counts = counts.assign(survey=counts["year"], source="", kind="counts", years_before=0)
    started = time.process_time()
    space = build_space(count, neighbours, centres, areas["province"].to_numpy())
    design = build_design(areas[["x1", "x2", "x3"]])
    model = fit_joint(plain_counts(counts, measure=BY_AGE), areas.index, [design], space)
    fit = as_fit(model, Rates(model.posterior()), "tfr", YEARS[-1:])
    return time.process_time() - started, float(np.sqrt(np.mean((fit.estimate - truth) ** 2)))


def mgcv(count: int) -> tuple[float, float]:
    counts, areas, truth = simulate(count)
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder) / "fit.R", Path(folder) / "counts.csv"
        script.write_text(MGCV)
        counts.join(areas, on="area").to_csv(data, index=False)
        printed = subprocess.check_output(["Rscript", script, data], timeout=MOST_SECONDS)
    took, *estimates = map(float, printed.split())
    return took, float(np.sqrt(np.mean((estimates - truth) ** 2)))


def main() -> None:
    print(hardware())
    small, error = sorted(ours(514) for _ in range(3))[1]
    shown = f"{small:.1f} s, RMSE {error:.3f}"
    large, large_error = ours(7000)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    figures = f"{large:.1f} s, {peak:.1f} GB, RMSE {large_error:.3f}"
    met = large <= 20 * small and peak < 4
    row("7,000 areas against 514", figures, shown, f"{large / small:.0f} times", met)
    if "--without-r" not in sys.argv:
        theirs, error = mgcv(514)
        peer, ratio = f"mgcv: {theirs:.0f} s, RMSE {error:.3f}", theirs / small
        row("514 areas, 7 ages, 5 years", shown, peer, f"{ratio:.0f} times as fast", ratio >= 10)


if __name__ == "__main__":
    main()
