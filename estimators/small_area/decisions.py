"""A fit's uncertainty in the terms of a decision: categories, targets, ranks and totals."""

from collections.abc import Sequence

import numpy as np

from estimators.small_area.fit import Fit

SEED = 2019
ENDS = (0.025, 0.975)
_DRAWS = 1000
_MOST_DRAWN_VALUES = 20_000_000


def draw_count(areas: int) -> int:
    """How many draws to take: fewer where there are very many areas."""
    return int(np.clip(_MOST_DRAWN_VALUES // areas, 200, _DRAWS))


def seeded_draws(fit: Fit) -> np.ndarray:
    """The one set of plausible maps, a row each, that every joint summary is taken from."""
    return fit.draw(np.random.default_rng(SEED), draw_count(len(fit.estimate)))


def category_probabilities(fit: Fit, cuts: Sequence[float]) -> np.ndarray:
    """Each area's probability of each class that `cuts` divide, with a column for each class."""
    below = np.column_stack([fit.below(cut) for cut in cuts])
    return np.diff(below, prepend=0, append=1, axis=1)


def rank_intervals(estimate: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """95% intervals of each area's rank, 1 being the highest; NaN without an error.

    An area that has an estimate but no error keeps its value in every draw.
    """
    ranked = ~np.isnan(estimate)
    values = np.where(np.isnan(draws), estimate, draws)[:, ranked]
    ranks = np.empty(values.shape, dtype=np.int32)
    np.put_along_axis(
        ranks, np.argsort(-values, axis=1), np.arange(1, ranked.sum() + 1)[None], axis=1
    )
    intervals = np.full((len(ranked), 2), np.nan)
    intervals[ranked] = np.quantile(ranks, ENDS, axis=0, method="closest_observation").T
    intervals[np.isnan(draws[0])] = np.nan
    return intervals


def number_above(draws: np.ndarray, target: float) -> tuple[int, int, int]:
    """How many areas are truly above the target: the expected number, and its 95% range.

    Counting the estimates instead would put too many on the side where the mean lies, because
    a model draws them in (Shen and Louis 1998).
    """
    counts = (draws > target).sum(axis=1)
    expected = round(counts.mean())
    low, high = np.quantile(counts, ENDS, method="closest_observation")
    return expected, min(int(low), expected), max(int(high), expected)


def group_means(values: np.ndarray, group: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Weighted means over the last axis, for groups 0, 1, ...; NaN for one with no weight."""
    means = np.full((*values.shape[:-1], group.max() + 1), np.nan)
    for number in np.unique(group[weight > 0]):
        members = (group == number) & (weight > 0)
        means[..., number] = values[..., members] @ weight[members] / weight[members].sum()
    return means
