"""Curves through one schedule of rates. The frame has a row for each five-year age group."""

from collections.abc import Mapping
from dataclasses import asdict
from numbers import Real

import numpy as np
import pandas as pd

from estimators.demography import coale_trussell as marital
from estimators.demography.quadratic_spline import PARAMETERS, check_fixed, fit_spline
from estimators.library.columns import Columns, require_choice
from estimators.library.result import Result, issue_notes
from estimators.notices import note, warning

_SIGNIFICANCE = 0.05


def _first_ages(columns: Columns, name: str, youngest: int) -> np.ndarray:
    starts = columns.numbers(name)
    fault = note("an age that starts no five-year group from {first} to 45", first=youngest)
    columns.refuse(~np.isin(starts, range(youngest, 50, 5)), name, fault)
    columns.refuse(pd.Index(starts).duplicated(), name, note("a repeated age group"))
    return starts.astype(int)


def quadratic_spline(
    frame: pd.DataFrame, *, age: str, rate: str, fixed: Mapping[str, float] | None = None
) -> Result:
    """Schmertmann's (2003) schedule by least squares, and from it the rate at ages 10-14.

    Args:
        frame: A row for each five-year age group.
        age: The column of each group's first age, from 10 to 45.
        rate: The column of observed rates, in any unit.
        fixed: Values at which to hold any of the peak rate "R", the starting age "alpha", the age
            "P" at the peak, and the age "H" at which the rate has halved.

    Returns:
        A `Result`. Its `table` has the frame's rows, in order: `age`, `observed` and `estimate`,
        in the unit of `rate`. `parameters` are `R`, `alpha`, `P` and `H`, the curve's
        `rate_10_14`, and its misfit as `sse` and as `relative_error` in percent.

    Raises:
        Refusal: The frame cannot give a trustworthy answer. The message names the remedy.
    """
    columns = Columns(frame)
    fixed = dict(fixed or {})
    for name in fixed:
        require_choice("fixed", name, PARAMETERS)
    check_fixed(
        {name: value if isinstance(value, Real) else np.nan for name, value in fixed.items()}
    )
    starts, observed = _first_ages(columns, age, 10), columns.numbers(rate)
    fit = fit_spline(starts, observed, fixed)
    caution = warning(
        "The rate at 10-14 hangs on the age at which fertility begins (alpha), which rates "
        "from age 15 up barely determine. See how it changes with alpha before you use it."
    )
    table = {"age": starts, "observed": observed, "estimate": fit.spline.group_rates(starts)}
    measures = {"sse": fit.sse, "relative_error": fit.relative_error}
    return Result(
        "Quadratic spline",
        pd.DataFrame(table, frame.index),
        parameters=asdict(fit.spline) | {"rate_10_14": fit.spline.rate_10_14} | measures,
        notes=issue_notes([] if "alpha" in fixed or 10 in starts else [caution]),
    )


def coale_trussell(
    frame: pd.DataFrame,
    *,
    age: str,
    births: str,
    exposure: str,
    standard: str = "coale_trussell",
    method: str = "poisson",
) -> Result:
    """Marital fertility as M n exp(m v), with level M and stopping m (Coale and Trussell 1974).

    Args:
        frame: A row for each five-year age group.
        age: The column of each group's first age, from 20 to 45.
        births: The column of births within marriage.
        exposure: The column of woman-years lived within marriage.
        standard: Whose schedules n and v to use: "coale_trussell", "xie" or "sumarno".
        method: "poisson", "negative_binomial" or "least_squares".

    Returns:
        A `Result`. Its `table` has the frame's rows, in order: `age`, `observed` and `estimate`,
        per 1,000. `coefficients` has `M` and `m`, with 95% intervals. `parameters` also has the
        total marital rate `tmfr` with its error and interval, and the tests of fit `pearson` and
        `deviance` with their p-values.

    Raises:
        Refusal: The frame cannot give a trustworthy answer. The message names the remedy.
    """
    columns = Columns(frame)
    require_choice("standard", standard, marital.STANDARDS)
    require_choice("method", method, ("poisson", "negative_binomial", "least_squares"))
    starts = _first_ages(columns, age, marital.GROUPS[0])
    counts, years = columns.births_and_exposure(births, exposure)
    group = np.searchsorted(marital.GROUPS, starts)
    group_count = len(marital.GROUPS)
    fit = marital.fit_coale_trussell(
        np.bincount(group, counts, group_count),
        np.bincount(group, years, group_count),
        standard,
        method,
    )
    natural, control = np.array(marital.STANDARDS[standard])[:, group]
    table = {
        "age": starts,
        "observed": 1000 * counts / np.where(years > 0, years, np.nan),
        "estimate": 1000 * fit.M * natural * np.exp(fit.m * control),
    }
    figures = asdict(fit)
    coefficients = {
        name: [figures[name], figures.pop(f"{name}_lower"), figures.pop(f"{name}_upper")]
        for name in ("M", "m")
    }
    caution = warning(
        "The counts stray from the curve more than chance explains, so the Poisson intervals are "
        "too narrow. Use the negative binomial method."
    )
    return Result(
        f"Coale-Trussell ({standard} standard, {method})",
        pd.DataFrame(table, frame.index),
        pd.DataFrame(coefficients, ["estimate", "lower", "upper"]).T,
        figures,
        issue_notes([caution] if method == "poisson" and fit.pearson_p < _SIGNIFICANCE else []),
    )
