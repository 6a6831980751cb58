"""The one result type that every page, figure and export is written against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from estimators.indicators import INDICATORS, Indicator
from estimators.joint.small_area_fit import JointFit
from estimators.notices import Notice
from estimators.small_area import selection
from estimators.small_area.fit import Fit
from estimators.value_classes import Classes
from fertility_atlas.files.locations import base_name
from fertility_atlas.models.catalogue import METHODS, request_of
from fertility_atlas.models.method import Method
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.results import flags, provinces, suppression
from fertility_atlas.results.benchmarking import Shift
from fertility_atlas.results.births import AgeStructure
from fertility_atlas.results.checks import Check, run_checks
from fertility_atlas.results.provinces import Members, ProvinceEstimates
from fertility_atlas.results.weights import WeightSource
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.storage.cache import Cache
from fertility_atlas.surveys.groups.characteristics import GroupRates
from fertility_atlas.surveys.layout import Request
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.surveys.stacked_files.countries import chosen_country_names
from geodata.geography import Geography

_MOST_FILES_IN_A_TITLE = 2
Provinces = str | Sequence[str] | None


def _title(analysis: Analysis) -> str:
    """The analyst's title, or else one made of the recognised surveys or the first file."""
    recognised = [survey for survey in analysis.surveys.values() if survey.programme in PROGRAMMES]
    if analysis.title or not recognised:
        return analysis.title or base_name(analysis.survey.file)
    names = dict.fromkeys(PROGRAMMES[survey.programme or ""].label for survey in recognised)
    years = sorted({survey.year for survey in recognised if survey.year})
    span = "-".join(map(str, dict.fromkeys(years[:1] + years[-1:])))
    others = [
        base_name(survey.file) for survey in analysis.surveys.values() if survey not in recognised
    ]
    if len(others) > _MOST_FILES_IN_A_TITLE:
        others = [*others[:_MOST_FILES_IN_A_TITLE], "…"]
    return " + ".join([f"{', '.join(names)} {span}".strip(), *others])


def title_of(analysis: Analysis) -> str:
    """An analysis's title, with the country where one was picked out of a stacked file."""
    title = _title(analysis)
    country = chosen_country_names(analysis.surveys.values())
    return title if country in title else f"{country}: {title}"


@dataclass(frozen=True, eq=False)
class AnalysisResult:
    """The estimates of one analysis, with all that is worked out from them.

    `table` has a row for each area, and `draws` a column: its rows are plausible true maps.

    All of it has passed the gate of suppression. `fit` is the outcome's after any benchmark, and
    the source of every estimate; the checks are of the outcome's own. `tables` are the survey's and
    the model's. `weights` say how much of its province each area is.
    """

    analysis: Analysis
    problem: Problem
    outcome: Outcome
    fit: Fit
    table: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    auxiliary: pd.DataFrame
    classes: Classes
    overall: float
    overall_before_benchmark: float
    direct_overall: float
    target: float | None
    change_from: int | None
    notices: list[Notice]
    benchmark: pd.DataFrame | None
    shift: Shift | None
    hashes: Callable[[], dict[str, str]]
    groups: Callable[[], GroupRates]  # the first call reads the survey again
    draws: np.ndarray
    weights_of: Callable[[str], pd.Series | None]  # for an indicator
    covariate_labels: dict[str, str]  # as the files give them
    weight_source: WeightSource | None
    age_structure: AgeStructure | None = None  # of the expected births, if there are any
    cache: Cache = field(default_factory=Cache, init=False)  # of what is worked out from it

    @cached_property
    def weights(self) -> pd.Series | None:
        return self.weights_of(self.analysis.indicator)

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
    def is_official(self) -> bool:
        """Whether the estimates are official figures, as they stand."""
        return self.problem.evidence.is_official and not (self.is_modelled or self.method.by_curve)

    @property
    def level_in_doubt(self) -> tuple[Notice, ...]:
        """The warnings that concern every rate."""
        return self.problem.evidence.level_in_doubt

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_warning]

    def within(self, province: Provinces) -> pd.DataFrame:
        """The table's rows for one province, for several, or all."""
        names = [province] if isinstance(province, str) else province
        return self.table[self.table["province"].isin(names)] if province else self.table

    def poolable(self, table: str, by: list[str], province: Provinces = None) -> pd.DataFrame:
        """The rows of a survey's table to add up over the areas, and not to show singly."""
        rows = self.problem.evidence.tables[table]
        rows = rows[rows["area"].isin(self.within(province).index)]
        return suppression.poolable_rows(
            rows, self.tables[table], by, self.analysis.report.suppress_below
        )

    def flagged(self, flag: str) -> pd.Series:
        return flags.has_flag(self.table, flag)

    @cached_property
    def province_estimates(self) -> ProvinceEstimates:
        """The estimates of the provinces and the nation."""
        if isinstance(self.fit, JointFit):
            return provinces.estimates_from_posterior(self._members, self.fit, self.draws)
        if self.is_modelled or self.method.by_curve:
            return provinces.estimates_from_draws(self._members, self.table["estimate"], self.draws)
        size = self.problem.areas["size"]
        pools_women = self.weights is not None and self.weights.equals(size.where(size > 0))
        return provinces.estimates_from_direct(
            self._members, self.problem, self.table, self.draws, pools_women
        )

    @cached_property
    def _members(self) -> Members:
        return provinces.members_of(self.table, self.weights, self.problem)

    @property
    def provinces(self) -> pd.DataFrame:
        """A row for each province. One that is only partly covered has no figures."""
        return self.province_estimates.table.iloc[:-1]

    @cached_property
    def nation(self) -> pd.Series | None:
        """`estimate`, `lower` and `upper` of the whole map, if all of it is covered."""
        figures = self.province_estimates.table[["estimate", "lower", "upper"]].iloc[-1]
        return None if np.isnan(figures["estimate"]) else figures

    @cached_property
    def parts(self) -> pd.DataFrame:
        """What takes each modelled area from `overall_before_benchmark` to its estimate."""
        fit, areas = self.outcome.fit, self.problem.areas.index
        benchmark_change = self.table["estimate"][areas] - fit.estimate
        parts = pd.DataFrame(fit.parts(self.overall_before_benchmark), areas)
        parts["benchmark"] = benchmark_change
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
        """The regression's coefficients, with rate ratios under a log link."""
        fit = self.outcome.fit
        if fit.regression is None:
            return pd.DataFrame()
        table = fit.regression.table()
        if fit.regression.log_link:
            with np.errstate(over="ignore"):
                table[["rate_ratio", "rate_ratio_lower", "rate_ratio_upper"]] = np.exp(
                    table[["estimate", "lower", "upper"]].iloc[1:]  # an intercept is no ratio
                )
        if fit.inclusion is None:
            return table
        return table.drop(columns="p_value").assign(inclusion=fit.inclusion)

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
