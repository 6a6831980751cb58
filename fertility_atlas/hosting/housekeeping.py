"""The server's background chores: save what has changed, and free what has long been idle."""

import logging
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pandas as pd

from estimators.notices import note, warning
from fertility_atlas.hosting import recents, streamlit_internals, user_sessions
from fertility_atlas.hosting.user_sessions import KeptWork, UserSession
from fertility_atlas.storage import temporary_files

_PASS_SECONDS = 1
_PASSES_BETWEEN_MEMORY_CHECKS = 5
_IDLE_SECONDS = 600
_LAST_PASS_SECONDS = 10
_COUNTED_PACKAGES = ("fertility_atlas", "estimators")  # not the maps, which everyone shares


def log_unexpected(problem: Exception) -> None:
    """Log where it happened, but not its message, which may quote the data."""
    where = "".join(traceback.format_tb(problem.__traceback__))
    logging.getLogger("fertility_atlas").error("Unexpected %s\n%s", type(problem).__name__, where)


def memory_bytes(root: object) -> int:
    """About how many bytes the tables and arrays under an object take."""
    total = 0
    counted_ids: set[int] = set()
    uncounted: list[Any] = [root]
    while uncounted:
        item = uncounted.pop()
        if id(item) in counted_ids:
            continue
        counted_ids.add(id(item))
        if isinstance(item, pd.DataFrame):
            total += int(item.memory_usage(deep=True).sum())
        elif isinstance(item, dict):
            uncounted += list(item.values())
        elif isinstance(item, list | tuple):
            uncounted += item
        elif type(item).__module__.startswith(_COUNTED_PACKAGES):
            uncounted += list(getattr(item, "__dict__", {}).values())
        else:
            size = getattr(item, "nbytes", None)
            total += size if isinstance(size, int) else sys.getsizeof(item)
    return total


def limit_memory(user: UserSession) -> None:
    """Keep a person within their memory. What has gone longest unused is forgotten first."""
    most_bytes = user.rules.memory_mb * 10**6
    free_bytes = most_bytes - user.transfer_bytes()
    latest_first = sorted(user.kept_works, key=lambda kept_work: -kept_work.used)
    for kept_work in latest_first:
        workspace = kept_work.workspace
        size = memory_bytes(workspace.runner.cache)
        if size <= max(free_bytes, 0):
            free_bytes -= size
            continue
        workspace.free_memory()
        too_large = note(
            "This analysis needs more than the {limit} MB of memory that one person may hold on "
            "this server, so its results are worked out again for each page, which is slower. "
            "Use a smaller file, or ask the administrator for more room.",
            limit=user.rules.memory_mb,
        )
        is_latest = kept_work is latest_first[0]
        if is_latest and size > most_bytes and too_large not in workspace.messages:
            workspace.messages.append(too_large)


def _save_if_changed(user: UserSession, kept_work: KeptWork) -> None:
    state = kept_work.state
    saved = kept_work.workspace.analysts_work()
    if (
        saved is None
        or not kept_work.tab.on_laptop
        or kept_work.is_mere_copy
        or state == kept_work.saved_state
    ):
        return
    kept_work.saved_state = state
    try:
        recents.save(kept_work.workspace, saved, user.rules.recent_analyses)
    except OSError as error:
        kept_work.notice_changes()
        if kept_work.state == state:  # or else a file went because the analyst replaced it
            kept_work.workspace.messages.append(
                warning(
                    "This analysis could not be added to the recent ones ({reason}), so it will "
                    "not survive a restart. Save it on the Export page.",
                    reason=error.strerror or "",
                )
            )


def tend(user: UserSession, now: float, is_last_pass: bool = False) -> None:
    """Save a user's changed work, and free or close what has been left for long enough."""
    for kept_work in list(user.kept_works):
        with user.lock:
            if kept_work.workspace.closed:
                continue
            kept_work.notice_changes()
            user.leave_trace(kept_work)
        if is_last_pass or now - kept_work.changed >= _PASS_SECONDS:  # once the typing has stopped
            _save_if_changed(user, kept_work)
        with user.lock:
            seconds_away = now - (kept_work.tab.left or now)
            if (
                kept_work.tab.left
                and seconds_away > user.rules.keep_hours * 3600
                and not kept_work.workspace.closed
            ):
                user.close(kept_work)
            elif seconds_away > _IDLE_SECONDS and not kept_work.is_memory_freed:
                kept_work.is_memory_freed = True
                kept_work.workspace.free_memory()


def _tend_until(stopping: threading.Event) -> None:
    pass_count = 0
    is_last_pass = False
    while not is_last_pass:
        is_last_pass = stopping.wait(_PASS_SECONDS)
        pass_count += 1
        with suppress(OSError):
            tempfile.tempdir = str(temporary_files.root())  # the system may have swept the last one
        streamlit_internals.forget_old_downloads()
        now = time.time()
        checks_memory = pass_count % _PASSES_BETWEEN_MEMORY_CHECKS == 0
        for user in list(user_sessions.users.values()):
            try:
                tend(user, now, is_last_pass)
                is_active = any(
                    kept_work.used > now - _IDLE_SECONDS for kept_work in user.kept_works
                )
                if checks_memory and is_active and user.rules.allow:
                    limit_memory(user)
            except Exception as problem:  # one user's trouble must not stop the others' chores
                log_unexpected(problem)


@contextmanager
def running() -> Iterator[None]:
    """Do the chores in a thread while the block runs, and once more at its end."""
    stopping = threading.Event()
    thread = threading.Thread(target=_tend_until, args=[stopping], name="chores", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(_LAST_PASS_SECONDS)
