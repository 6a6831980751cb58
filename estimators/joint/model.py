"""From counts, covariates and a map to the fitted joint model."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.joint.distortions import Distortions, find_distortions
from estimators.joint.fitting import State, converge
from estimators.joint.grid import Grid, on_grid
from estimators.joint.posterior import Posterior
from estimators.joint.space import Space
from estimators.joint.terms import Covariates, Terms, build_terms
from estimators.notices import Progress, no_progress
from estimators.small_area.design import Design
from estimators.small_area.latent import FARTHEST_COVARIATE

FARTHEST_YEAR = 5  # that is projected, after the last with data


@dataclass(frozen=True, eq=False)
class JointModel:
    """`back` turns coefficients of the standardised covariates into those of `design`."""

    grid: Grid
    design: Design
    back: np.ndarray
    covariates: Covariates
    space: Space
    distortions: Distortions
    state: State
    converged: bool
    _latest: dict[int, Posterior] = field(default_factory=dict)

    def posterior(self, ahead: int = 0) -> Posterior:
        """Over the years with data and `ahead` more. The earlier years' do not depend on that."""
        if ahead not in self._latest:
            grid, shifts = self.grid, self.distortions.shifts
            shifts = np.vstack([shifts, np.tile(shifts[-len(grid.ages) :], (ahead, 1))])
            terms = _terms(grid, self.covariates, self.space, ahead)
            self._latest.clear()
            self._latest[ahead] = Posterior(grid, terms, self.state, shifts)
        return self._latest[ahead]


def _terms(grid: Grid, covariates: Covariates, space: Space, ahead: int) -> Terms:
    years = np.arange(grid.years[0], grid.years[-1] + ahead + 1)
    return build_terms(grid.ages, years, grid.years[-1], covariates, space)


def _covariates(
    designs: Sequence[Design], sampled: np.ndarray
) -> tuple[Design, np.ndarray, Covariates]:
    matrices = np.stack([design.matrix for design in designs], axis=1)
    design = Design(matrices.mean(axis=1), designs[0].names, designs[0].column_terms)
    x, back = design.balanced(sampled)
    changing = (matrices - design.matrix[:, None]) @ back
    changing = changing[:, :, np.abs(changing).max(axis=(0, 1)) > 1e-9]
    numeric = [own[0] for own in design.blocks if len(own) == 1 and len(np.unique(x[:, own])) > 2]
    x[:, numeric] = x[:, numeric].clip(-FARTHEST_COVARIATE, FARTHEST_COVARIATE)
    blocks = [[column - 1 for column in block] for block in design.blocks]
    changing = changing.clip(-FARTHEST_COVARIATE, FARTHEST_COVARIATE)
    return design, back, Covariates(x[:, 1:], blocks, changing)


def fit_joint(
    counts: pd.DataFrame,
    areas: pd.Index,
    designs: Sequence[Design],
    space: Space,
    progress: Progress = no_progress,
) -> JointModel:
    """`counts` are as `grid.effective` gives them, of some of `areas`.

    `designs` has one design, or one for each year from the first with counts to the last.
    """
    distortions = find_distortions(counts)
    grid = on_grid(counts.assign(exposure=counts["exposure"] * distortions.factor), areas)
    design, back, covariates = _covariates(designs, grid.exposure.sum(axis=1) > 0)
    state, converged = converge(grid, _terms(grid, covariates, space, 0), progress)
    return JointModel(grid, design, back, covariates, space, distortions, state, converged)
