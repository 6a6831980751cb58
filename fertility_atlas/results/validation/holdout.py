"""The test on the analyst's own data: how well each estimator predicts what it has not seen."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimators.notices import Notice, Progress, no_progress, note
from estimators.small_area import scoring
from fertility_atlas.models.method import Method
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation import cross_validation

FEWEST_AREAS = 8
_NO_MODEL, _RIVAL, _IN_USE = range(3)  # the rows of a trial's predictions


@dataclass(frozen=True, eq=False)
class Holdout:
    """How well the estimator in use, its rival and no model predict unseen data.

    `scores` has a row for each estimator, with the one in use last. It is empty if too few areas
    could be tested.

    Its columns are `label`; `error`, the root mean squared error, with `lower` and `upper`;
    `coverage`, NaN if it cannot be told; and `verdict`, on the one in use against this one.
    """

    areas: int = 0  # that were tested
    by_clusters: bool = False  # or else whole areas were left out
    rival: Method | None = None  # None if the year has no survey to test on
    rival_is_scored: bool = False
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    stated_error: float | None = None  # what the direct estimates claim, where they are untested


def score_estimators(result: AnalysisResult, progress: Progress = no_progress) -> Holdout:
    """The hold-out test of a result's estimator, made once."""
    return result.cache.recall("holdout", (), lambda: _run_holdout(result, progress))


def _run_holdout(result: AnalysisResult, progress: Progress) -> Holdout:
    problem = result.problem
    in_use = cross_validation.Contender(result.method, (problem.model,))
    if problem.areas["direct"].isna().all():
        return Holdout()
    contenders = [cross_validation.rival_of(result.method, problem), in_use]
    trial = cross_validation.validate_by_clusters(problem, contenders, progress)
    if trial is None:
        trial = cross_validation.validate_by_areas(problem, contenders, progress)
    labels = [note("Direct") if trial.by_clusters else note("Mean of other areas")]
    labels += [Notice(contender.method.label) for contender in contenders]
    is_unpredicted = np.isnan(trial.predicted[:, 0]) & ~np.isnan(trial.tests.observed)
    # All are scored on the same tests, so a rival that cannot be fitted to some is not scored.
    rival_is_scored = not (is_unpredicted[_RIVAL] & ~is_unpredicted[_IN_USE]).any()
    rows = [_NO_MODEL, _RIVAL, _IN_USE] if rival_is_scored else [_NO_MODEL, _IN_USE]
    tests = replace(
        trial.tests, observed=np.where(is_unpredicted[_IN_USE], np.nan, trial.tests.observed)
    )
    holdout = Holdout(
        areas=int(tests.areas.sum()),
        by_clusters=trial.by_clusters,
        rival=contenders[0].method,
        rival_is_scored=rival_is_scored,
    )
    if holdout.areas < FEWEST_AREAS:
        return holdout
    losses = [tests.losses(trial.predicted[row, 0]) for row in rows]
    scores = pd.DataFrame(map(scoring.root_error, losses), columns=["error", "lower", "upper"])
    scores = scores.assign(
        label=[labels[row] for row in rows],
        coverage=[tests.coverage(*trial.predicted[row]) for row in rows],
        verdict=[scoring.compare(losses[-1], loss) for loss in losses],
    )
    if trial.by_clusters:
        return replace(holdout, scores=scores)
    stated_error = float(np.sqrt(tests.sampling_variance[:, tests.areas].mean()))
    return replace(holdout, scores=scores, stated_error=stated_error)
