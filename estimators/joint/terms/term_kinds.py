"""The terms that a log rate and a source's error are sums of: equations (5) to (14).

A term is laid over *positions*: first the cells, then the observations. A term of the true rates
is zero at the observations, and a source's error is zero at the cells.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from estimators.joint.priors import ScalePrior
from estimators.joint.terms.covariates import StandardisedCovariates
from estimators.joint.terms.spatial_basis import Space

NO_COVARIATE = -1


class Group(IntEnum):
    """A group of area effects (11). An area has one scale (12) for each."""

    LEVEL = 0
    AGE_PATTERN = 1
    CHANGING = 2
    CHANCE = 3
    UNUSUAL = 4
    SOURCE_ERROR = 5


@dataclass(frozen=True)
class Variance:
    """A learnt variance (15). `part` is nation, province, a range, area, chance or source."""

    part: str
    name: str


@dataclass(frozen=True, eq=False)
class NationalTerm:
    """Columns that are the same in every area. With no `variance`, a coefficient's is 1."""

    columns: np.ndarray  # positions × coefficients
    variance: Variance | None = None


@dataclass(frozen=True, eq=False)
class SharedTerm:
    """A shape times features of the areas, with a coefficient for each feature.

    A coefficient's prior variance is its entry in `fixed_variances`, plus each learnt variance
    times its entry in `variance_multiples`.
    """

    shape: np.ndarray  # positions, or areas × positions
    features: np.ndarray  # areas × coefficients
    fixed_variances: np.ndarray
    variance_multiples: dict[Variance, np.ndarray]
    covariate: np.ndarray  # which covariate each feature belongs to, or NO_COVARIATE


@dataclass(frozen=True, eq=False)
class AreaTerm:
    """An effect that is independent between areas. With no `variance`, the kernel is all of it."""

    group: Group
    kernel: np.ndarray  # positions × positions
    variance: Variance | None = None


@dataclass(eq=False)
class Terms:
    """All the terms of a model: `national` (7), `shared` (8), and `independent` between areas (11).

    A source's error (14) adds to all three. Coefficients are numbered through `national`, then
    through `shared`.
    """

    cell_count: int
    observation_count: int
    typical_sd: dict[Variance, float] = field(default_factory=dict)
    scale_priors: dict[Group, ScalePrior] = field(default_factory=dict)
    national: list[NationalTerm] = field(default_factory=list)
    shared: list[SharedTerm] = field(default_factory=list)
    independent: list[AreaTerm] = field(default_factory=list)

    def at_cells(self, columns: np.ndarray) -> np.ndarray:
        return np.pad(columns, [(0, self.observation_count), (0, 0)])

    def at_observations(self, columns: np.ndarray) -> np.ndarray:
        return np.pad(columns, [(self.cell_count, 0), (0, 0)])

    def learn(self, part: str, name: str, typical_sd: float) -> Variance:
        """Register a variance that the fit is to learn (15)."""
        variance = Variance(part, name)
        self.typical_sd[variance] = typical_sd
        return variance

    def to_cells(self) -> np.ndarray:
        """The matrix that picks the cells out of the positions."""
        return np.eye(self.cell_count, self.cell_count + self.observation_count)

    def to_observations(self, shares: np.ndarray) -> np.ndarray:
        """The matrix that adds each observation's error to its cells' log rates."""
        projected = np.zeros((self.observation_count, self.cell_count - shares.shape[1]))
        return np.hstack([shares, projected, np.eye(self.observation_count)])

    @cached_property
    def typical_variances(self) -> np.ndarray:
        return np.array(list(self.typical_sd.values())) ** 2

    @cached_property
    def national_columns(self) -> np.ndarray:
        return np.hstack([term.columns for term in self.national])

    def _on_national(self, variance: Variance | None) -> list[np.ndarray]:
        return [
            np.full(term.columns.shape[1], float(term.variance == variance))
            for term in self.national
        ]

    @cached_property
    def fixed_variances(self) -> np.ndarray:
        """The part of each coefficient's prior variance that is not learnt."""
        return np.concatenate(
            [*self._on_national(None), *(term.fixed_variances for term in self.shared)]
        )

    @cached_property
    def variance_multiples(self) -> np.ndarray:
        """Learnt variances × coefficients: what each adds to each prior variance."""
        multiples = np.zeros((len(self.typical_sd), len(self.fixed_variances)))
        for row, variance in enumerate(self.typical_sd):
            shared = [
                term.variance_multiples.get(variance, np.zeros(len(term.fixed_variances)))
                for term in self.shared
            ]
            multiples[row] = np.concatenate([*self._on_national(variance), *shared])
        return multiples

    @cached_property
    def covariate(self) -> np.ndarray:
        """For each coefficient, the covariate that it belongs to."""
        national = np.full(self.national_columns.shape[1], NO_COVARIATE)
        return np.concatenate([national, *(term.covariate for term in self.shared)])


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What is known of the areas apart from their births.

    `size_factor` multiplies the size of every effect by which they differ.
    """

    covariates: StandardisedCovariates
    space: Space
    size_factor: float = 1.0
