"""From counts, covariates and a map to the fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.joint import priors
from estimators.joint.counts.grid import (
    OBSERVATION,
    Grid,
    build_grid,
    build_lattice,
    modelled_years,
    with_periods,
)
from estimators.joint.counts.sources import DataSource, find_sources
from estimators.joint.fitting.approximation import Approximation, State
from estimators.joint.fitting.iteration import FOR_ESTIMATES, Tolerance, converge
from estimators.joint.posterior import unseen_change
from estimators.joint.posterior.distribution import Posterior
from estimators.joint.terms.all_terms import build_terms
from estimators.joint.terms.covariates import standardise
from estimators.joint.terms.distortions import Distortions, find_distortions
from estimators.joint.terms.spatial_basis import Space
from estimators.joint.terms.term_kinds import Surroundings
from estimators.notices import Notice, Progress, Refusal, no_progress, warning
from estimators.small_area.design import Design

FARTHEST_YEAR = 5  # that is projected, after the last with data
# Memory grows as areas × cells², by about 100 bytes for each; and time with the years.
_MOST_CELL_PAIRS = 80_000_000
_MOST_YEARS = 50
_HEAVIEST_QUANTILE = 0.75  # of the precisions: no area weighs more in the rough spread


@dataclass(frozen=True, eq=False)
class JointModel:
    """The fitted model.

    `recalled_years` are the years of a lone birth history or roster, if nothing else checks them.
    """

    grid: Grid
    surroundings: Surroundings
    distortions: Distortions
    state: State
    converged: bool
    recalled_years: range
    _cached_posterior: dict[int, Posterior] = field(default_factory=dict)

    def posterior(self, ahead: int = 0) -> Posterior:
        """The posterior (24) over the years with data and `ahead` more.

        That of the earlier years does not depend on `ahead`.
        """
        posterior = self._cached_posterior.get(ahead)  # read once, as another thread may clear it
        if posterior is None:
            self._cached_posterior.clear()
            posterior = self._posterior(ahead)
            self._cached_posterior[ahead] = posterior
        return posterior

    def _posterior(self, ahead: int) -> Posterior:
        terms = build_terms(self.grid, self.surroundings, ahead)
        loadings = self.distortions.loadings
        age_count = len(self.grid.lattice.baseline)
        loadings = np.vstack([loadings, np.tile(loadings[-age_count:], (ahead, 1))])
        posterior = Posterior(Approximation(self.grid, terms, self.state), loadings)
        errors = [unseen_change.change_beyond_data(posterior)]
        if self.recalled_years:
            errors.append(unseen_change.rise_in_one_survey(posterior, self.recalled_years))
        if ahead:
            errors.append(unseen_change.trend_continues(posterior))
        return posterior.adjusted(1.0, *errors)

    def cautions(self) -> list[Notice]:
        unsettled = warning(
            "The recommended model did not fully converge, so its last digits are uncertain. "
            "Compare it with Fay-Herriot, or offer it fewer covariates."
        )
        return [] if self.converged else [unsettled]


def check_size(area_count: int, counts: pd.DataFrame, ahead: int = 0) -> None:
    """Refuse before the work what would not fit in memory."""
    years = modelled_years(counts)
    age_count = max(counts["age"][counts["age"] > 0].nunique(), 1)
    observation_count = len(with_periods(counts)[OBSERVATION].drop_duplicates())
    most_cells = int(np.sqrt(_MOST_CELL_PAIRS / area_count))
    most_years = min(_MOST_YEARS, most_cells // age_count)
    if len(years) + ahead > most_years or observation_count > most_cells:
        raise Refusal(
            "With {count:area|areas}, the model takes at most {most} years, counted over all "
            "sources, and these run from {first} to {last}. Check each round's year, and remove "
            "the earliest rounds or the projection; or set model.joint to false, to use one round "
            "alone.",
            count=area_count,
            most=most_years,
            first=str(years[0]),
            last=str(years[-1] + ahead),
        )


def rough_spread(values: np.ndarray, precision: np.ndarray) -> float:
    """A moment estimate of the standard deviation between areas: S of (11) and (18).

    It is √(the mean of (value − mean)² − 1/precision, plus that mean's standard error).
    """
    weight = np.minimum(precision, np.quantile(precision, _HEAVIEST_QUANTILE))
    centred = values - np.average(values, weights=weight)
    excess = np.average(centred**2 - 1 / precision, weights=weight**2)
    return float(np.sqrt(max(excess, 0) + np.sqrt(2 / (precision @ precision))))


def _spread_of_one_rate(grid: Grid) -> float:
    """The standard deviation of the areas' log rates in the reference, by its counts' moments."""
    in_reference = (grid.observations["source"] == grid.sources[0].name).to_numpy()
    births, expected = grid.births @ in_reference, grid.expected @ in_reference
    births, expected = births[expected > 0], expected[expected > 0]
    return float(np.sqrt(np.log1p(rough_spread(births / expected, expected) ** 2)))


def _unchecked_recall_years(counts: pd.DataFrame, sources: list[DataSource]) -> range:
    """The years of a lone birth history or roster that no other survey checks (26).

    Only another survey of its earlier years can show whether a survey omits older births.
    """
    recalling_surveys = counts["survey"][counts["years_before"] > 0].unique()
    if len(recalling_surveys) != 1:
        return range(0)
    in_survey = counts["survey"] == recalling_surveys[0]
    years = range(counts["year"][in_survey].min(), counts["year"][in_survey].max() + 1)
    registers = [source.name for source in sources if source.is_corrected_register]
    others = counts[~in_survey & ~counts["source"].isin(registers)]
    # A source with earlier years alone has a level of its own, which takes up any difference.
    is_early = others["year"] <= years[-1] - priors.TRUSTED_YEARS
    with_recent_years = {counts["source"][in_survey].iloc[0], *others["source"][~is_early]}
    return range(0) if others["source"][is_early].isin(with_recent_years).any() else years


def fit_joint(
    counts: pd.DataFrame,
    areas: pd.Index,
    designs: Sequence[Design],
    space: Space,
    progress: Progress = no_progress,
    reference: str | None = None,
    spreads: tuple[float, float] = priors.USUAL_SPREADS,
    tolerance: Tolerance = FOR_ESTIMATES,
) -> JointModel:
    """Fit the recommended model.

    `counts` are of some of `areas`, as the functions of `effective_counts` give them.

    `designs` has one design, or one for each year from the first with counts to the last.
    `reference` names the source that sets the level. With no ages, `spreads` are the least and the
    most that the log rate is expected to vary between areas.
    """
    counts = with_periods(counts)
    sources = find_sources(counts, reference)
    lattice = build_lattice(counts, areas, sources)
    distortions = find_distortions(counts, lattice, sources)
    corrected = counts.assign(exposure=counts["exposure"] * distortions.factor)
    grid = build_grid(corrected, areas, lattice, sources)
    size_factor = 1.0
    if len(grid.ages) == 1:
        size_factor = priors.USUAL_SPREADS[0] / priors.SPREAD_OF_LEVELS
    elif not grid.ages:
        size_factor = float(np.clip(_spread_of_one_rate(grid), *spreads)) / priors.SPREAD_OF_LEVELS
    surroundings = Surroundings(standardise(designs, grid.has_data), space, size_factor)
    terms = build_terms(grid, surroundings)
    state, converged = converge(grid, terms, surroundings, progress, tolerance)
    return JointModel(
        grid, surroundings, distortions, state, converged, _unchecked_recall_years(counts, sources)
    )
