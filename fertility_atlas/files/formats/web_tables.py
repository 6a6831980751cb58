"""Tables in HTML, which is what many a website's "Excel" download holds."""

import re
from html.parser import HTMLParser
from pathlib import Path

from estimators.notices import Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.formats.delimited import GridTable
from fertility_atlas.files.formats.text_rows import decoded
from fertility_atlas.files.table import Table
from fertility_atlas.settings.sources import TableFile

_MOST_SPAN = 1000


def is_html(start: bytes) -> bool:
    return bool(re.match(rb"\W*?<(!doctype|!--|html|head|body|meta|style|div|table)", start, re.I))


def _span(attribute: str | None) -> int:
    """How many columns or rows a cell covers, by its colspan or rowspan."""
    if not attribute or not attribute.isdecimal():
        return 1
    return max(1, min(int(attribute[:9]), _MOST_SPAN))


class _Grid(HTMLParser):
    """Every table's rows in turn. A merged cell has its text once, as in a spreadsheet."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.cell_count = 0
        self.rows: list[list[str]] = []
        self._covered_until: dict[int, int] = {}  # by column, the last row of a cell from above
        self._open_column: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        if tag in ("tr", "sup", "style", "script"):
            self._open_column = None
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("td", "th") and self.rows:
            attributes = dict(attrs)
            self._open_cell(_span(attributes.get("colspan")), _span(attributes.get("rowspan")))

    def _open_cell(self, column_span: int, row_span: int) -> None:
        row = self.rows[-1]
        length_before = len(row)
        while self._covered_until.get(len(row), 0) >= len(self.rows):
            row.append("")
        self._open_column = len(row)
        row += [""] * column_span
        last_row = len(self.rows) + row_span - 1
        self._covered_until |= dict.fromkeys(range(self._open_column, len(row)), last_row)
        self.cell_count += len(row) - length_before
        limits.check_cells(self.name, self.cell_count)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "table"):
            self._open_column = None

    def handle_data(self, data: str) -> None:
        if self._open_column is not None:
            self.rows[-1][self._open_column] += data


def open_web_table(name: str, path: Path, source: TableFile) -> Table:
    limits.check_unpacked(name, path.stat().st_size, limits.UNPACKED_IN_MEMORY_BYTES)
    grid = _Grid(name)
    page, notices = decoded(name, path.read_bytes(), source.encoding)
    limits.check_cells(name, page.count("<td") + page.count("<TD"))
    grid.feed(page)
    width = max(map(len, grid.rows), default=0)
    if not width:
        raise Refusal(
            "{file} is a web page with no table in it. Download the table itself, as CSV or Excel.",
            file=name,
        )
    limits.check_cells(name, width * len(grid.rows))
    rows = [
        (number, [" ".join(cell.split()) for cell in row] + [""] * (width - len(row)))
        for number, row in enumerate(grid.rows, 1)
    ]
    table = GridTable(name, lambda: iter(rows), source.header_row)
    table.notices += notices
    return table
