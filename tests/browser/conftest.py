import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browser import driver
from tests.helpers import unavailable


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        try:
            chromium = driver.launch(playwright)
        except Error:
            unavailable("no browser: install Chromium, or run `playwright install chromium`")
        yield chromium
        chromium.close()


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    with driver.serving(tmp_path_factory.mktemp("server")) as process:
        yield process


@pytest.fixture
def visit(browser):
    """Open a browser session. None may ask for anything outside this machine."""
    analysts = []

    def go(server, path="", settle=True):
        analysts.append(driver.Analyst(browser, server.url, path))
        return analysts[-1].settle() if settle else analysts[-1]

    yield go
    for analyst in analysts:
        analyst.context.close()
    assert [address for analyst in analysts for address in analyst.outside] == []
