"""What is drawn or said of a result is kept for as long as the result is."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from fertility_atlas import i18n
from fertility_atlas.memory import Memory
from fertility_atlas.results.result import Result

T = TypeVar("T")
_memories: WeakKeyDictionary[Result, Memory] = WeakKeyDictionary()


def remembered(make: Callable[..., T]) -> Callable[..., T]:
    """For a function of a result and hashable values, whose answer does not hold the result."""

    @wraps(make)
    def recall(result: Result, *values: Any) -> T:
        memory, key = _memories.setdefault(result, Memory()), (*values, i18n.language.get())
        return memory.recall(make.__qualname__, key, lambda: make(result, *values), most=8)

    return recall
