"""What the fit says of a source's error (14): its level, and a register's completeness."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.joint.counts.sources import DataSource
from estimators.joint.fitting.gaussian import Loadings
from estimators.joint.posterior.distribution import Posterior
from estimators.joint.posterior.summaries import Estimates
from estimators.joint.terms.term_kinds import Group
from estimators.small_area.fit import Z_95


@dataclass(frozen=True)
class SourceComparison:
    """How a source's level differs from the reference's.

    `size` is the log ratio of its rates to the true ones, in the years that it shares with the
    reference. `area_sd` is how much the two differ beyond that, from area to area.
    """

    size: float
    se: float
    area_sd: float
    shares_a_year: bool

    @property
    def is_clear(self) -> bool:
        """Whether its 95% interval leaves out zero."""
        return abs(self.size) > Z_95 * self.se

    @property
    def gap_interval(self) -> tuple[float, float]:
        """The 95% interval of the share by which the source lies above the reference."""
        return np.expm1(self.size - Z_95 * self.se), np.expm1(self.size + Z_95 * self.se)


def compare_with_reference(posterior: Posterior, source: DataSource) -> SourceComparison:
    """The source's error e of (14), averaged over its births."""
    grid, fitted = posterior.grid, posterior.fitted
    in_source = (grid.observations["source"] == source.name).to_numpy()
    in_reference = (grid.observations["source"] == grid.sources[0].name).to_numpy()
    covers = grid.lattice.year_weights(grid.observations) > 0
    in_common = in_source & (covers @ covers[in_reference].any(axis=0))
    is_compared = in_common if in_common.any() else in_source
    births = np.where(is_compared, grid.expected, 0)
    errors = np.eye(fitted.to_observations.shape[1])[posterior.terms.cell_count :]
    loadings = Loadings(posterior.terms, errors, len(births))
    contrast = loadings.transposed_times(births[:, :, None] / births.sum())[:, 0]

    kernel = fitted.kernels[Group.SOURCE_ERROR]
    source_weights = births.sum(axis=0) / births.sum()
    reference_weights = in_reference / in_reference.sum()
    difference = source_weights - reference_weights
    return SourceComparison(
        size=float(contrast @ fitted.gaussian.coefficients),
        se=float(np.sqrt(contrast @ fitted.gaussian.covariance @ contrast)),
        area_sd=float(np.sqrt(difference @ kernel @ difference)),
        shares_a_year=bool(in_common.any()),
    )


def completeness(posterior: Posterior, source: DataSource) -> pd.DataFrame:
    """A register's births over the births that the model's rates give to its women.

    A row for each `area` (its position) and `year` that the register covers.
    """
    grid = posterior.grid
    tables = []
    observations = grid.observations[grid.observations["source"] == source.name]
    for year, rows in observations.groupby("year"):
        by_age = grid.exposure[:, rows.index, None] * grid.lattice.age_weights(rows)
        weights = np.einsum("oy,ioa->iya", grid.lattice.year_weights(rows), by_age)
        weights = weights.reshape(len(weights), -1)
        weights = np.pad(weights, [(0, 0), (0, posterior.terms.cell_count - weights.shape[1])])
        covered = np.flatnonzero(weights.any(axis=1))
        mean, se = posterior.moments(weights)
        births = Estimates(mean[covered], se[covered]).columns()
        registered = grid.births[:, rows.index].sum(axis=1)[covered]
        table = {
            "area": covered,
            "year": year,
            "women": (grid.exposure[:, rows.index].sum(axis=1))[covered],
            "registered": registered,
            "expected": births["estimate"],
            "estimate": registered / births["estimate"],
            "lower": registered / births["upper"],
            "upper": registered / births["lower"],
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables).sort_values(["area", "year"], ignore_index=True)
