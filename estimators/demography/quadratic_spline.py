"""Schmertmann's (2003) quadratic spline: a fertility schedule from four parameters.

R is the peak rate, `alpha` the age at which fertility begins, P the age at the peak and H the
age after it at which the rate has halved.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from estimators.notices import Refusal

PARAMETERS = ("R", "alpha", "P", "H")
OFFSETS = (0, 0.25, 0.5, 0.75)
_LIMITS = {"R": (0, np.inf), "alpha": (5, 25), "P": (15, 40), "H": (20, 55)}
_YOUNGEST_START = 10
_GAP = 0.5  # years that alpha, P and H stay apart


@dataclass(frozen=True)
class Spline:
    """A fertility schedule, in Schmertmann's symbols."""

    R: float
    alpha: float
    P: float
    H: float

    def rate(self, ages: np.ndarray) -> np.ndarray:
        """f(x) = R Σ θₖ (x − tₖ)₊² between alpha and β, and zero outside."""
        rise, fall = self.P - self.alpha, self.H - self.P
        last_age = min(max(50, self.H + fall / 3), self.H + 3 * fall)
        inflection = self.alpha + min(0.75, 0.25 + 0.025 * rise) * rise
        knots = np.array(
            [self.alpha, inflection, self.P, self.P + fall / 2, (self.H + last_age) / 2]
        )
        past_knots = np.maximum(np.array([self.P, self.H, last_age])[:, None] - knots, 0)
        # f(P) = R, f(H) = R/2, f(β) = 0, and the slope is zero at P and at β.
        theta = np.linalg.solve(np.vstack([past_knots**2, past_knots[::2]]), [1, 0.5, 0, 0, 0])
        curve = np.maximum(np.asarray(ages)[..., None] - knots, 0) ** 2 @ theta
        return self.R * np.where(ages < last_age, np.maximum(curve, 0), 0)

    def by_offset(self, starts: np.ndarray) -> np.ndarray:
        """Five-year groups' rates: a row a group, a column for each of OFFSETS."""
        ages = np.asarray(starts)[:, None, None] + np.array(OFFSETS)[:, None] + np.arange(5)
        return self.rate(ages).mean(axis=2)

    def group_rates(self, starts: np.ndarray) -> np.ndarray:
        """The rates of the five-year groups that begin at `starts`."""
        return self.by_offset(starts).mean(axis=1)

    @property
    def rate_10_14(self) -> float:
        return float(self.group_rates(np.array([10]))[0])


@dataclass(frozen=True)
class SplineFit:
    """A fitted schedule, with its sum of squared errors."""

    spline: Spline
    sse: float
    relative_error: float  # percent


def check_fixed(fixed: Mapping[str, float]) -> None:
    """Refuse fixed parameters that no schedule can have."""
    ages = [fixed[name] for name in PARAMETERS[1:] if name in fixed]
    inside = all(_LIMITS[name][0] <= value <= _LIMITS[name][1] for name, value in fixed.items())
    if not inside or fixed.get("R") == 0 or (np.diff(ages) < 2 * _GAP).any():
        raise Refusal(
            "The fixed spline parameters are impossible. Use R above 0, alpha from 5 to 25, P from "
            "15 to 40 and H from 20 to 55, with alpha, P and H in that order and a year apart."
        )


def fit_spline(starts: np.ndarray, observed: np.ndarray, fixed: Mapping[str, float]) -> SplineFit:
    """Least squares on the five-year groups that begin at `starts`, for what is not `fixed`."""
    free = [name for name in PARAMETERS if name not in fixed]
    if len(observed) <= len(free) or not observed.any():
        raise Refusal(
            "The spline needs births, and rates for at least {count:age group|age groups}. Add "
            "age groups, or hold some parameters fixed.",
            count=len(free) + 1,
        )

    def spline(values: np.ndarray) -> Spline:
        parameters = {**fixed, **dict(zip(free, map(float, values), strict=True))}
        peak_age = parameters["P"]
        if "P" in free:
            earliest, latest = fixed.get("alpha", 0) + _GAP, fixed.get("H", 99) - _GAP
            peak_age = min(max(peak_age, earliest), latest)
        return Spline(
            R=parameters["R"],
            alpha=min(parameters["alpha"], peak_age - _GAP),
            P=peak_age,
            H=max(parameters["H"], peak_age + _GAP),
        )

    values = np.array([])
    if free:
        peak = float(np.clip(np.average(starts + 2.5, weights=observed**3), 18, 36))
        guess = {"R": observed.max(), "alpha": 13.0, "P": peak, "H": peak + 9}
        solution = optimize.least_squares(
            lambda values: spline(values).group_rates(starts) - observed,
            [guess[name] for name in free],
            bounds=np.array([_LIMITS[name] for name in free]).T,
            x_scale=[observed.max() / 20 if name == "R" else 1 for name in free],
        )
        if not solution.success:
            raise Refusal("The spline did not converge. Hold some of its parameters fixed.")
        values = solution.x
        if "alpha" in free and spline(values).alpha < _YOUNGEST_START:
            raise Refusal(
                "The best curve has births before age 10, so these rates do not determine alpha. "
                "Hold alpha fixed, for example at 13."
            )
    error = spline(values).group_rates(starts) - observed
    return SplineFit(
        spline(values), float(error @ error), float(100 * np.abs(error).sum() / observed.sum())
    )
