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
# Differences in MSE, as shares of the rival's.
_WORTH_SAYING = 0.05
_ALIKE = 0.2


@dataclass(frozen=True, eq=False)
class Tests:
    """Held-out figures, with a row for each test and a column for each area; NaN where none.

    `sampling_variance` (ψ) is unbiased for the variance of `observed`, however rough.
    `smoothed_variance` is a steady guess at it, for intervals; NaN where a normal one would not do.
    """

    observed: np.ndarray
    sampling_variance: np.ndarray
    smoothed_variance: np.ndarray

    @property
    def areas(self) -> np.ndarray:
        return ~np.isnan(self.observed).all(axis=0)

    def losses(self, predicted: np.ndarray) -> np.ndarray:
        """Each tested area's squared error, less the noise of its tests."""
        excess = (predicted - self.observed) ** 2 - self.sampling_variance
        return np.nanmean(excess[:, self.areas], axis=0)

    def coverage(self, predicted: np.ndarray, se: np.ndarray) -> float:
        """How often a 95% interval, widened for the noise of the test, holds its figure.

        NaN where that noise is so large that errors twice the stated ones would pass too.
        """
        tested = ~np.isnan(self.observed + self.smoothed_variance)
        if not tested.any():
            return np.nan
        model_variance = np.nan_to_num(se[tested]) ** 2
        test_variance = self.smoothed_variance[tested]
        margin = Z_95 * np.sqrt(model_variance + test_variance)
        coverage = np.mean(np.abs(predicted - self.observed)[tested] <= margin)
        coverage_if_doubled = np.mean(
            special.erf(margin / np.sqrt(2 * (4 * model_variance + test_variance) + 1e-300))
        )
        failing_coverage = 0.95 - 2 * np.sqrt(0.95 * 0.05 / tested.any(axis=0).sum())
        return float(coverage) if min(coverage, coverage_if_doubled) < failing_coverage else np.nan


def noise_of_halves(observed: np.ndarray) -> np.ndarray:
    """The sampling variance of rows that come in pairs of independent halves: the pair's mean.

    It is half their squared difference, so no design effect has to be trusted.
    """
    return np.repeat((observed[::2] - observed[1::2]) ** 2 / 2, 2, axis=0)


def _mean_and_interval(values: np.ndarray) -> np.ndarray:
    margin = special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return values.mean() + np.array([0, -margin, margin])


def root_error(losses: np.ndarray) -> np.ndarray:
    """The root mean squared error, and its 95% interval."""
    return np.sqrt(np.maximum(_mean_and_interval(losses), 0))


def compare(losses: np.ndarray, rival: np.ndarray) -> Verdict:
    """How `losses` compare with the rival's: area by area, so their shared noise drops out."""
    gain, low, high = _mean_and_interval(rival - losses)
    rival_mse = max(rival.mean(), 0)
    if low * high > 0 and abs(gain) > _WORTH_SAYING * rival_mse:
        return "better" if gain > 0 else "worse"
    return "alike" if max(-low, high) <= _ALIKE * rival_mse else "unclear"
