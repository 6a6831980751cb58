"""How precise the estimates of a published table really are: equation (17).

A published variance is itself an estimate, from the area's few clusters. Taken as exact, one that
is small by chance makes a poor estimate look precise. So each area has a true precision p, and

    log p ~ N(μ + log sample size, s²)       the sample size only where the table gives it
    stated precision = p (m + ½)/χ²(m − 1)   from m = p/g clusters
    no error is stated                       with one cluster, or by chance with probability q
    estimate | p                             scatters by 1/p, and by σ² between areas

The table itself shows what a cluster is worth (g): by the shape of the distribution of its errors,
by how many are missing, and by whether its precise-looking estimates really scatter less. With
many clusters, p is the stated precision.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from estimators.joint import priors

# An area's precision is summed up as six values, lowest first, with these probabilities.
_CLASS_SHARES = np.array([0.005, 0.045, 0.25, 0.4, 0.25, 0.05])
_MIDDLE_CLASS = 3
_FAR_TAIL = 2  # the lowest goes this much further again from the middle one, on the log scale
_UNUSUAL_TIMES = 10  # an unusual area's variance, over that between the others
# Weighing down every far estimate would hide some of the variance between areas.
_VARIANCE_INFLATION = 2
_LEAST_PRECISE = 0.1  # the quantile of the precisions that bounds an area with no error

_ODD_SHARE = 0.02  # of the areas have a sample of quite another size than the rest
_ODD_SPREAD = 2.0  # added to their s
_ONE_CLUSTER = 1.5  # m below this means one cluster
_ONE_CLUSTER_BLUR = 0.15  # of log m, since clusters vary in size
_UNEQUAL_SIZE_CORRECTION = 0.5  # clusters of unequal size make a variance a little smaller still

# Log-normal priors, each with its median and the standard deviation of its logarithm.
_SPREAD_MEDIAN, _SPREAD_LOG_SD = 0.5, 1.0  # s
_BLANK_ODDS_MEDIAN, _BLANK_ODDS_LOG_SD = 0.005, 2.0  # the odds of q
_BIRTHS_A_CLUSTER, _CLUSTER_LOG_SD = 1.0, 1.5  # g; for TFR a SUSENAS has about 1, and a DHS 5
_CLUSTERS_AN_AREA = 30  # gives the median of g for estimates that are not rates
_RATE_VARIANCE = 0.05  # a usual σ², relative to the squared rate

# The integral over log p is a sum over even steps, which must resolve s and χ²'s spread.
_NODES = 61
_MARGIN_BELOW, _MARGIN_ABOVE = 3.5, 1.5  # beyond the stated and the usual log precision
_LEAST_SPREAD = 0.15
_MOST_CLUSTERS = 200
_MOST_FITTED = 1000  # areas, evenly spaced in precision, are enough to fit five parameters
_SEARCH_RADIUS = 6  # how far the search goes from its guesses, on the log scale
_FEW_CLUSTERS = 8  # in a typical area, at the search's second start

# log p(estimate | p), from the estimates, p and the variance between areas.
LogLikelihood = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def _normal_log_density(value: np.ndarray, spread: float) -> np.ndarray:
    return -((value / spread) ** 2) / 2 - np.log(spread)


@dataclass(frozen=True, eq=False)
class _TableRows:
    """A published table, with a row for each area. `stated` and `usual` are log precisions."""

    estimates: np.ndarray
    stated: np.ndarray  # NaN where there is no usable error
    usual: np.ndarray  # the table's median, for a sample of this size
    has_no_births: np.ndarray  # no births, and so no error

    def __getitem__(self, rows: np.ndarray) -> "_TableRows":
        return _TableRows(
            self.estimates[rows], self.stated[rows], self.usual[rows], self.has_no_births[rows]
        )

    @cached_property
    def nodes(self) -> np.ndarray:
        """The values of log p to sum over."""
        low, high = np.fmin(self.stated, self.usual), np.fmax(self.stated, self.usual)
        return np.linspace(low - _MARGIN_BELOW, high + _MARGIN_ABOVE, _NODES, axis=1)

    def log_prior(self, centre: float, log_spread: float) -> np.ndarray:
        """The log density of log p at the nodes, given μ (`centre`) and log s."""
        gap = self.nodes - self.usual[:, None] - centre
        spread = np.exp(log_spread)
        ordinary = np.log(1 - _ODD_SHARE) + _normal_log_density(gap, spread)
        return np.logaddexp(
            ordinary, np.log(_ODD_SHARE) + _normal_log_density(gap, spread + _ODD_SPREAD)
        )

    def log_error_density(self, log_cluster_worth: float, log_blank_odds: float) -> np.ndarray:
        """The log density of the stated error, or the log probability that there is none."""
        log_clusters = self.nodes - log_cluster_worth
        log_prob_several = special.log_expit(
            (log_clusters - np.log(_ONE_CLUSTER)) / _ONE_CLUSTER_BLUR
        )
        log_prob_stated = log_prob_several + special.log_expit(-log_blank_odds)
        clusters = np.clip(np.exp(log_clusters), 2, _MOST_CLUSTERS)
        shape = (clusters - 1) / 2  # half a χ²(m − 1) is gamma with this shape
        log_gamma = (
            np.log((clusters + _UNEQUAL_SIZE_CORRECTION) / 2) + self.nodes - self.stated[:, None]
        )
        log_density = shape * log_gamma - np.exp(log_gamma) - special.gammaln(shape)
        log_prob_blank = np.where(
            self.has_no_births[:, None], 0, np.log(-np.expm1(log_prob_stated))
        )
        return np.where(np.isnan(log_density), log_prob_blank, log_prob_stated + log_density)


def _posterior_mode(
    areas: _TableRows, log_likelihood: LogLikelihood, cluster_worth: float, area_variance: float
) -> np.ndarray:
    """The posterior mode of μ and the logs of s, g, q's odds and σ², given guesses of g and σ²."""
    prior_mean = np.log([1, _SPREAD_MEDIAN, cluster_worth, _BLANK_ODDS_MEDIAN, area_variance])
    prior_sd = np.array([np.inf, _SPREAD_LOG_SD, _CLUSTER_LOG_SD, _BLANK_ODDS_LOG_SD, np.inf])
    prior_term, error_term = lru_cache(3)(areas.log_prior), lru_cache(3)(areas.log_error_density)
    estimate_term = lru_cache(3)(
        lambda variance: log_likelihood(areas.estimates[:, None], np.exp(areas.nodes), variance)
    )

    def loss(point: np.ndarray) -> float:
        log_joint = (
            prior_term(*point[:2]) + error_term(*point[2:4]) + estimate_term(np.exp(point[4]))
        )
        highest = log_joint.max(axis=1)
        log_marginal = np.sum(highest + np.log(np.exp(log_joint - highest[:, None]).sum(axis=1)))
        return (np.sum(((point - prior_mean) / prior_sd) ** 2) / 2 - log_marginal) / len(log_joint)

    bounds = optimize.Bounds(prior_mean - _SEARCH_RADIUS, prior_mean + _SEARCH_RADIUS)
    bounds.lb[1] = np.log(_LEAST_SPREAD)
    # Noisy errors and unequal samples can look alike, so start once from each explanation.
    towards_few_clusters = np.array(
        [-np.log(2), 0, np.median(areas.usual) - np.log(_FEW_CLUSTERS) - prior_mean[2], 0, 0]
    )
    searches = [
        optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6})
        for start in (prior_mean, prior_mean + towards_few_clusters)
    ]
    return min(searches, key=lambda search: search.fun).x


def _log_size_offsets(sizes: np.ndarray) -> np.ndarray:
    """Log sample sizes around their median, and 0 where there is none."""
    offsets = np.zeros(len(sizes))
    has_size = sizes > 0
    if has_size.any():
        offsets[has_size] = np.log(sizes[has_size] / np.median(sizes[has_size]))
    return offsets


@dataclass(frozen=True, eq=False)
class _Precisions:
    """Six `values` that each area's p may have, given the stated errors, the lowest first.

    `area_variance` is the variance of the true values around the mean of all areas.
    """

    values: np.ndarray
    area_variance: float

    def typical(
        self, estimates: np.ndarray, log_likelihood: LogLikelihood, variance_inflation: float = 1
    ) -> np.ndarray:
        """The one precision that gives each area its mean weight, 1/(σ² + 1/p).

        An estimate far from the rest is likelier to be imprecise, unless the area is unusual.
        `variance_inflation` multiplies the variance by which that distance is judged.
        """
        variances = variance_inflation * self.area_variance * np.array([1, _UNUSUAL_TIMES])
        ordinary, unusual = (
            np.log(probability) + log_likelihood(estimates[:, None], self.values, variance)
            for probability, variance in zip(
                priors.RARELY_UNUSUAL.probabilities, variances, strict=True
            )
        )
        shares = special.softmax(np.log(_CLASS_SHARES) + np.logaddexp(ordinary, unusual), axis=1)
        return 1 / (
            1 / np.vecdot(shares, 1 / (self.area_variance + 1 / self.values)) - self.area_variance
        )


def _true_precisions(
    estimates: np.ndarray,
    stated: np.ndarray,
    sizes: np.ndarray,
    has_no_births: np.ndarray,
    log_likelihood: LogLikelihood,
    cluster_guess: float,
    area_variance_guess: float,
    least_area_variance: float,
) -> _Precisions:
    """Each area's p, given the stated errors.

    `stated` is NaN where there is no usable error, and `has_no_births` says where that is why.
    """
    stated = np.log(stated)
    offsets = _log_size_offsets(sizes)
    areas = _TableRows(estimates, stated, offsets + np.nanmedian(stated - offsets), has_no_births)
    stride = math.ceil(len(stated) / _MOST_FITTED)
    fitted_rows = np.lexsort((estimates, stated))[::stride]
    mode = _posterior_mode(areas[fitted_rows], log_likelihood, cluster_guess, area_variance_guess)
    log_joint = areas.log_prior(*mode[:2]) + areas.log_error_density(*mode[2:4])
    cumulative = special.softmax(log_joint, axis=1).cumsum(axis=1)
    edges = np.append(0, _CLASS_SHARES.cumsum())
    class_sums = [
        (np.diff(cumulative.clip(low, high), axis=1, prepend=low) * areas.nodes).sum(axis=1)
        for low, high in pairwise(edges)
    ]
    precision = np.exp(np.column_stack(class_sums) / _CLASS_SHARES)
    # An error may have been withheld for being large, so such an area joins the least precise.
    maybe_withheld = np.isnan(stated) & ~has_no_births & ~(sizes > 0)
    low_precision = np.quantile(precision[~np.isnan(stated)] @ _CLASS_SHARES, _LEAST_PRECISE)
    precision[maybe_withheld] = np.minimum(precision[maybe_withheld], low_precision)
    # A birth in an almost empty age group can throw a rate further than any variance foresees.
    precision[:, 0] *= (precision[:, 0] / precision[:, _MIDDLE_CLASS]) ** _FAR_TAIL
    return _Precisions(precision, max(np.exp(mode[4]), least_area_variance))


def _count_log_likelihood(
    relative: np.ndarray, expected: np.ndarray, area_variance: float
) -> np.ndarray:
    """The births, relative × expected, are negative binomial around `expected`."""
    births = relative * expected
    size = 1 / area_variance
    log_binomial = -special.betaln(size, births + 1) - np.log(size + births)
    log_probability = (
        log_binomial - size * np.log1p(expected / size) - births * np.log1p(size / expected)
    )
    return log_probability + np.where(births > 0, np.log(expected), 0)  # from a count to a rate


def _normal_log_likelihood(
    centred: np.ndarray, precision: np.ndarray, area_variance: float
) -> np.ndarray:
    total_variance = area_variance + 1 / precision
    return -(centred**2 / total_variance + np.log(total_variance)) / 2


def precisions_of_rates(
    relative: np.ndarray, variance: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each area's typical precision, and one among the lowest that it may have.

    The precision of a rate is the Poisson count that its sample is worth at the overall rate. A
    relative rate y with variance ψ states that count as y/ψ. A rate of zero has no variance, but
    is evidence all the same: of a low rate, or of a small sample.
    """
    precisions = _true_precisions(
        relative,
        relative / variance,
        sizes,
        relative == 0,
        _count_log_likelihood,
        cluster_guess=_BIRTHS_A_CLUSTER,
        area_variance_guess=_RATE_VARIANCE,
        least_area_variance=_RATE_VARIANCE,
    )
    return precisions.typical(relative, _count_log_likelihood), precisions.values[:, 1]


def precisions_of_estimates(
    direct: np.ndarray, variance: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Each area's typical precision, for normal estimates of any sign, which state it as 1/ψ."""
    centred = direct - np.median(direct)
    usual_variance = np.nanmedian(variance)
    precisions = _true_precisions(
        centred,
        1 / variance,
        sizes,
        np.zeros(len(direct), dtype=bool),
        _normal_log_likelihood,
        cluster_guess=1 / usual_variance / _CLUSTERS_AN_AREA,
        area_variance_guess=(centred.var() + usual_variance) / 4,
        least_area_variance=usual_variance / 10,
    )
    return precisions.typical(centred, _normal_log_likelihood, _VARIANCE_INFLATION)
