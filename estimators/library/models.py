"""Small area models. The frame has a row for each area, and the table has the same rows."""

import numpy as np
import pandas as pd

from estimators.library.columns import Columns, Names, one_of
from estimators.library.result import Result, told
from estimators.notices import Notice, Refusal
from estimators.small_area import kernels, spatial_fay_herriot
from estimators.small_area.design import check_design, require_areas, require_at_most
from estimators.small_area.fay_herriot import fit_fay_herriot, treated_as_unsampled
from estimators.small_area.fit import Fit
from estimators.small_area.latent import fit_latent
from estimators.small_area.poisson_gamma import MOST_AREAS, fit_poisson_gamma, require_births
from estimators.small_area.published import Table
from estimators.small_area.recommended import findings, usable_design, usable_patterns
from estimators.small_area.sites import Counts, Observations

_PER_THOUSAND = 1000


def _result(
    method: str, columns: Columns, direct: np.ndarray, fit: Fit, notices: list[Notice]
) -> Result:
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
    coefficients, aic = fit.regression.table(), fit.regression.aic
    if fit.inclusion is not None:
        coefficients = coefficients.drop(columns="p_value").assign(inclusion=fit.inclusion)
    parameters = fit.parameters | ({} if aic is None else {"aic": aic})
    return Result(
        f"{method}: {len(direct)} areas, {np.isfinite(fit.residuals).sum()} of them sampled",
        pd.DataFrame(table, columns.frame.index),
        coefficients,
        {name: float(value) for name, value in parameters.items()},
        told([*notices, *fit.notices]),
    )


def _counts(
    columns: Columns, births: str, exposure: str | None, expected: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Births, expected births, the direct estimates, and their unit for a relative risk of 1."""
    base = expected if exposure is None else exposure
    if base is None or None not in (exposure, expected):
        raise Refusal("Give either exposure, for a rate, or expected, for a relative risk.")
    counts, exposed = columns.births_and(births, base)
    require_births(counts)
    rate = 1.0 if exposure is None else counts.sum() / exposed.sum()
    unit = 1.0 if exposure is None else _PER_THOUSAND * rate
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

    `direct` is empty in an unsampled area. `method` is reml, ml or moments. `neighbours`, two
    columns of the frame's index labels, makes it the spatial model, which is fitted by REML.
    """
    columns = Columns(frame)
    one_of("method", method, ("reml", "ml", "moments") if neighbours is None else ("reml",))
    given = columns.numbers(direct, gaps=True, signed=True)
    sampling_variance, design = columns.numbers(variance, gaps=True), columns.design(covariates)
    unusable = ~np.isnan(given) & ~(sampling_variance > 0)
    notices = [treated_as_unsampled(**columns.rows(unusable))] if unusable.any() else []
    usable = np.where(unusable, np.nan, given)
    check_design(design, ~np.isnan(usable))
    if neighbours is None:
        fit = fit_fay_herriot(usable, sampling_variance, design, method)
        return _result(f"Fay-Herriot ({method})", columns, given, fit, notices)
    require_at_most(len(frame), spatial_fay_herriot.MOST_AREAS)
    fit = spatial_fay_herriot.fit_spatial_fay_herriot(
        usable, sampling_variance, design, columns.neighbours(neighbours)
    )
    return _result("Spatial Fay-Herriot (reml)", columns, given, fit, notices)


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

    With `exposure` they are rates per 1,000, and with `expected` births relative risks. `prior`
    is eb1, eb2 or, without covariates, moments.
    """
    columns = Columns(frame)
    design = columns.design(covariates)
    one_of("prior", prior, ("eb1", "eb2") if design.terms else ("eb1", "eb2", "moments"))
    counts, foreseen, direct, unit = _counts(columns, births, exposure, expected)
    require_at_most(len(frame), MOST_AREAS)
    check_design(design, foreseen > 0)
    fit = fit_poisson_gamma(counts, foreseen, design, prior).scaled(unit)
    return _result(f"Poisson-Gamma ({prior})", columns, direct, fit, [])


def recommended(
    frame: pd.DataFrame,
    *,
    direct: str | None = None,
    variance: str | None = None,
    births: str | None = None,
    exposure: str | None = None,
    covariates: Names = (),
    neighbours: pd.DataFrame | None = None,
) -> Result:
    """The recommended model of one birth rate: Poisson log-normal, averaged over the covariates.

    Give published rates as `direct` and `variance`, or `births` and `exposure` for rates per
    1,000. `neighbours`, two columns of the frame's index labels, adds spatial effects.
    """
    columns, notices = Columns(frame), []
    data: Observations
    if direct is not None and variance is not None and births is None and exposure is None:
        given, no_sizes = columns.numbers(direct, gaps=True), np.full(len(frame), np.nan)
        table = Table(given, columns.numbers(variance, gaps=True), no_sizes, is_rate=True)
        require_areas(table.informative_areas, 1)
        data, sampled, unit = table.observations()
        notices = table.cautions(sampled, columns.rows)
    elif births is not None and exposure is not None and direct is None and variance is None:
        counts, foreseen, given, unit = _counts(columns, births, exposure, None)
        sampled = foreseen > 0
        require_areas(int(sampled.sum()), 1)
        data = Counts.from_births(counts[sampled], foreseen[sampled])
    else:
        raise Refusal("Give either direct and variance, or births and exposure.")

    def patterns() -> dict[str, np.ndarray]:
        if neighbours is None:
            return {}
        return {"neighbours": kernels.neighbour_kernel(columns.neighbours(neighbours))}

    spatial, limits = usable_patterns(len(frame), patterns)
    design, cautions = usable_design(columns.design(covariates), sampled)
    fit = fit_latent(data, sampled, design, spatial).scaled(unit)
    notices += [*cautions, *findings(fit, design)[1], *limits]
    return _result("Recommended", columns, given, fit, notices)
