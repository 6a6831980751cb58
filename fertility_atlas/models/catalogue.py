"""The table of estimators, and which of them suit an analysis."""

from estimators.notices import Notice, note
from fertility_atlas.models import (
    coale_trussell,
    direct,
    fay_herriot,
    poisson_gamma,
    quadratic_spline,
    recommended,
    spatial_fay_herriot,
)
from fertility_atlas.models.method import Method
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.base import one_of
from fertility_atlas.settings.model import Model
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.layout import Request
from fertility_atlas.surveys.rounds import JOINT_INDICATORS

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
    return method_of(model).over_years and model.joint and analysis.indicator in JOINT_INDICATORS


def obstacle(method: Method, analysis: Analysis) -> Notice | None:
    """Why an estimator does not suit the analysis, or None."""
    has_neighbours = analysis.geography != "none" or bool(analysis.model.neighbours)
    reasons = (
        method.obstacle(layout_of(survey).held(survey), analysis.indicator, has_neighbours)
        for survey in analysis.surveys.values()
    )
    return next(filter(None, reasons), None)


def unused_options(analysis: Analysis) -> list[Notice]:
    """Settings that are for another estimator. The dashboard hides them; a file does not."""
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
    changes: dict[tuple[str | int, ...], object] = {("model", "estimator"): estimator}
    if analysis.model.method not in METHODS[estimator].variants:
        changes["model", "method"] = None
    if indicator and indicator != analysis.indicator:
        changes |= {("indicator",): indicator, ("benchmark",): None}
        changes |= {("report", key): None for key in ("bands", "target", "published", "truth")}
        changes[("population",)] = None
    return analysis.edited(changes)


def suited(analysis: Analysis) -> Analysis:
    """The analysis with an indicator that its layout gives, and an estimator that suits both."""
    possible = layout_of(analysis.survey).indicators
    if analysis.indicator not in possible:
        analysis = with_estimator(analysis, analysis.model.estimator, possible[0])
    if obstacle(method_of(analysis.model), analysis) is None:
        return analysis
    return with_estimator(
        analysis, next(name for name, own in METHODS.items() if obstacle(own, analysis) is None)
    )
