"""The Fay-Herriot model with effects that neighbours share."""

from estimators.notices import N_, note, warning
from estimators.small_area import spatial_fay_herriot
from estimators.small_area.design import require_at_most
from estimators.small_area.fay_herriot import fit_fay_herriot, from_log_scale
from fertility_atlas.models.classical.fay_herriot import fay_herriot_data, regression_of
from fertility_atlas.models.classical.regression import choose_covariates
from fertility_atlas.models.method import SELECTION_OPTIONS, Method
from fertility_atlas.models.problem import Outcome, Problem, Procedure
from fertility_atlas.surveys.layout import Holds


def run_spatial_fay_herriot(problem: Problem) -> Outcome:
    """The spatial estimates. Covariates are selected under the model without neighbours."""
    require_at_most(len(problem.areas), spatial_fay_herriot.MOST_AREAS)
    direct, variance, notices = fay_herriot_data(problem)
    design, path, screened = choose_covariates(
        problem, direct, lambda design: regression_of(fit_fay_herriot(direct, variance, design))
    )
    neighbours = problem.neighbours()
    assert neighbours is not None
    is_isolated = neighbours.sum(axis=1) == 0
    if is_isolated.any():
        notices.append(
            warning(
                "No neighbour is listed for {count:area|areas}: {areas}.",
                **problem.area_fields(is_isolated),
            )
        )
    problem.progress(0.1)
    fit = spatial_fay_herriot.fit_spatial_fay_herriot(direct, variance, design, neighbours)
    description = note(
        "The spatial Fay-Herriot model blends each direct estimate with a regression "
        "prediction and with the area's neighbours (ρ = {rho:.2f}). It was fitted by REML.",
        rho=fit.parameters["rho"],
    )
    fit = from_log_scale(fit) if problem.model.scale == "log" else fit
    return Outcome(
        fit,
        kept_covariates=design.terms,
        selection_path=path,
        description=description,
        procedure=Procedure(screened_covariates=screened),
        notices=notices,
    )


METHOD = Method(
    N_("Spatial Fay-Herriot"),
    run_spatial_fay_herriot,
    Holds.ERRORS,
    options=(*SELECTION_OPTIONS, "method", "smooth_variances", "scale", "neighbours"),
    variants=("reml",),
    borrows=True,
    needs_neighbours=True,
)
