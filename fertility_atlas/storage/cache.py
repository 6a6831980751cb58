"""The one kind of cache for slow steps. A runner, a result, a map and a posterior each have one."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from estimators.notices import Refusal
from fertility_atlas.storage.temporary_files import NoRoom

T = TypeVar("T")


@dataclass
class _Entry:
    """One cached value. Whoever computes it holds its lock, so that others wait for it."""

    value: Any = None
    is_computed: bool = False
    lock: threading.RLock = field(default_factory=threading.RLock)

    def compute_once(self, compute: Callable[[], object]) -> None:
        with self.lock:
            if self.is_computed:
                return
            try:
                self.value = compute()
            except NoRoom:
                raise  # space may be freed, so it is tried again
            except Refusal as refusal:
                self.value = refusal
            self.is_computed = True


class Cache:
    """The latest few values of each kind, refusals too.

    Threads share it: a page's run can overlap its own rerun, a download, or another user's view of
    an example. A slow value holds up only those who need that value.
    """

    def __init__(self) -> None:
        self._entries_by_kind: dict[str, OrderedDict[Hashable, _Entry]] = {}
        self._lock = threading.RLock()

    def recall(self, kind: str, key: Hashable, compute: Callable[[], T], most: int = 4) -> T:
        """The value for a key, computed if it is absent. The `most` last used of a kind stay."""
        with self._lock:
            entries = self._entries_by_kind.setdefault(kind, OrderedDict())
            entry = entries.setdefault(key, _Entry())
            entries.move_to_end(key)
            while len(entries) > most:
                entries.popitem(last=False)
        entry.compute_once(compute)
        if isinstance(entry.value, Refusal):
            raise entry.value.with_traceback(None)
        return entry.value

    def take_over(self, other: "Cache") -> None:
        """Share the values that another cache has finished computing."""
        with other._lock:
            finished = [
                (kind, key, entry)
                for kind, entries in other._entries_by_kind.items()
                for key, entry in entries.items()
                if entry.is_computed
            ]
        with self._lock:
            for kind, key, entry in finished:
                self._entries_by_kind.setdefault(kind, OrderedDict())[key] = entry

    def drop(self, is_unwanted: Callable[[Hashable], bool]) -> None:
        """Remove the values, of any kind, whose keys are unwanted."""
        with self._lock:
            for entries in self._entries_by_kind.values():
                for key in list(filter(is_unwanted, entries)):
                    del entries[key]

    def forget(self, kind: str) -> None:
        """Remove every value of one kind."""
        with self._lock:
            self._entries_by_kind.pop(kind, None)

    def clear(self) -> None:
        with self._lock:
            self._entries_by_kind.clear()


_caches_by_owner: WeakKeyDictionary[object, Cache] = WeakKeyDictionary()


def cache_of(owner: object) -> Cache:
    """The cache of an object that cannot carry one, which lasts as long as that object.

    A value in it must not hold its owner, or neither is ever freed.
    """
    return _caches_by_owner.setdefault(owner, Cache())
