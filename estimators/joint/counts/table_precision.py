"""How precise the estimates of a published table really are: equation (17).

A published variance is itself an estimate, from the area's few clusters. Taken as exact, one that
is small by chance makes a poor estimate look precise. So each area has a true precision p, and

    log p ~ N(μ + log sample size, s²)       the sample size only where the table gives it
    stated precision = p (k + ½)/χ²(k − 1)   from k = p/c clusters
    no error is stated                       with one cluster, or by chance with probability q
    estimate | p                             scatters by 1/p, and by σ² between areas

The table itself shows what a cluster is worth (c): by the shape of the distribution of its errors,
by how many are missing, and by whether its precise-looking estimates really scatter less. With
many clusters, p is the stated precision.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from estimators.joint import priors

# An area's precision is summed up as six values, lowest first, with these probabilities.
_CLASS_SHARES = np.array([0.005, 0.045, 0.25, 0.4, 0.25, 0.05])
_MIDDLE = 3
_FAR_TAIL = 2  # the lowest goes this much further again from the middle one, on the log scale
_UNUSUAL_TIMES = 10  # an unusual area's variance, over that between the others
_LEEWAY = 2  # weighing down every far estimate would hide some of the variance between areas
_LEAST_PRECISE = 0.1  # the quantile of the precisions that bounds an area with no error

_ODD_SHARE = 0.02  # of the areas have a sample of quite another size than the rest
_ODD_SPREAD = 2.0  # added to their s
_ONE_CLUSTER, _ONE_CLUSTER_BLUR = 1.5, 0.15  # k below this means one; clusters vary in size
_UNEVEN = 0.5  # clusters of unequal size make a variance a little smaller still

# Log-normal priors: a guess is the median, and a doubt the standard deviation of the logarithm.
_SPREAD_GUESS, _SPREAD_DOUBT = 0.5, 1.0  # s
_BLANK_GUESS, _BLANK_DOUBT = 0.005, 2.0  # the odds of q
_BIRTHS_A_CLUSTER, _CLUSTER_DOUBT = 1.0, 1.5  # c; for TFR a SUSENAS has about 1, and a DHS 5
_CLUSTERS_AN_AREA = 30  # gives the guess of c for estimates that are not rates
_RATE_VARIANCE = 0.05  # a usual σ², relative to the squared rate

# The integral over log p is a sum over even steps, which must resolve s and χ²'s spread.
_NODES, _REACH_BELOW, _REACH_ABOVE = 61, 3.5, 1.5
_LEAST_SPREAD, _MOST_CLUSTERS = 0.15, 200
_MOST_FITTED = 1000  # areas, evenly spaced in precision, are enough to fit five parameters
_REACH = 6  # how far the search goes from its guesses, on the log scale
_FEW_CLUSTERS = 8  # in a typical area, at the search's second start

# log p(estimate | p), from the estimates, p and the variance between areas.
Scatter = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def _log_normal(value: np.ndarray, spread: float) -> np.ndarray:
    return -((value / spread) ** 2) / 2 - np.log(spread)


@dataclass(frozen=True, eq=False)
class _Areas:
    """Each array has a row for each area. `stated` and `usual` are log precisions."""

    estimates: np.ndarray
    stated: np.ndarray  # NaN where there is no usable error
    usual: np.ndarray  # the table's median, for a sample of this size
    empty: np.ndarray  # no births, and so no error

    def __getitem__(self, rows: np.ndarray) -> "_Areas":
        return _Areas(self.estimates[rows], self.stated[rows], self.usual[rows], self.empty[rows])

    @cached_property
    def nodes(self) -> np.ndarray:
        """The values of log p to sum over."""
        low, high = np.fmin(self.stated, self.usual), np.fmax(self.stated, self.usual)
        return np.linspace(low - _REACH_BELOW, high + _REACH_ABOVE, _NODES, axis=1)

    def log_prior(self, centre: float, log_spread: float) -> np.ndarray:
        gap, spread = self.nodes - self.usual[:, None] - centre, np.exp(log_spread)
        ordinary = np.log(1 - _ODD_SHARE) + _log_normal(gap, spread)
        return np.logaddexp(ordinary, np.log(_ODD_SHARE) + _log_normal(gap, spread + _ODD_SPREAD))

    def log_error(self, log_cluster: float, blank_odds: float) -> np.ndarray:
        """The log density of the stated error, or the log probability that there is none."""
        log_clusters = self.nodes - log_cluster
        several = special.log_expit((log_clusters - np.log(_ONE_CLUSTER)) / _ONE_CLUSTER_BLUR)
        given = several + special.log_expit(-blank_odds)
        clusters = np.clip(np.exp(log_clusters), 2, _MOST_CLUSTERS)
        shape = (clusters - 1) / 2  # half a χ²(k − 1) is gamma with this shape
        log_gamma = np.log((clusters + _UNEVEN) / 2) + self.nodes - self.stated[:, None]
        density = shape * log_gamma - np.exp(log_gamma) - special.gammaln(shape)
        blank = np.log(-np.expm1(given)) * ~self.empty[:, None]
        return np.where(np.isnan(density), blank, given + density)


def _mode(areas: _Areas, scatter: Scatter, cluster: float, between: float) -> np.ndarray:
    """The posterior mode of μ and the logs of s, c, q's odds and σ², given guesses of c and σ²."""
    guess = np.log([1, _SPREAD_GUESS, cluster, _BLANK_GUESS, between])
    doubt = np.array([np.inf, _SPREAD_DOUBT, _CLUSTER_DOUBT, _BLANK_DOUBT, np.inf])
    by_prior, by_error = lru_cache(3)(areas.log_prior), lru_cache(3)(areas.log_error)
    by_scatter = lru_cache(3)(
        lambda variance: scatter(areas.estimates[:, None], np.exp(areas.nodes), variance)
    )

    def loss(point: np.ndarray) -> float:
        joint = by_prior(*point[:2]) + by_error(*point[2:4]) + by_scatter(np.exp(point[4]))
        highest = joint.max(axis=1)
        likelihood = np.sum(highest + np.log(np.exp(joint - highest[:, None]).sum(axis=1)))
        return (np.sum(((point - guess) / doubt) ** 2) / 2 - likelihood) / len(joint)

    bounds = optimize.Bounds(guess - _REACH, guess + _REACH)
    bounds.lb[1] = np.log(_LEAST_SPREAD)
    # Noisy errors and unequal samples can look alike, so start once from each explanation.
    thin = np.array(
        [-np.log(2), 0, np.median(areas.usual) - np.log(_FEW_CLUSTERS) - guess[2], 0, 0]
    )
    found = [
        optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6})
        for start in (guess, guess + thin)
    ]
    return min(found, key=lambda search: search.fun).x


def _offsets(sizes: np.ndarray) -> np.ndarray:
    """Log sample sizes around their median, and 0 where there is none."""
    offsets, sized = np.zeros(len(sizes)), sizes > 0
    if sized.any():
        offsets[sized] = np.log(sizes[sized] / np.median(sizes[sized]))
    return offsets


@dataclass(frozen=True, eq=False)
class _Precisions:
    """Six `values` that each area's p may have, given the stated errors, the lowest first.

    `between` is the variance of the true values around the mean of all areas.
    """

    values: np.ndarray
    between: float

    def typical(self, estimates: np.ndarray, scatter: Scatter, leeway: float = 1) -> np.ndarray:
        """The one precision that gives each area its mean weight, 1/(σ² + 1/p).

        An estimate far from the rest is likelier to be imprecise, unless the area is unusual.
        `leeway` multiplies the variance by which that distance is judged.
        """
        variances = leeway * self.between * np.array([1, _UNUSUAL_TIMES])
        ordinary, unusual = (
            np.log(probability) + scatter(estimates[:, None], self.values, variance)
            for probability, variance in zip(
                priors.RARELY_UNUSUAL.probabilities, variances, strict=True
            )
        )
        shares = special.softmax(np.log(_CLASS_SHARES) + np.logaddexp(ordinary, unusual), axis=1)
        return 1 / (1 / np.vecdot(shares, 1 / (self.between + 1 / self.values)) - self.between)


def _true_precisions(
    estimates: np.ndarray,
    stated: np.ndarray,
    sizes: np.ndarray,
    empty: np.ndarray,
    scatter: Scatter,
    cluster_guess: float,
    between_guess: float,
    least_between: float,
) -> _Precisions:
    """Each area's p, given the stated errors.

    `stated` is NaN where there is no usable error, and `empty` where that is for want of births.
    """
    stated, offsets = np.log(stated), _offsets(sizes)
    areas = _Areas(estimates, stated, offsets + np.nanmedian(stated - offsets), empty)
    fitted = np.lexsort((estimates, stated))[:: -(-len(stated) // _MOST_FITTED)]
    mode = _mode(areas[fitted], scatter, cluster_guess, between_guess)
    joint = areas.log_prior(*mode[:2]) + areas.log_error(*mode[2:4])
    below = special.softmax(joint, axis=1).cumsum(axis=1)
    edges = np.append(0, _CLASS_SHARES.cumsum())
    classes = [
        (np.diff(below.clip(low, high), axis=1, prepend=low) * areas.nodes).sum(axis=1)
        for low, high in pairwise(edges)
    ]
    precision = np.exp(np.column_stack(classes) / _CLASS_SHARES)
    # An error may have been withheld for being large, so such an area joins the least precise.
    unknown = np.isnan(stated) & ~empty & ~(sizes > 0)
    least = np.quantile(precision[~np.isnan(stated)] @ _CLASS_SHARES, _LEAST_PRECISE)
    precision[unknown] = np.minimum(precision[unknown], least)
    # A birth in an almost empty age group can throw a rate further than any variance foresees.
    precision[:, 0] *= (precision[:, 0] / precision[:, _MIDDLE]) ** _FAR_TAIL
    return _Precisions(precision, max(np.exp(mode[4]), least_between))


def _count_scatter(relative: np.ndarray, expected: np.ndarray, between: float) -> np.ndarray:
    """The births, relative × expected, are negative binomial around `expected`."""
    births, size = relative * expected, 1 / between
    choose = -special.betaln(size, births + 1) - np.log(size + births)
    chance = choose - size * np.log1p(expected / size) - births * np.log1p(size / expected)
    return chance + (births > 0) * np.log(expected)  # from a count to a rate


def _normal_scatter(centred: np.ndarray, precision: np.ndarray, between: float) -> np.ndarray:
    total = between + 1 / precision
    return -(centred**2 / total + np.log(total)) / 2


def precisions_of_rates(
    relative: np.ndarray, variance: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each area's typical precision, and one among the lowest that it may have.

    The precision of a rate is the Poisson count that its sample is worth at the overall rate. A
    relative rate y with variance ψ states that count as y/ψ. A rate of zero has no variance, but
    is evidence all the same: of a low rate, or of a small sample.
    """
    found = _true_precisions(
        relative,
        relative / variance,
        sizes,
        relative == 0,
        _count_scatter,
        cluster_guess=_BIRTHS_A_CLUSTER,
        between_guess=_RATE_VARIANCE,
        least_between=_RATE_VARIANCE,
    )
    return found.typical(relative, _count_scatter), found.values[:, 1]


def precisions_of_estimates(
    direct: np.ndarray, variance: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """For normal estimates of any sign, whose precision is 1/ψ."""
    centred, usual_variance = direct - np.median(direct), np.nanmedian(variance)
    found = _true_precisions(
        centred,
        1 / variance,
        sizes,
        np.zeros(len(direct), dtype=bool),
        _normal_scatter,
        cluster_guess=1 / usual_variance / _CLUSTERS_AN_AREA,
        between_guess=(centred.var() + usual_variance) / 4,
        least_between=usual_variance / 10,
    )
    return found.typical(centred, _normal_scatter, _LEEWAY)
