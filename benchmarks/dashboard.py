"""The dashboard in a real browser on loopback, beside a bare page with the same maps."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from benchmarks.timing import print_row
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.figures.maps import layers, regions
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.hosting.server import dashboard_folder
from fertility_atlas.models.catalogue import with_estimator
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.ui import canvas
from fertility_atlas.ui.views import map_view
from tests.browser import driver

REPEATS = 7
_CLICKED_DISTRICT = "9401"  # Merauke
# The product, opened on 514 districts and not on its usual first example.
_PRODUCT_SCRIPT = """
import sys
from fertility_atlas import cli
from fertility_atlas.examples.catalogue import EXAMPLES

EXAMPLES["ntt"] = EXAMPLES["{example}"]
sys.exit(cli.main())
"""
# The same maps and the same script to show them, but ready made, and nothing else on the page.
_BARE_PAGE = """
import pickle
import streamlit as st

@st.cache_resource
def ready():
    with open("maps.pickle", "rb") as file:
        return pickle.load(file)

# A map's key is (added covariates, indicator, year, province, clicked district).
def map_page():
    maps, frame, script, css, options = ready()
    st.html(f"<style>{css}</style>")
    st.title("Map")
    state = [st.session_state.get("added_covariates", 0)]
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
    st.session_state.added_covariates = len(st.multiselect("covariates", ["city"]))

st.set_page_config(layout="wide")
pages = [st.Page(map_page, title="Map"), st.Page(model_page, title="Model")]
st.navigation(pages, position="top").run()
"""
# Milliseconds from the next click to the frame that shows another map, or another area beside it.
_STOPWATCH = """() => {
    window.milliseconds = new Promise((done) => document.addEventListener("pointerdown", () => {
        const started = performance.now();
        new MutationObserver((changes, watcher) => {
            if (!changes.some(({ target }) => target.matches(".atlas-body, .atlas-side"))) return;
            watcher.disconnect();
            requestAnimationFrame(() => setTimeout(() => done(performance.now() - started)));
        }).observe(document.querySelector(".atlas"), { childList: true, subtree: true });
    }, { once: true, capture: true }));
}"""


def _map_contents(
    result: AnalysisResult, province: str | None = None, area: str | None = None
) -> tuple:
    look = layers.MapChoices(regions.find_region(result, province))
    return map_view.contents(result, "categories", look, area, narrow=False, links=True)


@contextmanager
def _both_servers(
    folder: Path, example: str, maps: dict, options: dict
) -> Iterator[tuple[Any, str, str]]:
    """A browser, and the addresses of the bare page and of the product."""
    css = Path(canvas.__file__).with_name("style.css").read_text()
    pd.to_pickle((maps, canvas.FRAME, canvas.SCRIPT, css, options), folder / "maps.pickle")
    (folder / "bare.py").write_text(_BARE_PAGE)
    (folder / ".streamlit").symlink_to(dashboard_folder() / ".streamlit")
    port = driver.free_port()
    bare_url = f"http://127.0.0.1:{port}"
    bare_command = [sys.executable, "-m", "streamlit", "run", "bare.py"]
    bare_command += [f"--server.port={port}", "--server.headless=true"]
    product_command = [sys.executable, "-c", _PRODUCT_SCRIPT.format(example=example)]
    with (
        sync_playwright() as playwright,
        driver.serving(folder, command=product_command) as product,
        driver.running(bare_command, f"{bare_url}/_stcore/health", folder / "bare.log", cwd=folder),
    ):
        yield driver.launch(playwright), bare_url, product.url


def _print_comparison(action: str, seconds: float, bare_seconds: float) -> None:
    print_row(
        f"Dashboard, 514 districts: {action}",
        f"{seconds:.2f} s",
        f"bare page {bare_seconds:.2f} s",
        f"{seconds / bare_seconds:.1f}× the time",
    )


def _seconds_until_map(analyst: Any, action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    analyst.page.locator(".atlas-map [data-area]").first.wait_for(state="attached")
    return time.perf_counter() - started


def _link(analyst: Any, title: str) -> Any:
    return analyst.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).first


def _time_visit(browser: Any, url: str, estimator: str | None) -> list[float]:
    """Seconds to the map: in a new session, from another page, and from picking a covariate."""
    analyst = driver.Analyst(browser, url, "_stcore/health", height=900)
    times = [_seconds_until_map(analyst, lambda: analyst.page.goto(url))]
    analyst.settle().go("Model")
    if estimator:
        analyst.click(estimator).go("Map").go("Model")
    times.append(_seconds_until_map(analyst, _link(analyst, "Map").click))
    analyst.settle().go("Model").main.get_by_role("combobox", name="ovariates").first.fill("city")
    option = (
        analyst.page.get_by_role("option", name="city").filter(has_not_text="electricity").first
    )
    option.wait_for()

    def pick_and_return() -> None:
        option.click()
        analyst.page.keyboard.press("Escape")
        _link(analyst, "Map").click()

    times.append(_seconds_until_map(analyst, pick_and_return))
    analyst.context.close()
    return times


def pages(folder: Path) -> None:
    """Time the first map, a change of page and a change of covariate."""
    example = EXAMPLES["survey"]
    runner = Runner(files_by_name(example.files()))
    covariates = [*example.analysis.model.covariates, "city"]
    with_city = example.analysis.edited({("model", "covariates"): covariates})
    maps = {
        (0, "TFR", "", "", None): _map_contents(runner.run(example.analysis)),
        (1, "TFR", "", "", None): _map_contents(runner.run(with_city)),
    }
    options = {"first": "TFR", "Year": [""], "Zoom to": [""]}
    with _both_servers(folder, "survey", maps, options) as (browser, bare_url, product_url):
        sides = ((bare_url, None), (product_url, None), (product_url, "Fay-Herriot"))
        rounds = [[_time_visit(browser, *side) for side in sides] for _ in range(REPEATS + 1)]
    # Without the first round, in which each server loads its libraries.
    bare, recommended, fay_herriot = np.median(rounds[1:], axis=0)
    _print_comparison("first map", recommended[0], bare[0])
    _print_comparison("change of page", recommended[1], bare[1])
    _print_comparison("change of covariate, recommended model", recommended[2], bare[2])
    _print_comparison("change of covariate, Fay-Herriot", fay_herriot[2], bare[2])


def _time_changes(browser: Any, url: str, year: str, province: str) -> dict[str, float]:
    """Seconds for each change on the Map, in a new session."""
    analyst = driver.Analyst(browser, url, height=720).settle()

    def time_click(target: Any) -> float:
        target.hover()
        analyst.settle().page.evaluate(_STOPWATCH)
        target.click()
        return analyst.page.evaluate("window.milliseconds") / 1000

    def time_choice(label: str, name: str) -> float:
        box = analyst.settle().main.get_by_role("combobox", name=label)
        box.click()
        box.fill(name)
        return time_click(analyst.page.get_by_role("option", name=name, exact=True))

    def time_indicator(name: str) -> float:
        return time_click(analyst.settle().main.get_by_text(name, exact=True).first)

    times = {"indicator": time_indicator("TFR")}
    times["indicator, again"] = time_indicator("AFR")
    time_indicator("TFR")
    times["year"] = time_choice("Year", year)
    time_choice("Year", str(int(year) + 1))
    times["year, again"] = time_choice("Year", year)
    district = analyst.settle().page.locator(f'.atlas-map [data-area="{_CLICKED_DISTRICT}"]')
    times["district"] = time_click(district.last)
    times["province"] = time_choice("Zoom to", province)
    analyst.context.close()
    return times


def map_changes(folder: Path) -> None:
    """Time each control of the Map, on birth histories, which give several years."""
    example = EXAMPLES["history"]
    runner = Runner(files_by_name(example.files()))
    tfr_analysis = with_estimator(example.analysis, "auto", "tfr")
    year = runner.evidence(tfr_analysis).years[0]
    first_year = runner.run(tfr_analysis.edited({("year",): year}))
    second_year = runner.run(tfr_analysis.edited({("year",): year + 1}))
    provinces = sorted(set(first_year.table["province"]))[: REPEATS + 1]
    maps: dict[tuple, tuple] = {
        (0, "AFR", "", "", None): _map_contents(runner.run(example.analysis)),
        (0, "TFR", "", "", None): _map_contents(runner.run(tfr_analysis)),
        (0, "TFR", str(year + 1), "", None): _map_contents(second_year),
        (0, "TFR", str(year), "", None): _map_contents(first_year),
    }
    with_district = _map_contents(first_year, area=_CLICKED_DISTRICT)
    maps[0, "TFR", str(year), "", _CLICKED_DISTRICT] = with_district
    for province in provinces:
        maps[0, "TFR", str(year), province, None] = _map_contents(first_year, province)
    options = {"first": "AFR", "Year": ["", str(year), str(year + 1)], "Zoom to": ["", *provinces]}
    bare_rounds, product_rounds = [], []
    with _both_servers(folder, "history", maps, options) as (browser, bare_url, product_url):
        for province in provinces:
            bare_rounds.append(_time_changes(browser, bare_url, str(year), province))
            product_rounds.append(_time_changes(browser, product_url, str(year), province))
    # Without the first round, in which each server loads its libraries.
    bare = pd.DataFrame(bare_rounds[1:]).median()
    for change, seconds in pd.DataFrame(product_rounds[1:]).median().items():
        _print_comparison(f"on the Map, change of {change}", seconds, bare[change])
