"""The server's rounds: save what has changed, and free what has waited long enough."""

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
from fertility_atlas.hosting import recents, user_sessions
from fertility_atlas.hosting.user_sessions import KeptWork, UserSession
from fertility_atlas.storage import temporary_files

_ROUND_SECONDS = 1
_ROUNDS_BETWEEN_WEIGHINGS = 5
_REST_AFTER_SECONDS = 600
_LAST_ROUND_SECONDS = 10
_OURS = ("fertility_atlas", "estimators")  # not the maps, which everyone shares


def log_unexpected(problem: Exception) -> None:
    """Log where it happened, but not its message, which may quote the data."""
    where = "".join(traceback.format_tb(problem.__traceback__))
    logging.getLogger("fertility_atlas").error("Unexpected %s\n%s", type(problem).__name__, where)


def memory_bytes(root: object) -> int:
    """About how many bytes the tables and arrays under an object take."""
    total, seen, waiting = 0, set[int](), list[Any]([root])
    while waiting:
        if id(item := waiting.pop()) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, pd.DataFrame):
            total += int(item.memory_usage(deep=True).sum())
        elif isinstance(item, dict):
            waiting += list(item.values())
        elif isinstance(item, list | tuple):
            waiting += item
        elif type(item).__module__.startswith(_OURS):
            waiting += list(getattr(item, "__dict__", {}).values())
        else:
            size = getattr(item, "nbytes", None)
            total += size if isinstance(size, int) else sys.getsizeof(item)
    return total


def limit_memory(user: UserSession) -> None:
    """Keep a person within their memory. What has gone longest unused is forgotten first."""
    room = user.rules.memory_mb * 10**6 - user.transfer_bytes()
    for rank, kept in enumerate(sorted(user.kept, key=lambda kept: -kept.used)):
        if (size := memory_bytes(kept.work.runner.cache)) <= max(room, 0):
            room -= size
            continue
        kept.work.free_memory()
        told = note(
            "This analysis needs more than the {limit} MB of memory that one person may hold on "
            "this server, so its results are worked out again for each page, which is slower. "
            "Use a smaller file, or ask the administrator for more room.",
            limit=user.rules.memory_mb,
        )
        if rank == 0 and size > user.rules.memory_mb * 10**6 and told not in kept.work.messages:
            kept.work.messages.append(told)


def _save(user: UserSession, kept: KeptWork) -> None:
    state, saved = kept.state, kept.work.analysts_work()
    if saved is None or not kept.tab.on_laptop or kept.is_mere_copy or state == kept.saved_state:
        return
    kept.saved_state = state
    try:
        recents.save(kept.work, saved, user.rules.recent_analyses)
    except OSError as error:
        kept.notice_changes()
        if kept.state == state:  # or else a file went because the analyst replaced it
            kept.work.messages.append(
                warning(
                    "This analysis could not be added to the recent ones ({reason}), so it will "
                    "not survive a restart. Save it on the Export page.",
                    reason=error.strerror or "",
                )
            )


def tend(user: UserSession, now: float, last_round: bool = False) -> None:
    for kept in list(user.kept):
        with user.lock:
            if kept.work.closed:
                continue
            kept.notice_changes()
            user.leave_trace(kept)
        if last_round or now - kept.changed >= _ROUND_SECONDS:  # once the typing has stopped
            _save(user, kept)
        with user.lock:
            away = now - (kept.tab.left or now)
            if kept.tab.left and away > user.rules.keep_hours * 3600 and not kept.work.closed:
                user.close(kept)
            elif away > _REST_AFTER_SECONDS and not kept.resting:
                kept.resting = True
                kept.work.free_memory()


def _make_rounds(stopping: threading.Event) -> None:
    count, last_round = 0, False
    while not last_round:
        last_round, count = stopping.wait(_ROUND_SECONDS), count + 1
        with suppress(OSError):
            tempfile.tempdir = str(temporary_files.root())  # the system may have swept the last one
        now, weighing = time.time(), count % _ROUNDS_BETWEEN_WEIGHINGS == 0
        for user in list(user_sessions.users.values()):
            try:
                tend(user, now, last_round)
                busy = any(kept.used > now - _REST_AFTER_SECONDS for kept in user.kept)
                if weighing and busy and user.rules.allow:
                    limit_memory(user)
            except Exception as problem:  # one user's trouble must not stop the rounds
                log_unexpected(problem)


@contextmanager
def running() -> Iterator[None]:
    stopping = threading.Event()
    thread = threading.Thread(target=_make_rounds, args=[stopping], name="rounds", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(_LAST_ROUND_SECONDS)
