"""Telling whoever waits what is being done, on a page or in a terminal.

Work names its step with `Inputs.progress`, which reaches the `ProgressStatus` that is set as the
`watcher`. A thread shows that status, so the display goes on through steps that report nothing.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial

from estimators.notices import Notice, note


class ProgressStatus:
    """The step that is under way, and what share of it is done: 0 if that is not known."""

    def __init__(self, step: Notice) -> None:
        self.step = step
        self.share = 0.0

    def tell(self, step: Notice, share: float = 0) -> None:
        self.step = step
        self.share = min(1.0, max(0.0, share))


@contextmanager
def showing(
    status: ProgressStatus,
    draw: Callable[[Notice, float], object],
    erase: Callable[[], object],
    after_seconds: float,
    every_seconds: float,
    make_thread: Callable[..., threading.Thread] = threading.Thread,
) -> Iterator[None]:
    """Draw the status, with the time so far, while the work inside lasts. Quick work is silent."""
    started, finished = time.monotonic(), threading.Event()

    def keep_drawing() -> None:
        if finished.wait(after_seconds):
            return
        while not finished.is_set():
            step = status.step
            seconds = int(time.monotonic() - started)
            timed = note("{doing}, {seconds} s so far", doing=step, seconds=seconds)
            draw(timed if seconds else step, status.share)
            finished.wait(every_seconds)
        erase()

    # The copy of the context carries the language.
    thread = make_thread(target=partial(copy_context().run, keep_drawing), daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
