"""Could women have had these rates? The level and the age pattern of the whole sample."""

from dataclasses import dataclass

import pandas as pd
from scipy import special

from estimators.direct import rates
from estimators.direct.cells import Cells
from estimators.indicators import TFR
from estimators.notices import Notice, note, warning
from fertility_atlas.surveys.findings import (
    CHANCE,
    DESIGN_EFFECT,
    Finding,
    FindingStatus,
    Topic,
    doubtful_finding,
)

_AGE_GROUPS = rates.rate_of(TFR.key).groups
# Births per woman and year, each well above what any country has recorded among all its women.
_HIGHEST_RATES = pd.Series(
    [0.3, 0.48, 0.48, 0.45, 0.38, 0.25, 0.12], [first for first, _ in _AGE_GROUPS]
)
_LOWEST_TFR = 0.55
_LOW_TFR_UPPER_LIMIT = 1.5 * _LOWEST_TFR  # a lower TFR is doubted if chance cannot bring it here
_HIGHEST_TFR = 9
_LEAST_BIRTHS = 10


def chance_of_so_few(
    births: float, exposure: float, other_births: float, other_exposure: float
) -> float:
    """The chance of so few of two groups' births in a clustered sample, if both had one rate."""
    births = max(births, 0) / DESIGN_EFFECT
    other_births = max(other_births, 0) / DESIGN_EFFECT
    if not (other_births > 0 and exposure > 0):
        return 1.0
    return float(special.betaincc(births + 1, other_births, exposure / (exposure + other_exposure)))


def _count_limits(count: float) -> tuple[float, float]:
    """The least and the most that could be expected of a count from a clustered sample."""
    count = max(count, 0) / DESIGN_EFFECT
    lowest = special.gammaincinv(count + 1e-9, CHANCE)
    highest = special.gammainccinv(count + 1, CHANCE)
    return DESIGN_EFFECT * lowest, DESIGN_EFFECT * highest


@dataclass(frozen=True, eq=False)
class AgeRates:
    """The births and woman-years that an unweighted sample of the same precision would have.

    Both are indexed by the first age of each group that has women.
    """

    births: pd.Series
    years: pd.Series

    @property
    def rate(self) -> pd.Series:
        return self.births / self.years

    def is_above(self, age: int, rate: float) -> bool:
        """Whether an age group's rate exceeds `rate` by more than chance."""
        return age in self.births and _count_limits(self.births[age])[0] > rate * self.years[age]

    def pooled(self, *ages: int) -> tuple[float, float]:
        """The births and woman-years of the groups that start at `ages`, together."""
        is_included = self.births.index.isin(ages)
        return self.births[is_included].sum(), self.years[is_included].sum()


def age_rates(cells: Cells) -> AgeRates:
    """Sum the cells of all areas by five-year age group."""
    grouped = rates.GroupedCells(cells, rates.rate_of(TFR.key))
    sums = pd.DataFrame(
        {
            "births": grouped.area_births.sum(axis=0),
            "exposure": grouped.area_exposure.sum(axis=0),
            "squared": grouped.area_exposure_w2.sum(axis=0),
        },
        _HIGHEST_RATES.index,
    )
    sums = sums[(sums["exposure"] > 0) & (sums["squared"] > 0)]
    per_weight = sums["exposure"] / sums["squared"]
    return AgeRates(per_weight * sums["births"], per_weight * sums["exposure"])


def _implausible_level(observed: AgeRates) -> Notice | None:
    if not {20, 25, 30, 35} <= set(observed.rate.index):
        return None
    tfr = 5 * observed.rate.sum()
    births = observed.births.sum()
    tfr_per_birth = tfr / births if births > 0 else 5 / observed.years.mean()
    lowest, highest = (tfr_per_birth * limit for limit in _count_limits(births))
    if tfr < _LOWEST_TFR and highest < _LOW_TFR_UPPER_LIMIT:
        return note("a TFR of only {tfr:.2f}, lower than any country's", tfr=tfr)
    if lowest > _HIGHEST_TFR:
        return note("a TFR of {tfr:.1f}, higher than any country's", tfr=tfr)
    return None


def _never_declines(observed: AgeRates) -> bool:
    """Whether women of 45-49 have clearly over a quarter of the rate at 20-34, and seem to have
    over half."""
    births, years = observed.pooled(20, 25, 30)
    late_births, late_years = observed.pooled(45)
    is_significant = chance_of_so_few(births, years, late_births, late_years / 4) < CHANCE
    return is_significant and late_births / late_years > births / years / 2


def _has_hole(observed: AgeRates, age: int) -> bool:
    """Whether a group has clearly under a fifth of its neighbours' rate, and hardly any."""
    births, years = observed.pooled(age)
    neighbours_births, neighbours_years = observed.pooled(age - 5, age + 5)
    is_significant = (
        chance_of_so_few(births, years / 5, neighbours_births, neighbours_years) < 100 * CHANCE
    )
    return is_significant and births / years < neighbours_births / neighbours_years / 20


def _implausible_pattern(observed: AgeRates) -> Notice | None:
    for age, rate in observed.rate.items():
        fields = {"rate": 1000 * rate, "ages": f"{age}-{age + 4}"}
        if observed.is_above(age, _HIGHEST_RATES[age]) or (age == 45 and _never_declines(observed)):
            return note("as many as {rate:.0f} births per 1,000 women aged {ages}", **fields)
        if age in (25, 30) and _has_hole(observed, age):
            return note("only {rate:.0f} births per 1,000 women aged {ages}", **fields)
    return None


def check_plausible_rates(file: str, observed: AgeRates) -> Finding:
    """Check that the TFR and each age's rate lie within what populations have had."""
    if description := _implausible_level(observed) or _implausible_pattern(observed):
        return doubtful_finding(
            Topic.RATES,
            warning(
                "{file} gives {odd}. That is hardly possible. Check that the births are those of "
                "the reference period, that every woman was asked, and that no women are missing.",
                file=file,
                odd=description,
            ),
        )
    enough = observed.births.sum() >= _LEAST_BIRTHS
    return Finding(Topic.RATES, FindingStatus.PASSED if enough else FindingStatus.TOO_FEW)
