"""Are the births of some year before the interview missing, or heaped?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.direct.rates import ratio
from estimators.notices import note, warning
from fertility_atlas.surveys.findings import CHANCE, Finding, FindingStatus, Topic, doubtful_finding
from fertility_atlas.surveys.quality.plausible_rates import chance_of_so_few

# Real change, omission and displacement together seldom move births by more than a third.
_TOO_FEW_RATIO = 0.6
_TOO_MANY_RATIO = 1.8
_ORDINARY = 0.8  # a ratio between the rates of two periods that needs no explaining
_LONGEST_RUN = 6  # years
_LEAST_BIRTHS = 20  # a year


@dataclass(frozen=True, eq=False)
class PastYears:
    """The births of each year before the interview, and those that constant rates would give.

    Both are on the scale of an unweighted sample of the same precision.
    """

    births: np.ndarray
    expected: np.ndarray

    @classmethod
    def from_sums(cls, births: np.ndarray, exposure: np.ndarray, per_weight: float) -> "PastYears":
        """Build from weighted sums by year and age group."""
        rates = ratio(births.sum(axis=0), exposure.sum(axis=0))
        return cls(per_weight * births.sum(axis=1), per_weight * exposure @ rates)

    def table(self) -> pd.DataFrame:
        """The years against their average, which says nothing of the level of any rate."""
        years = np.arange(1, len(self.births) + 1)
        table = pd.DataFrame({"year_before": years, "relative": ratio(self.births, self.expected)})
        return table[self.expected > 0]

    def compare(self, years: slice, other_years: slice) -> tuple[float, float]:
        """The rate in some years over that in others, and the chance of so odd a ratio if the
        true one differed from 1 by an ordinary amount."""
        births, expected = self.births[years].sum(), self.expected[years].sum()
        other_births = self.births[other_years].sum()
        other_expected = self.expected[other_years].sum()
        if not min(expected, other_expected, other_births) > 0:
            return 1, 1
        relative = births / expected / (other_births / other_expected)
        if relative < 1:
            chance = chance_of_so_few(births, _ORDINARY * expected, other_births, other_expected)
        else:
            chance = chance_of_so_few(other_births, _ORDINARY * other_expected, births, expected)
        return relative, chance


def _most_unusual_run(past: PastYears) -> tuple[int, int, float] | None:
    """The run of years that differs most from the years on each side of it, if any does.

    It comes as its first year, the year after its last, and its births relative to theirs.
    """
    year_count = len(past.births)
    relative_by_run = {}
    for first in range(year_count - 1):
        for stop in range(first + 1, min(first + _LONGEST_RUN, year_count - 1) + 1):
            sides = [slice(stop, stop + 3)]
            if first:
                sides.append(slice(max(0, first - 3), first))
            relative, chance = np.transpose(
                [past.compare(slice(first, stop), side) for side in sides]
            )
            is_heap = stop == first + 1 and relative.min() > _TOO_MANY_RATIO
            if chance.max() < CHANCE and (relative.max() < _TOO_FEW_RATIO or is_heap):
                relative_by_run[first, stop] = float(relative.mean())
    if not relative_by_run:
        return None

    def emptiness(run: tuple[int, int]) -> float:
        """The run's shortfall, cubed so that it does not grow by taking in an ordinary year."""
        return (1 - relative_by_run[run]) ** 3 * past.expected[slice(*run)].sum()

    first, stop = max(relative_by_run, key=emptiness)
    return first, stop, relative_by_run[first, stop]


def check_births_by_year(file: str, past: PastYears, reported: range) -> Finding:
    """Check that no run of years has far fewer births than those around it, nor a year far more.

    `reported` are the years that the rates cover, counted back from 0.
    """
    run = _most_unusual_run(past)
    if run is None:
        enough = len(past.births) > 1 and past.births.mean() >= _LEAST_BIRTHS
        return Finding(Topic.YEARS, FindingStatus.PASSED if enough else FindingStatus.TOO_FEW)
    first, stop, relative = run
    share_affected = sum(first <= year < stop for year in reported) / len(reported)
    error = share_affected * (relative - 1)
    if not share_affected:
        harm = note("The latest rates do not use that time, but trends do.")
    elif error < 0:
        harm = note("That makes the rate roughly {error:.0%} too low.", error=-error)
    else:
        harm = note("That makes the rate roughly {error:.0%} too high.", error=error)
    notice = warning(
        "{file}: births from {first} to {last} months before the interview come to {relative:.0%} "
        "of what the years around them suggest. Children seem to be missing or misdated. {harm} "
        "Use the whole file with no filter, and check the children's ages or dates.",
        file=file,
        first=12 * first,
        last=12 * stop,
        relative=relative,
        harm=harm,
    )
    return doubtful_finding(Topic.YEARS, notice, level=share_affected > 0)
