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


class _Grid(HTMLParser):
    """Every table's rows in turn. A merged cell has its text once, as in a spreadsheet."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.cells = name, 0
        self.rows: list[list[str]] = []
        self._covered_until: dict[int, int] = {}  # by column, the last row of a cell from above
        self._open: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        if tag in ("tr", "sup", "style", "script"):
            self._open = None
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("td", "th") and self.rows:
            row, spans = self.rows[-1], (dict(attrs).get(own) for own in ("colspan", "rowspan"))
            across, down = (
                min(int(own[:9]), _MOST_SPAN) or 1 if own and own.isdecimal() else 1
                for own in spans
            )
            before = len(row)
            while self._covered_until.get(len(row), 0) >= len(self.rows):
                row.append("")
            self._open = len(row)
            row += [""] * across
            last = len(self.rows) + down - 1
            self._covered_until |= dict.fromkeys(range(self._open, len(row)), last)
            self.cells += len(row) - before
            limits.check_cells(self.name, self.cells)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "table"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None:
            self.rows[-1][self._open] += data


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
