"""The Fay-Herriot model."""

import numpy as np

from estimators.notices import N_, Notice, Refusal, note, warning
from estimators.small_area.design import Design
from estimators.small_area.fay_herriot import fit_fay_herriot, from_log_scale
from estimators.small_area.fit import Fit, Regression
from fertility_atlas.models.classical.regression import choose_covariates, with_unsampled_areas
from fertility_atlas.models.direct import few_clusters_warnings
from fertility_atlas.models.method import SELECTION_OPTIONS, Method
from fertility_atlas.models.observations import normal_data, smoothed_variance
from fertility_atlas.models.problem import Outcome, Problem, Procedure
from fertility_atlas.surveys.layout import Holds

VARIANCE_METHODS = {
    "reml": note("restricted maximum likelihood (REML)"),
    "ml": note("maximum likelihood"),
    "moments": note("the method of moments"),
}


def _on_log_scale(
    problem: Problem, direct: np.ndarray, variance: np.ndarray, notices: list[Notice]
) -> tuple[np.ndarray, np.ndarray]:
    if (direct <= 0).any():
        notices.append(
            warning(
                "The log scale cannot use a direct estimate of zero or less, so it treated "
                "{count:area|areas} as unsampled, which biases every estimate upwards: {areas}. "
                "Use the recommended model.",
                **problem.area_fields(direct <= 0),
            )
        )
    direct = np.where(direct > 0, direct, np.nan)
    smoothed = variance == smoothed_variance(problem)
    return np.log(direct), variance / np.where(smoothed, problem.evidence.overall, direct) ** 2


def fay_herriot_data(problem: Problem) -> tuple[np.ndarray, np.ndarray, list[Notice]]:
    """Direct estimates and variances on the model's scale, with warnings."""
    model = problem.model
    direct, variance, notices = normal_data(problem, model.smooth_variances)
    if not model.smooth_variances:
        notices += few_clusters_warnings(problem)
    if model.scale == "log":
        direct, variance = _on_log_scale(problem, direct, variance, notices)
    return direct, variance, notices


def regression_of(fit: Fit) -> Regression:
    """The regression of a fit that is known to have one."""
    assert fit.regression is not None
    return fit.regression


def run_fay_herriot(problem: Problem) -> Outcome:
    """The Fay-Herriot estimates, after any selection of covariates."""
    model = problem.model
    method = model.method or "reml"
    if model.adjusted and method == "moments":
        raise Refusal(
            "The adjusted likelihood needs the method reml or ml. Choose one, or turn it off."
        )
    direct, variance, notices = fay_herriot_data(problem)

    def fit_design(design: Design) -> Fit:
        return fit_fay_herriot(direct, variance, design, method, model.adjusted)

    design, path, screened = choose_covariates(
        problem, direct, lambda design: regression_of(fit_design(design))
    )
    fit = from_log_scale(fit_design(design)) if model.scale == "log" else fit_design(design)
    description = note(
        "The Fay-Herriot model blends each direct estimate with a regression prediction, and "
        "gives a precise direct estimate more weight. It was fitted by {method}; its errors are "
        "second-order estimates of the MSE.",
        method=VARIANCE_METHODS[method],
    )
    fit, similar_areas = with_unsampled_areas(problem, fit, ~np.isnan(direct))
    return Outcome(
        fit,
        kept_covariates=design.terms,
        selection_path=path,
        description=description,
        procedure=Procedure(screened_covariates=screened, similar_areas=similar_areas),
        notices=notices,
    )


METHOD = Method(
    N_("Fay-Herriot"),
    run_fay_herriot,
    Holds.ERRORS,
    options=(
        *SELECTION_OPTIONS,
        "method",
        "smooth_variances",
        "scale",
        "adjusted",
        "unsampled",
        "neighbours",
    ),
    variants=tuple(VARIANCE_METHODS),
    borrows=True,
)
