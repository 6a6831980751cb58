"""Running an analysis: files → evidence and covariates → estimator → result."""

from dataclasses import replace
from functools import cache, partial

import pandas as pd

from estimators.joint.counts.sources import BY_AGE
from estimators.joint.model import check_size
from estimators.joint.posterior.summaries import ages_of
from estimators.notices import Notice, Refusal, note
from estimators.small_area.design import FEWEST_DEGREES_OF_FREEDOM, Design, build_design
from fertility_atlas.covariates.pool import (
    chosen_covariates,
)
from fertility_atlas.files.locations import base_name, sha256
from fertility_atlas.models.catalogue import (
    benchmark_basis,
    held_by,
    is_joint,
    method_of,
    obstacle,
    request_of,
)
from fertility_atlas.models.problem import Problem
from fertility_atlas.pipeline.automatic_setup import recognised
from fertility_atlas.pipeline.preparation import Preparation
from fertility_atlas.pipeline.saved_summaries import result_key
from fertility_atlas.results.assembly import ResultParts, assemble
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.method_account import direct_account


class Runner(Preparation):
    """One user's runs."""

    def hashes(self, analysis: Analysis) -> dict[str, str]:
        def one(name: str) -> str:
            if (version := self.version(name)) is None:
                return self.saved.hashes.get(name, "")
            return self.cache.recall("hash", version, lambda: sha256(self.files(name)), most=16)

        return {name: one(name) for name in analysis.files()}

    def run(self, analysis: Analysis) -> AnalysisResult:
        def work() -> AnalysisResult:
            spelled_out, found = recognised(self, analysis, self._check)
            result = self._run(spelled_out)
            notices = [*found, *result.notices, *self._differences(result)]
            return replace(result, notices=notices)

        return self.cache.recall(
            "result", (result_key(analysis), self._versions(analysis)), work, most=8
        )

    def _check(self, analysis: Analysis) -> None:
        _check_method(analysis)
        if is_joint(analysis):
            self._check_size(analysis)

    def _check_size(self, analysis: Analysis) -> None:
        """Refuse a file of too many years by its first and last, before the rest is read."""
        for survey in analysis.surveys.values():
            is_at_hand = all(self.version(source.file) for source in survey.sources)
            if not is_at_hand or len(years := self._stacked(survey)) <= 2:
                continue
            ends = [self._round(analysis, survey, *one) for one in (years[0], years[-1])]
            panels = [end.past().tables.get("panel") for end in ends]
            if any(panel is None or panel.empty for panel in panels):
                continue
            counts = pd.concat(panels).assign(measure=BY_AGE)
            if not {*ages_of(analysis.indicator)} <= {*counts["age"]}:
                continue  # the model may take a table in its place
            names = counts["area"].drop_duplicates()
            known = self._pool(analysis, names.set_axis(names)).frame
            # An area that lacks a covariate is not modelled, and very few areas get no model.
            modelled = len(known.filter(analysis.model.covariates or []).dropna())
            if modelled > FEWEST_DEGREES_OF_FREEDOM:
                check_size(modelled, counts)

    def _differences(self, result: AnalysisResult) -> list[Notice]:
        """A warning, if the same settings and files gave other numbers when saved."""
        recorded = self.saved.results.get(result_key(result.analysis))
        if recorded is None or self.hashes(result.analysis) != self.saved.hashes:
            return []
        return recorded.differences(result.table)

    def _design_in(
        self, analysis: Analysis, names: pd.Series, modelled: pd.Series, reported: Design, year: int
    ) -> Design:
        """With the covariates of another year, where a file has them by year."""
        if not any(part.years for part in self._file_covariates(analysis)):
            return reported
        frame, categorical, *_ = chosen_covariates(
            self._pool(analysis, names, year), analysis, names
        )
        design = build_design(frame[modelled], categorical)
        return design if design.names == reported.names else reported

    def _run(self, analysis: Analysis) -> AnalysisResult:
        method = method_of(analysis.model)
        evidence, areas = self.evidence(analysis), self.areas(analysis)
        rounds = len(evidence.tables.get("rounds", ()))
        has_other_data = rounds > 1 or (rounds == 1 and len(evidence.years) > 1)
        if areas["direct"].isna().all() and not (method.extrapolates or has_other_data):
            raise Refusal(
                "{file} has no data at the ages that this indicator needs. Choose another "
                "indicator, or check the columns. For ages 10-14, the quadratic spline needs only "
                "the older ages.",
                file=base_name(analysis.survey.file),
            )
        self.progress(note("Preparing the covariates"))(0)
        pool = self.pool(analysis)
        wanted = (
            analysis
            if method.borrows
            else analysis.edited({("model", "covariates"): None, ("model", "categorical"): None})
        )
        frame, categorical, lacking, notices = chosen_covariates(pool, wanted, areas["name"])
        modelled = frame.notna().all(axis=1)
        design = build_design(frame[modelled], categorical)
        problem = Problem(
            analysis.model,
            analysis.indicator,
            held_by(analysis),
            evidence,
            areas[modelled],
            design,
            self.geography(analysis),
            cache(partial(self.links, analysis, areas.index[modelled])),
            self.progress(note("Fitting the model")),
            cache(partial(self._design_in, wanted, areas["name"], modelled, design)),
            self.cache.recall,
        )
        problem.progress(0)
        outcome = method.run(problem)
        self.progress(note("Working out intervals and ranks"))(0)
        from_files = [
            n for source in analysis.auxiliary for n in self.auxiliary(analysis, source).frame
        ]
        auxiliary = pool.frame[list(dict.fromkeys([*from_files, *analysis.derived, *frame]))].copy()
        auxiliary[frame.columns] = frame
        notices = [
            *self.map_and_notices(analysis)[1],
            *evidence.notices,
            *(
                notice
                for source in analysis.auxiliary
                for notice in self.auxiliary(analysis, source).notices
            ),
            *notices,
        ]
        if method.borrows and analysis.model.neighbours:
            notices += self._listed_neighbours(
                analysis, analysis.model.neighbours, problem.areas.index
            )[1]
        basis = benchmark_basis(analysis) if is_joint(analysis) else None
        context = ResultParts(
            areas=areas.assign(missing_covariate=lacking),
            pool=pool,
            auxiliary=auxiliary,
            women=self.women_by_age(analysis, max(evidence.period) or None),
            shift=self.run(basis).shift if basis else None,
            account=_account(analysis),
            notices=notices,
            hashes=lambda: self.saved.of_originals(self.hashes(analysis)),
            groups=partial(self.groups, analysis),
        )
        return assemble(analysis, problem, outcome, context)


def _account(analysis: Analysis) -> list[Notice]:
    """How the direct estimates were made; file by file, where the files differ in that."""
    by_curve = method_of(analysis.model).by_curve
    alike: dict[str, tuple[list[Notice], list[str]]] = {}
    for survey in analysis.surveys.values():
        request = request_of(analysis, survey)
        if account := direct_account(request, route_of(request), by_curve):
            _same, files = alike.setdefault(" ".join(map(str, account)), (account, []))
            files.append(base_name(survey.file))
    told = []
    for (first, *rest), files in alike.values():
        named = note("{files}: {sentence}", files=list(dict.fromkeys(files)), sentence=first)
        told += [named if len(alike) > 1 else first, *rest]
    return told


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
