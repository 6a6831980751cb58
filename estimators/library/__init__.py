"""The public functions: they check a frame's columns, and hand them to the statistics."""

from estimators.library.curves import coale_trussell, quadratic_spline
from estimators.library.models import fay_herriot, poisson_gamma, recommended
from estimators.library.rates import direct_rates, own_children
from estimators.library.result import Result

__all__ = [
    "Result",
    "coale_trussell",
    "direct_rates",
    "fay_herriot",
    "own_children",
    "poisson_gamma",
    "quadratic_spline",
    "recommended",
]
