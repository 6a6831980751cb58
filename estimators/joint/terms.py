"""The terms of the model: what a log rate is the sum of, and how large each is likely to be.

log rate = the nation's surface over ages and years
         + Σ shapes over ages and years × (covariates + province + neighbours)
         + the area's own surface, part lasting and part changing

Each term has a variance, which the data moves away from the typical size given here.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from estimators.joint.observations import AGES
from estimators.joint.space import Space

# Over the age groups from 15-19 to 45-49.
_SHAPES = {
    "level": np.ones(7),
    "teens": np.array([1, 0, 0, 0, 0, 0, 0]),
    "early": np.array([1, 0.6, 0.15, -0.1, -0.1, 0, 0]),
    "late": np.array([-0.3, -0.15, 0.1, 0.4, 0.8, 1.3, 1.8]),
}
_UNEVENNESS = np.array([1.3, 1, 1, 1, 1.3, 1.8, 2.5])  # rates differ most where they are low
_ONE_AGE = 1.4  # with one age group, its level stands for the other shapes too
_AGE_RANGE = 15  # years of age
_PERSISTENCE = 0.75  # from one year to the next
_MOST_PROVINCES = 60  # with more, provinces share only their level
_CHANCE = 0.035  # in one year's births at the peak age, in an area of typical size
_RARITY = np.array([1.5, 1, 1, 1.2, 1.6, 3, 8])  # the same at each age, as one over √births
UNUSUAL_LEVEL = 0.5  # how far a rare area's log rates lie from all that is known of it
# Groups of own effects, each with a scale for each area.
GROUPS = LASTING, CHANGING, CHANCE, UNUSUAL = range(4)


@dataclass(frozen=True, eq=False)
class Covariates:
    """Standardised. `blocks` has each covariate's columns of `lasting` (areas × columns).

    `changing` (areas × years × columns) is their departure from that in each year, where any.
    """

    lasting: np.ndarray
    blocks: list[list[int]]
    changing: np.ndarray


@dataclass(frozen=True, eq=False)
class Shared:
    """A shape over the cells times features of the areas, with a coefficient for each feature.

    A coefficient's variance is `fixed`, plus each named variance times its entry in `learnt`.
    """

    shape: np.ndarray  # cells, or areas × cells
    features: np.ndarray
    fixed: np.ndarray
    learnt: dict[str, np.ndarray]
    covariate: np.ndarray  # which covariate each feature belongs to, or -1


@dataclass(eq=False)
class Terms:
    """Coefficients are numbered through `national`'s columns, then through `shared`."""

    sizes: dict[str, float] = field(default_factory=dict)  # typical standard deviations
    national: list[tuple[str | None, np.ndarray]] = field(default_factory=list)
    shared: list[Shared] = field(default_factory=list)
    own: dict[str, tuple[int, np.ndarray]] = field(default_factory=dict)  # group and covariance

    @cached_property
    def surface(self) -> np.ndarray:
        return np.hstack([columns for _, columns in self.national])

    @cached_property
    def fixed(self) -> np.ndarray:
        first = [np.full(own.shape[1], float(name is None)) for name, own in self.national]
        return np.concatenate([*first, *(term.fixed for term in self.shared)])

    @cached_property
    def learnt(self) -> np.ndarray:
        """Named variances × coefficients."""

        def row(name: str) -> np.ndarray:
            first = [np.full(own.shape[1], float(name == key)) for key, own in self.national]
            return np.concatenate([*first, *(t.learnt.get(name, 0 * t.fixed) for t in self.shared)])

        return np.array([row(name) for name in self.sizes])

    @cached_property
    def covariate(self) -> np.ndarray:
        first = np.full(self.surface.shape[1], -1)
        return np.concatenate([first, *(term.covariate for term in self.shared)])


class _Axes:
    """Square roots of the covariances over ages and over years, a column a shape."""

    def __init__(self, ages: tuple[int, ...], years: np.ndarray, last: int) -> None:
        rows = [AGES.index(age) for age in ages]
        self.age = {name: shape[rows, None] for name, shape in _SHAPES.items()}
        apart = np.sqrt(3) * np.abs(np.subtract.outer(ages, ages)) / _AGE_RANGE
        uneven = _UNEVENNESS[rows, None]
        self.age["smooth"] = uneven * np.linalg.cholesky((1 + apart) * np.exp(-apart))
        if len(ages) == 1:
            self.age["level"] = _ONE_AGE * self.age["level"]
        self.age["each"] = np.eye(len(ages))
        since = years - years[0]
        walk = np.tri(len(years))[:, 1:]
        bend = np.maximum(np.subtract.outer(since, since[1:-1]), 0)
        self.time = {
            "lasting": np.ones((len(years), 1)),
            "trend": (years - (years[0] + last) / 2)[:, None] / 10,
            "bend": bend - bend[years <= last].mean(axis=0),
            "walk": walk - walk[years <= last].mean(axis=0),
            "swing": np.linalg.cholesky(_PERSISTENCE ** np.abs(np.subtract.outer(since, since))),
            "year": np.eye(len(years)),
        }
        self.ages_vary, self.years_vary = len(ages) > 1, last > years[0]

    def shapes(self, age: str, time: str) -> np.ndarray:
        """Cells × shapes; none where the data has one age or one year to tell them by."""
        present = (self.ages_vary or age == "level") and (self.years_vary or time == "lasting")
        return np.kron(self.time[time], self.age[age])[:, : None if present else 0]


_NATIONAL = {
    ("level", "bend"): 0.008,
    ("level", "walk"): 0.015,
    ("smooth", "trend"): 0.12,
    ("smooth", "bend"): 0.008,
    ("smooth", "walk"): 0.01,
    ("early", "walk"): 0.025,
}
_OWN = {
    ("level", "lasting"): 0.08,
    ("teens", "lasting"): 0.07,
    ("early", "lasting"): 0.06,
    ("late", "lasting"): 0.06,
    ("smooth", "lasting"): 0.05,
    ("each", "lasting"): 0.025,
    ("level", "trend"): 0.06,
    ("smooth", "trend"): 0.04,
    ("level", "swing"): 0.045,
    ("smooth", "swing"): 0.025,
    ("level", "year"): 0.03,
}
# The size of a covariate's effect, of a province's, and of each range's; the share of the
# spatial patterns that are used.
_SHARED: dict[tuple[str, str], tuple[float, float, dict[str, float], float]] = {
    ("level", "lasting"): (0.08, 0.04, {"neighbours": 0.05, "regional": 0.05, "broad": 0.05}, 1),
    ("teens", "lasting"): (0.08, 0.04, {"neighbours": 0.05, "regional": 0.06}, 0.5),
    ("early", "lasting"): (0.06, 0.03, {"regional": 0.07}, 0.25),
    ("late", "lasting"): (0.08, 0.04, {"neighbours": 0.06, "regional": 0.07}, 0.4),
    ("smooth", "lasting"): (0.025, 0.0, {}, 0),
    ("level", "trend"): (0.04, 0.04, {"regional": 0.05}, 0.25),
    ("early", "trend"): (0.03, 0.0, {"regional": 0.04}, 0.08),
    ("level", "swing"): (0.01, 0.025, {"regional": 0.02}, 0.08),
}
_CHANGING_COVARIATE = 0.1


def _add_shared(
    terms: Terms, key: tuple[str, str], shapes: np.ndarray, x: Covariates, space: Space
) -> None:
    slope, province, ranges, share = _SHARED[key]
    provinces, patterns = space.provinces, space.patterns
    if not province or (provinces.shape[1] > _MOST_PROVINCES and share < 1):
        provinces = provinces[:, :0]
    rank = min(max(round(share * patterns.shape[1]), 8), max(patterns.shape[1] - 1, 0))
    rank *= bool(ranges)
    features = np.hstack([x.lasting, provinces, patterns[:, :rank]])
    first, second = x.lasting.shape[1], x.lasting.shape[1] + provinces.shape[1]
    column, name = np.arange(features.shape[1]), "_".join(key)
    learnt = {}
    if provinces.size:
        terms.sizes[f"province_{name}"] = province
        learnt[f"province_{name}"] = ((first <= column) & (column < second)).astype(float)
    for reach, size in ranges.items() if rank else ():
        terms.sizes[f"{reach}_{name}"] = size
        learnt[f"{reach}_{name}"] = np.append(np.zeros(second), space.spectrum(reach, rank))
    covariate = np.full(len(column), -1)
    for number, block in enumerate(x.blocks):
        covariate[block] = number
    fixed = np.where(column < first, slope**2, 0)
    if len(column):
        terms.shared += [Shared(shape, features, fixed, learnt, covariate) for shape in shapes.T]


def national_terms(ages: tuple[int, ...], years: np.ndarray, last: int) -> Terms:
    """`years` may run on past `last`, the last with data."""
    terms, axes = Terms(), _Axes(ages, years, last)
    free = np.hstack([np.tile(np.eye(len(ages)), (len(years), 1)), axes.shapes("level", "trend")])
    terms.national.append((None, free * np.where(np.arange(free.shape[1]) < len(ages), 2, 0.3)))
    for key, size in _NATIONAL.items():
        if axes.years_vary and (axes.ages_vary or key[0] == "level"):
            terms.sizes["_".join(("nation", *key))] = size
            terms.national.append(("_".join(("nation", *key)), axes.shapes(*key)))
    return terms


def build_terms(
    ages: tuple[int, ...], years: np.ndarray, last: int, x: Covariates, space: Space
) -> Terms:
    terms, axes = national_terms(ages, years, last), _Axes(ages, years, last)
    for key in _SHARED:
        if (shapes := axes.shapes(*key)).size:
            _add_shared(terms, key, shapes, x, space)
    held = np.minimum(np.arange(len(years)), x.changing.shape[1] - 1)  # as in the last year
    for departures in np.moveaxis(x.changing[:, held], 2, 0):
        shape, ones = np.repeat(departures, len(ages), axis=1), np.ones((len(departures), 1))
        terms.shared.append(
            Shared(shape, ones, np.full(1, _CHANGING_COVARIATE**2), {}, np.full(1, -1))
        )
    for key, size in _OWN.items():
        if (shapes := axes.shapes(*key)).size:
            name = "_".join(("own", *key))
            terms.sizes[name] = size
            terms.own[name] = (LASTING if key[1] == "lasting" else CHANGING, shapes @ shapes.T)
    uneven = np.tile(_RARITY[[AGES.index(age) for age in ages]], len(years))
    terms.sizes["own_chance"], terms.own["own_chance"] = _CHANCE, (CHANCE, np.diag(uneven**2))
    return terms
