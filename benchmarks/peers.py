"""The estimators beside other software: svy-sae, statsmodels and R survey."""

import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks import simulated
from benchmarks.common import row, seconds
from estimators.small_area.design import build_design
from estimators.small_area.fay_herriot import fit_fay_herriot
from estimators.small_area.poisson_gamma import fit_poisson_gamma
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner

_SVY_SAE = """
import statistics, sys, time
import polars
from svy_sae.models import AreaLevel

areas, times = polars.read_csv(sys.argv[1]), []
for _ in range(6):
    started = time.perf_counter()
    fit = AreaLevel(areas).fh(y="y", x=["x0", "x1", "x2"], variance="psi", area="area")
    times.append(time.perf_counter() - started)
print(statistics.median(times[1:]), fit.stats.sigma_u**2, fit.prediction[0].mse)
"""
_R_SURVEY = """
suppressMessages(library(survey))
options(survey.lonely.psu = "adjust")
files <- commandArgs(TRUE)
started <- Sys.time()
women <- read.csv(files[1])
women$area <- women$R101 * 100 + women$R102
for (g in 1:7) {
  women[[paste0("x", g)]] <- as.numeric((women$UMUR - 15) %/% 5 + 1 == g)
  women[[paste0("y", g)]] <- women[[paste0("x", g)]] * women$LAHIR
}
design <- svydesign(ids = ~PSU, strata = ~STRATA, weights = ~FWT, data = women)
totals <- reformulate(c(paste0("y", 1:7), paste0("x", 1:7)))
tfr <- str2lang(paste0("5 * (", paste0("y", 1:7, " / x", 1:7, collapse = " + "), ")"))
one <- function(x, design, ...) svycontrast(svytotal(x, design), tfr)
rates <- svyby(totals, ~area, design, one)
cat(as.numeric(Sys.time() - started, units = "secs"))
write.csv(data.frame(direct = coef(rates), direct_se = SE(rates)), files[2])
"""


def _areas(count: int) -> pd.DataFrame:
    random = np.random.default_rng(count)
    areas = pd.DataFrame(random.normal(size=(count, 3))).add_prefix("x")
    psi = random.uniform(0.05, 0.4, count)
    return areas.assign(
        area=range(count),
        psi=psi,
        y=2.4 + areas @ [0.2, -0.1, 0.1] + random.normal(0, np.sqrt(0.1 + psi)),
    )


def _fay_herriot(areas: pd.DataFrame) -> partial:
    design = build_design(areas.filter(like="x"))
    return partial(fit_fay_herriot, areas["y"].to_numpy(), areas["psi"].to_numpy(), design)


def fay_herriot(folder: Path, peer_python: str = sys.executable) -> None:
    for count in (514, 7000):
        _areas(count).to_csv(folder / "areas.csv", index=False)
        printed = subprocess.check_output(
            [peer_python, "-c", _SVY_SAE, folder / "areas.csv"], text=True
        )
        theirs, *values = map(float, printed.split()[-3:])
        fit = _fay_herriot(_areas(count))
        np.testing.assert_allclose(
            [fit().parameters["sigma2_v"], fit().se[0] ** 2], values, rtol=1e-3
        )
        ours = seconds(fit, 51)
        row(
            f"Fay-Herriot with MSE, {count:,} areas",
            f"{1000 * ours:.2f} ms",
            f"svy-sae {1000 * theirs:.0f} ms",
            f"{theirs / ours:.0f}× as fast",
            theirs / ours >= 50,
        )


def scaling(_folder: Path) -> None:
    times, peaks = [], []
    for count in (8400, 84_000):
        fit = _fay_herriot(_areas(count))
        times.append(seconds(fit, 51))
        tracemalloc.start()
        fit()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    small, large = (
        f"{1000 * time:.1f} ms, {peak:.1f} MB" for time, peak in zip(times, peaks, strict=True)
    )
    ratios = times[1] / times[0], peaks[1] / peaks[0]
    row(
        "Fay-Herriot, 84,000 areas",
        large,
        f"8,400 areas {small}",
        "{:.1f}× time, {:.1f}× memory".format(*ratios),
        max(ratios) <= 12,
    )


def jackknife(_folder: Path) -> None:
    random = np.random.default_rng(1)
    design, expected = build_design(_areas(514).filter(like="x")), random.uniform(0.5, 5, 514)
    births = (
        random.poisson(
            expected * np.exp(design.matrix @ [0, 0.3, -0.2, 0.1]) * random.gamma(4, 1 / 4, 514)
        )
        * 1.0
    )

    def loop() -> None:
        """Each refit starts from the full fit, which favours the loop."""
        full = sm.NegativeBinomial(births, design.matrix, exposure=expected).fit(disp=0).params
        for kept in ~np.eye(514, dtype=bool):
            sm.NegativeBinomial(births[kept], design.matrix[kept], exposure=expected[kept]).fit(
                full, disp=0
            )

    ours, theirs = (
        seconds(lambda: fit_poisson_gamma(births, expected, design), 11),
        seconds(loop, 3),
    )
    row(
        "EB1 with its jackknife, 514 areas",
        f"{1000 * ours:.0f} ms",
        f"statsmodels {theirs:.2f} s",
        f"{theirs / ours:.0f}× as fast",
        theirs / ours >= 30,
    )


def direct(folder: Path) -> None:
    """Both sides start from the CSV file."""
    simulated.women().to_csv(path := folder / "women.csv", index=False)
    analysis = simulated.analysis_of_women(path).edited({("model", "estimator"): "direct"})
    (folder / "peer.R").write_text(_R_SURVEY)
    theirs = float(
        subprocess.check_output(
            [
                "Rscript",
                folder / "peer.R",
                path,
                folder / "r.csv",
            ],
            text=True,
        )
    )
    areas = Runner(in_folder(folder)).evidence(analysis).areas
    values = np.column_stack([areas["direct"], np.sqrt(areas["variance"])])
    np.testing.assert_allclose(values, pd.read_csv(folder / "r.csv", index_col=0), rtol=1e-9)
    ours = seconds(lambda: Runner(in_folder(folder)).evidence(analysis))
    row(
        "Direct TFR with errors, 310,000 women, same values",
        f"{ours:.2f} s",
        f"R survey {theirs:.0f} s",
        f"{theirs / ours:.0f}× as fast",
        theirs / ours >= 100,
    )
