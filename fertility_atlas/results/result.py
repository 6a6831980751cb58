"""The one result type that every page, figure and export is written against."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimators.notices import Notice
from estimators.small_area import selection
from fertility_atlas.files.locations import base_name
from fertility_atlas.indicators import INDICATORS, Classes, Indicator
from fertility_atlas.models.catalogue import METHODS, request_of
from fertility_atlas.models.method import Method
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results.checks import Check, run_checks
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.layout import Request
from geodata.geography import Geography


@dataclass(frozen=True, eq=False)
class Result:
    """`table` has a row for each area. `tables` are the evidence's, less suppressed areas."""

    analysis: Analysis
    problem: Problem
    outcome: Outcome
    table: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    auxiliary: pd.DataFrame
    classes: Classes
    overall: float
    target: float | None
    account: list[Notice]
    notices: list[Notice]
    benchmark: pd.DataFrame | None
    hashes: Callable[[], dict[str, str]]

    @property
    def request(self) -> Request:
        return request_of(self.analysis)

    @property
    def geography(self) -> Geography | None:
        return self.problem.geography

    @property
    def indicator(self) -> Indicator:
        return INDICATORS[self.analysis.indicator]

    @property
    def method(self) -> Method:
        return METHODS[self.analysis.model.estimator]

    @property
    def title(self) -> str:
        return self.analysis.title or base_name(self.analysis.survey.file)

    @property
    def is_modelled(self) -> bool:
        return self.outcome.fit.regression is not None

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_warning]

    @cached_property
    def checks(self) -> list[Check]:
        return run_checks(self.problem, self.outcome)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        fit = self.outcome.fit
        if fit.regression is None:
            return pd.DataFrame()
        table = fit.regression.table()
        if fit.regression.log_link:
            with np.errstate(over="ignore"):
                table[["rate_ratio", "rate_ratio_lower", "rate_ratio_upper"]] = np.exp(
                    table[["estimate", "lower", "upper"]]
                )
        return (
            table
            if fit.inclusion is None
            else table.drop(columns="p_value").assign(inclusion=fit.inclusion)
        )

    @cached_property
    def screening(self) -> pd.DataFrame:
        """Each offered covariate's correlation with the direct estimates, and its VIF."""
        design, direct = self.problem.design, self.problem.column("direct")
        if not (design.terms and self.is_modelled):
            return pd.DataFrame()
        return selection.correlations(direct, design).assign(
            vif=selection.variance_inflation(design, ~np.isnan(direct))
        )

    @cached_property
    def residuals(self) -> pd.DataFrame:
        fit = self.outcome.fit
        frame = pd.DataFrame(
            {"residual": fit.residuals, "effect": fit.effects}, self.problem.areas.index
        )
        return frame.join(self.table[["name", "estimate", "direct"]]).dropna()
