"""Are sons or daughters missing?"""

from dataclasses import replace

import pandas as pd

from estimators.demography.life_tables import SEX_RATIO_AT_BIRTH, Survival
from estimators.notices import note, warning
from fertility_atlas.surveys.findings import (
    CHANCE,
    Finding,
    FindingStatus,
    Topic,
    chance_of_at_most,
    doubtful_finding,
)

GIRLS_AT_BIRTH = 1 / (1 + SEX_RATIO_AT_BIRTH)
# Boys among children. Where sons are most preferred, they have been about 0.57.
_FEWEST_BOYS = 0.46
_MOST_BOYS = 0.59
_LEAST_OF_RARER_SEX = 0.25  # among the births of histories, which may be last births alone
_LEAST_CHILDREN = 20
_LEAST_IN_AN_AREA = 30


def share_of_listed_sex(boys: float, girls: float) -> float:
    """The share of all births that are of the one sex that a file has; 1 if it has both."""
    if (boys and girls) or boys + girls < _LEAST_CHILDREN:
        return 1
    return GIRLS_AT_BIRTH if girls else 1 - GIRLS_AT_BIRTH


def survival_of_listed(survival: Survival, share: float) -> Survival:
    """Person-years that children of the listed sex live, per birth of either sex."""
    girls_years = GIRLS_AT_BIRTH * survival.women
    if share == GIRLS_AT_BIRTH:
        return replace(survival, children=girls_years)
    if share == 1 - GIRLS_AT_BIRTH:
        return replace(survival, children=survival.children - girls_years)
    return survival


def check_sexes_in_roster(file: str, children: pd.DataFrame) -> Finding:
    """Check that a roster has children of both sexes, in a likely ratio.

    `children` counts the `boys` and `girls` of each area.
    """
    boys, girls = (round(children[sex].sum()) for sex in ("boys", "girls"))
    rarer_sex = note("girls") if girls < boys else note("boys")
    if boys + girls < _LEAST_CHILDREN:
        return Finding(Topic.SEXES, FindingStatus.TOO_FEW)
    share = share_of_listed_sex(boys, girls)
    if share < 1:
        notice = warning(
            "{file} has no {sex} among its children. Its births were multiplied by {factor:.2f} to "
            "allow for them, at 105 boys for 100 girls. A file with both sexes is more precise.",
            file=file,
            sex=rarer_sex,
            factor=1 / share,
        )
        return Finding(Topic.SEXES, FindingStatus.ALLOWED_FOR, notice)
    has_one_sex = (children.min(axis=1) == 0) & (children.sum(axis=1) >= _LEAST_IN_AN_AREA)
    if has_one_sex.any():
        notice = warning(
            "{file} has children of one sex only in {count:area|areas}, whose rates are about half "
            "what they should be: {areas}. Use a file with sons and daughters.",
            file=file,
            count=int(has_one_sex.sum()),
            areas=list(children.index[has_one_sex]),
        )
        return doubtful_finding(Topic.SEXES, notice)
    few_boys = chance_of_at_most(boys, boys + girls, _FEWEST_BOYS) < CHANCE
    few_girls = chance_of_at_most(girls, boys + girls, 1 - _MOST_BOYS) < CHANCE
    if not (few_boys or few_girls):
        return Finding(Topic.SEXES)
    implied_children = girls / GIRLS_AT_BIRTH if few_boys else boys / (1 - GIRLS_AT_BIRTH)
    notice = warning(
        "{file} has {boys:boy|boys} and {girls:girl|girls} among its children. If {sex} were left "
        "out, the rates are about {error:.0%} too low. Use the whole file, with no filter.",
        file=file,
        boys=boys,
        girls=girls,
        sex=rarer_sex,
        error=1 - (boys + girls) / implied_children,
    )
    return doubtful_finding(Topic.SEXES, notice)


def check_sexes_in_histories(file: str, column: str, births: pd.Series) -> Finding:
    """Check that birth histories list children of both sexes.

    `births` counts each code of a column of the child's sex, whatever the codes mean. Last births
    lean towards sons where parents stop after one, so only a stark share tells.
    """
    if births.sum() < _LEAST_CHILDREN:
        return Finding(Topic.SEXES, FindingStatus.TOO_FEW)
    if chance_of_at_most(births.sum() - births.max(), births.sum(), _LEAST_OF_RARER_SEX) > CHANCE:
        return Finding(Topic.SEXES)
    notice = warning(
        "In {file}, {share:.0%} of the children are of one sex (column “{column}”). If the others "
        "were left out, the rates are too low, by up to half. Use all births, with no filter.",
        file=file,
        share=births.max() / births.sum(),
        column=column,
    )
    return doubtful_finding(Topic.SEXES, notice)
