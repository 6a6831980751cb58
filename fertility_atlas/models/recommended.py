"""The recommended estimator: choosing its form from the data, and saying what it did."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from estimators.notices import N_, Notice, note, warning
from estimators.small_area import kernels, latent
from estimators.small_area.design import SPARE_AREAS
from estimators.small_area.recommended import findings, usable_design, usable_patterns
from estimators.small_area.sites import Counts, Observations
from fertility_atlas.models import joint
from fertility_atlas.models.direct import run_direct
from fertility_atlas.models.method import COVARIATE_OPTIONS, Method
from fertility_atlas.models.observations import count_data, published_table
from fertility_atlas.models.problem import Outcome, Problem
from fertility_atlas.surveys.layout import Holds

_LEAST_DESIGN_EFFECT = 0.5
_FEWEST_PROVINCES = 3


@dataclass(frozen=True, eq=False)
class _Data:
    observations: Observations
    sampled: np.ndarray
    unit: float
    account: list[Notice]
    notices: list[Notice]


def _patterns(problem: Problem) -> dict[str, np.ndarray]:
    if (neighbours := problem.neighbours()) is None:
        return {}
    patterns = {"neighbours": kernels.neighbour_kernel(neighbours)}
    if problem.geography:
        patterns |= kernels.distance_kernels(problem.geography.distances(problem.areas.index))
        provinces = problem.geography.areas["province"][problem.areas.index]
        if _FEWEST_PROVINCES <= provinces.nunique() < len(provinces) / 2:
            patterns["province"] = kernels.group_kernel(pd.factorize(provinces)[0])
    return patterns


def _from_counts(problem: Problem) -> _Data | None:
    sampled = problem.column("expected") > 0
    if sampled.sum() <= SPARE_AREAS:
        return None
    births, expected, account = count_data(problem, _LEAST_DESIGN_EFFECT)
    counts = Counts.from_births(births[sampled], expected[sampled])
    return _Data(counts, sampled, problem.evidence.overall, account, [])


def _from_table(problem: Problem) -> _Data | None:
    table = published_table(problem)
    if table.informative_areas <= SPARE_AREAS:
        return None
    observations, sampled, unit = table.observations()
    account = note(
        "The table's errors are estimates too, so each was weighed against those of the other "
        "areas: one that is small by chance does not pass for precision."
    )
    return _Data(observations, sampled, unit, [account], table.cautions(sampled, problem.named))


def _run_joint(problem: Problem) -> Outcome:
    design, cautions = usable_design(problem.design, joint.sampled(problem))
    outcome = joint.run_joint(problem, design)
    kept, found = findings(outcome.fit, design)
    account, notices = outcome.account + found, outcome.notices + cautions
    return replace(outcome, kept=kept, account=account, notices=notices)


def run_recommended(problem: Problem) -> Outcome:
    """With ages or years, the joint model; otherwise the model of one indicator."""
    if joint.suits(problem):
        return _run_joint(problem)
    problem.progress(0)
    data = _from_counts(problem) if Holds.COUNTS in problem.holds else _from_table(problem)
    if data is None:
        outcome = run_direct(problem)
        outcome.notices.append(
            warning(
                "Fewer than four areas have a usable estimate, too few for a model. These are the "
                "direct estimates."
            )
        )
        return outcome
    patterns, limits = usable_patterns(len(problem.areas), partial(_patterns, problem))
    design, cautions = usable_design(problem.design, data.sampled)
    fit = latent.fit_latent(data.observations, data.sampled, design, patterns, problem.progress)
    kept, found = findings(fit, design)
    form = (
        note(
            "The recommended model treats each area's births as a count (Poisson log-normal), "
            "so an area with few or no births is neither dropped nor taken for precise."
        )
        if data.observations.log_link
        else note(
            "The recommended model treats each direct estimate as normal around the area's "
            "true value."
        )
    )
    account = [form, *data.account, *found, *limits]
    return Outcome(fit.scaled(data.unit), kept, account=account, notices=data.notices + cautions)


METHOD = Method(
    N_("Recommended"),
    run_recommended,
    Holds.ERRORS,
    options=(*COVARIATE_OPTIONS, "neighbours"),
    borrows=True,
    weighs_covariates=True,
    over_years=True,
)
