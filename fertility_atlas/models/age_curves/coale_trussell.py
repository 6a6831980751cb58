"""Marital fertility by the Coale-Trussell model."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from estimators.demography import coale_trussell
from estimators.indicators import TMFR
from estimators.notices import N_, note, warning
from estimators.small_area.fit import Fit
from fertility_atlas.models.age_curves.each_area import fit_each_area
from fertility_atlas.models.method import Method
from fertility_atlas.models.problem import Outcome, Problem, Procedure
from fertility_atlas.surveys.layout import Holds

STANDARDS = {"coale_trussell": "Coale-Trussell", "xie": "Xie", "sumarno": "Sumarno"}
CURVE_METHODS = {
    "poisson": note("Poisson"),
    "negative_binomial": note("negative binomial"),
    "least_squares": note("least squares"),
}


def _design_effects(problem: Problem) -> pd.Series:
    """The design's variance of the TMFR over that of weighted Poisson counts, and at least 1.

    An area with too few clusters to tell gets the mean of the others.
    """
    ages = problem.evidence.tables["ages"].query("age >= 20")
    poisson_variance = (
        (25 * ages["rate"] / 1000 / ages["effective_exposure"]).groupby(ages["area"]).sum()
    )
    effects = (problem.areas["variance"] / poisson_variance).reindex(problem.areas.index)
    effects = effects.mask(problem.areas["few_clusters"])
    return effects.fillna(effects.mean()).fillna(1).clip(lower=1)


def run_coale_trussell(problem: Problem) -> Outcome:
    """Each area's marital fertility, from the curve fitted to its rates by age."""
    model = problem.model
    method = model.method or "poisson"

    design_effects = _design_effects(problem)

    def fit_area(ages: pd.DataFrame) -> dict[str, float]:
        effect = design_effects[ages["area"].iloc[0]]
        ages = ages.reindex(coale_trussell.GROUPS).fillna({"rate": 0, "effective_exposure": 0})
        exposure = ages["effective_exposure"].to_numpy()
        return asdict(
            coale_trussell.fit_coale_trussell(
                ages["rate"].to_numpy() / 1000 * exposure, exposure, model.standard, method, effect
            )
        )

    columns, notices = fit_each_area(problem, fit_area, must_fit_all=method == "least_squares")
    overdispersed = (columns["pearson_p"] < 0.05).to_numpy()
    if method == "poisson" and overdispersed.any():
        notices.append(
            warning(
                "The counts stray from the curve more than chance explains in {count:area|areas}, "
                "so the Poisson intervals are too narrow there: {areas}. The rating rests on the "
                "same errors, so even a figure rated “reliable” there may not be. Use the "
                "negative binomial method.",
                **problem.area_fields(overdispersed),
            )
        )
    blank = np.full(len(columns), np.nan)
    fitted = Fit(
        columns.pop("tmfr").to_numpy(), columns.pop("tmfr_se").to_numpy(), blank, blank, "lognormal"
    )
    description = note(
        "The Coale-Trussell model was fitted to marital fertility at 20-49 in each area, with "
        "the {standard} standard and the {method} method.",
        standard=STANDARDS[model.standard],
        method=CURVE_METHODS[method],
    )
    mean_effect = design_effects.mean()
    procedure = Procedure(design_effect=mean_effect if mean_effect > 1.01 else None)
    columns = columns.rename(columns={"tmfr_lower": "lower", "tmfr_upper": "upper"})
    return Outcome(
        fitted, columns=columns, description=description, procedure=procedure, notices=notices
    )


METHOD = Method(
    N_("Coale-Trussell"),
    run_coale_trussell,
    Holds.MARITAL,
    only=TMFR,
    options=("standard", "method"),
    variants=tuple(CURVE_METHODS),
    by_curve=True,
)
