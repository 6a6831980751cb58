"""Ten analysts at once on one server, each in a real browser on loopback."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.simulated_women import analysis_of_women, national_survey
from benchmarks.timing import peak_gigabytes, print_row
from fertility_atlas.pipeline.runner import Runner
from tests.browser import driver

SESSIONS = 10
_SURVEY_FILE = "simulated_women.csv"
_TIMEOUT_SECONDS = 300


def _time_analyst(url: str, folder: Path, start_together: threading.Barrier) -> dict[str, float]:
    """Seconds for each step. The estimates are then downloaded to the analyst's folder."""
    times = {}
    with sync_playwright() as playwright:
        analyst = driver.Analyst(driver.launch(playwright), url, "data", height=900)
        analyst.page.set_default_timeout(1000 * _TIMEOUT_SECONDS)
        analyst.settle()
        steps = {
            "upload": lambda: analyst.upload("survey", folder / _SURVEY_FILE),
            "fit and map": lambda: analyst.go("Map"),
            "change of page": lambda: analyst.go("Compare"),
        }
        start_together.wait(_TIMEOUT_SECONDS)
        for name, step in steps.items():
            started = time.perf_counter()
            assert step().errors() == []
            times[name] = time.perf_counter() - started
        analyst.go("Map").download("Download the estimates", folder)
    return times


def _download_matches_survey(folder: Path) -> bool:
    expected = Runner(Path).run(analysis_of_women(folder / _SURVEY_FILE)).table
    return np.allclose(pd.read_csv(folder / "estimates.csv")["direct"], expected["direct"])


def sessions(folder: Path) -> None:
    """Time analysts who each upload another survey of 310,000 women, under the same file name."""
    analyst_folders = [folder / str(seed) for seed in range(SESSIONS)]
    for seed, analyst_folder in enumerate(analyst_folders):
        analyst_folder.mkdir()
        national_survey(seed).to_csv(analyst_folder / _SURVEY_FILE, index=False)
    start_together = threading.Barrier(SESSIONS)
    with driver.serving(folder) as server, ThreadPoolExecutor(SESSIONS) as pool:
        visits = [
            pool.submit(_time_analyst, server.url, analyst_folder, start_together)
            for analyst_folder in analyst_folders
        ]
        times = pd.DataFrame(visit.result() for visit in visits)
        process = psutil.Process(server.pid)
        memory = peak_gigabytes(process)
        cpu = process.cpu_times()
    waits = [
        f"{step} {seconds.median():.1f} s (slowest {seconds.max():.1f})"
        for step, seconds in times.items()
    ]
    matching = sum(map(_download_matches_survey, analyst_folders))
    print_row(
        f"{SESSIONS} sessions at once",
        "; ".join(waits),
        f"server peak {memory:.2f} GB, {cpu.user + cpu.system:.0f} s of CPU",
        f"{matching} of {SESSIONS} downloads match their own survey",
    )
