"""Every route of a portal, as a stranger, a colleague and its owner meet it."""

import httpx
import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from fertility_atlas.ui.page_frame import PAGES
from tests.browser import hosts
from tests.browser.driver import until

ROUTES = [
    *(("GET", page) for page in ("", *PAGES)),
    ("GET", "favicon.png"),
    ("GET", "_stcore/metrics"),
    ("GET", "_stcore/host-config"),
    ("GET", "_stcore/script-health-check"),
    ("GET", "_stcore/bidi-components/any/index.js"),
    ("GET", "component/any/index.html"),
    ("GET", "app/static/any"),
    ("GET", "media/any"),
    ("POST", "_stcore/agent/interact"),
    ("PUT", "_stcore/upload_file/session/file"),
    ("DELETE", "_stcore/upload_file/session/file"),
    ("GET", "data/_stcore/health"),
]
SIGN_IN = "Sign in to continue."


@pytest.fixture(scope="module", params=["bare", "nginx"])
def portal(request, browser, tmp_path_factory):
    limits = "most_tabs = 2\ndisk_mb = 5\nmemory_mb = 20\n"
    with hosts.portal(
        tmp_path_factory.mktemp("portal"), request.param == "nginx", limits
    ) as running:
        yield running


@pytest.fixture
def enter(visit, portal):
    def go(name, path="data"):
        visitor = visit(portal, path, settle=False)
        return hosts.sign_in(visitor, f"{name}@office.example").settle()

    return go


def cookies_of(analyst):
    return {cookie["name"]: cookie["value"] for cookie in analyst.context.cookies()}


def ask(method, url, cookies=None, **options):
    """With all that Streamlit itself asks of a request."""
    with httpx.Client(cookies=cookies, trust_env=False, timeout=60) as client:
        token = (cookies or {}).get("_streamlit_xsrf", "")
        return client.request(method, url, headers={"X-Xsrftoken": token}, **options)


def opens_a_socket(portal, cookies):
    header = "; ".join(f"{name}={value}" for name, value in cookies.items())
    address = portal.url.replace("http", "ws") + "/_stcore/stream"
    try:
        with connect(address, additional_headers={"Cookie": header}, proxy=None):
            return True
    except InvalidStatus:
        return False


def statuses(portal, cookies):
    return {ask(method, f"{portal.url}/{path}", cookies).status_code for method, path in ROUTES}


def test_only_health_and_sign_in_are_open_to_a_stranger(portal, visit, enter):
    assert ask("GET", f"{portal.url}/_stcore/health").text == "ok"
    for cookies in ({}, {"_streamlit_user": "damaged"}):
        assert statuses(portal, cookies) == {401}
        assert not opens_a_socket(portal, cookies)

    outsider = hosts.sign_in(visit(portal, "data", settle=False), "someone@elsewhere.example")
    expect(outsider.page.get_by_text("may not use this portal")).to_be_visible()
    assert statuses(portal, cookies_of(outsider)) == {403}
    assert not opens_a_socket(portal, cookies_of(outsider))

    analyst = enter("first", "data?lang=en")
    assert analyst.page.url == f"{portal.url}/data?lang=en"  # the link that they followed
    assert ask("GET", f"{portal.url}/_stcore/metrics", cookies_of(analyst)).status_code == 200
    assert opens_a_socket(portal, cookies_of(analyst))

    sound = portal.settings.read_text()
    try:
        portal.settings.write_text(sound.replace("allow =", "allow"))
        assert "nobody can enter" in analyst.go("Model").errors()[0]
        assert statuses(portal, cookies_of(analyst)) == {503}
    finally:
        portal.settings.write_text(sound)


def test_work_uploads_and_downloads_are_their_owner_s_alone(portal, enter, tmp_path, put, ntt):
    owner, requests = enter("owner"), []
    owner.page.on("request", lambda request: requests.append(request))
    padding = (" " * 999 + "\n") * 3000  # past nginx's default of 1 MB
    owner.upload("survey", tmp_path / put(ntt.to_csv(index=False) + padding, "mine.csv"))
    assert "mine.csv" in owner.reload().text()
    colleague = enter("colleague", owner.page.url.removeprefix(portal.url + "/"))
    assert "mine.csv" not in colleague.page.content()

    with owner.go("Export").page.expect_download() as download:
        owner.main.get_by_role("button", name="Save the analysis").click()
    assert ask("GET", download.value.url, cookies_of(owner)).content.startswith(b"PK")
    for cookies, refused in ((None, 401), (cookies_of(colleague), 404)):
        assert ask("GET", download.value.url, cookies).status_code == refused
    pictures = owner.settle().page.locator("img[src*='/media/']")
    expect(pictures.first).to_be_visible()
    for picture in pictures.evaluate_all("all => all.map(image => image.src)"):
        assert ask("GET", picture, cookies_of(owner)).status_code == 200
        assert ask("GET", picture, cookies_of(colleague)).status_code == 404

    owner.go("Data").upload("auxiliary", tmp_path / put(ntt, "more.csv"))
    upload = [request.url for request in requests if request.method == "PUT"][-1]
    for cookies, status in ((None, 401), (cookies_of(colleague), 403), (cookies_of(owner), 204)):
        assert ask("PUT", upload, cookies, files={"file": b"a"}).status_code == status
        assert ask("DELETE", upload, cookies).status_code == status


def test_a_person_s_limits_are_told_and_their_remedies_work(portal, enter, tmp_path, put, ntt):
    analyst, requests = enter("heavy"), []
    analyst.page.on("request", lambda request: requests.append(request))
    large = ntt.to_csv(index=False) + (" " * 999 + "\n") * 1500
    analyst.upload("survey", tmp_path / put(large, "first.csv"))
    analyst.upload("auxiliary", tmp_path / put(large + (" " * 999 + "\n") * 2500, "second.csv"))
    assert "past the 5 MB" in analyst.errors()[0]
    assert "first.csv" in analyst.text()

    address = next(request.url for request in requests if request.method == "PUT")
    answers = [
        ask("PUT", f"{address}{k}", cookies_of(analyst), files={"file": bytes(size)})
        for k, size in enumerate([20_000_000, 200_000])
    ]
    assert [answer.status_code for answer in answers] == [204, 413]
    assert "20 MB at a time" in analyst.go("Model").errors()[0]
    ask("DELETE", f"{address}0", cookies_of(analyst))
    assert ask("PUT", address, cookies_of(analyst), files={"file": b"a"}).status_code == 204

    second, third = analyst.another_tab().settle(), analyst.another_tab().settle()
    assert "may have 2 analyses open" in third.errors()[0]
    second.page.close()
    until(lambda: "first.csv" in third.reload().text())  # once the server knows that it closed


def test_signing_out_ends_every_tab_and_a_restart_is_told(portal, enter, tmp_path, put, ntt):
    analyst = enter("leaver").upload("survey", tmp_path / put(ntt, "mine.csv"))
    other_tab, old_cookies = analyst.another_tab().settle(), cookies_of(analyst)
    colleague = enter("stayer").upload("survey", tmp_path / put(ntt, "theirs.csv"))
    analyst.main.get_by_role("button", name="Sign out").click()
    expect(other_tab.page.get_by_text(SIGN_IN)).to_be_visible()
    assert statuses(portal, old_cookies) == {401}
    assert not opens_a_socket(portal, old_cookies)
    assert "theirs.csv" in colleague.go("Model").text()
    assert "mine.csv" in enter("leaver").text()

    portal.restart()
    expect(colleague.main.get_by_text("The work that you had open is gone")).to_be_visible()
    assert statuses(portal, old_cookies) == {401}
    assert not (portal.folder / "home/recent").exists()
