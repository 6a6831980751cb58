"""report.docx: the report with Word's own headings, lists and tables, to be edited."""

import io
import math
from datetime import UTC, datetime
from typing import Any
from xml.sax.saxutils import escape

import docx as python_docx
import numpy as np
import pandas as pd
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor

from fertility_atlas import i18n
from fertility_atlas.export.fonts import printable
from fertility_atlas.export.report.parts import Brief, Picture, ReportDocument, Section
from fertility_atlas.figures import style
from fertility_atlas.figures.tables.readable_tables import ReadableTable

# Lengths are in millimetres.
_WIDTH = 180  # between the margins
_TALLEST_PICTURE = 215
_CELL_PADDING = 3.9
_LETTER_WIDTH = 1.45  # in a cell
_MOST_LETTERS = 26  # a longer cell wraps
_MOST_STRETCH = 1.5  # of a table that is narrower than the page
_TWIPS_PER_MM = 1440 / 25.4
_MOST_UNBROKEN_ROWS = 15  # a longer table may run over two pages
_RULES = ("bottom", "insideH")
_XMLNS = nsdecls("w")


def _size_every_script(paragraph_style: Any) -> None:
    """Give a style's size to Thai, Devanagari and the like, which Word sizes apart."""
    properties = paragraph_style.element.get_or_add_rPr()
    properties.remove_all("w:szCs")
    half_points = round(2 * paragraph_style.font.size.pt)
    properties.sz.addnext(parse_xml(f'<w:szCs {_XMLNS} w:val="{half_points}"/>'))


def _set_up_styles(styles: Any) -> None:
    for name in ("Cell", "Number", "Code", "Note"):
        small = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        small.base_style = styles["Normal"]
        small.font.size = Pt(8)
        small.paragraph_format.space_before = small.paragraph_format.space_after = Pt(1)
        small.paragraph_format.line_spacing = 1
    ruled = styles.add_style("Ruled", WD_STYLE_TYPE.TABLE)
    ruled.base_style = styles["Normal Table"]
    lines = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="C9CED3"/>' for side in _RULES)
    ruled.element.append(
        parse_xml(f"<w:tblPr {_XMLNS}><w:tblBorders>{lines}</w:tblBorders></w:tblPr>")
    )
    styles["Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles["Code"].font.name = "Consolas"
    styles["Code"].paragraph_format.keep_together = True
    styles["Normal"].font.name, styles["Normal"].font.size = "Calibri", Pt(10)
    styles["Normal"].paragraph_format.space_after = Pt(5)
    styles["Normal"].paragraph_format.line_spacing = 1.05
    styles["Title"].font.size, styles["Subtitle"].font.size = Pt(17), Pt(10)
    styles["Subtitle"].font.italic = False
    styles["Subtitle"].element.rPr.remove_all("w:spacing", "w:iCs")
    styles["Title"].paragraph_format.space_after = Pt(6)
    for name in ("Heading 1", "Subtitle", "Caption"):
        styles[name].font.color.rgb = RGBColor.from_string(style.MODEL[1:].upper())
    styles["Heading 1"].paragraph_format.space_before = Pt(11)
    styles["Heading 1"].paragraph_format.space_after = Pt(4)
    for name in ("Normal", "Title", "Subtitle", "Cell", "Number", "Code", "Note"):
        _size_every_script(styles[name])
    language = {"id": "id-ID", "en": "en-GB"}[i18n.language.get()]
    styles["Normal"].element.get_or_add_rPr().append(
        parse_xml(f'<w:lang {_XMLNS} w:val="{language}"/>')
    )


def _set_up_pages(document: Any, brief: Brief) -> None:
    """The paper, the file's properties, and a footer with the page's number."""
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(15)
    page.top_margin = page.bottom_margin = Mm(16)
    page.footer_distance = Mm(8)
    properties = document.core_properties
    properties.title = printable(brief.title)[:255]
    properties.author = "Fertility Atlas"
    properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    _add_alert(footer, brief.simulated + "  ")
    footer._p.append(
        parse_xml(f'<w:fldSimple {_XMLNS} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>')
    )


def _add_alert(paragraph: Any, text: str) -> None:
    paragraph.add_run(text).font.color.rgb = RGBColor.from_string(style.ALERT[1:].upper())


def _add_picture(paragraph: Any, picture: Picture, width: float) -> None:
    shape = paragraph.add_run().add_picture(io.BytesIO(picture.png), width=Mm(width))
    if shape.height > Mm(_TALLEST_PICTURE):
        shape.width, shape.height = (
            int(shape.width * Mm(_TALLEST_PICTURE) / shape.height),
            Mm(_TALLEST_PICTURE),
        )
    for side in ("distL", "distR"):  # or LibreOffice sets it off the margin
        shape._inline.set(side, "0")
    shape._inline.docPr.set("descr", printable(picture.title))


def _add_charts(document: Any, charts: list[Picture]) -> None:
    """Add charts two to a row, in a table with no lines."""
    grid = document.add_table(math.ceil(len(charts) / 2), 2)
    for row in grid.rows:
        row._tr.get_or_add_trPr().append(parse_xml(f"<w:cantSplit {_XMLNS}/>"))
    for k, chart in enumerate(charts):
        cell = grid.cell(*divmod(k, 2))
        cell.paragraphs[0].style = "Caption"
        cell.paragraphs[0].text = printable(chart.title)
        if chart.caption:
            cell.add_paragraph(printable(chart.caption), "Cell")
        _add_picture(cell.add_paragraph(), chart, _WIDTH / 2 - 5)


def _column_widths(cells: pd.DataFrame) -> np.ndarray:
    """Each column's width: room for its longest word, and a share of the rest for long cells."""
    longest_word = [
        max((len(word) for text in (str(name), *texts) for word in text.split()), default=1)
        for name, texts in cells.items()
    ]
    longest_cell = [max(map(len, texts), default=0) for _name, texts in cells.items()]
    least = _LETTER_WIDTH * (np.minimum(longest_word, _MOST_LETTERS) + 0.5) + _CELL_PADDING
    if least.sum() >= _WIDTH:
        return least * _WIDTH / least.sum()
    on_one_line = _LETTER_WIDTH * np.minimum(longest_cell, _MOST_LETTERS) + _CELL_PADDING
    wanted = np.maximum(on_one_line - least, _LETTER_WIDTH)
    widths = least + wanted * min(1, (_WIDTH - least.sum()) / wanted.sum())
    return widths * min(_MOST_STRETCH, _WIDTH / widths.sum())


def _add_table(document: Any, table: ReadableTable) -> None:
    """Add a table. Its rows are written as XML: python-docx is too slow for hundreds."""
    cells = table.as_text().astype(str)
    widths = (_column_widths(cells) * _TWIPS_PER_MM).astype(int)
    cell_styles = ["Number" if name in table.decimals else "Cell" for name in cells]
    keep_together = "<w:keepNext/>" if len(cells) <= _MOST_UNBROKEN_ROWS else ""

    def row(texts: Any, is_heading: bool) -> Any:
        bold = "<w:rPr><w:b/></w:rPr>" if is_heading else ""
        cells_xml = "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr><w:p><w:pPr>'
            f'<w:pStyle w:val="{cell_style}"/>{keep_together}</w:pPr>'
            f'<w:r>{bold}<w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'
            "</w:p></w:tc>"
            for text, width, cell_style in zip(texts, widths, cell_styles, strict=True)
        )
        repeated = "<w:tblHeader/>" if is_heading else ""
        return parse_xml(
            f"<w:tr {_XMLNS}><w:trPr><w:cantSplit/>{repeated}</w:trPr>{cells_xml}</w:tr>"
        )

    grid = document.add_table(0, len(widths), "Ruled")
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Mm(width / _TWIPS_PER_MM)
    grid._tbl.append(row(cells.columns, is_heading=True))
    grid._tbl.extend(row(texts, is_heading=False) for texts in cells.to_numpy())
    document.add_paragraph(style="Cell")


def _add_section(document: Any, section: Section, starts_page: bool = False) -> None:
    heading = document.add_heading(printable(section.title), 1)
    heading.paragraph_format.page_break_before = starts_page
    for point in section.points:
        bullet = document.add_paragraph(printable(point), "List Bullet")
        bullet.paragraph_format.keep_with_next = bool(section.code)
    for paragraph in section.text:
        layout = document.add_paragraph(printable(paragraph)).paragraph_format
        layout.keep_with_next = bool(section.tables or section.charts)
    for picture in section.maps:
        _add_picture(document.add_paragraph(), picture, _WIDTH)
    if section.charts:
        _add_charts(document, section.charts)
    for table in section.tables:
        _add_table(document, table)
    for note in section.notes:
        document.add_paragraph(printable(note), "Note")
    if section.code:
        document.add_paragraph(printable(section.code), "Code")


def docx(report: ReportDocument) -> bytes:
    """The report as a Word file."""
    brief, annex = report.brief, report.annex
    document = python_docx.Document()
    _set_up_styles(document.styles)
    _set_up_pages(document, brief)
    document.add_paragraph(printable(brief.title), "Title")
    document.add_paragraph(printable(brief.subtitle), "Subtitle")
    for text in filter(None, [brief.simulated, *brief.level_warnings]):
        _add_alert(document.add_paragraph(), printable(text))
    for number, page in enumerate(brief.pages):
        for section in page:
            _add_section(document, section, starts_page=number > 0 and section is page[0])
    document.add_paragraph(annex.title, "Title").paragraph_format.page_break_before = True
    document.add_paragraph(printable(annex.subtitle), "Subtitle")
    for section in annex.sections:
        _add_section(document, section)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()
