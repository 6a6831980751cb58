"""The covariates that the model is offered, and what may be said of them after a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.joint.priors import FARTHEST_COVARIATE
from estimators.notices import Notice, note, warning
from estimators.small_area.design import Design
from estimators.small_area.fit import Fit

# On shuffled data, each of these is passed in fewer than one fit in twenty.
CLEAR_INCLUSION = 0.95  # the probability that a covariate matters
CLEAR_SPATIAL_SUPPORT = 2.5  # the log likelihood ratio of spatial effects to none
_NOTABLY_EXTREME = 1.5  # times FARTHEST_COVARIATE


@dataclass(frozen=True, eq=False)
class StandardisedCovariates:
    """The covariates x of (8).

    `lasting` (areas × columns) is `design` standardised, less its intercept.

    `blocks` has each covariate's columns of it. `changing` (areas × years × columns) is each
    year's departure from it, for the columns that have any. `unstandardise` turns the
    coefficients, with an intercept first, into those of `design`.
    """

    design: Design
    unstandardise: np.ndarray
    lasting: np.ndarray
    blocks: list[list[int]]
    changing: np.ndarray


def standardise(designs: Sequence[Design], sampled: np.ndarray) -> StandardisedCovariates:
    """The covariates as the model takes them, from one design or one for each year."""
    by_year = np.stack([design.matrix for design in designs], axis=1)
    design = Design(by_year.mean(axis=1), designs[0].names, designs[0].column_terms)
    lasting, unstandardise = design.balanced(sampled)
    numeric = design.numeric_columns()
    lasting[:, numeric] = lasting[:, numeric].clip(-FARTHEST_COVARIATE, FARTHEST_COVARIATE)
    changing = (by_year - design.matrix[:, None]) @ unstandardise
    changing = changing[:, :, np.abs(changing).max(axis=(0, 1)) > 1e-9]
    return StandardisedCovariates(
        design,
        unstandardise,
        lasting[:, 1:],
        [[column - 1 for column in block] for block in design.blocks],
        changing.clip(-FARTHEST_COVARIATE, FARTHEST_COVARIATE),
    )


def usable_design(design: Design, sampled: np.ndarray) -> tuple[Design, list[Notice]]:
    """The design without covariates that are the same in every sampled area, and notes on it."""
    notices = []
    varies = np.ptp(design.matrix[sampled], axis=0) > 0
    constant_terms = [term for term in design.terms if not varies[design.columns(term)].any()]
    if constant_terms:
        notices.append(
            warning(
                "Left out, for being the same in every sampled area: {names}.",
                names=constant_terms,
            )
        )
    design = design.keep([term for term in design.terms if term not in constant_terms])
    farthest = np.abs(design.standardised(sampled)[0]).max(axis=0) / FARTHEST_COVARIATE
    extreme_names = [
        design.names[k] for k in design.numeric_columns() if farthest[k] > _NOTABLY_EXTREME
    ]
    if extreme_names:
        notices.append(
            note(
                "Extreme values were capped at four standard deviations from the mean in {names}. "
                "A logarithm or a figure per head may serve better.",
                names=extreme_names,
            )
        )
    return design, notices


def clear_covariates(fit: Fit) -> list[str]:
    """The covariates that clearly matter, the likeliest first."""
    assert fit.inclusion is not None and fit.regression is not None
    design = fit.regression.design
    inclusion_by_term = {term: fit.inclusion[design.columns(term)].max() for term in design.terms}
    clear_terms = [term for term in inclusion_by_term if inclusion_by_term[term] >= CLEAR_INCLUSION]
    return sorted(clear_terms, key=lambda term: -round(inclusion_by_term[term], 6))


def lack_of_spatial_effects(fit: Fit) -> list[Notice]:
    """A sentence, if the model could not let nearby areas share an effect."""
    no_spatial_effects = note(
        "The model has no spatial effects: they need at least ten areas, and a map or a file of "
        "neighbours."
    )
    return [] if fit.spatial else [no_spatial_effects]


def covariate_findings(fit: Fit) -> list[Notice]:
    """Sentences on which covariates matter, and on what nearby areas share."""
    assert fit.regression is not None
    candidates, clear_terms = fit.regression.design.terms, clear_covariates(fit)
    notices = []
    if clear_terms:
        notices.append(
            note(
                "The model weighed {count:candidate covariate|candidate covariates}. Very likely "
                "to matter: {names}.",
                count=len(candidates),
                names=", ".join(clear_terms),
            )
        )
    elif candidates:
        notices.append(
            note(
                "The model weighed {count:candidate covariate|candidate covariates}, and found no "
                "clear effect.",
                count=len(candidates),
            )
        )
    if fit.spatial_support is None:
        return notices
    if fit.spatial_support < CLEAR_SPATIAL_SUPPORT:
        unclear = note(
            "The model allows for nearby areas being alike, but found no clear sign that they are."
        )
        return [*notices, unclear]
    total = sum(value for name, value in fit.parameters.items() if name.startswith("sigma2_"))
    shared = note(
        "Of the differences between areas that covariates do not explain, about {share:.0%} is "
        "shared with nearby areas, so each area borrows from those too.",
        share=1 - fit.parameters["sigma2_v"] / total,
    )
    return [*notices, shared]
