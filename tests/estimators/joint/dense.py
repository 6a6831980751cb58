"""The normal model (20) as one large covariance matrix, written from docs/statistician/model.md.

It takes from the code only the point at which to stand: the sites, variances and scales. Each
area has its cells and then its observations' log means, and the areas follow one another.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from estimators.joint.terms.term_kinds import Group, Variance
from tests.estimators.joint import page


@dataclass(frozen=True)
class Effect:
    """Its covariance is `between` areas ⊗ `within` an area, times `variance` if that is learnt."""

    between: np.ndarray
    within: np.ndarray
    variance: Variance | None = None
    group: Group | None = None
    covariate: int | None = None


class Dense:
    """`observations` has `source`, `year`, `years_covered` and `age`, which is 0 for a total.

    `natures` is each source's, the reference's first. `spread` is S of (11), with no ages.
    """

    def __init__(self, observations, baseline, natures, areas, ahead=0, spread=None, **known):
        self.observations, self.areas, self.baseline = observations, areas, baseline
        self.links, self.provinces = known.get("links"), known.get("provinces")
        self.covariates = known.get("covariates", np.zeros((areas, 0)))
        self.effects, self.typical = [], {}
        last, covered, age = (
            observations[[k]].to_numpy() for k in ("year", "years_covered", "age")
        )
        years = np.arange((last - covered).min() + 1, last.max() + 1 + ahead)
        self.years, self.known_years = years, len(years) - ahead
        first_seen = (last - covered)[age > 0].min() + 1 - years[0] if age.any() else 0
        self.pattern = page.patterns(len(baseline), self.known_years, ahead, first_seen)
        by_year = ((years <= last) & (years > last - covered)) / covered
        by_age = np.tile(baseline / baseline.sum(), (len(age), 1))
        if age.any():
            by_age = np.where(age > 0, age == page.AGES, by_age)
        self.shares = np.einsum("jt,ja->jta", by_year, by_age).reshape(len(age), -1)
        self.cells = self.shares.shape[1]
        self.positions = self.cells + len(age)
        self.is_site = np.tile(np.arange(self.positions) >= self.cells, areas)

        self._add_nation()
        factor = 1 if spread is None else spread / 0.14
        for name, prior in page.SHARED.items():
            if name in self.pattern:
                self._add_shared(name, factor * self.of_rates(self.pattern[name]), prior)
        self._add_area_effects(factor, spread)
        for position, (source, nature) in enumerate(natures.items()):
            self._add_source(source, nature, is_reference=position == 0)

    def of_rates(self, columns):
        return np.hstack([columns, columns @ self.shares.T])

    def of_errors(self, columns):
        return np.pad(columns, [(0, 0), (self.cells, 0)])

    def add(self, between, columns, size, part=None, name="", **labels):
        """With a `part` the size is a typical one."""
        within, variance = columns.T @ columns, None
        if part:
            variance = Variance(part, name)
            self.typical[variance] = size**2
        else:
            within = size**2 * within
        self.effects.append(Effect(between, within, variance, **labels))

    def _add_nation(self):
        everywhere = np.ones((self.areas, self.areas))
        for part, sizes in ((None, page.NATION_FIXED), ("nation", page.NATION)):
            for name in sizes.keys() & self.pattern.keys():
                columns = self.of_rates(self.pattern[name])
                self.add(everywhere, columns, sizes[name], part, name.replace(" ", "_"))
        if self.known_years > 1:
            for year, shock in enumerate(self.of_rates(self.pattern["level year"])):
                part = "nation" if year < self.known_years else None
                self.add(everywhere, shock[None], page.SHOCK, part, f"shock_{year}")

    def _add_shared(self, name, columns, prior):
        of_covariates, of_province, share, by_range = prior
        is_selected = name in page.SHARED
        if is_selected:
            name = name.replace(" ", "_")
        for number, values in enumerate(self.covariates.T):
            if is_selected:
                self.add(np.outer(values, values), columns, of_covariates, covariate=number)
            else:
                self.add(
                    np.outer(values, values) / self.covariates.shape[1], columns, of_covariates
                )
        if self.provinces is not None and of_province:
            same = self.provinces[:, None] == self.provinces
            self.add(same, columns, of_province, "province", name)
        if self.links is not None:
            for reach, size in by_range.items():
                root = page.map_root(self.links, reach, share)
                self.add(root @ root.T, columns, size, reach, name)

    def _add_area_effects(self, factor, spread):
        apart, level = np.eye(self.areas), page.LEVEL
        if spread and self.links is None:
            level = 0.14
        groups = {
            Group.LEVEL: {"level lasting": level},
            Group.AGE_PATTERN: {} if spread else page.AGE_PATTERN,
            Group.CHANGING: page.CHANGING if self.known_years > 1 else {},
        }
        for group, sizes in groups.items():
            for name in sizes.keys() & self.pattern.keys():
                columns = factor * self.of_rates(self.pattern[name])
                self.add(apart, columns, sizes[name], "area", name.replace(" ", "_"), group=group)
        unusual = page.UNUSUAL * (spread / 0.2 if spread else 1)
        self.add(apart, self.of_rates(self.pattern["level lasting"]), unusual, group=Group.UNUSUAL)
        if not spread:
            for part, ages in (("chance", page.AGES < 40), (None, page.AGES >= 40)):
                columns = self.of_rates(
                    np.diag(np.tile(page.CHANCE_BY_AGE * ages, len(self.years)))
                )
                self.add(apart, columns, page.CHANCE, part, "each_year", group=Group.CHANCE)

    def _add_source(self, source, nature, is_reference):
        of_source = (self.observations["source"] == source).to_numpy()

        def shape(name):
            columns = self.pattern[name] @ self.shares.T
            if name == "level trend":
                columns = columns - columns[:, of_source].mean()
            return self.of_errors(columns * of_source)

        if is_reference and nature != "official":
            return
        for name, size in page.SOURCE_IN_AREAS[nature].items():
            label = f"{name.replace(' ', '_')} of {source}"
            self.add(
                np.eye(self.areas), shape(name), size, "source", label, group=Group.SOURCE_ERROR
            )
        if not is_reference:
            for name, size in page.SOURCE_EVERYWHERE[nature].items():
                self.add(np.ones((self.areas, self.areas)), shape(name), size)
        if nature == "register":
            hidden = self.of_rates(self.pattern["level lasting"]) - shape("level lasting")
            label = f"level hidden from {source}"
            self.add(
                np.eye(self.areas), hidden, page.HIDDEN_LEVEL, "source", label, group=Group.LEVEL
            )
            self._add_shared(f"error of {source}", shape("level lasting"), page.REGISTER_SHARED)

    def add_changing_covariate(self, departures):
        """`departures` is areas × years. It is no Kronecker product, so it is kept apart."""
        held = departures[:, np.minimum(np.arange(len(self.years)), self.known_years - 1)]
        column = self.of_rates(np.repeat(held, len(self.baseline), axis=1)).ravel()
        self.changing = page.CHANGING_COVARIATE * column

    def prior(self, variances, scales, active=(), sites_only=False, chosen=lambda effect: True):
        """`active` multiplies each covariate's variances. `chosen` picks some of the effects."""
        effects, kept = list(filter(chosen, self.effects)), slice(self.cells * sites_only, None)
        between = np.array([effect.between for effect in effects], float)
        for matrix, effect in zip(between, effects, strict=True):
            matrix *= variances.get(effect.variance, 1)
            if effect.group is not None:
                matrix *= scales[:, effect.group]
            if effect.covariate is not None:
                matrix *= active[effect.covariate]
        within = np.array([effect.within[kept, kept] for effect in effects])
        total = np.tensordot(between, within, (0, 0)).transpose(0, 2, 1, 3)
        total = total.reshape(self.areas * within.shape[1], -1)
        if hasattr(self, "changing") and chosen(Effect(None, None)):
            column = self.changing[self.is_site] if sites_only else self.changing
            total += np.outer(column, column)
        return total


class Data:
    """The sites as plain normal observations. `clusters` is each area's covariance of (4)."""

    def __init__(self, sites, clusters):
        self.seen = sites.precision.ravel() > 0
        self.values = sites.value.ravel()[self.seen]
        self.among = np.ix_(self.seen, self.seen)
        self.sampling = np.diag(1 / sites.precision.ravel()[self.seen])
        self.noise = linalg.block_diag(*clusters)[self.among] + self.sampling

    def log_likelihood(self, of_sites):
        root = linalg.cholesky(of_sites[self.among] + self.noise, lower=True)
        scores = linalg.solve_triangular(root, self.values, lower=True)
        return -scores @ scores / 2 - np.log(np.diag(root)).sum()

    def posterior(self, prior, is_site):
        """The mean and covariance of every position."""
        sites = np.flatnonzero(is_site)[self.seen]
        gain = linalg.solve(prior[np.ix_(sites, sites)] + self.noise, prior[sites]).T
        return gain @ self.values, prior - gain @ prior[sites]


def slope(function, step=1e-4):
    """At zero, by a central difference."""
    return (function(step) - function(-step)) / (2 * step)
