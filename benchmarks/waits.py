"""The waits of a demo, in a real browser, alone or beside those of another checkout. Linux only.

    python -m benchmarks.waits [OTHER_CHECKOUT]

Each column has a fresh server. "Cold" turns off the preparing of examples. "Prepared" starts once
the server has gone idle, as it has for anybody who comes a little after its start.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.timing import hardware, print_row
from fertility_atlas.hosting.prepared_examples import AHEAD_VARIABLE
from tests.browser import driver

_THIS_CHECKOUT = Path(__file__).parents[1]
# The national one is last, because the other steps start from it.
_EXAMPLES = {
    "Trends": "Simulated trends",
    "demographic": "Simulated demographic survey",
    "national": "Simulated national survey",
}
_DIAGNOSTICS = "Diagnostics for the nation"
_LONGEST_WAIT_MS = 600_000
_IDLE_CPU_PERCENT, _IDLE_SECONDS = 3, 3


def _seconds_until_drawn(analyst: Any, click: Callable[[], object]) -> float:
    """The time from a click until the page is whole."""
    started = time.time()
    click()
    finished = analyst.settle().page.evaluate("window.idleSince") / 1000
    assert analyst.errors() == []
    return finished - started


def _seconds_to_open(analyst: Any, title: str) -> float:
    links = analyst.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True)
    return _seconds_until_drawn(analyst, links.first.click)


def _seconds_from_choice_to_map(analyst: Any, page: str, box: str, option: str) -> float:
    """The wait on the page of the choice, and then the wait for the Map."""
    field = analyst.go(page).main.get_by_role("combobox", name=box).first
    field.click()
    field.fill(option)
    choice = analyst.page.get_by_role("option", name=option).filter(has_not_text="electricity")
    choice.first.hover()
    seconds = _seconds_until_drawn(analyst, choice.first.click)
    analyst.page.keyboard.press("Escape")
    seconds += _seconds_to_open(analyst.settle(), "Map")
    assert analyst.page.locator(".atlas-map [data-area]").count()
    return seconds


def _time_demo(analyst: Any, folder: Path, is_prepared: bool) -> dict[str, float]:
    times = {}
    for name, title in _EXAMPLES.items():
        seconds = _seconds_from_choice_to_map(analyst, "Data", "open an example", title)
        assert title in analyst.text()
        times[f"Open the {name} example, to its map"] = seconds
    if is_prepared:
        times[_DIAGNOSTICS] = _seconds_to_open(analyst, "Diagnostics")
    analyst.go("Export")
    started = time.time()
    analyst.download("Report (HTML)", folder)
    times["The national report"] = time.time() - started
    times["Change a covariate, to the map"] = _seconds_from_choice_to_map(
        analyst.settle(), "Model", "ovariates", "city"
    )
    if not is_prepared:  # on the new fit, because the report has tested the first one
        times[_DIAGNOSTICS] = _seconds_to_open(analyst, "Diagnostics")
    return times


def _time_on_fresh_server(
    browser: Any, checkout: Path, is_prepared: bool = False
) -> dict[str, float]:
    env = {"PYTHONPATH": str(checkout.resolve()), AHEAD_VARIABLE: str(int(is_prepared))}
    with tempfile.TemporaryDirectory() as folder, driver.serving(folder, env=env) as server:
        started = time.time()
        process = psutil.Process(server.pid)
        while process.cpu_percent(interval=_IDLE_SECONDS) > _IDLE_CPU_PERCENT:
            pass
        seconds = time.time() - started - _IDLE_SECONDS
        gigabytes = process.memory_info().rss / 1e9
        print(f"{checkout}: idle after {seconds:.0f} s, with {gigabytes:.2f} GB", file=sys.stderr)
        analyst = driver.Analyst(browser, server.url, height=720)
        analyst.page.set_default_timeout(_LONGEST_WAIT_MS)
        times = _time_demo(analyst.settle(), Path(folder), is_prepared)
        analyst.context.close()
    return times


def _cell(step: str, times: dict[str, float], other_times: dict[str, float]) -> str:
    if step in other_times:
        return f"{times[step]:.1f} s ({times[step] / other_times[step]:.2f})"
    return f"{times[step]:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="a checkout to compare with")
    other = parser.parse_args().other
    if other and not (other / "fertility_atlas").is_dir():
        parser.error(f"{other} has no folder fertility_atlas")
    with sync_playwright() as playwright:
        browser = driver.launch(playwright)
        prepared = _time_on_fresh_server(browser, _THIS_CHECKOUT, is_prepared=True)
        cold = _time_on_fresh_server(browser, _THIS_CHECKOUT)
        other_times = _time_on_fresh_server(browser, other) if other else {}
    print(hardware())
    headings = ["Step", "Prepared", "Cold"]
    if other:
        headings = ["Step", "Prepared (ratio)", "Cold (ratio)", "The other checkout"]
    print_row(*headings)
    print_row(*("---" for _ in headings))
    for step in prepared:
        cells = [_cell(step, prepared, other_times), _cell(step, cold, other_times)]
        if other:
            cells.append(f"{other_times[step]:.1f} s")
        print_row(step, *cells)


if __name__ == "__main__":
    main()
