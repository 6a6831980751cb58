"""A mixture of normal distributions for each area."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

_MOST_STEPS, _NEGLIGIBLE_STEP = 60, 1e-12


@dataclass(frozen=True, eq=False)
class Mixture:
    """The weights, means (`centre`) and standard deviations (`width`), as areas × components."""

    weight: np.ndarray
    centre: np.ndarray
    width: np.ndarray

    def below(self, value: np.ndarray) -> np.ndarray:
        shares = special.ndtr((value[..., None] - self.centre) / self.width)
        return np.minimum((self.weight * shares).sum(axis=-1), 1)

    def density(self, value: np.ndarray) -> np.ndarray:
        scores = (value[..., None] - self.centre) / self.width
        heights = np.exp(-(scores**2) / 2) / (self.width * np.sqrt(2 * np.pi))
        return (self.weight * heights).sum(axis=-1)

    def quantile(self, probability: Any) -> np.ndarray:
        """Each area's quantile, by Newton's method within its components', or else by bisection."""
        component_quantiles = (
            self.centre + self.width * special.ndtri(np.asarray(probability))[..., None]
        )
        low, high = component_quantiles.min(axis=-1), component_quantiles.max(axis=-1)
        value = (self.weight * component_quantiles).sum(axis=-1)
        for _ in range(_MOST_STEPS):
            excess = self.below(value) - probability
            low, high = np.where(excess < 0, value, low), np.where(excess < 0, high, value)
            newton = value - excess / np.maximum(self.density(value), 1e-300)
            previous = value
            value = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            if not (np.abs(value - previous) > _NEGLIGIBLE_STEP * (1 + np.abs(value))).any():
                break
        return value

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        areas = np.arange(len(self.weight))
        uniform = random.random((count, len(areas), 1))
        component = (uniform > self.weight.cumsum(axis=1)[:, :-1]).sum(axis=2)
        noise = random.standard_normal(component.shape)
        return self.centre[areas, component] + self.width[areas, component] * noise
