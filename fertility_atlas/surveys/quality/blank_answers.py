"""Was the question on births left blank, for a whole sample, area or age group?"""

import numpy as np
import pandas as pd

from estimators.notices import Refusal, warning
from fertility_atlas.surveys.findings import CHANCE, Finding, FindingStatus, Topic, doubtful_finding
from fertility_atlas.surveys.scanning.sample_profile import Profile

_PRIME_AGES = (20, 44)  # at which no population is without births
_SURELY_A_BIRTH = 300  # women of those ages
_LOWEST_AREA = 1 / 3  # of the other areas' births per woman


def at_prime_ages(profile: Profile, areas: pd.Series) -> pd.DataFrame:
    """By area: the `women`, and those of them who `answered` and who `gave_birth`."""
    women = profile[profile["age"].between(*_PRIME_AGES)]
    counts = {"women": women["count"]} | {
        trait: women["count"].where(women[trait].astype(bool), 0)
        for trait in ("answered", "gave_birth")
        if trait in women
    }
    return pd.DataFrame(counts).groupby(women["label"].map(areas)).sum()


def refuse_if_never_asked(file: str, column: str, profile: Profile) -> None:
    women = profile["count"][profile["age"].between(*_PRIME_AGES)].sum()
    if women and "answered" in profile and not profile["answered"].any():
        raise Refusal(
            "{file}: “{column}” is empty for every woman, so this sample was not asked about "
            "births, and has no rate. Use another column, or another sample.",
            file=file,
            column=column,
        )
    if women >= _SURELY_A_BIRTH and not profile["gave_birth"].any():
        raise Refusal(
            "{file}: “{column}” shows no birth among {count} women aged 20-44, so this sample "
            "seems not to have been asked, and has no rate. Check how the column is recoded, or "
            "use another column or sample.",
            file=file,
            column=column,
            count=round(women),
        )


def blank_areas(counts: pd.DataFrame) -> list[str]:
    """The areas with no answer, or no birth, where chance cannot explain it."""
    blank = pd.Series(False, counts.index)
    for trait in counts.columns.intersection(["answered", "gave_birth"]):
        others = counts[counts[trait] > 0]
        if others.empty:
            continue
        share = min(1, others[trait].sum() / max(others["women"].sum(), 1))
        # Where nearly everybody answers, a few blanks tell. Births differ more between areas.
        least = 0.9 * share**3 if trait == "answered" else _LOWEST_AREA * share
        blank |= (counts[trait] == 0) & (counts["women"] * np.log1p(-least) < np.log(CHANCE))
    return list(counts.index[blank])


def left_out(file: str, column: str, names: list[str]) -> Finding:
    told = warning(
        "{file}: “{column}” shows no birth at all in {count:area|areas}, among so many women that "
        "they cannot have been asked: {areas}. Their rows were left out, and not read as a rate "
        "of zero.",
        file=file,
        column=column,
        count=len(names),
        areas=names,
    )
    return Finding(Topic.ANSWERS, FindingStatus.ALLOWED_FOR, told)


def blank_ages(file: str, column: str, profile: Profile) -> Finding:
    """An age group with no answer, beside one in which many answered."""
    if "answered" not in profile:
        return Finding(Topic.ANSWERS)
    women = profile[profile["age"].between(15, 44)]
    group = women["age"] // 5 * 5
    asked = women["count"].groupby(group).sum()
    share = women["count"].where(women["answered"].astype(bool), 0).groupby(group).sum() / asked
    beside = np.fmax(share.shift(1), share.shift(-1))
    # Where only mothers are asked, teenagers answer far less often than women of 20-24.
    least = np.where(beside > 0.95, 0.5, 0.05 * beside**2)
    blank = asked.index[(share == 0) & (asked * np.log1p(-least) < np.log(CHANCE))]
    if blank.empty:
        return Finding(Topic.ANSWERS)
    told = warning(
        "{file}: “{column}” is empty for every woman aged {ages}. They count as having had no "
        "birth, so the rates are too low. Use a file in which women of all ages were asked.",
        file=file,
        column=column,
        ages=[f"{int(age)}-{int(age) + 4}" for age in blank],
    )
    return doubtful_finding(Topic.ANSWERS, told)
