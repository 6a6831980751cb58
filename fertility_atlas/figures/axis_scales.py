"""Scales from values to pixels, and the round values that mark them."""

from dataclasses import dataclass

import numpy as np

from fertility_atlas.i18n import localise

_PADDING = 0.06  # at each end of a scale, as a share of the values' range
_ROUNDING = 1e-9


def ticks(low: float, high: float, most: int = 6) -> dict[float, str]:
    """Round values between two others, each with its text."""
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((high - low) / most))
    step = steps[np.argmax((high - low) / steps <= most)]
    digits = max(0, -int(np.floor(np.log10(step) + _ROUNDING)))
    multiples = np.arange(np.ceil(low / step - _ROUNDING), np.floor(high / step + _ROUNDING) + 1)
    values = multiples * step + 0.0  # which turns -0 into 0
    return {value: localise(f"{value:,.{digits}f}") for value in values.tolist()}


def log_ticks(low: float, high: float, most: int = 6) -> dict[float, str]:
    """Powers of ten between two positive values; also 2 and 5 times them, if those are few."""
    exponents = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    multiples = [1] if high / low >= 100 else [1, 2, 5]
    values = np.outer(10**exponents, multiples).ravel()
    values = values[(low <= values) & (values <= high)]
    return {value: localise(f"{value:,.10g}") for value in values[:: 1 + len(values) // (most + 1)]}


@dataclass(frozen=True)
class Scale:
    """Values from `low` to `high` as pixels from `start` to `end`. Others stop at its ends."""

    low: float
    high: float
    start: float
    end: float
    is_log: bool = False

    def __call__(self, values: object) -> np.ndarray:
        within = np.asarray(values, float).clip(self.low, self.high)
        if self.is_log:
            share = np.log(within / self.low) / np.log(self.high / self.low)
        else:
            share = (within - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)


def padded_range(values: object, is_log: bool = False) -> tuple[float, float]:
    """A range a little wider than the finite values. It goes below zero only if they do."""
    finite = np.asarray(values, float).ravel()
    finite = finite[np.isfinite(finite)]
    if is_log:
        exponents = np.log10(finite[finite > 0]) if (finite > 0).any() else np.zeros(1)
        padding = _PADDING * max(np.ptp(exponents), 1)
        return 10 ** (exponents.min() - padding), 10 ** (exponents.max() + padding)
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    padding = _PADDING * (high - low)
    if padding <= _ROUNDING * abs(high):  # the values are all the same
        padding = 0.1 * abs(high) if high else 1
    return low - padding if low < 0 else max(0, low - padding), high + padding


def scale_over(values: object, start: float, end: float) -> Scale:
    """A scale that holds all the values, between two pixels."""
    return Scale(*padded_range(values), start, end)
