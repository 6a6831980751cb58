"""Fertility at ages 10-14, in words."""

from collections.abc import Iterable

import numpy as np

from estimators.indicators import UN_10_14
from estimators.notices import Notice, note
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text.wording import join_sentences, to_digits

_DECIMALS = 3  # as BPS publishes them


def headline(results: Iterable[AnalysisResult]) -> Notice:
    """The overall rate and its UN category, as a range where the methods' results differ."""
    rates = np.sort([rate for rate in map(early_ages.overall_rate, results) if not np.isnan(rate)])
    if not len(rates):
        return note("There is no estimate to show.")
    low, high = (to_digits(rate, _DECIMALS) for rate in rates[[0, -1]])
    if low == high:
        rate_sentence = note("There are {rate} births a year per 1,000 girls aged 10-14.", rate=low)
    else:
        rate_sentence = note(
            "By {count} methods, there are {low} to {high} births a year per 1,000 girls aged "
            "10-14.",
            count=len(rates),
            low=low,
            high=high,
        )
    lowest_category, highest_category = (
        UN_10_14.labels[position] for position in UN_10_14.index(rates[[0, -1]])
    )
    if lowest_category == highest_category:
        return join_sentences(
            rate_sentence, note("UN category: {category}.", category=lowest_category)
        )
    return join_sentences(
        rate_sentence,
        note(
            "The UN category depends on the method: from {low} to {high}.",
            low=lowest_category,
            high=highest_category,
        ),
    )
