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
from fertility_atlas.pipeline.inputs import watcher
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
_MOST_ATTEMPTS, _SECONDS_BETWEEN_ATTEMPTS = 60, 1
_pages_being_drawn: set[object] = set()


@contextmanager
def pausing_examples() -> Iterator[None]:
    """Around work that a user waits for. Examples that nobody has asked for pause meanwhile."""
    page = object()
    _pages_being_drawn.add(page)
    try:
        yield
    finally:
        _pages_being_drawn.discard(page)


class _Preparation:
    """It has a thread of its own, so that no click, and no closed tab, interrupts it."""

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
        watcher.set(self._tell)
        self._give_way()
        # After a failure, such as a full disk, a page runs the example itself and reports its own.
        with suppress(Exception):
            self.runner().run(self.example.analysis)

    def _tell(self, doing: Notice, share: float) -> None:
        self.status.tell(doing, share)
        self._give_way()

    def _give_way(self) -> None:
        until = time.monotonic() + _LONGEST_PAUSE_SECONDS
        while _pages_being_drawn and not self.is_awaited and time.monotonic() < until:
            time.sleep(_POLL_SECONDS)


_preparations: dict[str, _Preparation] = {}
_lock = threading.Lock()


def _begun(key: str) -> _Preparation:
    with _lock:
        if key not in _preparations:
            _preparations[key] = _Preparation(key)
        return _preparations[key]


def prepared_cache_of(key: str) -> Cache:
    """Every step of the example's run. The caller's watcher is told of those that remain."""
    preparation, tell = _begun(key), watcher.get()
    preparation.is_awaited = True
    while preparation.thread.is_alive():
        tell(preparation.status.doing, preparation.status.share)
        preparation.thread.join(_POLL_SECONDS)
    return preparation.cache


class _PageBegun(BaseException):
    """Not an `Exception`, which a reader would take for a fault of its file."""


def _stop_for_a_page(_doing: Notice, _share: float) -> None:
    if _pages_being_drawn:
        raise _PageBegun


def _prepare_report(runner: Runner, analysis: Analysis) -> None:
    """What Diagnostics and the report add to a run: the test, the other indicator and the groups.

    This stops for a page, and does not pause, because the page may need the very same answer.
    """
    watcher.set(_stop_for_a_page)
    for _attempt in range(_MOST_ATTEMPTS):
        time.sleep(_SECONDS_BETWEEN_ATTEMPTS)
        with suppress(_PageBegun):
            testing = runner.progress(note("Testing the model on unseen data"))
            testing(0)
            result = runner.run(analysis)
            holdout.of(result, testing)
            profiles_of(runner, result)
            result.groups()
            return


def run_ahead() -> None:
    """Start on the slow examples, one after another, and return at once."""

    def in_turn() -> None:
        for key in _RUN_AHEAD:
            _begun(key).thread.join()
        national = _begun("survey")
        with suppress(Exception):  # as in `_Preparation._run`
            _prepare_report(national.runner(), national.example.analysis)

    if os.environ.get(AHEAD_VARIABLE) != "0":
        threading.Thread(target=in_turn, name="examples", daemon=True).start()
