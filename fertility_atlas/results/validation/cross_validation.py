"""Refitting estimators without part of the data: half of the clusters, or some of the areas."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.notices import Progress, Refusal, no_progress
from estimators.small_area import scoring
from estimators.small_area.decisions import SEED
from fertility_atlas.models import recommended
from fertility_atlas.models.classical import fay_herriot, poisson_gamma
from fertility_atlas.models.method import Method
from fertility_atlas.models.problem import Problem
from fertility_atlas.results.weights import sampling_variance
from fertility_atlas.settings.model import Model
from fertility_atlas.surveys.evidence import Evidence

_FOLDS = 5
_MOST_SINGLY = 25  # up to this many areas, each is left out by itself
_MOST_SPLITS = 4
_AREAS_WORTH_A_SPLIT = 400  # more splits steady the score of a few areas


@dataclass(frozen=True, eq=False)
class Contender:
    """An estimator to be tested, with the settings to try it under."""

    method: Method
    models: tuple[Model, ...]  # the first that the data can carry is used

    def predict(self, problem: Problem, progress: Progress = no_progress) -> np.ndarray:
        """Estimates and their errors; NaN if it cannot be fitted."""
        for model in self.models:
            with suppress(Refusal, np.linalg.LinAlgError):
                trial = replace(problem, model=model, progress=progress, is_cross_validation=True)
                fit = self.method.run(trial).fit
                return np.array([fit.estimate, fit.se])
        return np.full((2, len(problem.areas)), np.nan)


def rival_of(method: Method, problem: Problem) -> Contender:
    """The estimator that `method` is tested against.

    That is Poisson-Gamma with stepwise selection for counts of rare births, and otherwise
    Fay-Herriot with backward elimination. Either is itself tested against the recommended model.
    """
    count_method = poisson_gamma.METHOD
    as_counts = problem.indicator.of_rare_births and count_method.needs in problem.holds
    classical = count_method if as_counts else fay_herriot.METHOD
    model = Model(selection="stepwise" if as_counts else "backward")
    if method is classical:
        return Contender(recommended.METHOD, (Model(),))
    # Where the covariates are too many for it, they are screened ever more strictly.
    levels = (None, 0.05, 1e-4)
    return Contender(
        classical, tuple(model.model_copy(update={"screening": level}) for level in levels)
    )


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The tests that were made, and what each contender predicted for them.

    `predicted` is by contender, then estimate or error, then test and area.

    Its first contender uses no model: the direct estimate, or the mean of the other areas.
    """

    tests: scoring.Tests
    predicted: np.ndarray
    by_clusters: bool


def _progress_of_part(progress: Progress, position: int, parts: int) -> Progress:
    return lambda share: progress((position + share) / parts)


def _testable_direct(problem: Problem) -> np.ndarray:
    """The direct estimates, with NaN where an age group is empty.

    A rate with an empty age group is too low, so it can test nothing.
    """
    return np.where(problem.column("empty_age_group"), np.nan, problem.column("direct"))


def _variance_at(problem: Problem, rate: np.ndarray) -> np.ndarray:
    """The variance of a direct estimate, were the true value `rate`.

    NaN where it rests on less than one birth, and so is far from normal.
    """
    variance, evidence = sampling_variance(problem).to_numpy(), problem.evidence
    if not problem.indicator.is_birth_rate:
        return variance
    effective_expected = (
        problem.areas["expected"].replace(0, np.nan).to_numpy() / evidence.design_effect
    )
    births = effective_expected * rate / evidence.overall
    count_variance = rate**2 / np.where(births >= 1, births, np.nan)
    return np.where(np.isnan(effective_expected), variance, count_variance)


def _not_negative(half: Evidence) -> Evidence:
    """Half of the evidence, with no rate below zero.

    A roster's cells carry linearised corrections, so a half can have a trace below no births.
    """

    def clipped(table: pd.DataFrame) -> pd.DataFrame:
        columns = table.columns.intersection(["direct", "relative", "births", "rate"])
        return table.assign(**table[columns].clip(lower=0))

    tables = {name: clipped(table) for name, table in half.tables.items()}
    return replace(half, areas=clipped(half.areas), tables=tables)


def _is_slow(problem: Problem) -> bool:
    """Whether the fit is to several years, and so takes too long to be repeated often."""
    series = problem.evidence.tables.get("direct_series")
    return series is not None and series["year"].nunique() > 1


def _halves(problem: Problem) -> Iterator[Problem]:
    if problem.evidence.split is None:
        return
    splits = np.clip(round(_AREAS_WORTH_A_SPLIT / len(problem.areas)), 1, _MOST_SPLITS)
    for split in range(1 if _is_slow(problem) else splits):
        for half in problem.evidence.split(SEED + split, 0.5):
            yield problem.with_evidence(_not_negative(half))


def validate_by_clusters(
    problem: Problem, contenders: list[Contender], progress: Progress
) -> CrossValidation | None:
    """Each half of the clusters predicts the other. None if no area has two usable halves."""
    halves = list(_halves(problem))
    if not halves:
        return None
    # Halves come in pairs, so the other half of 0, 1, 2, 3 is 1, 0, 3, 2.
    other_half = np.arange(len(halves)).reshape(-1, 2)[:, ::-1].ravel()
    observed = np.array([_testable_direct(half) for half in halves])[other_half]
    noise = scoring.noise_of_halves(observed)
    if np.isnan(noise).all():
        return None
    predictions = []
    for position, half in enumerate(halves):
        half_progress = _progress_of_part(progress, position, len(halves))
        direct = np.array([half.column("direct"), np.sqrt(half.column("variance"))])
        modelled = [
            contender.predict(half, _progress_of_part(half_progress, turn, len(contenders)))
            for turn, contender in enumerate(contenders)
        ]
        predictions.append([direct, *modelled])
    predicted = np.moveaxis(np.array(predictions), 0, 2)
    variance = np.array(
        [_variance_at(halves[other_half[k]], predicted[-1, 0, k]) for k in range(len(halves))]
    )
    observed = np.where(np.isnan(noise), np.nan, observed)
    return CrossValidation(scoring.Tests(observed, noise, variance), predicted, by_clusters=True)


def validate_by_areas(
    problem: Problem, contenders: list[Contender], progress: Progress
) -> CrossValidation:
    """Each area is predicted by a fit, covariate selection included, that never saw it."""
    direct = _testable_direct(problem)
    # Leaving out the areas with no births would flatter a prediction that is too high.
    noise = sampling_variance(problem).to_numpy()
    noise = np.where((direct == 0) & ~np.isnan(noise), 0, noise)
    usable = ~np.isnan(direct + noise)
    order = np.random.default_rng(SEED).permutation(np.flatnonzero(usable))
    folds = min(
        len(order), _FOLDS if len(order) > _MOST_SINGLY or _is_slow(problem) else _MOST_SINGLY
    )
    predicted = np.full((1 + len(contenders), 2, len(direct)), np.nan)
    for fold in range(folds if folds > 2 else 0):
        progress(fold / folds)
        left_out = order[fold::folds]
        training = np.setdiff1d(order, left_out)
        between_variance = max(direct[training].var(ddof=1) - noise[training].mean(), 0)
        predicted[0, 0, left_out] = direct[training].mean()
        predicted[0, 1, left_out] = np.sqrt(between_variance)
        training_problem = problem.with_evidence(
            problem.evidence.without(problem.areas.index[left_out])
        )
        for predictions, contender in zip(predicted[1:], contenders, strict=True):
            predictions[:, left_out] = contender.predict(training_problem)[:, left_out]
    variance = _variance_at(problem, predicted[-1, 0])
    tests = scoring.Tests(np.where(usable, direct, np.nan)[None], noise[None], variance[None])
    return CrossValidation(tests, predicted[:, :, None], by_clusters=False)
