"""Scoring predictions against figures that are themselves noisy.

If a held-out figure y is unbiased, with variance ψ, and independent of the prediction m, then
(m − y)² − ψ is unbiased for the squared error of m against the truth.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from estimators.small_area.fit import Z_95

Verdict = Literal["better", "worse", "alike", "unclear"]
_WORTH_SAYING, _ALIKE = 0.05, 0.2  # differences in MSE, as shares of the rival's


@dataclass(frozen=True, eq=False)
class Tests:
    """A row for each test, and a column for each area; `observed` is NaN where it had none.

    `noise` is unbiased for the variance of `observed`, however rough. `spread` is a steady guess
    at the same variance, for intervals; NaN where a normal interval would not do.
    """

    observed: np.ndarray
    noise: np.ndarray
    spread: np.ndarray

    @property
    def areas(self) -> np.ndarray:
        return ~np.isnan(self.observed).all(axis=0)

    def losses(self, predicted: np.ndarray) -> np.ndarray:
        """Each tested area's squared error, less the noise of its tests."""
        return np.nanmean(((predicted - self.observed) ** 2 - self.noise)[:, self.areas], axis=0)

    def coverage(self, predicted: np.ndarray, se: np.ndarray) -> float:
        """How often a 95% interval, widened for the noise of the test, holds its figure.

        NaN where that noise is so large that errors twice the stated ones would pass too.
        """
        tested = ~np.isnan(self.observed + self.spread)
        if not tested.any():
            return np.nan
        own, spread = np.nan_to_num(se[tested]) ** 2, self.spread[tested]
        reach = Z_95 * np.sqrt(own + spread)
        held = np.mean(np.abs(predicted - self.observed)[tested] <= reach)
        if_doubled = np.mean(special.erf(reach / np.sqrt(2 * (4 * own + spread) + 1e-300)))
        failing = 0.95 - 2 * np.sqrt(0.95 * 0.05 / tested.any(axis=0).sum())
        return float(held) if min(held, if_doubled) < failing else np.nan


def noise_of_halves(observed: np.ndarray) -> np.ndarray:
    """For rows that come in pairs of independent halves: the mean of the pair's two variances.

    It is half their squared difference, so no design effect has to be trusted.
    """
    return np.repeat((observed[::2] - observed[1::2]) ** 2 / 2, 2, axis=0)


def _interval(values: np.ndarray) -> np.ndarray:
    reach = special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return values.mean() + np.array([0, -reach, reach])


def root_error(losses: np.ndarray) -> np.ndarray:
    """The root mean squared error, and its 95% interval."""
    return np.sqrt(np.maximum(_interval(losses), 0))


def compare(losses: np.ndarray, rival: np.ndarray) -> Verdict:
    """Area by area, so that the noise which both share drops out."""
    (gain, low, high), size = _interval(rival - losses), max(rival.mean(), 0)
    if low * high > 0 and abs(gain) > _WORTH_SAYING * size:
        return "better" if gain > 0 else "worse"
    return "alike" if max(-low, high) <= _ALIKE * size else "unclear"
