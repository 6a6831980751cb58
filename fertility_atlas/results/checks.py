"""Can the fit be trusted? Each check has its figures and a verdict in one sentence."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note
from estimators.small_area import diagnostics, latent, selection
from fertility_atlas.models.problem import Outcome, Problem

LEVEL = 0.05
HIGH_VIF = 10
MOST_BIRTHS_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Check:
    key: str
    title: Notice
    figures: dict[str, float]
    grade: Literal["good", "caution", "information"]
    verdict: Notice
    data: pd.DataFrame | None = None  # for its plot, where the estimates do not hold it


def _tested(
    key: str,
    title: Notice,
    figures: dict[str, float] | None,
    passed: Notice,
    failed: Notice,
    data: pd.DataFrame | None = None,
) -> list[Check]:
    if figures is None:
        return []
    holds = figures["p_value"] >= LEVEL
    verdict = passed if holds else failed
    return [
        Check(
            key,
            title,
            figures,
            "good" if holds else "caution",
            note(verdict.template, **figures),
            data,
        )
    ]


def _bias_check(problem: Problem, outcome: Outcome) -> list[Check]:
    figures = diagnostics.bisector(problem.column("direct"), outcome.fit.estimate)
    if figures is None:
        return []
    check = partial(Check, "bisector", note("Do the estimates follow the direct ones?"), figures)
    if figures["mean_p_value"] < LEVEL:
        return [
            check(
                "caution",
                note(
                    "On average the estimates differ from the direct ones by "
                    "{mean_difference:+.3g} (p = {mean_p_value:.3f}), a sign of bias. Consider "
                    "benchmarking, or the recommended model.",
                    **figures,
                ),
            )
        ]
    if figures["p_value"] < LEVEL:
        return [
            check(
                "information",
                note(
                    "The estimates are right on average, and the slope is {slope:.2f}. A slope "
                    "above 1 comes from drawing in the extremes.",
                    **figures,
                ),
            )
        ]
    return [
        check(
            "good",
            note(
                "Direct estimates scatter around the bisector (slope {slope:.2f}), with no sign "
                "of bias.",
                **figures,
            ),
        )
    ]


def _shape_checks(problem: Problem, outcome: Outcome) -> list[Check]:
    fit = outcome.fit
    assert fit.residuals is not None and fit.effects is not None
    checks = []
    # Residuals of a few births each are lumpy under the best of models.
    if (
        fit.family == "normal"
        or np.median(problem.column("expected")[~np.isnan(fit.residuals)]) > 10
    ):
        checks += _tested(
            "residual_normality",
            note("Are the residuals normal?"),
            diagnostics.normality(fit.residuals),
            note("The standardised residuals look normal (Shapiro-Wilk p = {p_value:.3f})."),
            note(
                "The standardised residuals are not normal (Shapiro-Wilk p = {p_value:.3f}), so "
                "intervals may be too narrow for the areas at the ends of the plot."
            ),
        )
    if fit.family != "gamma":
        checks += _tested(
            "effect_normality",
            note("Are the area effects normal?"),
            diagnostics.normality(fit.effects),
            note("The area effects look normal (Shapiro-Wilk p = {p_value:.3f})."),
            note(
                "The area effects are not normal (Shapiro-Wilk p = {p_value:.3f}), so truly "
                "extreme areas may be drawn in too far."
            ),
        )
    residuals = fit.residuals[~np.isnan(fit.residuals)]
    far, chance = int((np.abs(residuals) > 3).sum()), 0.0027 * len(residuals)
    few = far <= chance + 2 * np.sqrt(chance)
    verdict = (
        note(
            "Residuals beyond three standard deviations: {far} of {count}, which chance explains.",
            far=far,
            count=len(residuals),
        )
        if few
        else note(
            "Residuals beyond three standard deviations: {far} of {count}. Check those areas' "
            "data, and look for a missing covariate.",
            far=far,
            count=len(residuals),
        )
    )
    return [
        *checks,
        Check(
            "outliers",
            note("Does any area stand out?"),
            {"count": far},
            "good" if few else "caution",
            verdict,
        ),
    ]


def _spatial_check(problem: Problem, outcome: Outcome) -> list[Check]:
    neighbours = (
        problem.neighbours() if len(problem.areas) <= 2 * latent.MOST_SPATIAL_AREAS else None
    )
    residuals = outcome.fit.residuals
    if neighbours is None or residuals is None:
        return []
    known = ~np.isnan(residuals)
    around = (
        neighbours[:, known]
        @ residuals[known]
        / np.where(neighbours[:, known].any(axis=1), neighbours[:, known].sum(axis=1), np.nan)
    )
    return _tested(
        "morans_i",
        note("Do neighbours share what the model misses?"),
        diagnostics.morans_i(residuals, neighbours),
        note(
            "Neighbours' residuals are no more alike than chance explains (Moran's I = "
            "{statistic:.2f}, p = {p_value:.3f})."
        ),
        note(
            "Neighbours have similar residuals (Moran's I = {statistic:.2f}, p = {p_value:.3f}), "
            "so a spatial model, such as the recommended one, should do better."
        ),
        pd.DataFrame({"neighbours": around}, problem.areas.index),
    )


def _count_checks(outcome: Outcome) -> list[Check]:
    model = outcome.counts
    if model is None:
        return []
    try:
        fit, figures = model.negative_binomial(), diagnostics.overdispersion(model)
    except Refusal:
        return []
    mean = model.mean(fit.beta)
    variance = mean * (1 + fit.dispersion * (model.expected if model.size_follows_mean else mean))
    chances = diagnostics.count_frequencies(mean, variance, MOST_BIRTHS_SHOWN)
    whole = np.where(
        model.births > 0, np.clip(np.round(model.births), 1, MOST_BIRTHS_SHOWN), 0
    ).astype(int)
    frequencies = pd.DataFrame(
        {
            "observed": np.bincount(whole, minlength=MOST_BIRTHS_SHOWN + 1),
            "expected": chances.sum(axis=0),
        }
    )
    real = figures["p_value"] < LEVEL
    verdict = (
        note(
            "Areas differ more than chance explains (likelihood ratio {statistic:.1f}, p = "
            "{p_value:.3f}), as this model assumes.",
            **figures,
        )
        if real
        else note(
            "There is no clear sign that areas differ beyond their covariates (p = {p_value:.3f}), "
            "so the estimates lean on the regression.",
            **figures,
        )
    )
    counts = pd.DataFrame({"observed": model.births, "expected": mean})
    return [
        Check(
            "overdispersion",
            note("Are the counts overdispersed?"),
            figures,
            "good" if real else "caution",
            verdict,
            counts,
        ),
        *_tested(
            "zeros",
            note("Are there too many zeros?"),
            diagnostics.excess_zeros(model.births, chances[:, 0]),
            note(
                "The model foresees {expected:.0f} areas with no birth, and there are "
                "{observed:.0f}: no excess."
            ),
            note(
                "The model foresees {expected:.0f} areas with no birth, but there are "
                "{observed:.0f} (p = {p_value:.3f}). Births may be unreported in some."
            ),
            frequencies,
        ),
    ]


def _gain_checks(problem: Problem, outcome: Outcome) -> list[Check]:
    fit, checks = outcome.fit, []
    ratios = (fit.se**2 / problem.column("variance"))[~np.isnan(problem.column("variance"))]
    if len(ratios):
        figures = {
            "median_ratio": float(np.median(ratios)),
            "share_improved": float((ratios < 1).mean()),
        }
        checks.append(
            Check(
                "efficiency",
                note("Is the model more precise?"),
                figures,
                "good" if figures["median_ratio"] < 1 else "caution",
                note(
                    "The MSE is below the direct variance in {share_improved:.0%} of areas, and "
                    "typically {median_ratio:.2f} times it.",
                    **figures,
                ),
            )
        )
    gamma = float(fit.gamma[~np.isnan(problem.column("direct"))].mean())
    checks.append(
        Check(
            "gamma",
            note("How much is each area's own survey?"),
            {"mean": gamma},
            "information",
            note(
                "On average an area's own survey has a weight (γ) of {mean:.2f}; the rest is "
                "borrowed.",
                mean=gamma,
            ),
        )
    )
    return checks


def _collinearity(problem: Problem, outcome: Outcome) -> list[Check]:
    if len(outcome.kept) < 2:
        return []
    factors = selection.variance_inflation(
        problem.design.keep(outcome.kept), ~np.isnan(problem.column("direct"))
    )
    high = list(factors.index[factors > HIGH_VIF])
    verdict = (
        note(
            "These covariates repeat each other (VIF above 10), so their coefficients cannot be "
            "read singly: {names}.",
            names=high,
        )
        if high
        else note(
            "The covariates do not repeat each other: the largest VIF is {largest:.1f}.",
            largest=factors.max(),
        )
    )
    return [
        Check(
            "vif",
            note("Do covariates overlap?"),
            factors.to_dict(),
            "caution" if high else "good",
            verdict,
            factors.to_frame("vif"),
        )
    ]


def run_checks(problem: Problem, outcome: Outcome) -> list[Check]:
    if outcome.fit.regression is None:
        return []
    return [
        *_bias_check(problem, outcome),
        *_shape_checks(problem, outcome),
        *_spatial_check(problem, outcome),
        *_count_checks(outcome),
        *_gain_checks(problem, outcome),
        *_collinearity(problem, outcome),
    ]
