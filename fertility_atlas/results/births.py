"""From rates to the number of births in a year."""

from typing import Literal

import numpy as np
import pandas as pd

from estimators.direct.rates import ratio
from estimators.joint.small_area_fit import JointFit
from estimators.small_area.fit import Fit
from fertility_atlas.models.problem import Problem

AgeStructure = Literal["not_needed", "modelled", "sampled", "even"]
_COLUMNS = ["expected_births", "expected_births_lower", "expected_births_upper"]


def _by_age_structure(ages: pd.DataFrame, areas: pd.Index) -> pd.Series:
    """Each area's births a woman for each child of TFR, at the whole survey's timing of births.

    That is the mean, over the area's women, of their age's share of the TFR. A sample's mean is
    drawn towards the whole survey's by as much as its sampling error explains.
    """
    size_column = "women" if "women" in ages and ages["women"].any() else "effective_exposure"
    births, exposure, women = (
        ages.pivot_table(name, "area", "age", "sum", fill_value=0)
        for name in ("births", "exposure", size_column)
    )
    rates = ratio(births.sum().to_numpy(), exposure.sum().to_numpy())
    pattern = rates / max(5 * rates.sum(), 1e-300)
    shares = exposure.sum() / exposure.to_numpy().sum()
    survey_mean, area_mean = shares @ pattern, exposure @ pattern / exposure.sum(axis=1)
    sampling_variance = shares @ (pattern - survey_mean) ** 2 / women.sum(axis=1).clip(lower=1)
    between_variance = max(
        np.average(
            (area_mean - survey_mean) ** 2 - sampling_variance,
            weights=1 / (sampling_variance + sampling_variance.median() + 1e-30),
        ),
        0,
    )
    shrunk_difference = (
        (area_mean - survey_mean) * between_variance / (between_variance + sampling_variance)
    )
    return (survey_mean + shrunk_difference).reindex(areas).fillna(survey_mean)


def _modelled_births_per_woman(
    fit: JointFit, areas: pd.Index, women_by_age: pd.DataFrame | None
) -> pd.Series:
    """Births a woman. An area that the table of people lacks has the survey's age structure."""
    per_woman = pd.Series(fit.rates.births_per_woman(fit.indicator, fit.years), areas)
    if women_by_age is None:
        return per_woman
    women = women_by_age.reindex(index=areas, columns=fit.rates.ages).to_numpy(float)
    women = np.where(women.sum(axis=1, keepdims=True) > 0, women, np.nan)
    per_counted_woman = fit.rates.births_per_woman(fit.indicator, fit.years, women)
    return pd.Series(per_counted_woman, areas).fillna(per_woman)


def expected_births(
    table: pd.DataFrame,
    women: pd.Series,
    women_by_age: pd.DataFrame | None,
    problem: Problem,
    fit: Fit,
) -> tuple[pd.DataFrame, AgeStructure]:
    """Each area's births in a year with their interval, and the women's ages that they assume.

    `women` are those of the indicator's own ages.
    """
    ages = problem.evidence.tables.get("ages", pd.DataFrame())
    per_woman = problem.indicator.births_per_woman
    age_groups = problem.indicator.age_groups
    age_structure: AgeStructure
    if not problem.indicator.sums_ages:
        age_structure = "not_needed"
    elif isinstance(fit, JointFit) and fit.rates.ages and fit.indicator in fit.rates.indicators:
        per_woman = (
            _modelled_births_per_woman(fit, problem.areas.index, women_by_age) / table["estimate"]
        )
        age_structure = "modelled"
    elif "births" in ages and len(ages):
        per_woman = _by_age_structure(ages[ages["age"].isin(age_groups)], table.index)
        age_structure = "sampled"
    else:
        age_structure = "even"
    births = table[["estimate", "lower", "upper"]].mul(women * per_woman, axis=0)
    return births.set_axis(_COLUMNS, axis=1), age_structure
