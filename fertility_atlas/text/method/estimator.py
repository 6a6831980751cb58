"""What the estimator did, told from its settings, its procedure and its fit."""

from estimators.joint.small_area_fit import JointFit
from estimators.joint.terms.covariates import covariate_findings, lack_of_spatial_effects
from estimators.notices import Notice, note
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.trends import period
from fertility_atlas.text.method.sources import levels_and_distortions

_SELECTIONS = {"backward": note("Backward elimination"), "stepwise": note("Stepwise selection")}


def _reads(result: AnalysisResult, option: str) -> bool:
    """Whether the estimator reads a key of [model]. A file may set those of another."""
    return option in result.method.options


def _ages_and_years(result: AnalysisResult, fit: JointFit) -> list[Notice]:
    """Which ages, years, covariates and neighbours were fitted together."""
    grid = fit.model.grid
    account = []
    if len(grid.ages) > 1:
        account.append(
            note(
                "The model fits all age groups together, so the rates by age and the indicators "
                "that follow from them agree with one another."
            )
        )
    if len(grid.years) > 1:
        account.append(
            note(
                "The model fits the years {first} to {last} together, so each year borrows from "
                "the others. The estimates are for {period}.",
                first=str(grid.years[0]),
                last=str(grid.years[-1]),
                period=period(result),
            )
        )
    gaps = [str(year) for year in grid.years[~grid.years_with_data.any(axis=0)]]
    if gaps:
        account.append(note("There is no data for {years}: the model fills the gap.", years=gaps))
    if fit.model.surroundings.covariates.changing.size:
        account.append(
            note("Where a covariate is given by year, the model uses each year's own value.")
        )
    if result.outcome.procedure.allowed_for_clusters:
        account.append(
            note(
                "The model allows for any survey weights, and an area with few clusters counts "
                "for less."
            )
        )
    account += lack_of_spatial_effects(fit)
    last = fit.rates.posterior.years[-1]
    if last > grid.years[-1]:
        account.append(
            note(
                "The figures after {last} are a projection to {year}. It continues recent trends "
                "at a slowing pace, and cannot foresee turns, new policies or shocks.",
                last=str(grid.years[-1]),
                year=str(last),
            )
        )
    return account


def _treatment_of_data(result: AnalysisResult) -> list[Notice]:
    """What was done to the births, rates or errors on their way into the model."""
    model, procedure = result.analysis.model, result.outcome.procedure
    account = []
    if procedure.design_effect is not None and result.method.by_curve:
        account.append(
            note(
                "The errors allow for the clusters, with a mean design effect of {effect:.2f}.",
                effect=procedure.design_effect,
            )
        )
    elif procedure.design_effect is not None:
        account.append(
            note(
                "Births were counted as effective births, which allow for the weights and for a "
                "design effect of {effect:.2f}.",
                effect=procedure.design_effect,
            )
        )
    if procedure.weighed_table_errors and result.indicator.is_birth_rate:
        account.append(
            note(
                "A table of rates has no births, so each rate was turned into the count of births "
                "that would give its error."
            )
        )
    if procedure.weighed_table_errors:
        account.append(
            note(
                "The table's errors are estimates too, so each was weighed against those of the "
                "other areas: an error that is small by chance is not mistaken for precision."
            )
        )
    if _reads(result, "smooth_variances") and model.smooth_variances:
        account.append(note("Sampling variances were smoothed."))
    if _reads(result, "scale") and model.scale == "log":
        account.append(
            note(
                "The model was fitted to logarithms, and transformed back with a correction "
                "for bias."
            )
        )
    return account


def _official_figures(fit: JointFit) -> list[Notice]:
    """How official figures enter the model, if any do."""
    sentence = note(
        "The official figures have no stated error, so the model allows each to be a few percent "
        "off."
    )
    has_official = any(source.nature == "official" for source in fit.model.grid.sources)
    return [sentence] if has_official else []


def _choice_of_covariates(result: AnalysisResult) -> list[Notice]:
    """How the covariates were screened and selected, and which were kept."""
    model, outcome = result.analysis.model, result.outcome
    candidates, kept = result.problem.design.terms, outcome.kept_covariates
    account = []
    if (screened := outcome.procedure.screened_covariates) is not None:
        account.append(
            note(
                "Covariates were screened by their correlation with the direct estimates (p below "
                "{level}), and {kept} of {offered} passed.",
                level=model.screening,
                kept=len(screened) or note("none"),
                offered=len(candidates),
            )
        )
        candidates = screened
    if outcome.selection_path:
        account.append(
            note(
                "{how} by AIC kept {kept} of {offered:covariate|covariates}.",
                how=_SELECTIONS[model.selection],
                kept=len(kept) or note("none"),
                offered=len(candidates),
            )
        )
    if kept:
        return [*account, note("Covariates in the model: {names}.", names=", ".join(kept))]
    return [*account, note("The model has no covariates.")]


def _other_choices(result: AnalysisResult) -> list[Notice]:
    """The adjusted likelihood, unsampled areas, neighbours and fixed parameters."""
    model, similar_areas = result.analysis.model, result.outcome.procedure.similar_areas
    account = []
    if _reads(result, "adjusted") and model.adjusted:
        account.append(note("An adjusted likelihood kept the variance between areas above zero."))
    if similar_areas:
        account.append(
            note(
                "Unsampled areas borrow the mean effect of the {count} sampled areas with the most "
                "similar covariates.",
                count=similar_areas,
            )
        )
    elif similar_areas == 0:
        account.append(note("Unsampled areas get the regression's prediction."))
    if result.method.needs_neighbours and not model.neighbours:
        account.append(
            note("Neighbours share a border. An island is linked to the two nearest areas.")
        )
    if _reads(result, "fixed") and model.fixed:
        values = [
            note("{name} = {value}", name=name, value=value) for name, value in model.fixed.items()
        ]
        account.append(note("Held fixed: {values}.", values=values))
    return account


def what_it_did(result: AnalysisResult) -> list[Notice]:
    """The estimator's description of itself, and then what it did and found."""
    if result.is_official:
        return [
            note(
                "These are official figures, shown as they stand. Their margins of error are not "
                "stated, so there are no intervals, and close figures cannot be told apart."
            )
        ]
    outcome, fit = result.outcome, result.outcome.fit
    if outcome.description is None:  # the estimates are the direct ones
        return []
    account = [outcome.description]
    if isinstance(fit, JointFit):
        account += _ages_and_years(result, fit)
        account += _treatment_of_data(result)
        account += _official_figures(fit)
        account += levels_and_distortions(fit, outcome.procedure.sources)
        return account + covariate_findings(fit)
    account += _treatment_of_data(result)
    if result.method.weighs_covariates:
        account += covariate_findings(fit) + lack_of_spatial_effects(fit)
    elif _reads(result, "selection"):
        account += _choice_of_covariates(result)
    return account + _other_choices(result)
