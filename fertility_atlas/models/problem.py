"""What an estimator is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.notices import Notice, Progress
from estimators.small_area.count_regression import CountModel
from estimators.small_area.design import Design
from estimators.small_area.fit import Fit
from estimators.small_area.selection import Step
from fertility_atlas.indicators import Indicator
from fertility_atlas.settings.model import Model
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import Holds
from geodata.geography import Geography


@dataclass(frozen=True, eq=False)
class Problem:
    """`areas` has the evidence's columns and `name`, for every area that is to be estimated."""

    model: Model
    indicator: Indicator
    holds: Holds
    evidence: Evidence
    areas: pd.DataFrame
    design: Design
    geography: Geography | None
    neighbours: Callable[[], np.ndarray | None]
    progress: Progress

    def column(self, name: str) -> np.ndarray:
        return self.areas[name].to_numpy()

    def named(self, which: np.ndarray) -> dict[str, object]:
        """The values of a message about some areas."""
        return {"count": int(which.sum()), "areas": list(self.areas["name"][which])}


@dataclass(frozen=True, eq=False)
class Outcome:
    fit: Fit
    kept: list[str] = field(default_factory=list)
    path: list[Step] = field(default_factory=list)
    columns: pd.DataFrame | None = None  # further columns of the estimates, by area
    counts: CountModel | None = None
    account: list[Notice] = field(default_factory=list)  # what was done, in plain words
    notices: list[Notice] = field(default_factory=list)
