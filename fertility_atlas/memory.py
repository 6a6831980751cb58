"""Remembering the slow steps of one user's work, within a bound."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from estimators.notices import Refusal
from fertility_atlas.scratch import NoRoom

T = TypeVar("T")


class Memory:
    """Keeps the latest few answers of each kind, refusals too."""

    def __init__(self) -> None:
        self._kinds: dict[str, OrderedDict[Hashable, Any]] = {}
        # A page's run can overlap its own rerun, or the making of a download.
        self._lock = threading.RLock()

    def recall(self, kind: str, key: Hashable, compute: Callable[[], T], most: int = 4) -> T:
        with self._lock:
            known = self._kinds.setdefault(kind, OrderedDict())
            if key not in known:
                try:
                    known[key] = compute()
                except NoRoom:
                    raise  # it passes
                except Refusal as refusal:
                    known[key] = refusal
                while len(known) > most:
                    known.popitem(last=False)
            known.move_to_end(key)
            answer = known[key]
        if isinstance(answer, Refusal):
            raise answer.with_traceback(None)
        return answer

    def learn(self, other: "Memory") -> None:
        with self._lock, other._lock:
            for kind, known in other._kinds.items():
                self._kinds.setdefault(kind, OrderedDict()).update(known)

    def drop(self, unwanted: Callable[[Hashable], bool]) -> None:
        with self._lock:
            for known in self._kinds.values():
                for key in list(filter(unwanted, known)):
                    del known[key]

    def forget(self, kind: str) -> None:
        self._kinds.pop(kind, None)

    def clear(self) -> None:
        self._kinds.clear()
