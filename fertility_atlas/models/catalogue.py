"""The table of estimators, and which of them suit an analysis."""

from functools import reduce
from operator import or_

from estimators.indicators import INDICATORS
from estimators.notices import Notice, note
from fertility_atlas.models import direct, recommended
from fertility_atlas.models.age_curves import coale_trussell, quadratic_spline
from fertility_atlas.models.classical import fay_herriot, poisson_gamma, spatial_fay_herriot
from fertility_atlas.models.method import Method
from fertility_atlas.settings.analysis import Analysis, KeyPath
from fertility_atlas.settings.base import one_of
from fertility_atlas.settings.model import Model
from fertility_atlas.settings.report import BenchmarkBasis
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.layout import Holds, Request

_INDICATOR_SETTINGS = ("bands", "target", "published", "truth")  # keys of [report]
METHODS = {
    "auto": recommended.METHOD,
    "direct": direct.DIRECT,
    "fay_herriot": fay_herriot.METHOD,
    "spatial_fay_herriot": spatial_fay_herriot.METHOD,
    "poisson_gamma": poisson_gamma.METHOD,
    "own_children": direct.OWN_CHILDREN,
    "lexis": direct.LEXIS,
    "quadratic_spline": quadratic_spline.METHOD,
    "coale_trussell": coale_trussell.METHOD,
}


def method_of(model: Model) -> Method:
    """The estimator that the settings name."""
    return one_of(METHODS, "model.estimator", model.estimator)


def request_of(analysis: Analysis, survey: Survey | None = None) -> Request:
    """What the analysis and its estimator ask of a survey, by default of the first."""
    survey, model = survey or analysis.survey, analysis.model
    return Request(
        survey, layout_of(survey), analysis.indicator, method_of(model).wants, model.years
    )


def is_joint(analysis: Analysis) -> bool:
    """Whether the estimator is to have every round and year."""
    model = analysis.model
    return method_of(model).over_years and model.joint and INDICATORS[analysis.indicator].is_joint


def held_by(analysis: Analysis) -> Holds:
    """The kinds of data that any of the analysis's surveys holds."""
    return reduce(
        or_, (layout_of(survey).holds_for(survey) for survey in analysis.surveys.values())
    )


def indicators_of(analysis: Analysis) -> list[str]:
    """The indicators for which every survey can be read, or else those of the first."""
    first, *others = (layout_of(survey).indicators for survey in analysis.surveys.values())
    return [name for name in first if all(name in other for other in others)] or list(first)


def obstacle(method: Method, analysis: Analysis) -> Notice | None:
    """Why an estimator does not suit the analysis, or None."""
    has_neighbours = analysis.geography != "none" or bool(analysis.model.neighbours)
    reasons = (
        method.obstacle(layout_of(survey).holds_for(survey), analysis.indicator, has_neighbours)
        for survey in analysis.surveys.values()
    )
    return next(filter(None, reasons), None)


def benchmark_basis(analysis: Analysis) -> Analysis | None:
    """The analysis that the benchmark is of, if that reports another indicator or year."""
    if (basis := analysis.benchmark.of) is None or analysis.benchmark.level == "none":
        return None
    changes: dict[KeyPath, object] = {(key,): value for key, value in basis}
    changes |= {("report", key): None for key in _INDICATOR_SETTINGS}
    return analysis.edited(changes | {("benchmark", "of"): None})


def with_indicator_and_year(analysis: Analysis, indicator: str, year: int | None) -> Analysis:
    """The analysis, reporting another indicator or year.

    One fit gives them all in the joint model, so its benchmark stays on what it was set for.
    """
    changes: dict[KeyPath, object] = {("indicator",): indicator, ("year",): year}
    if indicator != analysis.indicator:
        changes |= {("report", key): None for key in _INDICATOR_SETTINGS} | {("population",): None}
    if analysis.benchmark.level != "none" and is_joint(analysis) and INDICATORS[indicator].is_joint:
        basis = analysis.benchmark.of or BenchmarkBasis.model_validate(
            analysis.model_dump(include=set(BenchmarkBasis.model_fields))
        )
        if (basis.indicator, basis.year) == (indicator, year):
            changes |= {("benchmark", "of"): None, ("population",): basis.population}
        else:
            changes["benchmark", "of"] = basis.model_dump()
    elif indicator != analysis.indicator:
        changes["benchmark",] = None
    return analysis.edited(changes)


def unused_options(analysis: Analysis) -> list[Notice]:
    """A note on the settings that are for another estimator.

    The dashboard hides them; a file does not.
    """
    options = {key for method in METHODS.values() for key in method.options}
    others = options.difference(METHODS[analysis.model.estimator].options)
    unused = list(analysis.model.model_dump(include=others, exclude_defaults=True))
    notice = note(
        "The estimator {name} does not use these settings: {keys}.",
        name=analysis.model.estimator,
        keys=", ".join(unused),
    )
    return [notice] if unused else []


def with_estimator(analysis: Analysis, estimator: str, indicator: str | None = None) -> Analysis:
    """The analysis under another estimator, without the settings that would then be refused."""
    changes: dict[KeyPath, object] = {("model", "estimator"): estimator}
    if analysis.model.method not in METHODS[estimator].variants:
        changes["model", "method"] = None
    changed = analysis.edited(changes)
    if indicator and indicator != analysis.indicator:
        return with_indicator_and_year(changed, indicator, analysis.year)
    return changed


def with_suitable_choices(analysis: Analysis) -> Analysis:
    """The analysis with an indicator that its layout gives, and an estimator that suits both."""
    possible = indicators_of(analysis)
    if analysis.indicator not in possible:
        analysis = with_estimator(analysis, analysis.model.estimator, possible[0])
    if obstacle(method_of(analysis.model), analysis) is None:
        return analysis
    return with_estimator(
        analysis,
        next(name for name, method in METHODS.items() if obstacle(method, analysis) is None),
    )
