"""The one progress bar. It floats over a page while a run or a callback is slow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

from estimators.notices import Notice, note
from fertility_atlas.files.opened_files import watcher
from fertility_atlas.hosting import prepared_examples, streamlit_internals
from fertility_atlas.pipeline import progress_status
from fertility_atlas.ui.markdown import plain

_QUIET_SECONDS = 0.7  # before the bar first appears
_REDRAW_SECONDS = 0.3


def status() -> progress_status.ProgressStatus:
    """This tab's progress. Its runs share it, so a run that waits shows the earlier run's step."""
    return st.session_state.setdefault(
        "progress", progress_status.ProgressStatus(note("Drawing the page"))
    )


def reserve_place() -> None:
    st.session_state["progress bar"] = st.empty()


@contextmanager
def reporting_to(listener: Callable[[Notice, float], None]) -> Iterator[None]:
    """Send the steps of the work within to `listener`."""
    token = watcher.set(listener)
    try:
        yield
    finally:
        watcher.reset(token)


@contextmanager
def showing(doing: Notice) -> Iterator[None]:
    """Show the bar around a page or a callback, with `doing` until the work names a step."""
    placeholder = st.session_state["progress bar"]
    tab_status = status()

    def draw(text: Notice, share: float) -> None:
        placeholder.progress(share, plain(text))

    tab_status.tell(doing)
    thread = streamlit_internals.drawing_thread
    with (
        progress_status.showing(
            tab_status, draw, placeholder.empty, _QUIET_SECONDS, _REDRAW_SECONDS, thread
        ),
        reporting_to(tab_status.tell),
        prepared_examples.pausing_examples(),
    ):
        yield
