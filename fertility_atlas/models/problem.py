"""What an estimator is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.indicators import INDICATORS, Indicator
from estimators.joint.counts.sources import DataSource
from estimators.joint.posterior.source_errors import SourceComparison
from estimators.notices import Notice, Progress
from estimators.small_area.count_regression import CountModel
from estimators.small_area.design import Design
from estimators.small_area.fit import Fit
from estimators.small_area.selection import Step
from fertility_atlas.settings.model import Model
from fertility_atlas.storage.cache import Cache
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import Holds
from geodata.geography import Geography


@dataclass(frozen=True, eq=False)
class Problem:
    """The evidence, covariates and settings that an estimator is given.

    `areas` has the evidence's columns and `name`, for every area that is to be estimated.
    """

    model: Model
    indicator_key: str
    holds: Holds
    evidence: Evidence
    areas: pd.DataFrame
    design: Design
    geography: Geography | None
    links: Callable[[], sparse.csr_array | None]  # which areas are neighbours
    progress: Progress
    design_in: Callable[[int], Design]  # with the covariates of another year
    recall: Callable[..., Any]  # the runner's `Cache.recall`
    is_cross_validation: bool = False

    @property
    def indicator(self) -> Indicator:
        return INDICATORS[self.indicator_key]

    @property
    def years(self) -> tuple[int, ...]:
        """The calendar years whose mean is to be reported."""
        return self.evidence.period

    def neighbours(self) -> np.ndarray | None:
        """The dense matrix of which areas are neighbours, or None if that is not known."""
        return None if (links := self.links()) is None else links.toarray()

    def with_evidence(self, evidence: Evidence) -> "Problem":
        """The same areas and covariates with other evidence. Its fits are not remembered."""
        areas = self.areas.assign(**evidence.for_areas(self.areas.index))
        return replace(self, evidence=evidence, areas=areas, recall=Cache().recall)

    def column(self, name: str) -> np.ndarray:
        return self.areas[name].to_numpy()

    def area_fields(self, is_concerned: np.ndarray) -> dict[str, object]:
        """The values of a message about some areas."""
        return {"count": int(is_concerned.sum()), "areas": list(self.areas["name"][is_concerned])}


@dataclass(frozen=True, eq=False)
class FittedSource:
    """A source that the model used. The reference has no `comparison` with itself."""

    source: DataSource
    files: list[str]
    comparison: SourceComparison | None


@dataclass(frozen=True, eq=False)
class Procedure:
    """What an estimator did, where neither the settings nor its fit show that."""

    design_effect: float | None = None  # by which it reduced the births or widened its errors
    allowed_for_clusters: bool = False  # area by area
    weighed_table_errors: bool = False  # against those of the other areas
    sources: list[FittedSource] = field(default_factory=list)  # the reference first
    screened_covariates: list[str] | None = None  # those that passed, if there was a screening
    similar_areas: int | None = None  # that an unsampled area borrows from; None if there is none


@dataclass(frozen=True, eq=False)
class Outcome:
    """An estimator's fit, and the facts from which `text.method` tells how it was made."""

    fit: Fit
    kept_covariates: list[str] = field(default_factory=list)
    selection_path: list[Step] = field(default_factory=list)
    columns: pd.DataFrame | None = None  # further columns of the estimates, by area
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, kw_only=True)  # for the result
    counts: CountModel | None = None
    description: Notice | None = None  # what kind of model this is, in its own words
    procedure: Procedure = field(default_factory=Procedure)
    notices: list[Notice] = field(default_factory=list)
