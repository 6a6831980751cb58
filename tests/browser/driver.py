"""A dashboard server on loopback, and a browser that can reach nothing else."""

import copy
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# A page looks idle until the server has answered, which on a busy machine takes a while.
WATCH_REQUESTS = """(() => {
    window.asked = window.uploading = 0;
    const say = WebSocket.prototype.send, put = XMLHttpRequest.prototype.send;
    WebSocket.prototype.send = function (message) {
        window.asked = Date.now();
        this.addEventListener("message", () => window.asked = 0, {once: true});
        say.call(this, message);
    };
    XMLHttpRequest.prototype.send = function (body) {
        window.uploading++;
        this.addEventListener("loadend", () => window.uploading--);
        put.call(this, body);
    };
})()"""
STREAMLIT_RUN = (sys.executable, "-m", "streamlit", "run", Path(__file__).parents[2] / "app.py")
expect.set_options(timeout=60_000)


def launch(playwright):
    """Chromium or Chrome from the PATH or $CHROMIUM, or else Playwright's own."""
    names = filter(
        None, [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    )
    return playwright.chromium.launch(
        executable_path=next(filter(None, map(shutil.which, names)), None), args=QUIET
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition):
    """Wait for something that the server does in its own time, and fail if it never does."""
    deadline = time.monotonic() + 60
    while True:
        with suppress(FileNotFoundError):  # the server deleted a file while it was looked at
            if condition():
                return
        assert time.monotonic() < deadline
        time.sleep(0.2)


@contextmanager
def running(command, ready_url, log, **options):
    with Path(log).open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT, **options)
    try:
        for _ in range(1800):
            assert process.poll() is None, Path(log).read_text()
            try:
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    ready_url, timeout=5
                ).close()
                break
            except OSError:
                time.sleep(0.1)
        yield process
    finally:
        process.terminate()
        process.wait(30)


@contextmanager
def serving(
    folder,
    *arguments,
    port=None,
    base="",
    env=None,
    command=(sys.executable, "-m", "fertility_atlas"),
):
    """The dashboard, started in `folder`, which also takes its log and its temporary files."""
    port, scratch = port or free_port(), Path(folder) / "tmp"
    scratch.mkdir(exist_ok=True)
    url, extra = f"http://127.0.0.1:{port}{base}", env
    env = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
    env["FERTILITY_ATLAS_PREPARE_EXAMPLES"] = "0"  # most servers here never open them
    env |= {"FERTILITY_ATLAS_HOME": str(Path(folder) / "home"), **(extra or {})}
    flags = ["--no-browser", "--port", str(port), "--base-path", base]
    if command == STREAMLIT_RUN:
        flags = ["--server.headless=true", f"--server.port={port}", f"--server.baseUrlPath={base}"]
    command = [*command, *flags, *map(str, arguments)]
    with running(
        command, f"{url}/_stcore/health", Path(folder) / "server.log", cwd=folder, env=env
    ) as process:
        process.url = url
        yield process


class Analyst:
    """One browser session, driven as a person would."""

    def __init__(self, browser, url, path="", height=2600):
        self.context = browser.new_context(
            viewport={"width": 1280, "height": height}, locale="en-GB"
        )
        self.outside, self.url = [], url
        self.context.add_init_script(WATCH_REQUESTS)
        self.context.on("request", self._note)
        self.page = self.context.new_page()
        self.page.set_default_timeout(60_000)
        self.page.goto(f"{url}/{path}")
        self.main = self.page.get_by_test_id("stMain")

    def another_tab(self, address=None):
        """The same browser, with its cookies."""
        other = copy.copy(self)
        other.page = self.context.new_page()
        other.page.set_default_timeout(60_000)
        other.page.goto(address or self.page.url)
        other.main = other.page.get_by_test_id("stMain")
        return other

    def reload(self):
        self.page.reload()
        return self.settle()

    def _note(self, request):
        if "/@picocss/" in request.url:  # the mock provider's style sheet, which is blocked too
            return
        if request.url.startswith(("http", "ws")) and urlsplit(request.url).hostname != "127.0.0.1":
            self.outside.append(request.url)

    def settle(self):
        """Wait until the page has run, and has stayed idle for a moment."""
        self.page.evaluate("window.idleSince = null")
        self.page.wait_for_function("""() => {
            const idle = document.querySelector('[data-test-script-state="notRunning"]')
                && document.querySelector('h1, [role=alert]')
                && !window.uploading && !(Date.now() - window.asked < 15000)
                && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]');
            window.idleSince = idle ? window.idleSince || Date.now() : null;
            return idle && Date.now() - window.idleSince > 500;
        }""")
        return self

    def go(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).first.click()
        return self.settle()

    def upload(self, box, path):
        with self.page.expect_request(lambda request: request.method == "PUT"):
            self.page.locator(f".st-key-upload-{box} input[type=file]").set_input_files(path)
        self.settle()
        expect(
            self.page.locator(f".st-key-upload-{box}")
            .get_by_text(Path(path).suffix, exact=False)
            .filter(has_text=Path(path).stem[:6])
        ).to_have_count(0)
        return self.settle()

    def choose(self, label, option, position=0):
        box = self.main.get_by_role("combobox", name=label).nth(position)
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option).first.click()
        self.page.keyboard.press("Escape")
        return self.settle()

    def type(self, label, text):
        box = self.main.get_by_role("textbox", name=label).first
        box.fill(text)
        box.press("Enter")
        return self.settle()

    def click(self, text):
        self.main.get_by_text(text, exact=True).filter(visible=True).first.click()
        return self.settle()

    def download(self, label, folder):
        with self.page.expect_download() as pending:
            self.main.get_by_role("button", name=label).first.click()
        target = Path(folder) / pending.value.suggested_filename
        pending.value.save_as(target)
        return target

    def text(self):
        return self.main.inner_text().replace("\u2060", "")

    def errors(self):
        return self.main.locator(
            '[data-testid="stAlertContentError"], [data-testid="stException"]'
        ).all_inner_texts()

    def charts(self):
        """How many charts have drawn something."""
        return (
            self.main.locator(".js-plotly-plot")
            .filter(has=self.page.locator(".point, .js-fill"))
            .count()
        ) + self.main.locator(".atlas-map").count()

    def expect_charts(self, count):
        """Plotly draws in its own time, after the page has run."""
        until(lambda: self.charts() >= count)
        assert (self.charts(), self.errors()) == (count, [])
        return self

    def expect_in_legends(self, *names):
        legends = self.main.locator(".legendtext")
        until(lambda: set(names) <= set(legends.all_text_contents()))
