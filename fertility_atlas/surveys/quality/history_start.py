"""The month from which a file lists births, as malaria and AIDS surveys list only recent ones."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from fertility_atlas.surveys.findings import chance_of_at_most
from fertility_atlas.surveys.quality.history_counts import HistoryCounts
from fertility_atlas.surveys.quality.usual_age_pattern import USUAL_RATES

_MONTHS_SEARCHED = 240
_FEWEST_MONTHS = 6  # no survey lists fewer
_AGE_COUNT = len(USUAL_RATES)
_ROUND_START_ODDS = 30  # for a January or whole years, which decides only in a small sample
_STRAY_SHARE = 0.1  # of the births to be expected before the start; more is no clean cut
_CHANCE = 1e-5
_MISDATED_SHARE = 0.01  # of the interviews: the very first ones
_MOST_RISE = 1.5  # of fertility since the start: it may have been a third lower before
_STRAYS_CONFIDENCE = 0.99
_YEARS_OF_AGE = 111  # more than any woman's


@dataclass(frozen=True)
class HistoryStart:
    """The point in time from which a file lists births.

    Births are listed from a `month` (a century month code), for some `months` before each
    interview, or from January of some `years` before the year of each interview.
    """

    unit: Literal["month", "months", "years"]
    value: int

    def months_listed(self, interview: np.ndarray) -> np.ndarray:
        """The whole months before each interview whose births are listed."""
        if self.unit == "month":
            return interview - self.value
        if self.unit == "years":
            return (interview - 1) % 12 + 12 * self.value
        return np.full(len(interview), self.value)

    def first_month_sql(self, interview: str) -> str:
        """SQL for the century month code of the first month whose births are listed."""
        if self.unit == "month":
            return str(self.value)
        if self.unit == "years":
            return f"({interview} - ({interview} - 1) % 12 - {12 * self.value})"
        return f"({interview} - {self.value})"

    @property
    def is_round(self) -> bool:
        """Whether the start is a January, or whole years before the interview.

        Children under five were born up to 59 months ago, so 59 is as round as 60.
        """
        remainders = {"month": (1,), "months": (0, 11), "years": range(12)}
        return self.value % 12 in remainders[self.unit]


class _MonthlyCounts:
    """Births and women, by month of interview, month before it (from 1) and age at the time."""

    def __init__(self, counts: HistoryCounts) -> None:
        women = counts.women
        self.interviews, interview_index = np.unique(women["interview"], return_inverse=True)
        self.months_back = np.arange(1, _MONTHS_SEARCHED + 1)
        by_age_in_months = np.zeros((len(self.interviews), 12 * _YEARS_OF_AGE))
        np.add.at(by_age_in_months, (interview_index, women["age_months"] + 1), women["women"])
        women_younger_than = by_age_in_months.cumsum(axis=1)
        self.interviewed = women_younger_than[:, -1]
        self.women = np.diff(
            women_younger_than[:, self.months_back[:, None] + 12 * np.arange(_AGE_COUNT + 1)],
            axis=2,
        )
        births = counts.births
        births = births[births["back"].between(1, _MONTHS_SEARCHED) & (births["age"] < _AGE_COUNT)]
        self.births = np.zeros(self.women.shape)
        interview_index = np.searchsorted(self.interviews, births["interview"])
        self.births[interview_index, births["back"] - 1, births["age"]] = births["births"]

    def candidates(self) -> list[HistoryStart]:
        misdated = _MISDATED_SHARE * self.interviewed.sum()
        first_interviews = np.searchsorted(self.interviewed.cumsum(), misdated)
        lengths = range(_FEWEST_MONTHS, _MONTHS_SEARCHED - 24)
        return [
            *(
                HistoryStart("month", int(self.interviews[first_interviews]) - months)
                for months in lengths
            ),
            *(HistoryStart("months", months) for months in lengths),
            *(HistoryStart("years", years) for years in range(1, _MONTHS_SEARCHED // 12 - 2)),
        ]

    def likeliest_start(self) -> HistoryStart:
        """The change point of a Poisson model with one level before it and another after.

        Any hump of rates will do to find it. The file's own rates then judge it.
        """
        births, expected = (
            np.pad(by_month.cumsum(axis=1), ((0, 0), (1, 0)))
            for by_month in (self.births.sum(axis=2), self.women @ USUAL_RATES)
        )
        rows = np.arange(len(self.interviews))

        def log_likelihood(start: HistoryStart) -> float:
            months_listed = start.months_listed(self.interviews).clip(0, _MONTHS_SEARCHED)
            since = np.array(
                [births[rows, months_listed].sum(), expected[rows, months_listed].sum()]
            )
            before = np.array([births[:, -1].sum(), expected[:, -1].sum()]) - since
            fit = sum(
                special.xlogy(observed, observed / (predicted + 1e-9))
                for observed, predicted in (since, before)
            )
            return fit + np.log(_ROUND_START_ODDS if start.is_round else 1)

        return max(self.candidates(), key=log_likelihood)

    def breaks_off_at(self, start: HistoryStart) -> bool:
        """Whether births all but stop at `start`, at once, and by more than chance."""
        months_beyond = self.months_back - start.months_listed(self.interviews)[:, None]
        is_unlisted = months_beyond > 0
        observed, expected, listed = self._compare(is_unlisted, standard=~is_unlisted)
        # Had fertility been even a third lower before, this share of births would lie there.
        share = expected / (expected + _MOST_RISE * listed + 1e-9)
        by_chance = chance_of_at_most(observed, observed + listed, share) > _CHANCE
        if by_chance or observed > _STRAY_SHARE * expected:
            return False
        last_unlisted_year = is_unlisted & (months_beyond <= 12)
        first_listed_year = ~is_unlisted & (months_beyond > -12)
        observed, expected, _ = self._compare(last_unlisted_year, standard=first_listed_year)
        strays = 2 * _STRAY_SHARE * expected + 0.1
        # By the Poisson law, so many births could still be strays.
        return bool(observed < 1 or special.pdtr(observed - 1, strays) < _STRAYS_CONFIDENCE)

    def _compare(self, months: np.ndarray, standard: np.ndarray) -> tuple[float, float, float]:
        """The births in `months`, those expected at the rates of `standard`, and its births."""
        births = self.births[standard].sum(axis=0)
        rates = births / np.maximum(self.women[standard].sum(axis=0), 1)
        return self.births[months].sum(), rates @ self.women[months].sum(axis=0), births.sum()


def find_start(counts: HistoryCounts) -> HistoryStart | None:
    """Find the start of the listed births, or None if they are complete or too few to tell."""
    if counts.births.empty:
        return None
    months = _MonthlyCounts(counts)
    start = months.likeliest_start()
    return start if months.breaks_off_at(start) else None
