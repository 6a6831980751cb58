"""The report of a result, made once, and report.html, which opens offline and prints to A4."""

import base64
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import jinja2

from estimators.notices import Notice, Progress, note
from fertility_atlas import i18n
from fertility_atlas.export.fonts import printable
from fertility_atlas.export.report import contents
from fertility_atlas.export.report.parts import ReportDocument
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.validation import holdout


def report_of(
    result: AnalysisResult,
    region: Region,
    others: Sequence[AnalysisResult],
    progress_of: Callable[[Notice], Progress],
) -> ReportDocument:
    """The report of a region. It is cached with the result, for both forms and every download."""

    def make() -> ReportDocument:
        if result.is_modelled:
            holdout.score_estimators(result, progress_of(note("Testing the model on unseen data")))
        progress = progress_of(note("Writing the report"))
        progress(0)
        return contents.report(result, region, progress, others)

    key = (region, tuple(others), i18n.language.get(), date.today())
    return result.cache.recall("report", key, make, most=2)


def _data_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def html(report: ReportDocument) -> bytes:
    """The report as one HTML file that holds its own pictures."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["address"] = _data_address
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = environment.from_string(source)
    page = template.render(
        vars(report), language=i18n.language.get(), area=readable_tables.heading("name")
    )
    return printable(page).encode()
