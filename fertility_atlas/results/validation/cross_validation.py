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

_FOLDS, _MOST_SINGLY = 5, 25
_MOST_SPLITS, _AREAS_WORTH_A_SPLIT = 4, 400  # more splits steady the score of a few areas


@dataclass(frozen=True, eq=False)
class Contender:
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
    """The papers' estimator as they set it up; or, if that is the one in use, the recommended."""
    counts = poisson_gamma.METHOD
    as_counts = problem.indicator.of_rare_births and counts.needs in problem.holds
    papers = counts if as_counts else fay_herriot.METHOD
    model = Model(selection="stepwise" if as_counts else "backward")
    if method is papers:
        return Contender(recommended.METHOD, (Model(),))
    # Where the covariates are too many for it, the first paper screens them.
    levels = (None, 0.05, 1e-4)
    return Contender(papers, tuple(model.model_copy(update={"screening": own}) for own in levels))


@dataclass(frozen=True, eq=False)
class Trial:
    """`predicted` is by contender, then estimate or error, then test and area.

    Its first contender uses no model: the direct estimate, or the mean of the other areas.
    """

    tests: scoring.Tests
    predicted: np.ndarray
    by_clusters: bool


def _part_of(progress: Progress, position: int, parts: int) -> Progress:
    return lambda share: progress((position + share) / parts)


def _whole_direct(problem: Problem) -> np.ndarray:
    """A rate with an empty age group is too low, so it can test nothing."""
    return np.where(problem.column("empty_age_group"), np.nan, problem.column("direct"))


def _spread(problem: Problem, rate: np.ndarray) -> np.ndarray:
    """The variance of a direct estimate, were the true value `rate`.

    NaN where it rests on less than one birth, and so is far from normal.
    """
    variance, evidence = sampling_variance(problem).to_numpy(), problem.evidence
    if not problem.indicator.is_birth_rate:
        return variance
    worth = problem.areas["expected"].replace(0, np.nan).to_numpy() / evidence.design_effect
    births = worth * rate / evidence.overall
    as_count = rate**2 / np.where(births >= 1, births, np.nan)
    return np.where(np.isnan(worth), variance, as_count)


def _not_negative(half: Evidence) -> Evidence:
    """A roster's cells carry linearised corrections, so a half can have a trace below no births."""

    def clipped(table: pd.DataFrame) -> pd.DataFrame:
        columns = table.columns.intersection(["direct", "relative", "births", "rate"])
        return table.assign(**table[columns].clip(lower=0))

    tables = {name: clipped(own) for name, own in half.tables.items()}
    return replace(half, areas=clipped(half.areas), tables=tables)


def _is_slow(problem: Problem) -> bool:
    """A fit to several years takes too long to be repeated often."""
    series = problem.evidence.tables.get("direct_series")
    return series is not None and series["year"].nunique() > 1


def _halves(problem: Problem) -> Iterator[Problem]:
    if problem.evidence.split is None:
        return
    splits = np.clip(round(_AREAS_WORTH_A_SPLIT / len(problem.areas)), 1, _MOST_SPLITS)
    for split in range(1 if _is_slow(problem) else splits):
        for half in problem.evidence.split(SEED + split, 0.5):
            yield problem.given(_not_negative(half))


def by_clusters(problem: Problem, contenders: list[Contender], progress: Progress) -> Trial | None:
    """Each half of the clusters predicts the other. None if no area has two usable halves."""
    halves = list(_halves(problem))
    if not halves:
        return None
    other = np.arange(len(halves)) ^ 1
    observed = np.array([_whole_direct(half) for half in halves])[other]
    noise = scoring.noise_of_halves(observed)
    if np.isnan(noise).all():
        return None
    found = []
    for position, half in enumerate(halves):
        of_half = _part_of(progress, position, len(halves))
        direct = np.array([half.column("direct"), np.sqrt(half.column("variance"))])
        modelled = [
            contender.predict(half, _part_of(of_half, turn, len(contenders)))
            for turn, contender in enumerate(contenders)
        ]
        found.append([direct, *modelled])
    predicted = np.moveaxis(np.array(found), 0, 2)
    spread = np.array([_spread(halves[k], predicted[-1, 0, k ^ 1]) for k in other])
    observed = np.where(np.isnan(noise), np.nan, observed)
    return Trial(scoring.Tests(observed, noise, spread), predicted, by_clusters=True)


def by_areas(problem: Problem, contenders: list[Contender], progress: Progress) -> Trial:
    """Each area is predicted by a fit, covariate selection included, that never saw it."""
    direct = _whole_direct(problem)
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
        kept = np.setdiff1d(order, left_out)
        between = max(direct[kept].var(ddof=1) - noise[kept].mean(), 0)
        predicted[0, 0, left_out], predicted[0, 1, left_out] = direct[kept].mean(), np.sqrt(between)
        rest = problem.given(problem.evidence.without(problem.areas.index[left_out]))
        for own, contender in zip(predicted[1:], contenders, strict=True):
            own[:, left_out] = contender.predict(rest)[:, left_out]
    spread = _spread(problem, predicted[-1, 0])
    tests = scoring.Tests(np.where(usable, direct, np.nan)[None], noise[None], spread[None])
    return Trial(tests, predicted[:, :, None], by_clusters=False)
