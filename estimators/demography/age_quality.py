"""Indices of how well ages were reported. Counts are by single age, from 0."""

import numpy as np


def whipple(people: np.ndarray) -> float:
    """Preference for ages ending in 0 or 5, at 23-62: 100 is none, 500 is total."""
    total = people[23:63].sum()
    return float(500 * people[25:61:5].sum() / total) if total else np.nan


def myers(people: np.ndarray) -> float:
    """Myers' blended index of preference for any last digit, at 10-69: 0 is none, 90 is total."""
    decades = people[10:70].reshape(6, 10)
    digit = np.arange(10)
    blended = (digit + 1) * decades[:-1].sum(axis=0) + (9 - digit) * decades[1:].sum(axis=0)
    total = blended.sum()
    return float(np.abs(100 * blended / total - 10).sum() / 2) if total else np.nan


def _age_ratio_score(by_group: np.ndarray) -> float:
    """The mean deviation from 100 of each group's size, as a percentage of its neighbours' mean."""
    return np.abs(200 * by_group[1:-1] / (by_group[:-2] + by_group[2:]) - 100).mean()


def un_age_sex(males: np.ndarray, females: np.ndarray) -> float:
    """The UN's joint score on five-year groups to 69.

    Three times the mean change of the sex ratio, plus each sex's mean deviation of the age ratio.
    """
    men, women = (people[:70].reshape(14, 5).sum(axis=1) for people in (males, females))
    if not (men.all() and women.all()):
        return np.nan
    sex_ratio_score = np.abs(np.diff(100 * men / women)).mean()
    return float(3 * sex_ratio_score + (_age_ratio_score(men) + _age_ratio_score(women)))
