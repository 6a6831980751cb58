"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from estimators.notices import Refusal, note
from fertility_atlas.files import limits
from fertility_atlas.files.formats.delimited import GridTable
from fertility_atlas.files.grid.row_kinds import Row
from fertility_atlas.files.parsing.numbers import normalised, number_text
from fertility_atlas.files.table import Table
from fertility_atlas.settings.sources import TableFile

_END_BYTES = 50_000


def _chunks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A member's XML in pieces that end with a tag."""
    remainder = b""
    with archive.open(member) as file:
        while chunk := file.read(1 << 22):
            complete_tags, _, remainder = (remainder + chunk).rpartition(b">")
            yield complete_tags + b">"


def _column_number(letters: bytes) -> int:
    """The number of an Excel column: A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _excel_spans(chunks: Iterator[bytes]) -> Iterator[int]:
    """How many cells the sheet spans so far. A cell that closes at once holds only a style."""
    columns = rows = 0
    for chunk in chunks:
        cells = re.findall(rb'c [^>]*?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>', chunk)
        for letters in {letters for letters, _row in cells}:
            columns = max(columns, _column_number(letters))
        rows = max([rows, *(int(row) for _letters, row in cells)])
        yield columns * rows


def _open_document_spans(chunks: Iterator[bytes]) -> Iterator[int]:
    """How many cells the sheet spans so far. One tag may stand for many rows or columns."""
    row = column = columns = 0
    for chunk in chunks:
        for kind, attributes in re.findall(rb"<table:table(|-row|-cell)((?: [^>]*)?)>", chunk):
            repeated = re.search(rb'-repeated="(\d+)"', attributes)
            count = int(repeated[1]) if repeated else 1
            if kind == b"-cell":
                column += count
                if b"value-type" in attributes:
                    columns = max(columns, column)
                    yield columns * row
            elif kind == b"-row":
                row += count
                column = 0
            else:  # a new sheet
                row = column = 0


def _check_size(name: str, path: Path) -> None:
    """Refuse a huge sheet. The reader lays it out in full, so one far cell may exhaust memory."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(name, size, limits.UNPACKED_IN_MEMORY_BYTES)
        for member in archive.namelist():
            if not re.search(r"(sheets/.*|content)\.xml$", member):
                continue
            spans = _open_document_spans if member == "content.xml" else _excel_spans
            if spans is _excel_spans and archive.getinfo(member).file_size > limits.SHEET_CELLS:
                # The ends of its pieces soon show a full sheet, though not a stray cell.
                for span in spans(chunk[-_END_BYTES:] for chunk in _chunks(archive, member)):
                    limits.check_cells(name, span)
            for span in spans(_chunks(archive, member)):
                limits.check_cells(name, span)


def _cell_text(value: Any) -> str:
    if isinstance(value, int | float):
        return number_text(value)
    return str(value).replace("_x000D_", "").replace("\r\n", "\n").replace("\r", "\n").strip()


def _rows(cells: list[list[Any]]) -> Iterator[Row]:
    for number, row in enumerate(cells, 1):
        yield number, list(map(_cell_text, row))


def open_spreadsheet(name: str, path: Path, source: TableFile) -> Table:
    """One sheet of a workbook as a table."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if zipfile.is_zipfile(path):
        _check_size(name, path)
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    worksheets = [tab for tab in workbook.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    sheet_names = [tab.name for tab in worksheets]
    visible_names = [tab.name for tab in worksheets if tab.visible == SheetVisibleEnum.Visible]
    if source.sheet is None:
        candidate_names = visible_names
        if not visible_names:
            raise Refusal(
                "{file} has no visible sheet of cells. Unhide the sheet that holds the table, and "
                "save the file again.",
                file=name,
            )
    else:
        candidate_names = [
            title for title in sheet_names if normalised(title) == normalised(source.sheet)
        ]
    if not candidate_names:
        raise Refusal(
            "{file} has no sheet “{name}”. Choose one of: {sheets}.",
            file=name,
            name=source.sheet,
            sheets=sheet_names,
        )
    # Unless one is chosen, take the first visible sheet that holds a table and not just a cover.
    sheets = map(workbook.get_sheet_by_name, candidate_names)
    sheets_with_tables = (sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1)
    sheet = next(sheets_with_tables, None) or workbook.get_sheet_by_name(candidate_names[0])
    if sheet.end:
        last_row, last_column = sheet.end
        limits.check_cells(name, (last_row + 1) * (last_column + 1))
    table = GridTable(
        name, partial(_rows, sheet.to_python(skip_empty_area=False)), source.header_row
    )
    table.sheets = sheet_names
    if len(visible_names) > 1 and source.sheet is None:
        table.notices.append(
            note(
                "{file} has several sheets, and “{name}” was read. Choose another if that is "
                "wrong.",
                file=name,
                name=sheet.name,
            )
        )
    return table
