"""Around the recommended model: what it is offered, and what may be said of its fit."""

from collections.abc import Callable

import numpy as np

from estimators.notices import Notice, note, warning
from estimators.small_area.design import Design
from estimators.small_area.fit import Fit
from estimators.small_area.latent import FARTHEST_COVARIATE, MOST_SPATIAL_AREAS

# On shuffled data, each of these is passed in fewer than one fit in twenty.
CLEAR_INCLUSION = 0.95  # the probability that a covariate matters
CLEAR_SPATIAL_SUPPORT = 2.5  # the log likelihood ratio of spatial effects to none
_FEWEST_SPATIAL_AREAS = 10
_WORTH_TELLING = 1.5  # times FARTHEST_COVARIATE


def usable_patterns(
    count: int, patterns: Callable[[], dict[str, np.ndarray]]
) -> tuple[dict[str, np.ndarray], list[Notice]]:
    """The patterns for so many areas, or none and the reason."""
    if count > MOST_SPATIAL_AREAS:
        reason = note(
            "With more than {most} areas, it leaves out spatial effects to stay fast.",
            most=MOST_SPATIAL_AREAS,
        )
        return {}, [reason]
    if count >= _FEWEST_SPATIAL_AREAS and (found := patterns()):
        return found, []
    return {}, [
        note("It has no spatial effects, which need a map or neighbours and at least ten areas.")
    ]


def usable_design(design: Design, sampled: np.ndarray) -> tuple[Design, list[Notice]]:
    """Without the covariates that are the same in every sampled area."""
    notices, varies = [], np.ptp(design.matrix[sampled], axis=0) > 0
    if flat := [term for term in design.terms if not varies[design.columns(term)].any()]:
        notices.append(
            warning(
                "Left out, because they are the same in every sampled area: {names}.", names=flat
            )
        )
    design = design.keep([term for term in design.terms if term not in flat])
    farthest = np.abs(design.standardised(sampled)[0]).max(axis=0) / FARTHEST_COVARIATE
    if far := [design.names[k] for k in design.numeric_columns() if farthest[k] > _WORTH_TELLING]:
        notices.append(
            note(
                "Extreme values were held at four standard deviations in: {names}. A logarithm or "
                "a per-head form may serve better.",
                names=far,
            )
        )
    return design, notices


def findings(fit: Fit, design: Design) -> tuple[list[str], list[Notice]]:
    """The covariates that clearly matter, and sentences on them and on spatial sharing."""
    assert fit.inclusion is not None
    chance = {term: fit.inclusion[design.columns(term)].max() for term in design.terms}
    kept = [term for term in chance if chance[term] >= CLEAR_INCLUSION]
    kept.sort(key=lambda term: -round(chance[term], 6))
    account = []
    if kept:
        account.append(
            note(
                "It averaged over combinations of "
                "{count:candidate covariate|candidate covariates}, each weighted by its support in "
                "the data. Very likely to matter: {names}.",
                count=len(chance),
                names=", ".join(kept),
            )
        )
    elif chance:
        account.append(
            note(
                "It weighed {count:candidate covariate|candidate covariates}, and found that none "
                "clearly matters.",
                count=len(chance),
            )
        )
    if fit.spatial_support is None:
        return kept, account
    if fit.spatial_support < CLEAR_SPATIAL_SUPPORT:
        unclear = note("It allows for nearby areas being alike, but found no clear sign of that.")
        return kept, [*account, unclear]
    total = sum(own for name, own in fit.parameters.items() if name.startswith("sigma2_"))
    shared = note(
        "Of the differences between areas that covariates do not explain, about {share:.0%} is "
        "shared with nearby areas, so each area borrows from those too.",
        share=1 - fit.parameters["sigma2_v"] / total,
    )
    return kept, [*account, shared]
