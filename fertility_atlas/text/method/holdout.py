"""How well the model predicted what it had not seen, in words."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.models import recommended
from fertility_atlas.models.method import Method
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation.holdout import FEWEST_AREAS, Holdout
from fertility_atlas.text.wording import areas_noun, counted, joined, shown

_FEW_AREAS = 30
_NO_SURVEY = note("This year has no survey to test the model on. Choose a year that has one.")
_AGAINST = {
    "better": note("clearly better than {rival}"),
    "worse": note("clearly worse than {rival}"),
    "alike": note("about as well as {rival}"),
    "unclear": note("neither clearly better nor clearly worse than {rival}"),
}


def _named(method: Method) -> Notice:
    if method is recommended.METHOD:
        return note("the recommended model")
    return note("the {name} model", name=Notice(method.label))


def _against(result: AnalysisResult, tested: pd.Series, rival: pd.Series, name: Notice) -> Notice:
    """With both errors, where they differ and stand out from the noise of the test."""
    said = note(_AGAINST[rival["verdict"]].template, rival=name)
    error, of_rival = shown(result, tested["error"]), shown(result, rival["error"])
    are_known = tested["lower"] > 0 and rival["lower"] > 0
    if rival["verdict"] not in ("better", "worse") or not are_known or error == of_rival:
        return said
    return note(
        "{said} (a typical error of {error}, against {other})",
        said=said,
        error=error,
        other=of_rival,
    )


def _ranking(result: AnalysisResult, proof: Holdout) -> Notice:
    *rivals, tested = (score for _row, score in proof.scores.iterrows())
    areas = areas_noun(result)
    if rivals[0]["verdict"] == "unclear" and "worse" not in set(proof.scores["verdict"]):
        if proof.areas >= _FEW_AREAS:
            return note("The data is too noisy to tell which estimator is best.")
        return note(
            "With only {areas}, a test on unseen data cannot tell which estimator is best.",
            areas=counted(result, proof.areas),
        )
    if proof.by_clusters:
        unseen, plain = note("clusters"), note("the direct estimate")
    else:
        unseen, plain = areas, note("the average of the other {areas}", areas=areas)
    said = note(
        "On {unseen} that it had not seen, {model} did {how}.",
        unseen=unseen,
        model=_named(result.method),
        how=_against(result, tested, rivals[0], plain),
    )
    if not (proof.rival and proof.rival_is_scored):
        return said
    how = _against(result, tested, rivals[1], _named(proof.rival))
    return joined(said, note("It did {how}.", how=how))


def verdict(result: AnalysisResult, proof: Holdout) -> Notice:
    if proof.rival is None:
        return _NO_SURVEY
    if result.problem.evidence.is_official and proof.scores.empty:
        return note("The model cannot be tested on official figures, whose errors are not stated.")
    if proof.scores.empty:
        return note(
            "There is too little data to test the model: that needs a usable direct estimate in "
            "at least {areas}.",
            areas=counted(result, FEWEST_AREAS),
        )
    coverage = proof.scores["coverage"].iloc[-1]
    if np.isnan(coverage):
        return _ranking(result, proof)
    held = note("The model's 95% intervals held in {share:.0%} of the tests.", share=coverage)
    return joined(_ranking(result, proof), held)


def method(result: AnalysisResult, proof: Holdout) -> Notice:
    """How the scores came about; empty where there are none."""
    if proof.rival is None or proof.scores.empty:
        return joined()
    areas = counted(result, proof.areas)
    if proof.by_clusters:
        how = note(
            "In {areas}, each estimator was given half of the clusters and tested on the other "
            "half. With the whole sample, errors are smaller than these.",
            areas=areas,
        )
    else:
        how = note(
            "Each of {areas} was left out in turn and predicted from the rest. That tests only "
            "what the model borrows: your estimates also use each area's own data.",
            areas=areas,
        )
    noise = note(
        "The test figures are noisy too, so their noise is taken out of the errors and added to "
        "the intervals. That makes the check of the intervals a lenient one."
    )
    said = [how, noise]
    if not (proof.scores["lower"] > 0).all():
        said.append(note("Where that noise hides an error, only its range is drawn."))
    if proof.by_clusters and "series" in result.tables:
        said.append(note("Only {model} could use the other years.", model=_named(result.method)))
    if not proof.rival_is_scored:
        rival = _named(proof.rival)
        said.append(note("It was not possible to fit {model} to part of the data.", model=rival))
    return joined(*said)
