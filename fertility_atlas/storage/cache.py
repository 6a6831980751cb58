"""Remembering slow steps, within a bound. A runner, a result and a map each have a memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from estimators.notices import Refusal
from fertility_atlas.storage.temporary_files import NoRoom

T = TypeVar("T")


@dataclass
class _Answer:
    """Whoever works it out holds its lock, so that others wait for it and do not repeat it."""

    value: Any = None
    is_known: bool = False
    lock: threading.RLock = field(default_factory=threading.RLock)

    def work_out(self, compute: Callable[[], object]) -> None:
        with self.lock:
            if self.is_known:
                return
            try:
                self.value = compute()
            except NoRoom:
                raise  # it passes
            except Refusal as refusal:
                self.value = refusal
            self.is_known = True


class Cache:
    """Keeps the latest few answers of each kind, refusals too.

    Threads share it: a page's run can overlap its own rerun, a download, or another user's view of
    an example. A slow answer holds up only those who need that answer.
    """

    def __init__(self) -> None:
        self._kinds: dict[str, OrderedDict[Hashable, _Answer]] = {}
        self._lock = threading.RLock()

    def recall(self, kind: str, key: Hashable, compute: Callable[[], T], most: int = 4) -> T:
        with self._lock:
            answers = self._kinds.setdefault(kind, OrderedDict())
            answer = answers.setdefault(key, _Answer())
            answers.move_to_end(key)
            while len(answers) > most:
                answers.popitem(last=False)
        answer.work_out(compute)
        if isinstance(answer.value, Refusal):
            raise answer.value.with_traceback(None)
        return answer.value

    def learn(self, other: "Cache") -> None:
        """Take over the answers that the other has finished."""
        with other._lock:
            finished = [
                (kind, key, answer)
                for kind, answers in other._kinds.items()
                for key, answer in answers.items()
                if answer.is_known
            ]
        with self._lock:
            for kind, key, answer in finished:
                self._kinds.setdefault(kind, OrderedDict())[key] = answer

    def drop(self, unwanted: Callable[[Hashable], bool]) -> None:
        with self._lock:
            for answers in self._kinds.values():
                for key in list(filter(unwanted, answers)):
                    del answers[key]

    def forget(self, kind: str) -> None:
        with self._lock:
            self._kinds.pop(kind, None)

    def clear(self) -> None:
        with self._lock:
            self._kinds.clear()
