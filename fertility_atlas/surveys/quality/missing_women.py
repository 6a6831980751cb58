"""Are women missing: the never-married, the childless, or those of some ages?"""

from itertools import groupby

import numpy as np
import pandas as pd

from estimators.direct.rates import Rate
from estimators.notices import Notice, note, warning
from fertility_atlas.surveys.findings import (
    CHANCE,
    Finding,
    FindingStatus,
    Topic,
    chance_of_at_most,
    doubtful_finding,
)
from fertility_atlas.surveys.quality.plausible_rates import AgeRates
from fertility_atlas.surveys.quality.usual_age_pattern import relative_error_without
from fertility_atlas.surveys.scanning.sample_profile import Profile, women_by_age

# Women of 15-19 over those of a five-year group from 25 to 39. South Korea has about 0.65.
_FEW_YOUNG = 0.75
_VERY_FEW_YOUNG = 0.35
_THIN_TWENTIES = 0.3  # women of 20-24 over those of 30-34
_LEAST_WOMEN = 30
_LEAST_TEENAGERS = 5
_SINGLE_EXCESS = 0.25  # the share of "never married" at 15-19, less its share at 30-49
_MOST_WIDENING = 1.2  # of the age pyramid, from one five-year group to the next younger
# Births a year per teenager, if all are wives: as measured, and at least, allowing for chance.
_TEENAGE_WIVES_RATE = 0.1
_LOWEST_TEENAGE_WIVES_RATE = 0.05
# The childless, as a share of all women: the least in a population, and too few to be real.
_LEAST_CHILDLESS = 0.08
_HARDLY_ANY_CHILDLESS = 0.005
_LEAST_AT_AN_AGE = 20  # to be expected in a gap, before it can be told from chance
_NOTABLE_ERROR = 0.03


def _women_by_age_group(profile: Profile) -> pd.Series:
    return women_by_age(profile).groupby(lambda age: age // 5 * 5).sum()


def _chance_of_so_few_young(groups: pd.Series) -> float:
    """The chance of so few women of 15-19, even in a population that has few."""
    young = groups[15]
    older = groups[[25, 30, 35]].sum()
    return chance_of_at_most(young, young + older, _FEW_YOUNG / (_FEW_YOUNG + 3))


def _has_single_women(profile: Profile) -> bool | None:
    """Whether the file has never-married women, or None if it does not tell.

    Whatever its code, "never married" is the status that the young have and the old lack.
    """
    if "marital" not in profile or not profile["marital"].any():
        return None
    young, old = (
        profile[profile["age"].between(*ages)].groupby("marital")["count"].sum()
        for ages in ((15, 19), (30, 49))
    )
    if young.sum() < _LEAST_TEENAGERS or old.sum() < _LEAST_WOMEN:
        return None
    excess_among_young = (young / young.sum()).sub(old / old.sum(), fill_value=0)
    return bool(excess_among_young.max() > _SINGLE_EXCESS)


def _relative_excess(groups: pd.Series, rates: AgeRates, rate: Rate) -> float:
    """By how much the rate is too high, if those who are absent had no birth.

    The age pyramid under 30 is taken to widen as it does from the forties to the thirties.
    """
    widening = np.sqrt(groups[[30, 35]].sum() / max(groups[[40, 45]].sum(), 1))
    groups_younger = (32.5 - rates.years.index.to_numpy()) / 5
    size_against_thirties = np.clip(widening, 1, _MOST_WIDENING) ** groups_younger
    expected_years = rates.years.reindex([30, 35]).mean() * size_against_thirties
    share_present = (rates.years / expected_years).clip(upper=1).where(rates.years.index < 30, 1)
    age_specific = rates.rate.loc[rate.groups[0][0] : rate.groups[-1][1] - 1]
    corrected_sum = (age_specific * share_present).sum()
    return age_specific.sum() / corrected_sum - 1 if corrected_sum > 0 else np.nan


def _excess_in_words(excess: float) -> Notice:
    if excess >= 1:
        return note("about {factor:.1f} times what it should be", factor=1 + excess)
    if excess >= 0.05:
        return note("about {excess:.0%} too high", excess=round(excess * 20) / 20)
    return note("too high")


def check_single_women(file: str, profile: Profile, rates: AgeRates, rate: Rate) -> Finding:
    """Check that never-married women are in the file.

    A file of wives or mothers has few teenagers, none of them single, and they give birth as often
    as women in their twenties. The first sign counts only with another, or if it is stark.
    """
    groups = _women_by_age_group(profile)
    if groups[[25, 30, 35]].sum() < _LEAST_WOMEN:
        return Finding(Topic.SINGLE_WOMEN, FindingStatus.TOO_FEW)
    has_single = _has_single_women(profile)
    teenage_rate = rates.rate.get(15, 0)
    twenties_rate = rates.rate.reindex([20, 25]).max()
    is_high = teenage_rate > max(twenties_rate, _TEENAGE_WIVES_RATE)
    like_wives = is_high and rates.is_above(15, _LOWEST_TEENAGE_WIVES_RATE)
    if groups[15] == 0:  # a gap in the ages, unless the next group is thin as well
        are_missing = has_single is not True and 0 < groups[20] < _THIN_TWENTIES * groups[30]
    else:
        chance = _chance_of_so_few_young(groups)
        is_stark = groups[15] < _VERY_FEW_YOUNG * groups[[25, 30, 35]].mean()
        starts_late = women_by_age(profile).loc[15:17].sum() == 0
        if has_single is False:  # itself so unlikely that the ages need only bear it out
            are_missing = chance < CHANCE**0.5
        else:
            are_missing = chance < CHANCE and (
                like_wives or (has_single is None and is_stark and not starts_late)
            )
    if not are_missing:
        return Finding(Topic.SINGLE_WOMEN)
    return doubtful_finding(
        Topic.SINGLE_WOMEN,
        warning(
            "{file} seems to lack never-married or childless women: it has {young:woman|women} "
            "aged 15-19, and {older} aged 30-34. If never-married or childless women were left "
            "out, the rate is {size}. Use the whole file with no filter. If only ever-married "
            "women were interviewed, use the survey's all-women factor.",
            file=file,
            young=round(groups[15]),
            older=round(groups[30]),
            size=_excess_in_words(_relative_excess(groups, rates, rate)),
        ),
    )


def check_childless_women(file: str, profile: Profile, rates: AgeRates, rate: Rate) -> Finding:
    """Check that birth histories include women with no birth.

    Even among wives, over one in twenty has no child yet.
    """
    women = profile["count"].sum()
    childless = profile["count"][~profile["gave_birth"]].sum()
    if chance_of_at_most(0, women, _LEAST_CHILDLESS) > CHANCE and not childless:
        return Finding(Topic.CHILDLESS_WOMEN, FindingStatus.TOO_FEW)
    if childless > _HARDLY_ANY_CHILDLESS * women:
        return Finding(Topic.CHILDLESS_WOMEN)
    return doubtful_finding(
        Topic.CHILDLESS_WOMEN,
        warning(
            "Every woman in {file} has given birth, or nearly so. If childless women were left "
            "out, the rate is {size}: use the file of all women.",
            file=file,
            size=_excess_in_words(_relative_excess(_women_by_age_group(profile), rates, rate)),
        ),
    )


def _empty_runs(women: pd.Series) -> list[list[int]]:
    """Runs of ages with nobody, where the ages around them lead one to expect many."""
    groups = women.groupby(lambda age: age // 5 * 5)
    if groups.agg(np.count_nonzero).max() <= 1:  # ages come in five-year groups
        women = groups.transform("mean")
    runs = [list(ages) for empty, ages in groupby(women.index, lambda age: not women[age]) if empty]

    def expected_women(run: list[int]) -> float:
        neighbours = women.loc[run[0] - 3 : run[-1] + 3].drop(run)
        return len(run) * neighbours.median() if len(neighbours) else 0

    return [run for run in runs if expected_women(run) >= _LEAST_AT_AN_AGE]


def check_age_gaps(
    file: str, profile: Profile, rate: Rate, years: float, youngest: int = 15
) -> Finding:
    """Check that the file has women of every age that the rate needs.

    `years` is how far back the women's ages are followed.
    """
    women = women_by_age(profile)
    first = max(rate.groups[0][0], youngest)
    stop = rate.groups[-1][1]

    def matters(run: list[int]) -> bool:
        if run[0] < stop:
            return run[-1] >= first
        # Women who are now too old were of the right ages for a part of the period.
        return abs(relative_error_without(run, rate.groups, years)) >= _NOTABLE_ERROR

    gaps = list(filter(matters, _empty_runs(women)))
    if not gaps:
        enough = women.sum() >= 7 * _LEAST_AT_AN_AGE
        return Finding(Topic.AGES, FindingStatus.PASSED if enough else FindingStatus.TOO_FEW)
    return age_gap_finding(file, gaps, rate, years)


def age_gap_finding(file: str, gaps: list[list[int]], rate: Rate, years: float = 0) -> Finding:
    """The finding that names the runs of ages with no women, and says how much they matter."""
    error = relative_error_without([age for run in gaps for age in run], rate.groups, years)
    if abs(error) < _NOTABLE_ERROR:
        harm = note("That changes the rate little, but it is not quite comparable with others.")
    elif error > 0:
        harm = note("That makes the rate roughly {error:.0%} too high.", error=error)
    else:
        harm = note("That makes the rate roughly {error:.0%} too low.", error=-error)
    notice = warning(
        "{file} has no women aged {ages}. {harm} Use a file with all ages, or an indicator that "
        "does not need the missing ages.",
        file=file,
        ages=[str(run[0]) if run[0] == run[-1] else f"{run[0]}-{run[-1]}" for run in gaps],
        harm=harm,
    )
    return doubtful_finding(Topic.AGES, notice, level=abs(error) >= _NOTABLE_ERROR)
