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

_GROUPS = rates.rate_of(TFR.key).groups
# Births per woman and year, each well above what any country has recorded among all its women.
_HIGHEST = pd.Series([0.3, 0.48, 0.48, 0.45, 0.38, 0.25, 0.12], [first for first, _ in _GROUPS])
_LOWEST_TFR, _HIGHEST_TFR = 0.55, 9
_LEAST_BIRTHS = 10


def chance_of_so_few(births: float, exposure: float, others: float, their_exposure: float) -> float:
    """If both had one rate: the chance of so few of all the births, in a clustered sample."""
    births, others = max(births, 0) / DESIGN_EFFECT, max(others, 0) / DESIGN_EFFECT
    if not (others > 0 and exposure > 0):
        return 1.0
    return float(special.betaincc(births + 1, others, exposure / (exposure + their_exposure)))


def _count_limits(count: float) -> tuple[float, float]:
    """The least and the most that could be expected of a count from a clustered sample."""
    count = max(count, 0) / DESIGN_EFFECT
    lowest = special.gammaincinv(count + 1e-9, CHANCE)
    highest = special.gammainccinv(count + 1, CHANCE)
    return DESIGN_EFFECT * lowest, DESIGN_EFFECT * highest


@dataclass(frozen=True, eq=False)
class AgeRates:
    """By the first age of each group that is seen: the births and woman-years that an unweighted
    sample of the same precision would have."""

    births: pd.Series
    years: pd.Series

    @property
    def rate(self) -> pd.Series:
        return self.births / self.years

    def is_above(self, age: int, rate: float) -> bool:
        """By more than chance."""
        return age in self.births and _count_limits(self.births[age])[0] > rate * self.years[age]

    def pooled(self, *ages: int) -> tuple[float, float]:
        seen = self.births.index.isin(ages)
        return self.births[seen].sum(), self.years[seen].sum()


def age_rates(cells: Cells) -> AgeRates:
    grouped = rates.GroupedCells(cells, rates.rate_of(TFR.key))
    sums = pd.DataFrame(
        {
            "births": grouped.area_births.sum(axis=0),
            "exposure": grouped.area_exposure.sum(axis=0),
            "squared": grouped.area_exposure_w2.sum(axis=0),
        },
        _HIGHEST.index,
    )
    sums = sums[(sums["exposure"] > 0) & (sums["squared"] > 0)]
    per_weight = sums["exposure"] / sums["squared"]
    return AgeRates(per_weight * sums["births"], per_weight * sums["exposure"])


def _odd_level(found: AgeRates) -> Notice | None:
    if not {20, 25, 30, 35} <= set(found.rate.index):
        return None
    tfr, births = 5 * found.rate.sum(), found.births.sum()
    tfr_per_birth = tfr / births if births > 0 else 5 / found.years.mean()
    lowest, highest = (tfr_per_birth * limit for limit in _count_limits(births))
    if tfr < _LOWEST_TFR and highest < 1.5 * _LOWEST_TFR:
        return note("a TFR of only {tfr:.2f}, lower than any country's", tfr=tfr)
    if lowest > _HIGHEST_TFR:
        return note("a TFR of {tfr:.1f}, higher than any country's", tfr=tfr)
    return None


def _never_declines(found: AgeRates) -> bool:
    """Whether women of 45-49 have clearly over a quarter of the rate at 20-34, and seem to have
    over half."""
    (births, years), (late_births, late_years) = found.pooled(20, 25, 30), found.pooled(45)
    clear = chance_of_so_few(births, years, late_births, late_years / 4) < CHANCE
    return clear and late_births / late_years > births / years / 2


def _has_hole(found: AgeRates, age: int) -> bool:
    """Whether a group has clearly under a fifth of its neighbours' rate, and hardly any."""
    (births, years), (others, their_years) = found.pooled(age), found.pooled(age - 5, age + 5)
    clear = chance_of_so_few(births, years / 5, others, their_years) < 100 * CHANCE
    return clear and births / years < others / their_years / 20


def _odd_pattern(found: AgeRates) -> Notice | None:
    for age, rate in found.rate.items():
        values = {"rate": 1000 * rate, "ages": f"{age}-{age + 4}"}
        if found.is_above(age, _HIGHEST[age]) or (age == 45 and _never_declines(found)):
            return note("as many as {rate:.0f} births per 1,000 women aged {ages}", **values)
        if age in (25, 30) and _has_hole(found, age):
            return note("only {rate:.0f} births per 1,000 women aged {ages}", **values)
    return None


def plausible_rates(file: str, found: AgeRates) -> Finding:
    if odd := _odd_level(found) or _odd_pattern(found):
        return doubtful_finding(
            Topic.RATES,
            warning(
                "{file} gives {odd}. That is hardly possible. Check that the births are those of "
                "the reference period, that every woman was asked, and that no women are missing.",
                file=file,
                odd=odd,
            ),
        )
    enough = found.births.sum() >= _LEAST_BIRTHS
    return Finding(Topic.RATES, FindingStatus.PASSED if enough else FindingStatus.TOO_FEW)
