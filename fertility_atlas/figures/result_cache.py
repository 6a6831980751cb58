"""What is drawn or said of a result is kept in that result's cache."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from fertility_atlas import i18n
from fertility_atlas.results.result import AnalysisResult

T = TypeVar("T")


def cached_with_result(function: Callable[..., T]) -> Callable[..., T]:
    """Cache a function of a result and hashable arguments. Each language has its own value."""
    kind = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def recall(result: AnalysisResult, *arguments: Any) -> T:
        key = (*arguments, i18n.language.get())
        return result.cache.recall(kind, key, lambda: function(result, *arguments), most=8)

    return recall
