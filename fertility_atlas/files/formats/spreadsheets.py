"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from estimators.notices import Refusal, note
from fertility_atlas.files import find_table, limits
from fertility_atlas.files.formats.delimited import GridTable
from fertility_atlas.files.parsing.numbers import number_text, tidy
from fertility_atlas.files.table import Table
from fertility_atlas.settings.sources import TableFile

_END_BYTES = 50_000


def _chunks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A member's XML in pieces that end with a tag."""
    carried = b""
    with archive.open(member) as file:
        while chunk := file.read(1 << 22):
            whole, _, carried = (carried + chunk).rpartition(b">")
            yield whole + b">"


def _excel_spans(chunks: Iterator[bytes]) -> Iterator[int]:
    """How many cells the sheet spans so far. A cell that closes at once holds only a style."""
    columns = rows = 0
    for chunk in chunks:
        cells = re.findall(rb'c [^>]*?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>', chunk)
        for letters in {letters for letters, _row in cells}:
            columns = max(columns, sum((own - 64) * 26**k for k, own in enumerate(letters[::-1])))
        rows = max([rows, *(int(row) for _letters, row in cells)])
        yield columns * rows


def _open_document_spans(chunks: Iterator[bytes]) -> Iterator[int]:
    """The same, where one tag may stand for any number of rows or columns."""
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
            else:
                row, column = row + count if kind else 0, 0


def _check_size(name: str, path: Path) -> None:
    """The reader lays a sheet out in full, so one far cell could exhaust the memory."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(name, size, limits.UNPACKED_IN_MEMORY_BYTES)
        for member in (
            own for own in archive.namelist() if re.search(r"(sheets/.*|content)\.xml$", own)
        ):
            spans = _open_document_spans if member == "content.xml" else _excel_spans
            if spans is _excel_spans and archive.getinfo(member).file_size > limits.SHEET_CELLS:
                # The ends of its pieces soon show a full sheet, though not a stray cell.
                for span in spans(chunk[-_END_BYTES:] for chunk in _chunks(archive, member)):
                    limits.check_cells(name, span)
            for span in spans(_chunks(archive, member)):
                limits.check_cells(name, span)


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return number_text(value)
    return str(value).replace("_x000D_", "").replace("\r\n", "\n").replace("\r", "\n").strip()


def _rows(cells: list[list[Any]]) -> Iterator[find_table.Row]:
    for number, row in enumerate(cells, 1):
        yield number, list(map(_cell, row))


def open_spreadsheet(name: str, path: Path, source: TableFile) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if zipfile.is_zipfile(path):
        _check_size(name, path)
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    about = [own for own in workbook.sheets_metadata if own.typ == SheetTypeEnum.WorkSheet]
    names = [own.name for own in about]
    visible = [own.name for own in about if own.visible == SheetVisibleEnum.Visible]
    wanted = (
        visible if source.sheet is None else [n for n in names if tidy(n) == tidy(source.sheet)]
    )
    if not wanted:
        raise Refusal(
            "{file} has no sheet “{name}”. Choose one of: {sheets}.",
            file=name,
            name=source.sheet or "–",
            sheets=names,
        )
    # Unless one is chosen, take the first visible sheet that holds a table and not just a cover.
    sheets = map(workbook.get_sheet_by_name, wanted)
    sheet = next(
        (s for s in sheets if s.height > 1 and s.width > 1), None
    ) or workbook.get_sheet_by_name(wanted[0])
    if sheet.end:
        limits.check_cells(name, (sheet.end[0] + 1) * (sheet.end[1] + 1))
    table = GridTable(
        name, partial(_rows, sheet.to_python(skip_empty_area=False)), source.header_row
    )
    table.sheets = names
    if len(visible) > 1 and source.sheet is None:
        table.notices.append(
            note(
                "{file} has several sheets, and “{name}” was read. Choose another if that is "
                "wrong.",
                file=name,
                name=sheet.name,
            )
        )
    return table
