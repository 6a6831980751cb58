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
from fertility_atlas.ui import plotly_chart, progress_bar
from fertility_atlas.ui.markdown import plain

_MOST_STYLED_CELLS = 100_000
_CHART_TOOLS = {
    "displaylogo": False,
    "modeBarButtons": [["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    "doubleClick": "reset",
}


def bullets(texts: Iterable[str | Notice]) -> str:
    return "\n".join(f"- {plain(text)}" for text in texts)


def warnings(notices: Iterable[Notice]) -> None:
    found = [notice for notice in notices if notice.is_warning]
    if found:
        st.warning(bullets(found) if len(found) > 1 else plain(found[0]), icon=":material/warning:")


def notices(found: Iterable[Notice]) -> None:
    found = list(found)
    warnings(found)
    if told := [notice for notice in found if not notice.is_warning]:
        st.caption(bullets(told))


def error(notice: Notice) -> None:
    st.error(plain(notice), icon=":material/error:")


def unexpected(problem: Exception) -> Notice:
    log_unexpected(problem)
    return Notice(
        N_(
            "Something went wrong that should not have ({kind}). Your choices are kept: undo the "
            "last one, and please report this."
        ),
        {"kind": type(problem).__name__},
        is_warning=True,
    )


def table(shown: ReadableTable, about: str, most_rows: int = 12) -> None:
    frame: Any = shown.frame
    formats = {
        name: st.column_config.NumberColumn(format=f"%,.{digits}f")
        for name, digits in shown.decimals.items()
    }
    if i18n.language.get() != "en" and frame.size <= _MOST_STYLED_CELLS:
        # Streamlit's own formats follow the browser's language, not the page's.
        formats = {}
        frame = frame.style.format(
            {
                name: lambda value, digits=digits: i18n.number(value, digits)
                for name, digits in shown.decimals.items()
            }
        )
    height = 33 * (min(len(shown.frame), most_rows) + 1) + 3
    st.dataframe(
        frame,
        hide_index=True,
        column_config=formats,
        height=height,
        row_height=33,
        placeholder="–",
        alt=about,
    )


def chart(description: Chart, about: str) -> None:
    """Show a chart with hover and zoom. `about` is for a screen reader, and unique on its page."""
    figure = plotly_chart.figure_of(description)
    st.plotly_chart(figure, theme=None, config=_CHART_TOOLS, alt=about, key=about)


def titled_chart(title: str, description: Chart, caption: str = "") -> None:
    st.subheader(plain(title), anchor=False)
    if caption:
        st.caption(plain(caption))
    chart(description, title)


def download(label: str, name: str, make: Callable[[], bytes], **options: Any) -> None:
    """The file is made on the click.

    Streamlit asks for it in a thread that cannot draw. The same click calls back in one that can,
    and that one shows the progress. The first of the two to arrive makes the file for both.
    """
    code, status, made = i18n.language.get(), progress_bar.status(), Cache()

    def content() -> bytes:
        with i18n.speaking(code), progress_bar.reporting_to(status.tell):
            return made.recall("download", name, make)

    def wait() -> None:
        try:
            with i18n.speaking(code), progress_bar.shown(note("Making {file}", file=name)):
                content()
        except Refusal as refusal:
            error(refusal.notice)
        except Exception as problem:
            error(unexpected(problem))

    st.download_button(
        plain(label),
        content,
        name,
        "application/octet-stream",
        on_click=wait,
        icon=":material/download:",
        **options,
    )


@contextmanager
def progress(doing: Notice | None = None, stop_on_click: bool = False) -> Iterator[None]:
    """Around reading, fitting and other slow work of a page, which the progress bar then names.

    A click starts the page afresh. The work then goes on for the new run to use, unless the click
    changed the analysis; or, with `stop_on_click`, whatever the click was.
    """
    work, current = st.session_state["workspace"], progress_bar.status()
    analysis = work.analysis

    def tell(step: Notice, share: float) -> None:
        is_closing = work.closed or not threading.main_thread().is_alive()
        if stop_on_click or is_closing or work.analysis != analysis:
            streamlit_internals.stop_if_superseded()
        current.tell(step, share)

    if doing:
        current.tell(doing)
    try:
        with progress_bar.reporting_to(tell):
            yield
    finally:
        current.tell(note("Drawing the page"))
