"""Small area models. The frame has a row for each area, and the table has the same rows."""

import numpy as np
import pandas as pd

from estimators.library.columns import Columns, Names, require_choice
from estimators.library.result import Result, issue_notes
from estimators.notices import Notice, Refusal
from estimators.small_area import spatial_fay_herriot
from estimators.small_area.design import check_design, require_at_most
from estimators.small_area.fay_herriot import fit_fay_herriot, treated_as_unsampled
from estimators.small_area.fit import Fit
from estimators.small_area.poisson_gamma import MOST_AREAS, fit_poisson_gamma, require_births

PER_THOUSAND = 1000


def coefficients_of(fit: Fit) -> pd.DataFrame:
    """The table of coefficients, with the probability of mattering in place of any p-value."""
    assert fit.regression is not None
    table = fit.regression.table()
    if fit.inclusion is None:
        return table
    return table.drop(columns="p_value").assign(inclusion=fit.inclusion)


def area_result(
    method: str, columns: Columns, direct: np.ndarray, fit: Fit, notices: list[Notice]
) -> Result:
    """A fit as a `Result` with a row for each area."""
    assert fit.regression is not None and fit.residuals is not None
    table = {
        "direct": direct,
        "estimate": fit.estimate,
        "se": fit.se,
        "lower": fit.quantile(0.025),
        "upper": fit.quantile(0.975),
        "gamma": fit.gamma,
        "synthetic": fit.synthetic,
    }
    aic = fit.regression.aic
    parameters = fit.parameters | ({} if aic is None else {"aic": aic})
    return Result(
        f"{method}: {len(direct)} areas, {np.isfinite(fit.residuals).sum()} of them sampled",
        pd.DataFrame(table, columns.frame.index),
        coefficients_of(fit),
        {name: float(value) for name, value in parameters.items()},
        issue_notes([*notices, *fit.notices]),
    )


def _counts(
    columns: Columns, births: str, exposure: str | None, expected: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Births, expected births, the direct estimates, and their unit for a relative risk of 1."""
    base = expected if exposure is None else exposure
    if base is None or None not in (exposure, expected):
        raise Refusal("Give either exposure, for a rate, or expected, for a relative risk.")
    counts, exposed = columns.births_and_exposure(births, base)
    require_births(counts)
    rate = 1.0 if exposure is None else counts.sum() / exposed.sum()
    unit = 1.0 if exposure is None else PER_THOUSAND * rate
    direct = unit * counts / np.where(exposed > 0, rate * exposed, np.nan)
    return counts, rate * exposed, direct, unit


def fay_herriot(
    frame: pd.DataFrame,
    *,
    direct: str,
    variance: str,
    covariates: Names = (),
    method: str = "reml",
    neighbours: pd.DataFrame | None = None,
) -> Result:
    """The Fay-Herriot EBLUP, with its second-order error (Rao and Molina 2015, chapter 6).

    Args:
        frame: A row for each area.
        direct: The column of direct estimates. Empty where there is no sample.
        variance: The column of their sampling variances. An area with none counts as unsampled.
        covariates: Columns that describe the areas. A `category` column is categorical.
        method: How the variance between areas is fitted: "reml", "ml" or "moments".
        neighbours: Two columns that pair neighbouring areas, by the frame's index. It makes the
            model spatial (Singh, Shukla and Kundu 2005), and needs "reml".

    Returns:
        A `Result`. Its `table` has the frame's rows, in order and in the unit of `direct`:
        `direct`, `estimate`, `se`, the 95% interval `lower` to `upper`, the weight `gamma` of the
        area's own data, and the prediction `synthetic` without it. `coefficients` are the
        regression's. `parameters` are `sigma2_v` and `aic`, and with neighbours `rho`.

    Raises:
        Refusal: The frame cannot give a trustworthy answer. The message names the remedy.
    """
    columns = Columns(frame)
    require_choice("method", method, ("reml", "ml", "moments") if neighbours is None else ("reml",))
    direct_estimates = columns.numbers(direct, gaps=True, signed=True)
    sampling_variance = columns.numbers(variance, gaps=True)
    design = columns.design(covariates)
    unusable = ~np.isnan(direct_estimates) & ~(sampling_variance > 0)
    notices = [treated_as_unsampled(**columns.name_rows(unusable))] if unusable.any() else []
    usable = np.where(unusable, np.nan, direct_estimates)
    check_design(design, ~np.isnan(usable))
    if neighbours is None:
        fit = fit_fay_herriot(usable, sampling_variance, design, method)
        return area_result(f"Fay-Herriot ({method})", columns, direct_estimates, fit, notices)
    require_at_most(len(frame), spatial_fay_herriot.MOST_AREAS)
    fit = spatial_fay_herriot.fit_spatial_fay_herriot(
        usable, sampling_variance, design, columns.neighbours(neighbours)
    )
    return area_result("Spatial Fay-Herriot (reml)", columns, direct_estimates, fit, notices)


def poisson_gamma(
    frame: pd.DataFrame,
    *,
    births: str,
    exposure: str | None = None,
    expected: str | None = None,
    covariates: Names = (),
    prior: str = "eb1",
) -> Result:
    """Empirical Bayes estimates from counts, with jackknife errors (Kismiantini 2007).

    Give `exposure` for rates per 1,000, or `expected` for relative risks.

    Args:
        frame: A row for each area.
        births: The column of births, taken as Poisson counts, so not inflated by weights.
        exposure: The column of woman-years. Zero or empty where there is no sample.
        expected: The column of expected births. Zero or empty where there is no sample.
        covariates: Columns that describe the areas. A `category` column is categorical.
        prior: "eb1", where covariates scale an area's risk; "eb2", where they set the shape of
            its gamma prior; or "moments", which takes no covariates.

    Returns:
        A `Result`. Its `table` has the frame's rows, in order: `direct`, `estimate`, `se`, the 95%
        interval `lower` to `upper`, the weight `gamma` of the area's own data, and the prediction
        `synthetic` without it. `coefficients` are on the log relative risk. `parameters` are the
        prior's: the larger `alpha`, the less areas differ.

    Raises:
        Refusal: The frame cannot give a trustworthy answer. The message names the remedy.
    """
    columns = Columns(frame)
    design = columns.design(covariates)
    require_choice("prior", prior, ("eb1", "eb2") if design.terms else ("eb1", "eb2", "moments"))
    counts, expected_births, direct, unit = _counts(columns, births, exposure, expected)
    require_at_most(len(frame), MOST_AREAS)
    check_design(design, expected_births > 0)
    fit = fit_poisson_gamma(counts, expected_births, design, prior).scaled(unit)
    return area_result(f"Poisson-Gamma ({prior})", columns, direct, fit, [])
