"""An analyst's work through a reload, a sleep and a restart."""

import sys
import time
import zipfile

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driver import free_port, serving, until
from tests.surveys.simulated import bali

CATCH_SOCKETS = """window.WebSocket = class extends WebSocket {
    constructor(...all) {
        super(...all);
        this.addEventListener("message", () => window.socket = this, {once: true});
    }
}"""


def estimates(analyst, folder):
    return pd.read_csv(analyst.download("Download the estimates", folder))


def heading(analyst):
    return analyst.main.locator(".st-key-status").inner_text()


def test_a_reload_and_a_sleep_give_each_tab_its_own_work_back(visit, tmp_path, put, ntt):
    with serving(tmp_path, env={"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}) as server:
        first = visit(server, "data").upload("survey", tmp_path / put(ntt[:20], "first.csv"))
        second = first.another_tab().settle()
        assert "a copy of the work in your other tab" in second.text()
        second.upload("survey", tmp_path / put(ntt[:15], "second.csv"))
        first.page.add_init_script(CATCH_SOCKETS)
        assert "first.csv" in heading(first.reload())
        assert "second.csv" in heading(second.reload())

        first.go("Map").context.set_offline(True)
        first.page.evaluate("socket.close()")
        time.sleep(3)  # Streamlit forgets the session, which nothing shows
        first.context.set_offline(False)
        first.page.wait_for_function("socket.readyState == WebSocket.OPEN")  # a new one, answered
        assert estimates(first.settle(), tmp_path)["direct"].count() == 20
        assert first.errors() == []

        second.click("Bahasa Indonesia").reload()
        expect(second.page.get_by_test_id("stTopNavLink").first).to_have_text("Peta")


def test_tabs_that_are_reloaded_together_keep_their_work(visit, server, tmp_path, put, ntt):
    first = visit(server, "data").upload("survey", tmp_path / put(ntt, "first.csv"))
    second = first.another_tab().settle().upload("survey", tmp_path / put(ntt, "second.csv"))
    for tabs in ((first, second), (second, first)):
        for tab in tabs:  # both are away at once, and the first to leave is the first back
            tab.page.goto("about:blank")
        for tab in tabs:
            tab.page.goto(f"{server.url}/data")
            tab.settle()
        assert "first.csv" in heading(first) and "second.csv" in heading(second)
    assert "a copy of the work" not in first.text() + second.text()

    with first.page.expect_popup() as opened:  # inherits the tab's storage, as a duplicate does
        first.page.evaluate("window.open(location.href)")
    expect(opened.value.get_by_text("a copy of the work in your other tab")).to_be_visible()
    expect(opened.value.locator(".st-key-status")).to_contain_text("first.csv")
    assert "first.csv" in heading(first.go("Model"))


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's files")
def test_an_upload_that_the_disk_cannot_hold_is_told_and_loses_nothing(visit, tmp_path, put, ntt):
    large = tmp_path / put(ntt.to_csv(index=False) + (" " * 999 + "\n") * 5000, "large.csv")
    with serving(tmp_path) as server:
        analyst = visit(server, "data").upload("survey", tmp_path / put(ntt, "small.csv"))
        process, unlimited = psutil.Process(server.pid), psutil.RLIM_INFINITY
        process.rlimit(psutil.RLIMIT_FSIZE, (2_000_000, unlimited))
        assert "Free some space on the disk" in analyst.upload("survey", large).errors()[0]
        assert "small.csv" in heading(analyst) and "Axios" not in analyst.text()
        until(lambda: len(list(tmp_path.glob("tmp/**/upload"))) == 1)
        process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        assert "large.csv" in heading(analyst.upload("survey", large))


def test_a_laptop_reopens_its_work_after_a_restart_without_microdata(visit, tmp_path, put, ntt):
    def holding_microdata(folder):
        files = [path for path in (tmp_path / folder).rglob("*") if path.is_file()]
        zips = [zipfile.ZipFile(path) for path in files if path.suffix == ".atlas"]
        contents = [archive.read(name) for archive in zips for name in archive.namelist()]
        contents += [path.read_bytes() for path in files]
        return any(b"Confidential" in content for content in contents)

    def has_saved(count):
        """Whether so many analyses have both of their files, and nothing is half written."""
        suffixes = sorted(path.suffix for path in tmp_path.glob("home/recent/*"))
        return suffixes == [".atlas"] * count + [".json"] * count

    women, port = bali(), free_port()
    with serving(tmp_path, port=port) as server:
        analyst = visit(server, "data").upload("survey", tmp_path / put(ntt, "older.csv"))
        until(lambda: has_saved(1))
        analyst.upload("survey", tmp_path / put(women.assign(remark="Confidential"), "women.csv"))
        before = estimates(analyst.go("Map"), tmp_path)
        until(lambda: has_saved(2))
        server.kill()
    assert holding_microdata("tmp") and not holding_microdata("home")

    with serving(tmp_path, port=port):
        expect(analyst.main.get_by_text("Your last analysis was reopened")).to_be_visible()
        analyst.settle()  # reopening writes to the folder
        assert not holding_microdata("tmp")
        pd.testing.assert_frame_equal(estimates(analyst, tmp_path), before)

        analyst.go("Data").click("Recent analyses").click("Reopen")
        assert "older.csv" in heading(analyst)
        analyst.click("Delete")  # the latest is listed first
        analyst.page.get_by_role("button", name="Delete this analysis").first.click()
        expect(analyst.main.get_by_role("button", name="Reopen", exact=True)).to_have_count(0)
        until(lambda: has_saved(1))
    assert list((tmp_path / "tmp").iterdir()) == []


def test_work_that_has_run_out_of_time_is_said_to_be_gone(visit, tmp_path, put, ntt):
    put("[portal]\nkeep_hours = 0.0005\nrecent_analyses = 0", "portal.toml")
    with serving(tmp_path, "--settings", "portal.toml") as server:
        analyst = visit(server, "data").upload("survey", tmp_path / put(ntt))
        analyst.page.goto("about:blank")
        until(lambda: not list(tmp_path.glob("tmp/**/upload")))
        assert "you had open is gone" in analyst.another_tab(server.url).settle().errors()[0]
