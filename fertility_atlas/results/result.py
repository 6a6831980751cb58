"""The one result type that every page, figure and export is written against."""

from collections.abc import Callable, Sequence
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
from fertility_atlas.results import flags
from fertility_atlas.results.checks import Check, run_checks
from fertility_atlas.results.provinces import Sums, of_result
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.catalogue import PROGRAMMES
from fertility_atlas.surveys.layout import Request
from geodata.geography import Geography

Provinces = str | Sequence[str] | None


def title_of(analysis: Analysis) -> str:
    """Its own; or its surveys and their years, if all are recognised; or its file's name."""
    surveys = analysis.surveys.values()
    if analysis.title or not all(own.programme in PROGRAMMES for own in surveys):
        return analysis.title or base_name(analysis.survey.file)
    names = dict.fromkeys(PROGRAMMES[own.programme or ""].label for own in surveys)
    years = sorted({own.year for own in surveys if own.year})
    span = "-".join(map(str, dict.fromkeys(years[:1] + years[-1:])))
    return f"{', '.join(names)} {span}".strip()


@dataclass(frozen=True, eq=False)
class Result:
    """`table` has a row for each area, and `draws` a column: its rows are plausible true maps.

    `tables` are the evidence's and the estimator's, less what is suppressed. `weights` say how
    much of its province each area is.
    """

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
    draws: np.ndarray
    weights: pd.Series | None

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
        return title_of(self.analysis)

    @property
    def is_modelled(self) -> bool:
        return self.outcome.fit.regression is not None

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_warning]

    def within(self, province: Provinces) -> pd.DataFrame:
        """The table's rows for one province, for several, or all."""
        names = [province] if isinstance(province, str) else province
        return self.table[self.table["province"].isin(names)] if province else self.table

    def flagged(self, flag: str) -> pd.Series:
        return flags.has(self.table, flag)

    @cached_property
    def wholes(self) -> Sums:
        return of_result(self)

    @property
    def provinces(self) -> pd.DataFrame:
        """A row for each province. One that is only partly covered has no figures."""
        return self.wholes.table.iloc[:-1]

    @property
    def nation(self) -> pd.Series | None:
        """`estimate`, `lower` and `upper` of the whole map, if all of it is covered."""
        whole = self.wholes.table[["estimate", "lower", "upper"]].iloc[-1]
        return None if np.isnan(whole["estimate"]) else whole

    @cached_property
    def parts(self) -> pd.DataFrame:
        """What takes each modelled area from the overall rate to its estimate."""
        fit, areas = self.outcome.fit, self.problem.areas.index
        moved = self.table["estimate"][areas] - fit.estimate
        parts = pd.DataFrame(fit.parts(self.overall), areas).assign(benchmark=moved)
        if not self.problem.design.terms:  # then the regression is the level of the other areas
            parts = parts.assign(
                covariates=0.0, neighbours=parts["covariates"] + parts["neighbours"]
            )
        return parts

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
                    table[["estimate", "lower", "upper"]].iloc[1:]  # an intercept is no ratio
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
        return frame.join(self.table[["name", "synthetic", "direct"]]).dropna()
