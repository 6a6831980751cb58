"""What a result's figures are called. An official figure is neither an estimate nor a survey's."""

import pandas as pd

from fertility_atlas.figures import style
from fertility_atlas.i18n import _, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import sources
from fertility_atlas.text import wording


def method(result: AnalysisResult) -> str:
    return _("Official figures") if result.is_official else _(result.method.label)


def estimates_and_method(result: AnalysisResult) -> str:
    if result.is_official:
        return _("Official figures, as they stand")
    return _("Estimate: {method}", method=method(result))


def estimate(result: AnalysisResult) -> str:
    return _("Official figure") if result.is_official else _("Estimate")


def direct(result: AnalysisResult, of_a_survey: str) -> str:
    """The figure that the reported year's own file gives for an area."""
    return _("Official figure") if result.problem.evidence.is_official else of_a_survey


def chance_above(result: AnalysisResult) -> str:
    return _("Chance of being above {threshold}", threshold=wording.threshold(result))


def chance_below_in_the_end(result: AnalysisResult) -> str:
    """In the last year of the projection."""
    return _(
        "Chance of being at or below {threshold} in {year}",
        threshold=wording.threshold(result),
        year=str(result.analysis.model.project_to),
    )


def threshold(result: AnalysisResult) -> str:
    """To label its line."""
    return say(wording.threshold_label(result))


def level_warnings(result: AnalysisResult) -> list[str]:
    """A heading, then the warnings that concern every rate; or nothing."""
    if not result.level_in_doubt:
        return []
    return [_("The level of these rates is in doubt."), *map(say, result.level_in_doubt)]


def series_by_nature(
    result: AnalysisResult, rows: pd.DataFrame
) -> list[tuple[str, str, pd.DataFrame]]:
    """Rows of the direct series, apart by the kind of their source: its name, colour and rows."""
    listed = sources.listed(result)
    source = rows["source"] if "source" in rows else pd.Series("", rows.index)
    is_official = source.isin(listed.index[listed["nature"] == "official"])
    corrected = (listed["nature"] == "register") & ~listed["sets_level"].astype(bool)
    is_register = source.isin(listed.index[corrected])
    return [
        (_("Direct"), style.DIRECT, rows[~is_official & ~is_register]),
        (_("Official figure"), style.OFFICIAL, rows[is_official]),
        (_("As registered"), style.REGISTER, rows[is_register]),
    ]
