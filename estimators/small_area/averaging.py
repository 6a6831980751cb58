"""Bayesian averaging over subsets of covariates, in the model z ~ N(Xβ, V) with V known.

A subset S of k among P covariates has the prior probability B(k + 1, P − k + 1), which makes
every number of covariates equally likely and so charges for trying many (Scott and Berger 2010).
Its coefficients are N(0, D) beforehand, with D diagonal. With A = XᵀV⁻¹X + D⁻¹ and b = XᵀV⁻¹z,

    β | S, z ~ N(A_S⁻¹ b_S, A_S⁻¹)
    log p(z | S) = ½ b_Sᵀ A_S⁻¹ b_S − ½ log |A_S D_S| + log N(z; 0, V)
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.small_area.fit import quadratic_form

_MOST_SUBSETS = 512  # every subset of nine covariates
_FEWEST_SUBSETS = 32
_SEARCH_CELLS = 400_000  # subsets kept × columns², which bounds the time of a search
_INTERCEPT_SPREAD = 30  # its prior standard deviation, in units of a slope's


@dataclass(frozen=True)
class Average:
    beta: np.ndarray
    covariance: np.ndarray
    within: np.ndarray  # the part of it that is not doubt about which covariates matter
    inclusion: np.ndarray  # for each column, the probability of the subsets that hold it
    log_evidence: float  # log p(z) − log N(z; 0, V)


def _swept(systems: np.ndarray, prior_variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take the leading columns into each subset, by Gaussian elimination in its [A | b].

    Gives what remains of each system, and the gain in log p(z | S): ½ (b₁²/A₁₁ − log A₁₁D₁₁)
    for each column in turn.
    """
    gain = np.zeros(len(systems))
    for prior_variance in prior_variances:
        pivot = systems[:, 0, 0]
        gain += (systems[:, 0, -1] ** 2 / pivot - np.log(pivot * prior_variance)) / 2
        systems = systems[:, 1:, 1:] - systems[:, 1:, :1] * (
            systems[:, :1, 1:] / pivot[:, None, None]
        )
    return systems, gain


def _strongest_first(
    precision: np.ndarray, score: np.ndarray, blocks: Sequence[list[int]]
) -> list[list[int]]:
    """Forward selection: next comes the covariate with the largest bᵀA⁻¹b − columns, given those
    before it."""
    system, waiting, order = np.column_stack([precision, score]), list(blocks), [[0]]

    while waiting:
        for column in order[-1]:
            system = system - np.outer(system[:, column], system[column] / system[column, column])
        strengths = [quadratic_form(system[:, -1], system, own) - len(own) for own in waiting]
        order.append(waiting.pop(int(np.argmax(strengths))))
    return order[1:]


def _likeliest_subsets(
    precision: np.ndarray, score: np.ndarray, prior: np.ndarray, blocks: Sequence[list[int]]
) -> tuple[np.ndarray, np.ndarray]:
    """The columns of each subset, and its log p(z | S) + log p(S).

    A beam search: every subset so far is tried with and without the next covariate, and those
    with the highest posterior probability are kept.
    """
    size, candidates = len(score), len(blocks)
    beam = int(np.clip(_SEARCH_CELLS // size**2, _FEWEST_SUBSETS, _MOST_SUBSETS))
    counts = np.arange(candidates + 1)
    log_prior = special.betaln(counts + 1, candidates - counts + 1)
    blocks = _strongest_first(precision, score, blocks)
    order = [0, *(column for block in blocks for column in block)]

    whole = np.column_stack([precision[np.ix_(order, order)], score[order]])
    systems, evidence = _swept(whole[None], prior[:1])
    chosen, count = np.arange(size)[None] == 0, np.zeros(1, dtype=int)
    for block in blocks:
        swept, gain = _swept(systems, prior[block])
        systems = np.concatenate([systems[:, len(block) :, len(block) :], swept])
        chosen = np.concatenate([chosen, chosen | np.isin(np.arange(size), block)])
        evidence, count = np.append(evidence, evidence + gain), np.append(count, count + 1)
        best = np.argsort(-evidence - log_prior[count], kind="stable")[:beam]
        systems, chosen, evidence, count = systems[best], chosen[best], evidence[best], count[best]
    return chosen, evidence + log_prior[count]


def average_models(
    information: np.ndarray,
    score: np.ndarray,
    slope_variance: float,
    blocks: Sequence[list[int]] | None = None,
) -> Average:
    """The posterior of β given XᵀV⁻¹X and XᵀV⁻¹z, with the intercept first.

    `blocks` lists each covariate's columns, which enter together; by default each has one. With
    w_S the posterior probability of a subset, β̄ = Σ w_S β_S, and its covariance is
    Σ w_S A_S⁻¹ (within subsets) + Σ w_S (β_S − β̄)(β_S − β̄)ᵀ (between them).
    """
    size = len(score)
    blocks = [[column] for column in range(1, size)] if blocks is None else blocks
    prior = np.full(size, slope_variance)
    prior[0] *= _INTERCEPT_SPREAD**2
    precision = information + np.diag(1 / prior)
    chosen, log_posterior = _likeliest_subsets(precision, score, prior, blocks)

    weight = special.softmax(log_posterior)
    pairs = chosen[:, :, None] & chosen[:, None]
    covariances = np.linalg.inv(np.where(pairs, precision, np.eye(size))) * pairs
    means = covariances @ score
    beta = weight @ means
    between = (means - beta).T * weight @ (means - beta)
    within = np.tensordot(weight, covariances, 1)
    evidence = float(special.logsumexp(log_posterior))
    return Average(beta, within + between, within, weight @ chosen, evidence)
