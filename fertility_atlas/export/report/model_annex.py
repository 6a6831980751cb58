"""The sections of the annex that are about the model: its gains, checks and effects."""

import plotly.graph_objects as go

from fertility_atlas.export import pictures
from fertility_atlas.export.report.parts import Picture, Section
from fertility_atlas.figures.charts import comparison, diagnostics
from fertility_atlas.figures.tables import covariate_tables, readable_tables
from fertility_atlas.i18n import _, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation import holdout
from fertility_atlas.text.method import holdout as holdout_text
from fertility_atlas.text.method import precision
from fertility_atlas.text.method.checks import check_title, check_verdict
from fertility_atlas.text.method.covariates import LOW_TO_HIGH, coefficient_sentences
from fertility_atlas.text.wording import present


def chart(title: str, caption: str, figure: go.Figure) -> Picture:
    return Picture(pictures.chart_picture(figure), title, caption)


def model_sections(result: AnalysisResult, scope: list[str]) -> list[Section]:
    grades = {"good": _("Holds"), "caution": _("Caution"), "information": _("Note")}
    proof, checks = holdout.of(result), covariate_tables.shown_checks(result)
    plots = [
        (
            _("On data that the model did not see"),
            say(holdout_text.method(result, proof)),
            diagnostics.holdout(result, proof),
        ),
        *((say(check_title(check)), "", diagnostics.plot(result, check)) for check in checks),
    ]
    fitted = [covariate_tables.coefficients(result)]
    fitted += [readable_tables.selection_path(result)] if result.outcome.path else []
    fitted += [readable_tables.benchmark(result)] if result.benchmark is not None else []
    no_gain = precision.why_no_gain(result)
    return [
        Section(
            _("What the model gained"),
            text=[*scope, *map(say, present(no_gain or precision.overstated(result)))],
            charts=[chart(*own) for own in comparison.charts(result)],
        ),
        Section(
            _("Changes of category"),
            tables=[] if no_gain else [readable_tables.category_changes(result)],
        ),
        Section(
            _("Diagnostics"),
            text=[say(holdout_text.verdict(result, proof))],
            points=[
                f"{grades[check.grade]}: {say(check_verdict(result, check))}" for check in checks
            ],
            charts=[chart(title, caption, own) for title, caption, own in plots if own is not None],
        ),
        Section(
            _("The fitted model"),
            points=list(map(say, coefficient_sentences(result))),
            text=[say(LOW_TO_HIGH)] if len(result.coefficients) > 1 else [],
            tables=fitted,
        ),
    ]
