"""What was read and what was done, with the covariates by their plain names."""

from collections.abc import Callable
from dataclasses import replace

from estimators.notices import Notice
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text.method import after_the_fit, direct_estimates, estimator
from fertility_atlas.text.method.covariates import covariate_name, name_and_column


def _covariates_in(result: AnalysisResult, notice: Notice) -> list[str]:
    """The covariates that a notice lists. The steps before a result know only their columns."""
    names = notice.values.get("names", [])
    names = names.split(", ") if isinstance(names, str) else names
    covariates = {*result.analysis.model.covariates, *result.problem.design.terms}
    are_covariates = isinstance(names, list) and all(str(name) in covariates for name in names)
    return names if are_covariates else []


def _with_plain_names(
    result: AnalysisResult, notice: Notice, name_of: Callable[[AnalysisResult, str], str | Notice]
) -> Notice:
    covariates = _covariates_in(result, notice)
    if not covariates:
        return notice
    names = [name_of(result, covariate) for covariate in covariates]
    return replace(notice, values=notice.values | {"names": names})


def what_was_done(result: AnalysisResult) -> list[Notice]:
    """The account of the whole method, from the survey to the estimates."""
    return [
        *direct_estimates.how_they_were_made(result),
        *what_the_model_did(result),
        *after_the_fit.benchmark(result),
        *after_the_fit.suppression(result),
        *after_the_fit.expected_births(result),
        *after_the_fit.weighting(result),
    ]


def what_the_model_did(result: AnalysisResult) -> list[Notice]:
    """The model's part of the account of the method."""
    return [
        _with_plain_names(result, notice, covariate_name)
        for notice in estimator.what_it_did(result)
    ]


def how_files_were_read(result: AnalysisResult) -> list[Notice]:
    """The notices that are no warnings. They keep a covariate's column, which settings need."""
    return [
        _with_plain_names(result, notice, name_and_column)
        for notice in result.notices
        if not notice.is_warning and (result.is_modelled or not _covariates_in(result, notice))
    ]
