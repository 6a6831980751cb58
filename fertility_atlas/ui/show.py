"""Showing text, tables and charts. Whatever a user's text holds, it is shown as it is."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from estimators.notices import N_, Notice, Refusal, note
from fertility_atlas import i18n
from fertility_atlas.figures.chart import Chart
from fertility_atlas.figures.tables.readable_tables import ReadableTable
from fertility_atlas.hosting import streamlit_internals
from fertility_atlas.hosting.housekeeping import log_unexpected
from fertility_atlas.storage.cache import Cache
from fertility_atlas.ui import download_offers, plotly_chart, progress_bar
from fertility_atlas.ui.markdown import plain

_MOST_STYLED_CELLS = 100_000
_ROW_PIXELS = 33
_BORDER_PIXELS = 3
_CHART_TOOLS = {
    "displaylogo": False,
    "modeBarButtons": [["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    "doubleClick": "reset",
}


def bullets(texts: Iterable[str | Notice]) -> str:
    """A Markdown list of texts."""
    return "\n".join(f"- {plain(text)}" for text in texts)


def warnings(notices: Iterable[Notice]) -> None:
    """Draw the warnings among these notices, in one box."""
    warning_notices = [notice for notice in notices if notice.is_warning]
    if warning_notices:
        text = bullets(warning_notices) if len(warning_notices) > 1 else plain(warning_notices[0])
        st.warning(text, icon=":material/warning:")


def notices(all_notices: Iterable[Notice]) -> None:
    """Draw the warnings in a box, and the other notices in small print."""
    all_notices = list(all_notices)
    warnings(all_notices)
    notes = [notice for notice in all_notices if not notice.is_warning]
    if notes:
        st.caption(bullets(notes))


def error(notice: Notice) -> None:
    st.error(plain(notice), icon=":material/error:")


def report_unexpected(problem: Exception) -> Notice:
    """Log an error that is no refusal, and return what to tell the analyst."""
    log_unexpected(problem)
    return Notice(
        N_(
            "Something went wrong that should not have ({kind}). Your choices are kept: undo the "
            "last one, and please report this."
        ),
        {"kind": type(problem).__name__},
        is_warning=True,
    )


def table(readable: ReadableTable, alt_text: str, most_rows: int = 12) -> None:
    """Draw a table in the page's number format. `alt_text` is for screen readers."""
    frame: Any = readable.frame
    formats = {
        name: st.column_config.NumberColumn(format=f"%,.{digits}f")
        for name, digits in readable.decimals.items()
    }
    if i18n.language.get() != "en" and frame.size <= _MOST_STYLED_CELLS:
        # Streamlit's own formats follow the browser's language, not the page's.
        formats = {}
        frame = frame.style.format(
            {
                name: lambda value, digits=digits: i18n.number(value, digits)
                for name, digits in readable.decimals.items()
            }
        )
    height = _ROW_PIXELS * (min(len(readable.frame), most_rows) + 1) + _BORDER_PIXELS
    st.dataframe(
        frame,
        hide_index=True,
        column_config=formats,
        height=height,
        row_height=_ROW_PIXELS,
        placeholder="–",
        alt=alt_text,
    )


def chart(description: Chart, alt_text: str) -> None:
    """Show a chart with hover and zoom. `alt_text` is for a screen reader, and unique on a page."""
    figure = plotly_chart.figure_of(description)
    st.plotly_chart(figure, theme=None, config=_CHART_TOOLS, alt=alt_text, key=alt_text)


def titled_chart(title: str, description: Chart, caption: str = "") -> None:
    st.subheader(plain(title), anchor=False)
    if caption:
        st.caption(plain(caption))
    chart(description, title)


def download(label: str, name: str, make: Callable[[], bytes], **options: Any) -> None:
    """Draw a button for a file that is made on the click.

    Streamlit asks for it in a thread that cannot draw. The same click calls back in one that can,
    and that one shows the progress. The first of the two to arrive makes the file for both.
    """
    language = i18n.language.get()
    status = progress_bar.status()
    offers = download_offers.of_this_tab()
    cache = Cache()

    def content() -> bytes:
        with i18n.speaking(language), progress_bar.reporting_to(status.tell):
            return cache.recall("download", name, make)

    offer = download_offers.Offer(name, content, offers.change_count)

    def current_content() -> bytes:
        try:
            return offers.current(offer).content()
        except Exception as problem:  # Streamlit would log its message, which may quote the data
            raise RuntimeError(type(problem).__name__) from None

    def make_with_progress() -> None:
        offers.record_click(name)
        if not offers.is_current(offer):
            return
        try:
            with i18n.speaking(language), progress_bar.showing(note("Making {file}", file=name)):
                content()
        except Refusal as refusal:
            error(refusal.notice)
        except Exception as problem:
            error(report_unexpected(problem))

    st.download_button(
        plain(label),
        current_content,
        name,
        "application/octet-stream",
        on_click=make_with_progress,
        icon=":material/download:",
        **options,
    )
    offers.add(offer)


@contextmanager
def progress(doing: Notice | None = None, stop_on_click: bool = False) -> Iterator[None]:
    """Have the progress bar name the steps of reading, fitting or other slow work of a page.

    A click starts the page afresh. The work then goes on for the new run to use, unless the click
    changed the analysis; or, with `stop_on_click`, whatever the click was.
    """
    workspace = st.session_state["workspace"]
    status = progress_bar.status()
    analysis = workspace.analysis

    def report_step(step: Notice, share: float) -> None:
        is_closing = workspace.closed or not threading.main_thread().is_alive()
        if stop_on_click or is_closing or workspace.analysis != analysis:
            streamlit_internals.stop_if_superseded()
        status.tell(step, share)

    if doing:
        status.tell(doing)
    try:
        with progress_bar.reporting_to(report_step):
            yield
    finally:
        status.tell(note("Drawing the page"))
