"""Checks of a model of counts."""

import numpy as np
import pandas as pd

from estimators.notices import Refusal
from estimators.small_area import diagnostics
from fertility_atlas.models.problem import Outcome
from fertility_atlas.results.checks.check import SIGNIFICANCE_LEVEL, Check, check_from_test

MOST_BIRTHS_SHOWN = 8


def count_checks(outcome: Outcome) -> list[Check]:
    """The checks of overdispersion and of excess zeros, for a model of counts."""
    model = outcome.counts
    if model is None:
        return []
    try:
        fit, figures = model.negative_binomial(), diagnostics.overdispersion(model)
    except Refusal:
        return []
    mean = model.mean(fit.beta)
    variance = mean * (1 + fit.dispersion * (model.expected if model.size_follows_mean else mean))
    probabilities = diagnostics.count_frequencies(mean, variance, MOST_BIRTHS_SHOWN)
    rounded_births = np.where(
        model.births > 0, np.clip(np.round(model.births), 1, MOST_BIRTHS_SHOWN), 0
    ).astype(int)
    frequencies = pd.DataFrame(
        {
            "observed": np.bincount(rounded_births, minlength=MOST_BIRTHS_SHOWN + 1),
            "expected": probabilities.sum(axis=0),
        }
    )
    areas_differ = figures["p_value"] < SIGNIFICANCE_LEVEL
    counts = pd.DataFrame({"observed": model.births, "expected": mean})
    return [
        Check("overdispersion", figures, "good" if areas_differ else "caution", counts),
        *check_from_test(
            "zeros", diagnostics.excess_zeros(model.births, probabilities[:, 0]), frequencies
        ),
    ]
