"""The month from which a file lists births, as malaria and AIDS surveys list only recent ones."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from fertility_atlas.surveys.findings import chance_of_at_most
from fertility_atlas.surveys.quality.gap_size import USUAL_RATES
from fertility_atlas.surveys.quality.history_counts import HistoryCounts

_MONTHS_SEARCHED = 240
_SHORTEST = 6  # months; no survey lists fewer
_AGES = len(USUAL_RATES)
_ROUND_START_ODDS = 30  # for a January or whole years, which decides only in a small sample
_STRAY_SHARE = 0.1  # of the births to be expected before the start; more is no clean cut
_CHANCE = 1e-5


@dataclass(frozen=True)
class Start:
    """Births are listed from a `month` (a century month code), for some `months` before each
    interview, or from January of some `years` before the year of each interview."""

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
        if self.unit == "month":
            return str(self.value)
        if self.unit == "years":
            return f"({interview} - ({interview} - 1) % 12 - {12 * self.value})"
        return f"({interview} - {self.value})"

    @property
    def is_round(self) -> bool:
        """Children under five were born up to 59 months ago, so 59 is as round as 60."""
        remainders = {"month": (1,), "months": (0, 11), "years": range(12)}
        return self.value % 12 in remainders[self.unit]


class _Months:
    """Births and women, by month of interview, month before it (from 1) and age at the time."""

    def __init__(self, counts: HistoryCounts) -> None:
        women = counts.women
        self.interviews, interview = np.unique(women["interview"], return_inverse=True)
        self.back = np.arange(1, _MONTHS_SEARCHED + 1)
        by_age = np.zeros((len(self.interviews), 12 * 111))
        np.add.at(by_age, (interview, women["age_months"] + 1), women["women"])
        younger = by_age.cumsum(axis=1)
        self.interviewed = younger[:, -1]
        self.women = np.diff(younger[:, self.back[:, None] + 12 * np.arange(_AGES + 1)], axis=2)
        births = counts.births
        births = births[births["back"].between(1, _MONTHS_SEARCHED) & (births["age"] < _AGES)]
        self.births = np.zeros(self.women.shape)
        interview = np.searchsorted(self.interviews, births["interview"])
        self.births[interview, births["back"] - 1, births["age"]] = births["births"]

    def candidates(self) -> list[Start]:
        early = np.searchsorted(self.interviewed.cumsum(), 0.01 * self.interviewed.sum())
        lengths = range(_SHORTEST, _MONTHS_SEARCHED - 24)
        return [
            *(Start("month", int(self.interviews[early]) - months) for months in lengths),
            *(Start("months", months) for months in lengths),
            *(Start("years", years) for years in range(1, _MONTHS_SEARCHED // 12 - 2)),
        ]

    def likeliest_start(self) -> Start:
        """The change point of a Poisson model with one level before it and another after.

        Any hump of rates will do to find it. The file's own rates then judge it.
        """
        births, expected = (
            np.pad(by_month.cumsum(axis=1), ((0, 0), (1, 0)))
            for by_month in (self.births.sum(axis=2), self.women @ USUAL_RATES)
        )
        rows = np.arange(len(self.interviews))

        def log_likelihood(start: Start) -> float:
            listed = start.months_listed(self.interviews).clip(0, _MONTHS_SEARCHED)
            since = np.array([births[rows, listed].sum(), expected[rows, listed].sum()])
            before = np.array([births[:, -1].sum(), expected[:, -1].sum()]) - since
            fit = sum(special.xlogy(seen, seen / (due + 1e-9)) for seen, due in (since, before))
            return fit + np.log(_ROUND_START_ODDS if start.is_round else 1)

        return max(self.candidates(), key=log_likelihood)

    def breaks_off_at(self, start: Start) -> bool:
        """Whether births all but stop there, at once, and by more than chance."""
        beyond = self.back - start.months_listed(self.interviews)[:, None]
        seen, expected, listed = self._against(beyond > 0, beyond <= 0)
        # Had fertility been even a third lower before, this share of births would lie there.
        share = expected / (expected + 1.5 * listed + 1e-9)
        by_chance = chance_of_at_most(seen, seen + listed, share) > _CHANCE
        if by_chance or seen > _STRAY_SHARE * expected:
            return False
        seen, expected, _ = self._against(
            (beyond > 0) & (beyond <= 12), (beyond <= 0) & (beyond > -12)
        )
        strays = 2 * _STRAY_SHARE * expected + 0.1
        return bool(seen < 1 or special.pdtr(seen - 1, strays) < 0.99)  # by the Poisson law

    def _against(self, months: np.ndarray, standard: np.ndarray) -> tuple[float, float, float]:
        """Births in `months`, those expected at the age rates of `standard`, and its own."""
        births = self.births[standard].sum(axis=0)
        rates = births / np.maximum(self.women[standard].sum(axis=0), 1)
        return self.births[months].sum(), rates @ self.women[months].sum(axis=0), births.sum()


def find_start(counts: HistoryCounts) -> Start | None:
    """None for a history that is complete, or too small to tell."""
    if counts.births.empty:
        return None
    months = _Months(counts)
    start = months.likeliest_start()
    return start if months.breaks_off_at(start) else None
