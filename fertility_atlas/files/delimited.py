"""Tables that are grids of text: CSV, TSV and spreadsheets."""

import codecs
import csv
import io
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

from estimators.notices import Refusal, note
from fertility_atlas.files import headers, limits
from fertility_atlas.files.table import Connection, Table, sql_path, unreadable
from fertility_atlas.settings.sources import Source

LARGE_BYTES = 4_000_000  # from here a regular file is read in place, not from a tidied copy
_PROBE_BYTES = 1 << 18
_SEPARATORS = ("\t", ";", "|", ",")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _read_csv(path: Path, separator: str, names: list[str], header: bool) -> str:
    columns = ", ".join(f"'{name}': '{'BIGINT' if name == 'row' else 'VARCHAR'}'" for name in names)
    return (
        f"read_csv({sql_path(path)}, columns={{{columns}}}, header={header}, delim='{separator}', "
        "quote='\"', escape='\"', auto_detect=false, hive_partitioning=false, compression='none', "
        f"max_line_size={4 * limits.LINE_CHARACTERS}, buffer_size={8 * limits.LINE_CHARACTERS})"
    )


class GridTable(Table):
    """Read through a tidied copy, which holds the data rows alone."""

    def __init__(
        self, name: str, rows: Callable[[], Iterator[headers.Row]], header_row: int | None
    ) -> None:
        self._rows = rows
        self._copy: Path | None = None
        head = islice((row for row in rows() if any(row[1])), headers.HEAD_ROWS + (header_row or 0))
        self.head = list(head)
        self.header = headers.find_header(name, self.head, header_row)
        super().__init__(name, self.header.names)

    def tidy_up(self) -> None:
        if self._copy:
            return
        folder = tempfile.TemporaryDirectory(prefix="fertility-atlas-")
        self.keep_alive.append(folder)
        copy = Path(folder.name) / "tidy.csv"
        with copy.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                headers.body_rows(self.name, self._rows(), self.header, self.notices)
            )
        self._copy = copy

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        self.tidy_up()
        assert self._copy is not None
        return _read_csv(self._copy, ",", ["row", *map(self.sql_name, self.columns)], header=False)


class TextTable(GridTable):
    def __init__(self, name: str, path: Path, source: Source) -> None:
        self.path = path
        with path.open("rb") as file:
            probe = file.read(_PROBE_BYTES)
        self.encoding = _encoding(name, probe, source.encoding)
        self._guessed = source.encoding is None and self.encoding in ("utf-8", "cp1252")
        self.separator = _separator(probe.decode(self.encoding, "replace"))
        try:
            super().__init__(
                name, partial(_read, name, path, self.encoding, self.separator), source.header_row
            )
        except UnicodeError as error:
            raise unreadable(name, error) from error
        self.typed = False
        self.in_place = path.stat().st_size > LARGE_BYTES and self._is_regular()

    def tidy_up(self) -> None:
        if self._copy:
            return
        self.in_place = False
        try:
            super().tidy_up()
        except UnicodeError as error:
            if not (self._guessed and self.encoding == "utf-8"):
                raise unreadable(self.name, error) from error
            self.encoding = "cp1252"
            self._rows = partial(_read, self.name, self.path, self.encoding, self.separator)
            super().tidy_up()
        if self._guessed and self.encoding == "cp1252":
            self.notices.append(
                note(
                    "{file} is not UTF-8, and was read as Windows-1252. If letters look wrong, set "
                    "its encoding.",
                    file=self.name,
                )
            )

    def _is_regular(self) -> bool:
        """One header line, then nothing but data, as far as the file's two ends show."""
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - _PROBE_BYTES))
            lines = file.read().decode("utf-8", "replace").splitlines()[1:][-headers.HEAD_ROWS :]
        tail = [
            [cell.strip() for cell in next(csv.reader([line], delimiter=self.separator), [])]
            for line in lines
        ]
        edges = [cells for _, cells in self.head[1:]] + tail
        return (
            self.encoding.startswith("utf-8")
            and self.header.last_row == 1
            and not any(
                headers.is_note(cells)
                or headers.is_numbering(cells)
                or len(cells) - cells.count("") == 1
                for cells in edges
            )
        )

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        if not self.in_place:
            return super().relation(connection, columns, numbered, most)
        named = dict(zip(self.header.positions, map(self.sql_name, self.columns), strict=True))
        names = [named.get(k, f"unnamed{k}") for k in range(len(self.head[0][1]))]
        rows = _read_csv(self.path, self.separator, names, header=True)
        return f"(SELECT row_number() OVER () + 1 AS row, * FROM {rows})" if numbered else rows


def _read(name: str, path: Path, encoding: str, separator: str) -> Iterator[headers.Row]:
    try:
        # Five bytes mean nothing in Windows-1252; they show as �.
        errors = "replace" if encoding == "cp1252" else "strict"
        with path.open(encoding=encoding, errors=errors, newline="") as file:
            reader = csv.reader(_lines(name, file), delimiter=separator, skipinitialspace=True)
            line = 0
            for number, cells in enumerate(reader, 1):
                # An open quotation mark swallows the rows after it into one cell.
                if reader.line_num > line + 1 and _holds_rows(cells, separator):
                    raise csv.Error
                line = reader.line_num
                if number > 1 or not re.fullmatch(r"sep=.?", "".join(cells)):
                    yield number, list(map(str.strip, cells))
    except csv.Error as error:
        raise Refusal(
            "{file} has a quotation mark that is never closed, on line {line}. Close it "
            "or remove it.",
            file=name,
            line=line + 1,
        ) from error


def _holds_rows(cells: list[str], separator: str) -> bool:
    lines = max(cells, key=len).splitlines()[1:]
    return bool(lines) and all(
        separator in line and re.search(r"\d", line) for line in lines if line
    )


def _lines(name: str, file: TextIO) -> Iterator[str]:
    while line := file.readline(limits.LINE_CHARACTERS):
        if len(line) == limits.LINE_CHARACTERS or "\0" in line:
            raise Refusal(
                "{file} is not a table of text: it holds binary data, or a line of more than "
                "{limit} characters. Save it as CSV or Excel.",
                file=name,
                limit=limits.LINE_CHARACTERS,
            )
        yield line.strip("\ufeff\x1a").replace("\u200b", "")


def _encoding(name: str, probe: bytes, chosen: str | None) -> str:
    for mark, encoding in _MARKS:
        if probe.startswith(mark):
            return encoding
    if chosen:
        try:
            b"a".decode(chosen, "replace")
        except (LookupError, UnicodeError):
            raise Refusal(
                "“{name}” is not an encoding. For {file}, try utf-8 or cp1252.",
                name=chosen,
                file=name,
            ) from None
        return codecs.lookup(chosen).name
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if probe[start::2].count(0) > len(probe) / 4:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(probe)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _separator(text: str) -> str:
    """The one that splits the most lines into the same number of cells; the rarer on a tie."""
    if declared := re.match(r"\"?sep=([\t;|,])", text):
        return declared[1]
    head = "".join(islice(io.StringIO(text, newline=""), headers.HEAD_ROWS))

    def evenness(separator: str) -> int:
        try:
            widths = Counter(
                len(row) for row in csv.reader(io.StringIO(head, newline=""), delimiter=separator)
            )
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {separator: evenness(separator) for separator in _SEPARATORS}
    # Decimal commas and titles can make commas look even, so a good rarer separator wins.
    return next(s for s in _SEPARATORS if scores[s] >= 0.7 * max(scores.values()))
