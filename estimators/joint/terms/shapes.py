"""Shapes over the ages and the years, of which every effect is a multiple: (6) and (27)."""

import numpy as np

from estimators.joint import priors
from estimators.joint.counts.grid import Lattice
from estimators.joint.counts.survey_waves import AGES
from estimators.joint.priors import Pattern


def _age_shapes(ages: tuple[int, ...]) -> dict[str, np.ndarray]:
    if len(ages) < 2:
        return {"level": np.ones((1, 1))}
    rows = [AGES.index(age) for age in ages]
    distance = np.sqrt(3) * np.abs(np.subtract.outer(ages, ages)) / priors.SMOOTH_CURVE_RANGE
    matern = np.linalg.cholesky((1 + distance) * np.exp(-distance))
    return {
        **{name: shape[rows, None] for name, shape in priors.AGE_SHAPES.items()},
        "smooth": priors.SMOOTH_CURVE_SD[rows, None] * matern,
        "each": np.eye(len(ages)),
    }


def _damped(year: np.ndarray, first: int, last: int, damping: float) -> np.ndarray:
    """The years themselves from `first` to `last`. Outside, time passes ever more slowly."""
    inside = year.clip(first, last)
    elapsed = np.append(0, np.cumsum(damping ** np.arange(1, len(year))))
    return inside + np.sign(year - inside) * elapsed[np.abs(year - inside)]


def _year_shapes(lattice: Lattice, ahead: int, damping: float) -> dict[str, np.ndarray]:
    """The shapes of (6) over the years with data and `ahead` more."""
    year_count = len(lattice.years)
    year = np.arange(year_count + ahead)
    if year_count < 2:
        return {"lasting": np.ones((len(year), 1))}
    # What the data shows of a trend is damped in a projection. A bend yet to come is not.
    damped = _damped(year, 0, year_count - 1, damping)
    knots = year[1:-1]
    bend = np.maximum(np.where(knots < year_count - 1, damped[:, None], year[:, None]) - knots, 0)
    walk = np.tri(len(year))[:, 1:]
    lag = np.abs(np.subtract.outer(year, year))
    shapes = {
        "lasting": np.ones((len(year), 1)),
        "trend": (damped - (year_count - 1) / 2)[:, None] / 10,
        "bend": bend - bend[:year_count].mean(axis=0),
        "walk": walk - walk[:year_count].mean(axis=0),
        "swing": np.linalg.cholesky(priors.SWING_PERSISTENCE**lag),
        "year": np.eye(len(year)),
    }
    first, last = (end - lattice.years[0] for end in lattice.years_with_ages)
    if first < last:
        from_middle = _damped(year, first, last, damping) - (first + last) / 2
        shapes["seen_trend"] = from_middle[:, None] / 10
    return shapes


class AgeYearShapes:
    """The patterns of (6).

    Each shape is the square root of a covariance, with a column for each standard normal.
    """

    def __init__(self, lattice: Lattice, ahead: int = 0, damped: bool = True) -> None:
        self.over_ages = _age_shapes(lattice.ages)
        self.over_years = _year_shapes(lattice, ahead, priors.TREND_DAMPING if damped else 1)
        self.age_count, self.year_count = len(lattice.baseline), len(lattice.years) + ahead

    def has(self, pattern: Pattern) -> bool:
        """Whether the pattern exists: one age has only the level, and one year only the lasting."""
        return pattern.ages in self.over_ages and pattern.years in self.over_years

    def of(self, pattern: Pattern) -> np.ndarray:
        """The pattern as cells × columns."""
        return np.kron(self.over_years[pattern.years], self.over_ages[pattern.ages])
