"""The estimators beside other software: svy-sae, statsmodels and R survey."""

import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks.simulated_women import analysis_of_women, national_survey
from benchmarks.timing import median_seconds, print_row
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


def _simulated_areas(count: int) -> pd.DataFrame:
    """Three covariates, and direct estimates `y` with the sampling variances `psi`."""
    random = np.random.default_rng(count)
    covariates = pd.DataFrame(random.normal(size=(count, 3))).add_prefix("x")
    sampling_variance = random.uniform(0.05, 0.4, count)
    noise = random.normal(0, np.sqrt(0.1 + sampling_variance))
    direct_estimates = 2.4 + covariates @ [0.2, -0.1, 0.1] + noise
    return covariates.assign(area=range(count), psi=sampling_variance, y=direct_estimates)


def _fay_herriot_task(areas: pd.DataFrame) -> partial:
    design = build_design(areas.filter(like="x"))
    return partial(fit_fay_herriot, areas["y"].to_numpy(), areas["psi"].to_numpy(), design)


def fay_herriot(folder: Path, peer_python: str = sys.executable) -> None:
    """Time Fay-Herriot beside svy-sae, after checking that both give the same values."""
    for count in (514, 7000):
        areas = _simulated_areas(count)
        areas.to_csv(folder / "areas.csv", index=False)
        printed = subprocess.check_output(
            [peer_python, "-c", _SVY_SAE, folder / "areas.csv"], text=True
        )
        peer_seconds, *peer_values = map(float, printed.split()[-3:])
        task = _fay_herriot_task(areas)
        fit = task()
        values = [fit.parameters["sigma2_v"], fit.se[0] ** 2]
        np.testing.assert_allclose(values, peer_values, rtol=1e-3)
        seconds = median_seconds(task, repeats=51)
        print_row(
            f"Fay-Herriot with MSE, {count:,} areas",
            f"{1000 * seconds:.2f} ms",
            f"svy-sae {1000 * peer_seconds:.0f} ms",
            f"{peer_seconds / seconds:.0f}× as fast",
        )


def _milliseconds_and_megabytes(count: int) -> tuple[float, float]:
    task = _fay_herriot_task(_simulated_areas(count))
    milliseconds = 1000 * median_seconds(task, repeats=51)
    tracemalloc.start()
    task()
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return milliseconds, peak_bytes / 1e6


def scaling(_folder: Path) -> None:
    """Measure how Fay-Herriot's time and memory grow with ten times the areas."""
    small_time, small_memory = _milliseconds_and_megabytes(8400)
    large_time, large_memory = _milliseconds_and_megabytes(84_000)
    print_row(
        "Fay-Herriot, 84,000 areas",
        f"{large_time:.1f} ms, {large_memory:.1f} MB",
        f"8,400 areas {small_time:.1f} ms, {small_memory:.1f} MB",
        f"{large_time / small_time:.1f}× time, {large_memory / small_memory:.1f}× memory",
    )


def jackknife(_folder: Path) -> None:
    """Time Poisson-Gamma's jackknife beside a loop of statsmodels fits."""
    random = np.random.default_rng(1)
    design = build_design(_simulated_areas(514).filter(like="x"))
    expected = random.uniform(0.5, 5, 514)
    risk = np.exp(design.matrix @ [0, 0.3, -0.2, 0.1]) * random.gamma(4, 1 / 4, 514)
    births = random.poisson(expected * risk).astype(float)

    def refit_without_each_area() -> None:
        """Each refit starts from the full fit, which favours the loop."""
        full_fit = sm.NegativeBinomial(births, design.matrix, exposure=expected).fit(disp=0)
        for others in ~np.eye(514, dtype=bool):
            model = sm.NegativeBinomial(
                births[others], design.matrix[others], exposure=expected[others]
            )
            model.fit(full_fit.params, disp=0)

    seconds = median_seconds(lambda: fit_poisson_gamma(births, expected, design), repeats=11)
    peer_seconds = median_seconds(refit_without_each_area, repeats=3)
    print_row(
        "EB1 with its jackknife, 514 areas",
        f"{1000 * seconds:.0f} ms",
        f"statsmodels {peer_seconds:.2f} s",
        f"{peer_seconds / seconds:.0f}× as fast",
    )


def direct(folder: Path) -> None:
    """Time direct rates beside R's survey package. Both sides start from the CSV file."""
    path, script, peer_results = folder / "women.csv", folder / "peer.R", folder / "r.csv"
    national_survey().to_csv(path, index=False)
    analysis = analysis_of_women(path).edited({("model", "estimator"): "direct"})
    script.write_text(_R_SURVEY)
    peer_seconds = float(subprocess.check_output(["Rscript", script, path, peer_results]))
    areas = Runner(in_folder(folder)).evidence(analysis).areas
    values = np.column_stack([areas["direct"], np.sqrt(areas["variance"])])
    np.testing.assert_allclose(values, pd.read_csv(peer_results, index_col=0), rtol=1e-9)
    seconds = median_seconds(lambda: Runner(in_folder(folder)).evidence(analysis))
    print_row(
        "Direct TFR with errors, 310,000 women, same values",
        f"{seconds:.2f} s",
        f"R survey {peer_seconds:.0f} s",
        f"{peer_seconds / seconds:.0f}× as fast",
    )
