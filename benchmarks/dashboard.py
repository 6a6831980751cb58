"""The dashboard in a real browser on loopback: beside a bare page, and with ten users at once."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common import peak_gigabytes, row
from fertility_atlas.examples import surveys
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.examples.truth import simulate_truth
from fertility_atlas.figures import layers, maps
from fertility_atlas.files.locations import among
from fertility_atlas.runner import Runner
from fertility_atlas.ui.server import dashboard_folder
from tests.browser import driver

REPEATS, SESSIONS = 7, 10
# The product, opened on the 514 districts and not on its usual first example.
_NATIONAL = """
import sys
from fertility_atlas import cli, examples

examples.EXAMPLES["ntt"] = examples.EXAMPLES["survey"]
sys.exit(cli.main())
"""
_BARE = """
import pickle
import streamlit as st

@st.cache_resource
def figure(name):
    with open(name, "rb") as file:
        return pickle.load(file)

def map_page():
    st.title("Map")
    count = len(st.session_state.get("kept", []))
    st.plotly_chart(figure(f"map{count}.pickle"), theme=None)

def model_page():
    st.title("Model")
    st.session_state.kept = st.multiselect("covariates", ["city"])

st.set_page_config(layout="wide")
pages = [st.Page(map_page, title="Map"), st.Page(model_page, title="Model")]
st.navigation(pages, position="top").run()
"""


def _until_map(analyst: Any, action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    analyst.page.locator("path.js-fill").first.wait_for(state="attached")
    return time.perf_counter() - started


def _link(analyst: Any, title: str) -> Any:
    return analyst.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).first


def _visit(browser: Any, url: str, estimator: str | None) -> list[float]:
    """Seconds to the map: in a new session, from another page, and from picking a covariate."""
    analyst = driver.Analyst(browser, url, "_stcore/health", height=900)
    times = [_until_map(analyst, lambda: analyst.page.goto(url))]
    analyst.settle().go("Model")
    if estimator:
        analyst.click(estimator).go("Map").go("Model")
    times.append(_until_map(analyst, _link(analyst, "Map").click))
    analyst.settle().go("Model").main.get_by_role("combobox", name="ovariates").first.fill("city")
    option = (
        analyst.page.get_by_role("option", name="city").filter(has_not_text="electricity").first
    )
    option.wait_for()

    def pick_and_return() -> None:
        option.click()
        analyst.page.keyboard.press("Escape")
        _link(analyst, "Map").click()

    times.append(_until_map(analyst, pick_and_return))
    analyst.context.close()
    return times


def pages(folder: Path) -> None:
    example = EXAMPLES["survey"]
    for count in (0, 1):
        analysis = example.analysis.edited(
            {("model", "covariates"): example.analysis.model.covariates + ["city"] * count}
        )
        result = Runner(among(example.files())).run(analysis)
        figure = maps.map_figure(
            result, layers.views(result)["categories"][1](), layers.extent(result, None)
        )
        pd.to_pickle(figure, folder / f"map{count}.pickle")
    (folder / "bare.py").write_text(_BARE)
    (folder / ".streamlit").symlink_to(dashboard_folder() / ".streamlit")
    url = f"http://127.0.0.1:{(port := driver.free_port())}"
    bare_server = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        "bare.py",
        f"--server.port={port}",
        "--server.headless=true",
    ]
    with (
        sync_playwright() as playwright,
        driver.serving(folder, command=[sys.executable, "-c", _NATIONAL]) as ours,
        driver.running(bare_server, f"{url}/_stcore/health", folder / "bare.log", cwd=folder),
    ):
        browser = driver.launch(playwright)
        sides = ((url, None), (ours.url, None), (ours.url, "Fay-Herriot"))
        # In turns, and without the first round, in which each server loads its libraries.
        bare, auto, plain = np.median(
            [[_visit(browser, *side) for side in sides] for _ in range(REPEATS + 1)][1:], axis=0
        )
    for work, own, peer in zip(
        (
            "first map",
            "change of page",
            "change of covariate, recommended model",
            "change of covariate, Fay-Herriot",
        ),
        (*auto, plain[2]),
        (*bare, bare[2]),
        strict=True,
    ):
        row(
            f"Dashboard, 514 districts: {work}",
            f"{own:.2f} s",
            f"bare page {peer:.2f} s",
            f"{own / peer:.1f}× the time",
            own / peer <= 1.5,
        )


def _analyst(url: str, folder: Path, together: threading.Barrier) -> dict[str, float]:
    times = {}
    with sync_playwright() as playwright:
        analyst = driver.Analyst(driver.launch(playwright), url, "data", height=900)
        analyst.page.set_default_timeout(300_000)
        analyst.settle()
        steps = {
            "upload": lambda: analyst.upload("survey", folder / "simulated_women.csv"),
            "fit and map": lambda: analyst.go("Map"),
            "change of page": lambda: analyst.go("Compare"),
        }
        together.wait(300)
        for name, step in steps.items():
            started = time.perf_counter()
            assert step().errors() == []
            times[name] = time.perf_counter() - started
        analyst.go("Map").download("Download the estimates", folder)
    return times


def sessions(folder: Path) -> None:
    """Each uploads another survey of 310,000 women, under the same file name."""
    folders = [folder / str(seed) for seed in range(SESSIONS)]
    for seed, own in enumerate(folders):
        own.mkdir()
        surveys.household_survey(simulate_truth(seed), seed).to_csv(
            own / "simulated_women.csv", index=False
        )
    together = threading.Barrier(SESSIONS)
    with driver.serving(folder) as server, ThreadPoolExecutor(SESSIONS) as pool:
        times = pd.DataFrame(pool.map(lambda own: _analyst(server.url, own, together), folders))
        process = psutil.Process(server.pid)
        memory, busy = peak_gigabytes(process), sum(process.cpu_times()[:2])
    analysis = EXAMPLES["survey"].analysis.edited(
        dict.fromkeys([("auxiliary",), ("model",), ("report",), ("population",)])
    )
    crossed = sum(
        not np.allclose(
            pd.read_csv(own / "estimates.csv")["estimate"],
            Runner(among({"simulated_women.csv": own / "simulated_women.csv"}))
            .run(analysis)
            .table["estimate"],
        )
        for own in folders
    )
    latency = "; ".join(
        f"{name} {median(own):.1f} s (slowest {max(own):.1f})" for name, own in times.items()
    )
    row(
        f"{SESSIONS} sessions at once",
        latency,
        f"server peak {memory:.2f} GB, {busy:.0f} s of CPU",
        f"{crossed} crossed results",
        not crossed,
    )
