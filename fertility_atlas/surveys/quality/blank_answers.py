"""Was the question on births left blank, for a whole sample, area or age group?"""

import numpy as np
import pandas as pd

from estimators.notices import Refusal, warning
from fertility_atlas.surveys.findings import CHANCE, Finding, FindingStatus, Topic, doubtful_finding
from fertility_atlas.surveys.scanning.sample_profile import Profile

_PRIME_AGES = (20, 44)  # at which no population is without births
_WOMEN_SURE_TO_SHOW_A_BIRTH = 300  # women of those ages
_LOWEST_RELATIVE_FERTILITY = 1 / 3  # of the other areas' births per woman
# The lowest share of women who may answer by chance: in an area, were all others to answer;
_LOWEST_ANSWERING_IN_AREA = 0.9
# and in an age group, beside one in which nearly all or only some answer.
_NEARLY_ALL = 0.95
_LOWEST_BESIDE_NEARLY_ALL = 0.5
_LOWEST_BESIDE_SOME = 0.05  # times the square of the neighbours' share


def count_women_of_prime_age(profile: Profile, areas: pd.Series) -> pd.DataFrame:
    """Count each area's `women` of 20-44, and those who `answered` and who `gave_birth`."""
    women = profile[profile["age"].between(*_PRIME_AGES)]
    counts = {"women": women["count"]} | {
        trait: women["count"].where(women[trait].astype(bool), 0)
        for trait in ("answered", "gave_birth")
        if trait in women
    }
    return pd.DataFrame(counts).groupby(women["label"].map(areas)).sum()


def refuse_if_never_asked(file: str, column: str, profile: Profile) -> None:
    """Refuse a sample in which the column of births is empty, or shows no birth at all."""
    women = profile["count"][profile["age"].between(*_PRIME_AGES)].sum()
    if women and "answered" in profile and not profile["answered"].any():
        raise Refusal(
            "{file}: “{column}” is empty for every woman, so this sample was not asked about "
            "births, and has no rate. Use another column, or another sample.",
            file=file,
            column=column,
        )
    if women >= _WOMEN_SURE_TO_SHOW_A_BIRTH and not profile["gave_birth"].any():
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
    is_blank = pd.Series(False, counts.index)
    for trait in counts.columns.intersection(["answered", "gave_birth"]):
        areas_with_trait = counts[counts[trait] > 0]
        if areas_with_trait.empty:
            continue
        share = min(1, areas_with_trait[trait].sum() / max(areas_with_trait["women"].sum(), 1))
        # Where nearly everybody answers, a few blanks tell. Births differ more between areas.
        if trait == "answered":
            lowest_share = _LOWEST_ANSWERING_IN_AREA * share**3
        else:
            lowest_share = _LOWEST_RELATIVE_FERTILITY * share
        log_chance_of_none = counts["women"] * np.log1p(-lowest_share)
        is_blank |= (counts[trait] == 0) & (log_chance_of_none < np.log(CHANCE))
    return list(counts.index[is_blank])


def areas_left_out(file: str, column: str, names: list[str]) -> Finding:
    """The finding that names the areas left out because they show no birth."""
    notice = warning(
        "{file}: “{column}” shows no birth at all in {count:area|areas}: {areas}. Among so many "
        "women, that suggests the question was not asked. Their rows were left out, and not read "
        "as a rate of zero.",
        file=file,
        column=column,
        count=len(names),
        areas=names,
    )
    return Finding(Topic.ANSWERS, FindingStatus.ALLOWED_FOR, notice)


def check_blank_ages(file: str, column: str, profile: Profile) -> Finding:
    """Check for an age group with no answer, beside one in which many answered."""
    if "answered" not in profile:
        return Finding(Topic.ANSWERS)
    women = profile[profile["age"].between(15, 44)]
    age_group = women["age"] // 5 * 5
    group_size = women["count"].groupby(age_group).sum()
    answered = women["count"].where(women["answered"].astype(bool), 0)
    answered_share = answered.groupby(age_group).sum() / group_size
    neighbours_share = np.fmax(answered_share.shift(1), answered_share.shift(-1))
    # Where only mothers are asked, teenagers answer far less often than women of 20-24.
    lowest_share = np.where(
        neighbours_share > _NEARLY_ALL,
        _LOWEST_BESIDE_NEARLY_ALL,
        _LOWEST_BESIDE_SOME * neighbours_share**2,
    )
    log_chance_of_none = group_size * np.log1p(-lowest_share)
    blank_groups = group_size.index[(answered_share == 0) & (log_chance_of_none < np.log(CHANCE))]
    if blank_groups.empty:
        return Finding(Topic.ANSWERS)
    notice = warning(
        "{file}: “{column}” is empty for every woman aged {ages}. They count as having had no "
        "birth, so the rates are too low. Use a file in which women of all ages were asked.",
        file=file,
        column=column,
        ages=[f"{int(age)}-{int(age) + 4}" for age in blank_groups],
    )
    return doubtful_finding(Topic.ANSWERS, notice)
