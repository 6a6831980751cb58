"""The checks of a fit in words: each one's question, and its verdict."""

import pandas as pd

from estimators.notices import N_, Notice, note
from fertility_atlas.results.checks import HIGH_VIF, SIGNIFICANCE_LEVEL, Check
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.trends import has_years
from fertility_atlas.text.method.covariates import covariate_name
from fertility_atlas.text.method.precision import overstatement_caution
from fertility_atlas.text.wording import join_sentences, percent

_SMALLEST_P = 0.001  # that is written out

_TITLES = {
    "bisector": N_("Do the estimates follow the direct ones?"),
    "residual_normality": N_("Are the residuals normal?"),
    "effect_normality": N_("Are the area effects normal?"),
    "outliers": N_("Does any area stand out?"),
    "morans_i": N_("Do neighbours share what the model misses?"),
    "overdispersion": N_("Are the counts overdispersed?"),
    "zeros": N_("Are there too many zeros?"),
    "efficiency": N_("Is the model more precise?"),
    "gamma": N_("How much rests on each area's own data?"),
    "vif": N_("Do covariates overlap?"),
}
_TEST_VERDICTS = {
    ("residual_normality", "good"): N_(
        "The standardised residuals look normal (Shapiro-Wilk {p})."
    ),
    ("residual_normality", "caution"): N_(
        "The standardised residuals are not normal (Shapiro-Wilk {p}), so intervals may "
        "be too narrow for the areas at the ends of the plot."
    ),
    ("effect_normality", "good"): N_("The area effects look normal (Shapiro-Wilk {p})."),
    ("effect_normality", "caution"): N_(
        "The area effects are not normal (Shapiro-Wilk {p}), so truly extreme areas may "
        "be drawn in too far."
    ),
    ("morans_i", "good"): N_(
        "Neighbours' residuals are no more alike than chance explains (Moran's I = "
        "{statistic:.2f}, {p})."
    ),
    ("morans_i", "caution"): N_(
        "Neighbours have similar residuals (Moran's I = {statistic:.2f}, {p}): this fit "
        "misses a pattern on the map. A covariate may explain it. So may a spatial model, "
        "which needs at least ten areas."
    ),
    ("overdispersion", "good"): N_(
        "Areas differ more than chance explains (likelihood ratio {statistic:.1f}, {p}), as "
        "this model assumes."
    ),
    ("overdispersion", "caution"): N_(
        "There is no clear sign that areas differ beyond their covariates ({p}), so the "
        "estimates lean on the regression."
    ),
    ("zeros", "good"): N_("No more areas are without births than the model expects."),
    ("zeros", "caution"): N_(
        "More areas are without births than the model expects: {observed:.0f}, against "
        "{expected:.1f} ({p}). Births may be unreported in some."
    ),
}


def format_p_value(p_value: float) -> Notice:
    """A p-value as printed, such as "p = 0.032" or "p < 0.001"."""
    if p_value < _SMALLEST_P:
        return Notice("p < {p}", {"p": _SMALLEST_P})
    return Notice("p = {p:.3f}", {"p": p_value})


def check_title(check: Check) -> Notice:
    """The question that a check answers."""
    return note(_TITLES[check.key])


def _bias_verdict(check: Check) -> Notice:
    figures = check.figures
    if check.grade == "caution":
        return note(
            "On average the estimates differ from the direct ones by "
            "{mean_difference:+.2g} ({p}). Unless another source sets the level, that is "
            "a sign of bias, which benchmarking can reduce.",
            p=format_p_value(figures["mean_p_value"]),
            mean_difference=figures["mean_difference"],
        )
    if figures["p_value"] < SIGNIFICANCE_LEVEL and figures["slope"] > 1:
        return note(
            "The estimates match the direct ones on average, but are less spread out (slope "
            "{slope:.2f}), because the model draws in the extremes.",
            slope=figures["slope"],
        )
    if figures["p_value"] < SIGNIFICANCE_LEVEL:
        return note(
            "The estimates match the direct ones on average, but their gaps between areas are "
            "wider than the direct ones bear out (slope {slope:.2f}).",
            slope=figures["slope"],
        )
    return note(
        "The estimates match the direct ones on average, and the slope of direct against model "
        "estimates ({slope:.2f}) is not clearly different from 1.",
        slope=figures["slope"],
    )


def _outlier_verdict(check: Check, residual_count: int) -> Notice:
    outlier_count = check.figures["count"]
    if not outlier_count:
        return note("No area's residual is beyond three standard deviations.")
    if check.grade == "good":
        return note(
            "Residuals beyond three standard deviations: {far} of {count}, which chance explains.",
            far=outlier_count,
            count=residual_count,
        )
    return note(
        "Residuals beyond three standard deviations: {far} of {count}. Check the data there, "
        "and look for a missing covariate.",
        far=outlier_count,
        count=residual_count,
    )


def _collinearity_verdict(result: AnalysisResult, check: Check) -> Notice:
    collinear = [name for name, factor in check.figures.items() if factor > HIGH_VIF]
    if collinear:
        return note(
            "These covariates repeat each other (VIF above 10), so their coefficients cannot be "
            "read singly: {names}.",
            names=[covariate_name(result, name) for name in collinear],
        )
    return note(
        "The covariates do not repeat each other: the largest VIF is {largest:.1f}.",
        largest=pd.Series(check.figures).max(),
    )


def _efficiency_verdict(check: Check) -> Notice:
    share = check.figures["share_improved"]
    ratio = check.figures["median_ratio"]
    if not share:
        return note(
            "The MSE is typically {ratio:.2f} times the direct variance, and is nowhere smaller.",
            ratio=ratio,
        )
    areas = note("every area") if share == 1 else note("{share} of areas", share=percent(share))
    return note(
        "The MSE is typically {ratio:.2f} times the direct variance, and is the smaller of the two "
        "in {areas}.",
        ratio=ratio,
        areas=areas,
    )


def _weight_verdict(result: AnalysisResult, check: Check) -> Notice:
    if has_years(result):
        data = note("an area's own data from all years")
    else:
        data = note("an area's own data")
    return note(
        "On average, {data} has a weight (γ) of {mean:.0%}. The rest is borrowed from other areas.",
        data=data,
        **check.figures,
    )


def _of_unbenchmarked_fit(result: AnalysisResult, verdict: Notice) -> Notice:
    """A verdict that says it is of the fit, where a benchmark has since moved the estimates."""
    if result.shift is None:
        return verdict
    return join_sentences(verdict, note("That is before benchmarking."))


def check_verdict(result: AnalysisResult, check: Check) -> Notice:
    """The answer to a check's question, with its figures."""
    match check.key:
        case "bisector":
            return _of_unbenchmarked_fit(result, _bias_verdict(check))
        case "outliers":
            return _outlier_verdict(check, int(pd.Series(result.outcome.fit.residuals).count()))
        case "vif":
            return _collinearity_verdict(result, check)
        case "efficiency":
            return overstatement_caution(result) or _of_unbenchmarked_fit(
                result, _efficiency_verdict(check)
            )
        case "gamma":
            return _weight_verdict(result, check)
    template = _TEST_VERDICTS[check.key, check.grade]
    return note(template, p=format_p_value(check.figures["p_value"]), **check.figures)
