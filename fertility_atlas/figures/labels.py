"""Labels for a result's charts, maps and tables. An official figure is never called an estimate."""

import pandas as pd

from fertility_atlas.figures import style
from fertility_atlas.i18n import _, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import wording


def estimator(result: AnalysisResult) -> str:
    """What made the figures, for the line under a title."""
    if result.is_official:
        return _("Official figures, as they stand")
    return _("Estimator: {method}", method=_(result.method.label))


def estimates_and_method(result: AnalysisResult) -> str:
    """The title of a map of the estimates, beside one of the direct estimates."""
    if result.is_official:
        return estimator(result)
    return _("Estimate: {method}", method=_(result.method.label))


def estimate(result: AnalysisResult) -> str:
    return _("Official figure") if result.is_official else _("Estimate")


def direct(result: AnalysisResult, name_in_a_survey: str) -> str:
    """The name of the figure that the reported year's own file gives for an area."""
    return _("Official figure") if result.problem.evidence.is_official else name_in_a_survey


def direct_in_a_profile(result: AnalysisResult) -> str:
    """The name of an area's own figure, for a reader who does not know the word "direct"."""
    return _("Its survey alone") if wording.is_from_a_survey(result) else _("Its own data alone")


def rate_title(result: AnalysisResult) -> str:
    """The indicator's short name and its unit, marked if the figures are official."""
    name = _(result.indicator.short)
    if result.is_official:
        name = _("Official {indicator}", indicator=name)
    return style.with_unit(result, name)


def nation_name(result: AnalysisResult) -> str:
    return "Indonesia" if result.geography and result.geography.level != "area" else _("All areas")


def age_group(first_age: int) -> str:
    """A five-year group, as "15-19"."""
    return f"{first_age}-{first_age + 4}"


def chance_text(probability: float) -> str:
    """A probability in whole percent. Nothing is called certain."""
    if pd.isna(probability):
        return "–"
    if probability < 0.01:
        return "<1%"
    if probability > 0.99:
        return ">99%"
    return f"{100 * probability:.0f}%"


def chance_above(result: AnalysisResult) -> str:
    return _("Chance of being above {threshold}", threshold=wording.threshold(result))


def chance_below_in_the_end(result: AnalysisResult) -> str:
    """The heading of the chance of meeting the threshold in the projection's last year."""
    return _(
        "Chance of being at or below {threshold} in {year}",
        threshold=wording.threshold(result),
        year=str(result.analysis.model.project_to),
    )


def threshold(result: AnalysisResult) -> str:
    """The label of the threshold's line."""
    return say(wording.threshold_label(result))


def level_warnings(result: AnalysisResult) -> list[str]:
    """A heading, then the warnings that concern every rate; or nothing."""
    if not result.level_in_doubt:
        return []
    return [_("The level of these rates is in doubt."), *map(say, result.level_in_doubt)]
