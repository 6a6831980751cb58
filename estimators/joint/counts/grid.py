"""The rates that are modelled, and the counts that observe them: equations (2) to (4).

A *cell* is one year and age group. Cells run through the ages of the first year, then of the next.
An *observation* is one source's count of an age group or a whole indicator, over one period. All
areas have the same cells and observations; an area that lacks one has no exposure in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimators.direct.cells import sum_by
from estimators.direct.rates import ratio
from estimators.indicators import measure_named
from estimators.joint.counts.sources import BY_AGE, DataSource
from estimators.joint.counts.women import age_structure, area_sizes

OBSERVATION = ["source", "year", "years_covered", "measure", "age"]
_DOMINANT_SHARE = 0.9  # of a count's births


@dataclass(frozen=True, eq=False)
class Lattice:
    """The cells: every year and age group that has a modelled rate.

    `ages` is empty where the data is of one indicator, which is then the cell's rate.

    `structure` (areas × years × ages) is each age's share of the women, and `baseline` each age's
    crude rate, from which the log rates are measured.
    """

    years: np.ndarray  # every one from the first to the last
    ages: tuple[int, ...]
    years_with_ages: tuple[int, int]  # the first and the last with counts by age
    structure: np.ndarray
    baseline: np.ndarray

    def year_weights(self, observations: pd.DataFrame) -> np.ndarray:
        """Observations × years: a period stands for the mean of its years."""
        last_year = observations[["year"]].to_numpy()
        length = observations[["years_covered"]].to_numpy()
        return ((last_year - length < self.years) & (self.years <= last_year)) / length

    def age_weights(self, observations: pd.DataFrame) -> np.ndarray:
        """Areas × observations × ages: what each age's rate adds to the observed one (3)."""
        weights = np.ones((len(self.structure), len(observations), max(len(self.ages), 1)))
        if not self.ages:
            return weights
        ages = np.array(self.ages)
        for position, row in enumerate(observations.itertuples()):
            if row.measure == BY_AGE:
                weights[:, position] = ages == row.age
                continue
            measure = measure_named(row.measure)
            is_counted = np.isin(ages, measure.age_groups)
            if measure.sums_ages:
                weights[:, position] = np.where(is_counted, 5, 0)
            else:
                women = np.where(is_counted, self.structure[:, row.year - self.years[0]], 0)
                weights[:, position] = women / women.sum(axis=1, keepdims=True)
        return weights

    def shares(self, observations: pd.DataFrame) -> np.ndarray:
        """Observations × cells: each cell's share of the births, in an average area.

        To first order, an observed log rate is the cells' log rates weighted by these.
        """
        by_age = self.age_weights(observations).mean(axis=0) * self.baseline
        by_age /= by_age.sum(axis=1, keepdims=True)
        shares = self.year_weights(observations)[:, :, None] * by_age[:, None]
        return shares.reshape(len(observations), -1)


@dataclass(frozen=True, eq=False)
class Grid:
    """The counts y and exposures E of (2), each as areas × observations.

    The cluster effect (4) is `cluster_loadings` (areas × observations × surveys) times a standard
    normal for each area and survey. `size` is an area's women over the median area's.
    """

    lattice: Lattice
    sources: list[DataSource]
    observations: pd.DataFrame
    births: np.ndarray
    exposure: np.ndarray
    cluster_loadings: np.ndarray
    size: np.ndarray

    @property
    def years(self) -> np.ndarray:
        return self.lattice.years

    @property
    def ages(self) -> tuple[int, ...]:
        return self.lattice.ages

    @cached_property
    def shares(self) -> np.ndarray:
        return self.lattice.shares(self.observations)

    @cached_property
    def sums_ages(self) -> np.ndarray:
        """The observations that add up several age groups."""
        return (self.observations["measure"] != BY_AGE).to_numpy() & (len(self.ages) > 1)

    @property
    def has_data(self) -> np.ndarray:
        """Whether each area has exposure in any observation."""
        return self.exposure.sum(axis=1) > 0

    @cached_property
    def years_with_data(self) -> np.ndarray:
        """Areas × years: whether any count of the area covers the year."""
        return self.exposure @ self.lattice.year_weights(self.observations) > 0

    def years_with_data_on(self, ages: Sequence[int] | None = None) -> np.ndarray:
        """Areas × years: whether a count that can show a change covers the year, at `ages` or any.

        A TFR says little of one age group.
        """
        registers = [source.name for source in self.sources if source.is_corrected_register]
        shows_change = ~self.observations["source"].isin(registers).to_numpy()
        if ages is not None:
            shows_change = shows_change & self.is_mostly_of(ages)
        exposure = np.where(shows_change, self.exposure, 0)
        return exposure @ self.lattice.year_weights(self.observations) > 0

    def is_mostly_of(self, ages: Sequence[int]) -> np.ndarray:
        """Whether nearly all the births of each observation are at these ages."""
        if not self.ages:
            return np.ones(len(self.observations), bool)
        return self.shares @ np.tile(np.isin(self.ages, ages), len(self.years)) > _DOMINANT_SHARE

    def observed_rates(self, rates: np.ndarray) -> np.ndarray:
        """Equation (3): from areas × cells, or cells alone, to areas × observations."""
        by_year = rates.reshape(*rates.shape[:-1], len(self.years), -1)
        by_age = self.lattice.year_weights(self.observations) @ by_year
        return (self.lattice.age_weights(self.observations) * by_age).sum(axis=-1)

    @cached_property
    def expected(self) -> np.ndarray:
        """Each count's mean at the baseline rates."""
        return self.exposure * self.observed_rates(np.tile(self.lattice.baseline, len(self.years)))


def with_periods(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts with `years_covered`, the whole years in `span`.

    Where all counts are of one period, nothing tells its years apart, so it is one cell.
    """
    covered = counts["span"].round().clip(lower=1).astype(int)
    one_period = counts["year"].nunique() == 1 and covered.nunique() == 1
    return counts.assign(years_covered=1 if one_period else covered)


def modelled_years(counts: pd.DataFrame) -> range:
    """Every year from the first that a count covers to the last."""
    periods = with_periods(counts)
    return range((periods["year"] - periods["years_covered"]).min() + 1, periods["year"].max() + 1)


def _baseline(counts: pd.DataFrame, ages: tuple[int, ...], sources: list[DataSource]) -> np.ndarray:
    """r̄ₐ of (5): each age's crude rate in the most trusted source that has the age."""
    if ages:
        counts = counts[counts["measure"] == BY_AGE]
    trust = counts["source"].map({source.name: rank for rank, source in enumerate(sources)})
    sums = counts.groupby(["age", trust])[["births", "exposure"]].sum().groupby("age").head(1)
    return ((sums["births"] + 0.5) / sums["exposure"]).to_numpy()


def build_lattice(counts: pd.DataFrame, areas: pd.Index, sources: list[DataSource]) -> Lattice:
    """The cells that the counts cover, with their age structure π (3) and baseline rates (5)."""
    years = np.array(modelled_years(counts))
    by_age = counts[counts["measure"] == BY_AGE]
    ages = tuple(sorted(map(int, by_age["age"].unique())))
    structure = age_structure(by_age, areas, years, ages)
    with_ages = by_age if ages else counts
    first = (with_ages["year"] - with_ages["years_covered"]).min() + 1
    last = with_ages["year"].max()
    return Lattice(years, ages, (first, last), structure, _baseline(counts, ages, sources))


def build_grid(
    counts: pd.DataFrame, areas: pd.Index, lattice: Lattice, sources: list[DataSource]
) -> Grid:
    """The counts laid out by area and observation.

    Rounds of one source that cover the same period are added up.
    """
    grouped = counts.groupby(OBSERVATION)
    observations = grouped.size().index.to_frame(index=False)
    shape = (len(areas), len(observations))
    position = areas.get_indexer(counts["area"]) * shape[1] + grouped.ngroup().to_numpy()
    births, exposure = (
        sum_by(position, counts[name].to_numpy(float), shape[0] * shape[1]).reshape(shape)
        for name in ("births", "exposure")
    )
    survey, surveys = pd.factorize(counts["survey"], sort=True)
    weighted_sd = (counts["exposure"] * np.sqrt(counts["cluster_variance"])).to_numpy(float)
    by_survey = sum_by(position * len(surveys) + survey, weighted_sd, births.size * len(surveys))
    loadings = ratio(by_survey.reshape(*shape, -1), exposure[:, :, None])
    size = area_sizes(counts[counts["measure"] == BY_AGE], areas)
    return Grid(lattice, sources, observations, births, exposure, loadings, size)
