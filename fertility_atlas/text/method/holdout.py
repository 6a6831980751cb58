"""How well the model predicted what it had not seen, in words."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.models import recommended
from fertility_atlas.models.method import Method
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation.holdout import FEWEST_AREAS, Holdout
from fertility_atlas.text.wording import areas_noun, count_of_areas, format_value, join_sentences

_FEW_AREAS = 30
_NO_SURVEY = note("This year has no survey to test the model on. Choose a year that has one.")
_COMPARISONS = {
    "better": note("clearly better than {rival}"),
    "worse": note("clearly worse than {rival}"),
    "alike": note("about as well as {rival}"),
    "unclear": note("neither clearly better nor clearly worse than {rival}"),
}


def _model_name(method: Method) -> Notice:
    if method is recommended.METHOD:
        return note("the recommended model")
    return note("the {name} model", name=Notice(method.label))


def _against_rival(
    result: AnalysisResult, model_score: pd.Series, rival_score: pd.Series, rival_name: Notice
) -> Notice:
    """How the model did against a rival, with both errors if they differ and exceed the noise."""
    comparison = note(_COMPARISONS[rival_score["verdict"]].template, rival=rival_name)
    error = format_value(result, model_score["error"])
    rival_error = format_value(result, rival_score["error"])
    errors_exceed_noise = model_score["lower"] > 0 and rival_score["lower"] > 0
    if (
        rival_score["verdict"] not in ("better", "worse")
        or not errors_exceed_noise
        or error == rival_error
    ):
        return comparison
    return note(
        "{said} (a typical error of {error}, against {other})",
        said=comparison,
        error=error,
        other=rival_error,
    )


def _ranking(result: AnalysisResult, holdout: Holdout) -> Notice:
    *rival_scores, model_score = (score for _row, score in holdout.scores.iterrows())
    areas = areas_noun(result)
    if rival_scores[0]["verdict"] == "unclear" and "worse" not in set(holdout.scores["verdict"]):
        if holdout.areas >= _FEW_AREAS:
            return note("The data is too noisy to tell which estimator is best.")
        return note(
            "With only {areas}, a test on unseen data cannot tell which estimator is best.",
            areas=count_of_areas(result, holdout.areas),
        )
    if holdout.by_clusters:
        unseen = note("clusters")
        baseline = note("the direct estimate")
    else:
        unseen = areas
        baseline = note("the average of the other {areas}", areas=areas)
    how = _against_rival(result, model_score, rival_scores[0], baseline)
    if holdout.rival and holdout.rival_is_scored:
        second = _against_rival(result, model_score, rival_scores[1], _model_name(holdout.rival))
        how = note("{first}, and {second}", first=how, second=second)
    return note(
        "On {unseen} that it had not seen, {model} did {how}.",
        unseen=unseen,
        model=_model_name(result.method),
        how=how,
    )


def verdict(result: AnalysisResult, holdout: Holdout) -> Notice:
    """How the model ranked on unseen data and how its intervals held, or why it was not tested."""
    if holdout.rival is None:
        return _NO_SURVEY
    if result.problem.evidence.is_official and holdout.scores.empty:
        return note("The model cannot be tested on official figures, whose errors are not stated.")
    if holdout.scores.empty:
        return note(
            "There is too little data to test the model: that needs a usable direct estimate in "
            "at least {areas}.",
            areas=count_of_areas(result, FEWEST_AREAS),
        )
    coverage = holdout.scores["coverage"].iloc[-1]
    if np.isnan(coverage):
        return _ranking(result, holdout)
    coverage_sentence = note(
        "The model's 95% intervals held in {share:.0%} of the tests.", share=coverage
    )
    return join_sentences(_ranking(result, holdout), coverage_sentence)


def procedure_note(result: AnalysisResult, holdout: Holdout) -> Notice:
    """How the scores came about. The notice is empty where there are none."""
    if holdout.rival is None or holdout.scores.empty:
        return join_sentences()
    areas = count_of_areas(result, holdout.areas)
    if holdout.by_clusters:
        procedure = note(
            "In {areas}, each estimator was given half of the clusters and tested on the other "
            "half. With the whole sample, errors are smaller than these.",
            areas=areas,
        )
    else:
        procedure = note(
            "Each of {areas} was left out once, alone or in a group, and predicted from the rest. "
            "That tests only what the model borrows: your estimates also use each area's own data.",
            areas=areas,
        )
    noise = note(
        "The test figures are noisy too, so their noise is taken out of the errors and added to "
        "the intervals. That makes the check of the intervals a lenient one."
    )
    sentences = [procedure, noise]
    if not (holdout.scores["lower"] > 0).all():
        sentences.append(
            note("Where an error is too small to tell from that noise, only its range is drawn.")
        )
    if holdout.by_clusters and "series" in result.tables:
        sentences.append(
            note("Only {model} could use the other years.", model=_model_name(result.method))
        )
    if not holdout.rival_is_scored:
        rival = _model_name(holdout.rival)
        sentences.append(
            note("It was not possible to fit {model} to part of the data.", model=rival)
        )
    return join_sentences(*sentences)
