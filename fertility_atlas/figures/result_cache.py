"""What is drawn or said of a result is kept in that result's cache."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from fertility_atlas import i18n
from fertility_atlas.results.result import AnalysisResult

T = TypeVar("T")


def cached_with_result(make: Callable[..., T]) -> Callable[..., T]:
    """For a function of a result and hashable values. Each language has its own answer."""
    kind = f"{make.__module__}.{make.__qualname__}"

    @wraps(make)
    def recall(result: AnalysisResult, *values: Any) -> T:
        key = (*values, i18n.language.get())
        return result.cache.recall(kind, key, lambda: make(result, *values), most=8)

    return recall
