"""Fertility rates and small area models. Each function takes a DataFrame and column names.

    import estimators
    result = estimators.fay_herriot(frame, direct="tfr", variance="variance", covariates=["urban"])
    print(result)
    result.table

The names below are public, and docs/statistician/library.md shows each. The subpackages hold
the statistics, which the application shares: arrays in, frozen results out. They may change in
any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimators.notices import Refusal

if TYPE_CHECKING:
    from estimators.library.curves import coale_trussell, quadratic_spline
    from estimators.library.models import fay_herriot, poisson_gamma
    from estimators.library.rates import direct_rates, own_children
    from estimators.library.recommended import recommended
    from estimators.library.result import Result

__all__ = [
    "Refusal",
    "Result",
    "coale_trussell",
    "direct_rates",
    "fay_herriot",
    "own_children",
    "poisson_gamma",
    "quadratic_spline",
    "recommended",
]


def __getattr__(name: str) -> Any:
    """pandas and SciPy load on first use, so that the command line starts quickly."""
    if name in __all__:
        for module in ("result", "rates", "models", "curves", "recommended"):
            library_module = import_module(f"estimators.library.{module}")
            if hasattr(library_module, name):
                return getattr(library_module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
