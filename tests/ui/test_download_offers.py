"""A click on a download gives the file of the settings as they were at the click."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from fertility_atlas.hosting import streamlit_internals
from fertility_atlas.ui import download_offers, show


@pytest.fixture
def draw(monkeypatch):
    """Draw a button. It has the `request` and the `callback` that one click sets off."""
    buttons = []

    def download_button(_label, request, *_arguments, on_click, **_options):
        buttons.append(SimpleNamespace(request=request, callback=on_click))

    def draw_button(make):
        show.download("Estimates", "estimates.csv", make)
        return buttons[-1]

    monkeypatch.setattr(show.st, "download_button", download_button)
    monkeypatch.setattr(show.st, "session_state", {"progress bar": show.st.empty()})
    monkeypatch.setattr(streamlit_internals, "is_drawing", lambda _session: True)
    return draw_button


def test_a_change_that_comes_with_the_click_is_in_the_file(draw):
    old_button = draw(lambda: b"every figure")
    with ThreadPoolExecutor() as pool:
        file = pool.submit(old_button.request)
        with pytest.raises(TimeoutError):
            file.result(0.05)  # the page has yet to hear of the click
        download_offers.of_this_tab().count_change()
        old_button.callback()
        draw(lambda: b"suppressed")
        assert file.result() == b"suppressed"


def test_without_a_change_the_file_is_made_once(draw):
    contents = [b"first", b"second"]
    button = draw(lambda: contents.pop(0))
    button.callback()
    assert (button.request(), contents) == (b"first", [b"second"])


@pytest.mark.parametrize(("name", "seconds_ago"), [("estimates.csv", 5), ("report.docx", 0)])
def test_a_stray_click_is_not_taken_for_this_one(draw, name, seconds_ago):
    old_button = draw(lambda: b"every figure")
    offers = download_offers.of_this_tab()
    offers.record_click(name)
    offers._click_times[name] -= seconds_ago
    with ThreadPoolExecutor() as pool:
        file = pool.submit(old_button.request)
        with pytest.raises(TimeoutError):
            file.result(0.05)
        old_button.callback()


def test_a_download_waits_for_as_long_as_the_page_is_drawn(draw, monkeypatch):
    monkeypatch.setattr(download_offers, "_POLL_SECONDS", 0.001)
    old_button = draw(lambda: b"every figure")
    download_offers.of_this_tab().count_change()
    old_button.callback()
    with ThreadPoolExecutor() as pool:
        file = pool.submit(old_button.request)
        with pytest.raises(TimeoutError):
            file.result(0.05)
        draw(lambda: b"suppressed")
        assert file.result() == b"suppressed"


def test_an_outdated_button_that_is_not_replaced_gives_no_file(draw, monkeypatch):
    monkeypatch.setattr(download_offers, "_POLL_SECONDS", 0)
    monkeypatch.setattr(streamlit_internals, "is_drawing", lambda _session: False)
    button = draw(lambda: b"every figure")
    download_offers.of_this_tab().count_change()
    button.callback()
    with pytest.raises(RuntimeError, match="LookupError"):
        button.request()


def test_streamlit_is_not_given_an_error_that_quotes_the_data(draw):
    button = draw(lambda: {}["a woman's name"])
    button.callback()
    with pytest.raises(RuntimeError, match=r"^KeyError$") as raised:
        button.request()
    assert raised.value.__suppress_context__
