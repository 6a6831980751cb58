"""The proof on the analyst's own data: how well each estimator predicts what it has not seen."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimators.notices import Notice, Progress, no_progress, note
from estimators.small_area import scoring
from fertility_atlas.models.method import Method
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation import cross_validation

FEWEST_AREAS = 8


@dataclass(frozen=True, eq=False)
class Holdout:
    """`scores` has a row for each estimator, with the one in use last, or none if it cannot tell.

    Its columns are `label`; `error`, the root mean squared error, with `lower` and `upper`;
    `coverage`, NaN if it cannot be told; and `verdict`, on the one in use against this one.
    """

    areas: int = 0  # that were tested
    by_clusters: bool = False  # or else whole areas were left out
    rival: Method | None = None  # None if the year has no survey to test on
    rival_is_scored: bool = False
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    stated: float | None = None  # the direct estimates' error by their own account, if untested


def of(result: AnalysisResult, progress: Progress = no_progress) -> Holdout:
    return result.cache.recall("holdout", (), lambda: _work_out(result, progress))


def _work_out(result: AnalysisResult, progress: Progress) -> Holdout:
    problem, chosen = (
        result.problem,
        cross_validation.Contender(result.method, (result.problem.model,)),
    )
    if problem.areas["direct"].isna().all():
        return Holdout()
    contenders = [cross_validation.rival_of(result.method, problem), chosen]
    trial = cross_validation.by_clusters(
        problem, contenders, progress
    ) or cross_validation.by_areas(problem, contenders, progress)
    labels = [note("Direct") if trial.by_clusters else note("Mean of other areas")]
    labels += [Notice(contender.method.label) for contender in contenders]
    lacking = np.isnan(trial.predicted[:, 0]) & ~np.isnan(trial.tests.observed)
    # All are scored on the same tests, so a rival that cannot be fitted to some is not scored.
    rival_is_scored = not (lacking[1] & ~lacking[2]).any()
    rows = [0, 1, 2] if rival_is_scored else [0, 2]
    tests = replace(trial.tests, observed=np.where(lacking[2], np.nan, trial.tests.observed))
    proof = Holdout(
        int(tests.areas.sum()), trial.by_clusters, contenders[0].method, rival_is_scored
    )
    if proof.areas < FEWEST_AREAS:
        return proof
    losses = [tests.losses(trial.predicted[row, 0]) for row in rows]
    scores = pd.DataFrame(map(scoring.root_error, losses), columns=["error", "lower", "upper"])
    scores = scores.assign(
        label=[labels[row] for row in rows],
        coverage=[tests.coverage(*trial.predicted[row]) for row in rows],
        verdict=[scoring.compare(losses[-1], loss) for loss in losses],
    )
    stated = (
        None
        if trial.by_clusters
        else float(np.sqrt(tests.sampling_variance[:, tests.areas].mean()))
    )
    return replace(proof, scores=scores, stated=stated)
