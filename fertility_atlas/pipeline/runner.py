"""Running an analysis: files → evidence and covariates → estimator → result."""

from dataclasses import replace
from functools import cache, partial

import pandas as pd

from estimators.joint.counts.sources import BY_AGE
from estimators.joint.model import check_size
from estimators.joint.posterior.summaries import ages_of
from estimators.notices import Notice, Refusal, note
from estimators.small_area.design import FEWEST_DEGREES_OF_FREEDOM, Design, build_design
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import (
    ChosenCovariates,
    chosen_covariates,
)
from fertility_atlas.files.locations import base_name, sha256
from fertility_atlas.models.catalogue import (
    benchmark_basis,
    held_by,
    is_joint,
    method_of,
    obstacle,
)
from fertility_atlas.models.problem import Problem
from fertility_atlas.pipeline.automatic_setup import with_files_recognised
from fertility_atlas.pipeline.preparation import Preparation
from fertility_atlas.pipeline.saved_summaries import result_key
from fertility_atlas.results.assembly import ResultParts, assemble
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.whole_file_name import with_whole_file_named
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.evidence import Evidence


class Runner(Preparation):
    """Runs one user's analyses, and remembers their steps and results."""

    def hashes(self, analysis: Analysis) -> dict[str, str]:
        """The SHA-256 of each of the analysis's files, by name."""

        def file_hash(name: str) -> str:
            if (version := self.version(name)) is None:
                return self.saved.hashes.get(name, "")
            return self.cache.recall("hash", version, lambda: sha256(self.files(name)), most=16)

        return {name: file_hash(name) for name in analysis.files()}

    def run(self, analysis: Analysis) -> AnalysisResult:
        """The result of an analysis, whose files are first recognised where it names no layout."""

        def set_up_and_run() -> AnalysisResult:
            spelled_out, setup_notices = with_files_recognised(self, analysis, self._check)
            result = self._run(spelled_out)
            notices = [*setup_notices, *result.notices, *self._differences_from_saved(result)]
            return replace(result, notices=notices)

        key = (result_key(analysis), self._versions(analysis))
        return with_whole_file_named(self.cache.recall("result", key, set_up_and_run, most=8))

    def _check(self, analysis: Analysis) -> None:
        _check_method(analysis)
        if is_joint(analysis):
            self._check_size(analysis)

    def _check_size(self, analysis: Analysis) -> None:
        """Refuse a file of too many years by its first and last, before the rest is read."""
        for survey in analysis.surveys.values():
            is_at_hand = all(self.version(source.file) for source in survey.sources)
            if not is_at_hand:
                continue
            years = self._split_by_year(survey)
            if len(years) <= 2:
                continue
            ends = [self._round(analysis, survey, *year) for year in (years[0], years[-1])]
            panels = [end.past().tables.get("panel") for end in ends]
            if any(panel is None or panel.empty for panel in panels):
                continue
            counts = pd.concat(panels).assign(measure=BY_AGE)
            if not {*ages_of(analysis.indicator)} <= {*counts["age"]}:
                continue  # the model may take a table in its place
            names = counts["area"].drop_duplicates()
            covariates = self._pool(analysis, names.set_axis(names)).frame
            # An area that lacks a covariate is not modelled, and very few areas get no model.
            modelled = len(covariates.filter(analysis.model.covariates or []).dropna())
            if modelled > FEWEST_DEGREES_OF_FREEDOM:
                check_size(modelled, counts)

    def _differences_from_saved(self, result: AnalysisResult) -> list[Notice]:
        """A warning, if the same settings and files gave other numbers when saved."""
        recorded = self.saved.results.get(result_key(result.analysis))
        if recorded is None or self.hashes(result.analysis) != self.saved.hashes:
            return []
        return recorded.differences(result.table)

    def _design_in(
        self,
        analysis: Analysis,
        names: pd.Series,
        is_modelled: pd.Series,
        reported: Design,
        year: int,
    ) -> Design:
        """The design with the covariates of another year, where a file has them by year."""
        if not any(part.years for part in self._file_covariates(analysis)):
            return reported
        covariates = chosen_covariates(self._pool(analysis, names, year), analysis, names)
        design = build_design(covariates.frame[is_modelled], covariates.categorical)
        return design if design.names == reported.names else reported

    def _run(self, analysis: Analysis) -> AnalysisResult:
        """The steps of a run, for an analysis whose files are all set up."""
        evidence = self.evidence(analysis)
        areas = self.areas(analysis)
        _require_data(analysis, evidence, areas)

        self.progress(note("Preparing the covariates"))(0)
        pool = self.pool(analysis)
        covariates = chosen_covariates(pool, _without_unused_covariates(analysis), areas["name"])
        problem = self._problem(analysis, evidence, areas, covariates)

        problem.progress(0)
        outcome = method_of(analysis.model).run(problem)

        self.progress(note("Working out intervals and ranks"))(0)
        parts = self._result_parts(analysis, problem, areas, pool, covariates)
        return assemble(analysis, problem, outcome, parts)

    def _problem(
        self,
        analysis: Analysis,
        evidence: Evidence,
        areas: pd.DataFrame,
        covariates: ChosenCovariates,
    ) -> Problem:
        """What the estimator is given: the areas that have every covariate."""
        is_modelled = covariates.is_modelled
        design = build_design(covariates.frame[is_modelled], covariates.categorical)
        design_in = partial(
            self._design_in,
            _without_unused_covariates(analysis),
            areas["name"],
            is_modelled,
            design,
        )
        return Problem(
            model=analysis.model,
            indicator_key=analysis.indicator,
            holds=held_by(analysis),
            evidence=evidence,
            areas=areas[is_modelled],
            design=design,
            geography=self.geography(analysis),
            links=cache(partial(self.links, analysis, areas.index[is_modelled])),
            progress=self.progress(note("Fitting the model")),
            design_in=cache(design_in),
            recall=self.cache.recall,
        )

    def _result_parts(
        self,
        analysis: Analysis,
        problem: Problem,
        areas: pd.DataFrame,
        pool: Covariates,
        covariates: ChosenCovariates,
    ) -> ResultParts:
        auxiliary = self._auxiliary_table(analysis, pool, covariates.frame)
        notices = self._input_notices(analysis, problem, covariates)
        basis = benchmark_basis(analysis) if is_joint(analysis) else None
        return ResultParts(
            areas=areas.assign(missing_covariate=covariates.lacks_covariate),
            pool=pool,
            auxiliary=auxiliary,
            women=self.women_by_age(analysis, max(problem.years) or None),
            shift=self.run(basis).shift if basis else None,
            notices=notices,
            hashes=lambda: self.saved.of_originals(self.hashes(analysis)),
            groups=partial(self.groups, analysis),
        )

    def _auxiliary_table(
        self, analysis: Analysis, pool: Covariates, model_covariates: pd.DataFrame
    ) -> pd.DataFrame:
        """The files' and the derived covariates, and the model's as it was given them."""
        from_files = [
            name for source in analysis.auxiliary for name in self.auxiliary(analysis, source).frame
        ]
        names = list(dict.fromkeys([*from_files, *analysis.derived, *model_covariates]))
        table = pool.frame[names].copy()
        table[model_covariates.columns] = model_covariates
        return table

    def _input_notices(
        self, analysis: Analysis, problem: Problem, covariates: ChosenCovariates
    ) -> list[Notice]:
        """The notices from reading the map, surveys, covariates and neighbours."""
        _geography, map_notices = self.map_and_notices(analysis)
        notices = [*map_notices, *problem.evidence.notices]
        for source in analysis.auxiliary:
            notices += self.auxiliary(analysis, source).notices
        notices += covariates.notices
        if method_of(analysis.model).borrows and analysis.model.neighbours:
            _links, neighbour_notices = self._listed_neighbours(
                analysis, analysis.model.neighbours, problem.areas.index
            )
            notices += neighbour_notices
        return notices


def _require_data(analysis: Analysis, evidence: Evidence, areas: pd.DataFrame) -> None:
    """Refuse a survey with no direct estimate, unless other ages or years can stand in."""
    rounds = len(evidence.tables.get("rounds", ()))
    has_other_data = rounds > 1 or (rounds == 1 and len(evidence.years) > 1)
    extrapolates = method_of(analysis.model).extrapolates
    if areas["direct"].isna().all() and not (extrapolates or has_other_data):
        raise Refusal(
            "{file} has no data at the ages that this indicator needs. Choose another "
            "indicator, or check the columns. For ages 10-14, the quadratic spline needs only "
            "the older ages.",
            file=base_name(analysis.survey.file),
        )


def _without_unused_covariates(analysis: Analysis) -> Analysis:
    """The analysis, with no covariates if its estimator does not borrow from other areas."""
    if method_of(analysis.model).borrows:
        return analysis
    return analysis.edited({("model", "covariates"): None, ("model", "categorical"): None})


def _check_method(analysis: Analysis) -> None:
    model, method = analysis.model, method_of(analysis.model)
    if reason := obstacle(method, analysis):
        raise Refusal(
            "The estimator {name} does not suit this analysis. {reason} Choose another.",
            name=model.estimator,
            reason=reason,
        )
    if model.method and model.method not in method.variants:
        raise Refusal(
            "The estimator {name} has no method “{method}”. Remove it, or use one of: {allowed}.",
            name=model.estimator,
            method=model.method,
            allowed=list(method.variants) or ["–"],
        )
