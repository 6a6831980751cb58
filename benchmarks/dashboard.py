"""The dashboard in a real browser on loopback: beside a bare page, and with ten users at once."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from benchmarks import simulated
from benchmarks.common import peak_gigabytes, row
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.figures.maps import layers, regions
from fertility_atlas.files.locations import among
from fertility_atlas.hosting.server import dashboard_folder
from fertility_atlas.models.catalogue import with_estimator
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.ui import canvas
from fertility_atlas.ui.views import map_view
from tests.browser import driver

REPEATS, SESSIONS = 7, 10
_CLICKED = "9401"  # Merauke
# The product, opened on 514 districts and not on its usual first example.
_NATIONAL = """
import sys
from fertility_atlas import cli
from fertility_atlas.examples.catalogue import EXAMPLES

EXAMPLES["ntt"] = EXAMPLES["{example}"]
sys.exit(cli.main())
"""
# The same maps and the same script to show them, but ready made, and nothing else on the page.
_BARE = """
import pickle
import streamlit as st

@st.cache_resource
def ready():
    with open("maps.pickle", "rb") as file:
        return pickle.load(file)

def map_page():
    maps, frame, script, css, options = ready()
    st.html(f"<style>{css}</style>")
    st.title("Map")
    state = [st.session_state.get("kept", 0)]
    with st.container(horizontal=True):
        state.append(st.segmented_control("Indicator", ["TFR", "AFR"], default=options["first"]))
        state += [st.selectbox(label, options[label]) for label in ("Year", "Zoom to")]
    event = st.session_state.get("map", {}).get("event") or {}
    body, side, tips = maps[(*state, event.get("area"))]
    data = dict(body=body, side=side, tips=tips, chosen=event.get("area"), narrow=None)
    mount = st.components.v2.component("canvas", html=frame, js=script, isolate_styles=False)
    mount(key="map", data=data, on_event_change=lambda: None)

def model_page():
    st.title("Model")
    st.session_state.kept = len(st.multiselect("covariates", ["city"]))

st.set_page_config(layout="wide")
pages = [st.Page(map_page, title="Map"), st.Page(model_page, title="Model")]
st.navigation(pages, position="top").run()
"""
# Milliseconds from the next click to the frame that shows another map, or another area beside it.
_STOPWATCH = """() => {
    window.took = new Promise((done) => document.addEventListener("pointerdown", () => {
        const started = performance.now();
        new MutationObserver((changes, watcher) => {
            if (!changes.some((own) => own.target.matches(".atlas-body, .atlas-side"))) return;
            watcher.disconnect();
            requestAnimationFrame(() => setTimeout(() => done(performance.now() - started)));
        }).observe(document.querySelector(".atlas"), { childList: true, subtree: true });
    }, { once: true, capture: true }));
}"""


def _ready_made(
    result: AnalysisResult, province: str | None = None, area: str | None = None
) -> tuple:
    look = layers.Look(regions.region(result, province))
    return map_view.contents(result, "categories", look, area, narrow=False, links=True)


@contextmanager
def _both(folder: Path, example: str, maps: dict, options: dict) -> Iterator[tuple[Any, str, str]]:
    """A browser, and the addresses of the bare page and of the product."""
    css = Path(canvas.__file__).with_name("style.css").read_text()
    pd.to_pickle((maps, canvas.FRAME, canvas.SCRIPT, css, options), folder / "maps.pickle")
    (folder / "bare.py").write_text(_BARE)
    (folder / ".streamlit").symlink_to(dashboard_folder() / ".streamlit")
    url = f"http://127.0.0.1:{(port := driver.free_port())}"
    bare = ["-m", "streamlit", "run", "bare.py", f"--server.port={port}", "--server.headless=true"]
    product = [sys.executable, "-c", _NATIONAL.format(example=example)]
    with (
        sync_playwright() as playwright,
        driver.serving(folder, command=product) as ours,
        driver.running(
            [sys.executable, *bare], f"{url}/_stcore/health", folder / "bare.log", cwd=folder
        ),
    ):
        yield driver.launch(playwright), url, ours.url


def _compare(work: str, own: float, peer: float, target: float) -> None:
    row(
        f"Dashboard, 514 districts: {work}",
        f"{own:.2f} s",
        f"bare page {peer:.2f} s",
        f"{own / peer:.1f}× the time",
        own / peer <= target,
    )


def _until_map(analyst: Any, action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    analyst.page.locator(".atlas-map [data-area]").first.wait_for(state="attached")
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
    example, maps = EXAMPLES["survey"], {}
    for count in (0, 1):
        analysis = example.analysis.edited(
            {("model", "covariates"): example.analysis.model.covariates + ["city"] * count}
        )
        maps[count, "TFR", "", "", None] = _ready_made(Runner(among(example.files())).run(analysis))
    options = {"first": "TFR", "Year": [""], "Zoom to": [""]}
    with _both(folder, "survey", maps, options) as (browser, url, ours):
        sides = ((url, None), (ours, None), (ours, "Fay-Herriot"))
        # In turns, and without the first round, in which each server loads its libraries.
        bare, auto, plain = np.median(
            [[_visit(browser, *side) for side in sides] for _ in range(REPEATS + 1)][1:], axis=0
        )
    _compare("first map", auto[0], bare[0], 1.5)
    _compare("change of page", auto[1], bare[1], 1.5)
    _compare("change of covariate, recommended model", auto[2], bare[2], 1.5)
    _compare("change of covariate, Fay-Herriot", plain[2], bare[2], 1.5)


def _changes(browser: Any, url: str, year: str, province: str) -> list[float]:
    """Seconds for each change in a new session; then for the first two, made a second time."""
    analyst = driver.Analyst(browser, url, height=720).settle()

    def timed(target: Any) -> float:
        target.hover()
        analyst.settle().page.evaluate(_STOPWATCH)
        target.click()
        return analyst.page.evaluate("window.took") / 1000

    def option(label: str, name: str) -> Any:
        box = analyst.settle().main.get_by_role("combobox", name=label)
        box.click()
        box.fill(name)
        return analyst.page.get_by_role("option", name=name, exact=True)

    def switch(name: str) -> float:
        return timed(analyst.settle().main.get_by_text(name, exact=True).first)

    times = [switch("TFR")]
    again = [switch("AFR")]
    switch("TFR")
    times.append(timed(option("Year", year)))
    timed(option("Year", str(int(year) + 1)))
    again.append(timed(option("Year", year)))
    times.append(timed(analyst.settle().page.locator(f'.atlas-map [data-area="{_CLICKED}"]').last))
    times.append(timed(option("Zoom to", province)))
    analyst.context.close()
    return times + again


def map_changes(folder: Path) -> None:
    """On the birth histories, which give every district several years."""
    example = EXAMPLES["history"]
    runner = Runner(among(example.files()))
    first, total = example.analysis, with_estimator(example.analysis, "auto", "tfr")
    year = runner.evidence(total).years[0]
    earlier = runner.run(total.edited({("year",): year}))
    provinces = sorted(set(earlier.table["province"]))[: REPEATS + 1]
    maps: dict[tuple, tuple] = {
        (0, "AFR", "", "", None): _ready_made(runner.run(first)),
        (0, "TFR", "", "", None): _ready_made(runner.run(total)),
        (0, "TFR", str(year + 1), "", None): _ready_made(
            runner.run(total.edited({("year",): year + 1}))
        ),
        (0, "TFR", str(year), "", None): _ready_made(earlier),
        (0, "TFR", str(year), "", _CLICKED): _ready_made(earlier, area=_CLICKED),
        **{(0, "TFR", str(year), own, None): _ready_made(earlier, own) for own in provinces},
    }
    options = {"first": "AFR", "Year": ["", str(year), str(year + 1)], "Zoom to": ["", *provinces]}
    with _both(folder, "history", maps, options) as (browser, *urls):
        rounds = [[_changes(browser, url, str(year), own) for url in urls] for own in provinces]
    bare, ours = np.median(rounds[1:], axis=0)
    changes = ("indicator", "year", "district", "province", "indicator, again", "year, again")
    for work, own, peer in zip(changes, ours, bare, strict=True):
        _compare(f"on the Map, change of {work}", own, peer, 1.2)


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
        simulated.women(seed).to_csv(own / "simulated_women.csv", index=False)
    together = threading.Barrier(SESSIONS)
    with driver.serving(folder) as server, ThreadPoolExecutor(SESSIONS) as pool:
        times = pd.DataFrame(pool.map(lambda own: _analyst(server.url, own, together), folders))
        process = psutil.Process(server.pid)
        memory, busy = peak_gigabytes(process), sum(process.cpu_times()[:2])
    crossed = sum(
        not np.allclose(
            pd.read_csv(own / "estimates.csv")["direct"],
            Runner(Path)
            .run(simulated.analysis_of_women(own / "simulated_women.csv"))
            .table["direct"],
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
