"""The sections of the annex that are about the model: its gains, checks and effects."""

from fertility_atlas.export.report.annex_pictures import chart_picture
from fertility_atlas.export.report.parts import Section
from fertility_atlas.figures.chart import TitledChart
from fertility_atlas.figures.charts import comparison, diagnostics
from fertility_atlas.figures.tables import covariate_tables, model_tables
from fertility_atlas.i18n import _, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation import holdout
from fertility_atlas.text.method import holdout as holdout_text
from fertility_atlas.text.method import precision
from fertility_atlas.text.method.checks import check_title, check_verdict
from fertility_atlas.text.method.covariates import EFFECT_DEFINITION, coefficient_sentences
from fertility_atlas.text.wording import non_empty


def _gain_sections(result: AnalysisResult, is_of_one_region: bool) -> list[Section]:
    text = []
    if is_of_one_region:
        text.append(
            _("From here on, the report is about the model, which was fitted to all areas.")
        )
    no_gain = precision.why_no_gain(result)
    text += map(say, non_empty(no_gain or precision.overstatement_caution(result)))
    charts = [chart_picture(chart) for chart in comparison.charts(result)]
    changes = [] if no_gain else [model_tables.category_changes(result)]
    return [
        Section(_("What the model gained"), text=text, charts=charts),
        Section(_("Changes of category"), tables=changes),
    ]


def _diagnostics_section(result: AnalysisResult) -> Section:
    grades = {"good": _("Holds"), "caution": _("Caution"), "information": _("Note")}
    test, checks = holdout.score_estimators(result), covariate_tables.shown_checks(result)
    charts = []
    if chart := diagnostics.holdout(result, test):
        caption = say(holdout_text.procedure_note(result, test))
        charts.append(TitledChart(_("On data that the model did not see"), caption, chart))
    for check in checks:
        if chart := diagnostics.plot(result, check):
            charts.append(TitledChart(say(check_title(check)), "", chart))
    return Section(
        _("Diagnostics"),
        text=[say(holdout_text.verdict(result, test))],
        points=[f"{grades[check.grade]}: {say(check_verdict(result, check))}" for check in checks],
        charts=list(map(chart_picture, charts)),
    )


def _fit_section(result: AnalysisResult) -> Section:
    tables = [covariate_tables.coefficients(result)]
    if result.outcome.selection_path:
        tables.append(model_tables.selection_path(result))
    if result.benchmark is not None:
        tables.append(model_tables.benchmark(result))
    return Section(
        _("The fitted model"),
        points=list(map(say, coefficient_sentences(result))),
        text=[say(EFFECT_DEFINITION)] if len(result.coefficients) > 1 else [],
        tables=tables,
    )


def model_sections(result: AnalysisResult, is_of_one_region: bool) -> list[Section]:
    """The model's sections. They cover all areas, and say so in the report of one region."""
    return [
        *_gain_sections(result, is_of_one_region),
        _diagnostics_section(result),
        _fit_section(result),
    ]
