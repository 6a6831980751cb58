"""estimates.xlsx: the table, formatted, with its notes."""

import io
import math
from typing import Any

import xlsxwriter

from fertility_atlas.export import provenance
from fertility_atlas.figures import style
from fertility_atlas.figures.maps import registers
from fertility_atlas.figures.tables import (
    group_tables,
    model_tables,
    readable_tables,
    summary_tables,
)
from fertility_atlas.i18n import _, say
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import findings
from fertility_atlas.text import groups as group_text
from fertility_atlas.text import trends as trend_text
from fertility_atlas.text.method import methods

# Whatever a cell's text looks like, it stays text.
_OPTIONS = {
    "in_memory": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "strings_to_numbers": False,
}
_LONGEST_SHEET_NAME = 31  # that Excel allows
_FIRST_DATA_ROW = 2  # under the title and the headings


def _write_table(book: Any, name: str, title: str, table: readable_tables.ReadableTable) -> None:
    """A sheet with a title, a row of headings that filter, and the table."""
    sheet = book.add_worksheet(name[:_LONGEST_SHEET_NAME])
    heading_format = book.add_format(
        {
            "bold": True,
            "text_wrap": True,
            "valign": "top",
            "bg_color": style.MODEL,
            "font_color": "white",
        }
    )
    warning_formats = {
        _("caution"): book.add_format({"bg_color": "#fff3cd"}),
        _("unreliable"): book.add_format({"bg_color": "#f8d7da"}),
    }
    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 12}))
    for column, (label, values) in enumerate(table.frame.items()):
        sheet.write_string(1, column, label, heading_format)
        if label in table.decimals:
            digits = table.decimals[label]
            pattern = f"#,##0.{'0' * digits}" if digits else "#,##0"
            number_format = book.add_format({"num_format": pattern})
            sheet.set_column(column, column, 13)
            for row, value in enumerate(values, _FIRST_DATA_ROW):
                if math.isfinite(value):
                    sheet.write_number(row, column, value, number_format)
        else:
            sheet.set_column(column, column, min(40, max(11, values.str.len().max() + 2)))
            cell_formats = warning_formats if label == _("Reliability") else {}
            for row, value in enumerate(values, _FIRST_DATA_ROW):
                sheet.write_string(row, column, value, cell_formats.get(value))
    sheet.set_row(1, 48)
    sheet.freeze_panes(2, 2)
    sheet.autofilter(1, 0, len(table.frame) + 1, len(table.frame.columns) - 1)


def _write_notes(book: Any, title: str, result: AnalysisResult) -> None:
    sheet = book.add_worksheet(_("Notes"))
    bold = book.add_format({"bold": True})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sections = {
        title: list(map(say, [*findings.findings(result), *trend_text.sentences(result)])),
        _("Warnings"): list(map(say, result.warnings)),
        _("Methods"): list(map(say, methods.what_was_done(result))),
        _("How to read the table"): provenance.reading_notes(result),
        _("Rates by group"): list(map(say, group_text.notes(result))),
        _("How the files were read"): list(map(say, methods.how_files_were_read(result))),
        _("Provenance"): [
            provenance.made_by(),
            *filter(None, [result.analysis.source]),
            *provenance.file_hashes(result),
        ],
    }
    sheet.set_column(0, 0, 130)
    rows = []
    for heading, texts in sections.items():
        if texts:
            rows += [(heading, bold), *((text, wrapped) for text in texts), ("", None)]
    for row, (text, cell_format) in enumerate(rows):
        sheet.write_string(row, 0, text, cell_format)


def _sheet_title(result: AnalysisResult, contents: str) -> str:
    """A sheet's title, with its data and years."""
    title = f"{contents}: {provenance.subject(result)}"
    return _("Simulated data. {text}", text=title) if result.analysis.simulated else title


def xlsx(result: AnalysisResult) -> bytes:
    """The workbook: the estimates, every other table that the result has, and the notes."""
    title = _sheet_title(result, style.with_unit(result, _(result.indicator.name)))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, _OPTIONS) as book:
        first_sheet = _("Official figures") if result.is_official else _("Estimates")
        _write_table(book, first_sheet, title, readable_tables.estimates(result))
        summaries = summary_tables.every_table(result) | summary_tables.modelled(result)
        for name, table in summaries.items():
            _write_table(book, name, title, table)
        if completeness := registers.table(result):
            _write_table(book, _("Completeness of the register"), title, completeness)
        if result.is_modelled:
            _write_table(book, _("Coefficients"), title, model_tables.coefficients(result))
        if "years" in result.tables and len(result.tables["years"]):
            years = result.poolable("years", ["year", "age"])
            yearly = readable_tables.yearly(early_ages.rates_by_year(years, ["year"]))
            _write_table(book, _("Own-children by year"), title, yearly)
        if by_group := group_tables.table_of_every_province(result):
            _write_table(
                book, _("Rates by group"), _sheet_title(result, _("Rates by group")), by_group
            )
        _write_notes(book, title, result)
    return content.getvalue()
