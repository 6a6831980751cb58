"""Each example as it opens, run once in a server's life and shared by all its users.

The slow ones are run ahead, while no page is being drawn. Nothing is kept on disk, so a prepared
result is always of this code and these files. No analyst's choice ever reaches one.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from estimators.notices import Notice, note
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.figures.profiles.profile_page import profiles_of
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.files.opened_files import watcher
from fertility_atlas.pipeline.progress_status import ProgressStatus
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.validation import holdout
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.storage.cache import Cache

AHEAD_VARIABLE = "FERTILITY_ATLAS_PREPARE_EXAMPLES"  # 0 turns the running ahead off
_RUN_AHEAD = ("ntt", "survey", "rounds", "history")
_POLL_SECONDS = 0.05
# A pause must end by itself: the paused thread may hold a lock that the page needs.
_LONGEST_PAUSE_SECONDS = 3
_MOST_ATTEMPTS = 60
_SECONDS_BETWEEN_ATTEMPTS = 1
_pages_being_drawn: set[object] = set()


@contextmanager
def pausing_examples() -> Iterator[None]:
    """Pause the examples that nobody has asked for, while a user waits for the block."""
    page = object()
    _pages_being_drawn.add(page)
    try:
        yield
    finally:
        _pages_being_drawn.discard(page)


class _Preparation:
    """One example's run, in a thread that no click and no closed tab interrupts."""

    def __init__(self, key: str) -> None:
        self.example = EXAMPLES[key]
        self.cache = Cache()
        self.status = ProgressStatus(note("Opening the example"))
        self.is_awaited = False
        self.thread = threading.Thread(target=self._run, name=f"example {key}", daemon=True)
        self.thread.start()

    def runner(self) -> Runner:
        runner = Runner(files_by_name(self.example.files()))
        runner.cache = self.cache
        return runner

    def _run(self) -> None:
        watcher.set(self._report_progress)
        self._pause_for_pages()
        # After a failure, such as a full disk, a page runs the example itself and reports its own.
        with suppress(Exception):
            self.runner().run(self.example.analysis)

    def _report_progress(self, doing: Notice, share: float) -> None:
        self.status.tell(doing, share)
        self._pause_for_pages()

    def _pause_for_pages(self) -> None:
        deadline = time.monotonic() + _LONGEST_PAUSE_SECONDS
        while _pages_being_drawn and not self.is_awaited and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)


_preparations: dict[str, _Preparation] = {}
_lock = threading.Lock()


def _preparation_of(key: str) -> _Preparation:
    """An example's preparation, which is started if need be."""
    with _lock:
        if key not in _preparations:
            _preparations[key] = _Preparation(key)
        return _preparations[key]


def prepared_cache_of(key: str) -> Cache:
    """The cache of an example's finished run. The caller's watcher is told of the wait."""
    preparation = _preparation_of(key)
    tell = watcher.get()
    preparation.is_awaited = True
    while preparation.thread.is_alive():
        tell(preparation.status.step, preparation.status.share)
        preparation.thread.join(_POLL_SECONDS)
    return preparation.cache


class _PageBegun(BaseException):
    """A page is being drawn. It is no `Exception`, which a reader would blame on its file."""


def _stop_for_a_page(_doing: Notice, _share: float) -> None:
    if _pages_being_drawn:
        raise _PageBegun


def _prepare_report(runner: Runner, analysis: Analysis) -> None:
    """Work out what Diagnostics and the report add: the test, the other indicator and the groups.

    This stops for a page, and does not pause, because the page may need the very same answer.
    """
    watcher.set(_stop_for_a_page)
    for _attempt in range(_MOST_ATTEMPTS):
        time.sleep(_SECONDS_BETWEEN_ATTEMPTS)
        with suppress(_PageBegun):
            testing = runner.progress(note("Testing the model on unseen data"))
            testing(0)
            result = runner.run(analysis)
            holdout.score_estimators(result, testing)
            profiles_of(runner, result)
            result.groups()
            return


def run_ahead() -> None:
    """Start on the slow examples, one after another, and return at once."""

    def prepare_in_turn() -> None:
        for key in _RUN_AHEAD:
            _preparation_of(key).thread.join()
        national_survey = _preparation_of("survey")
        with suppress(Exception):  # as in `_Preparation._run`
            _prepare_report(national_survey.runner(), national_survey.example.analysis)

    if os.environ.get(AHEAD_VARIABLE) != "0":
        threading.Thread(target=prepare_in_turn, name="examples", daemon=True).start()
