"""The rate at ages 10-14, read off a quadratic spline."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from estimators.demography import quadratic_spline
from estimators.indicators import AFR_10_14
from estimators.notices import N_, note, warning
from estimators.small_area.fit import Fit
from fertility_atlas.models.age_curves.each_area import fit_each_area
from fertility_atlas.models.method import Method
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.settings.model import Model
from fertility_atlas.surveys.layout import Holds


def spline_observations(ages: pd.DataFrame, holds: Holds) -> pd.Series:
    """Rates by age group. One at 10-14 counts only if the user's table gives it."""
    return ages["rate"][(ages.index >= 15) | (Holds.COUNTS not in holds)]


def fixed_parameters(model: Model) -> dict[str, float]:
    """The spline's parameters that the analyst holds fixed, by name."""
    return {str(name): value for name, value in model.fixed.items()}


def run_spline(problem: Problem) -> Outcome:
    """Each area's rate at 10-14, from the spline fitted to its rates by age."""
    fixed = fixed_parameters(problem.model)
    quadratic_spline.check_fixed(fixed)

    def fit_area(ages: pd.DataFrame) -> dict[str, float]:
        observed = spline_observations(ages, problem.holds)
        spline_fit = quadratic_spline.fit_spline(
            observed.index.to_numpy(), observed.to_numpy(), fixed
        )
        return {
            "estimate": spline_fit.spline.rate_10_14,
            **asdict(spline_fit.spline),
            "sse": spline_fit.sse,
            "relative_error": spline_fit.relative_error,
        }

    columns, notices = fit_each_area(problem, fit_area)
    blank = np.full(len(columns), np.nan)
    description = note(
        "A quadratic spline (Schmertmann 2003) was fitted to the rates by age, and read off at "
        "10-14."
    )
    if "alpha" not in fixed:
        notices.append(
            warning(
                "The rate at 10-14 hangs on the age at which fertility begins (alpha), which rates "
                "from age 15 up barely determine. See how it changes with alpha before you use it."
            )
        )
    return Outcome(
        Fit(columns.pop("estimate").to_numpy(), blank, blank, blank),
        columns=columns,
        description=description,
        notices=notices,
    )


METHOD = Method(
    N_("Quadratic spline"),
    run_spline,
    Holds.AGES,
    only=AFR_10_14,
    options=("fixed",),
    by_curve=True,
    extrapolates=True,
)
