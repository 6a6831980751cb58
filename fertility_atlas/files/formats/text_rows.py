"""A file of text as rows of cells: its encoding, its separator and its quotation marks."""

import codecs
import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import pyarrow as pa

from estimators.notices import Notice, Progress, Refusal, warning
from fertility_atlas.files import limits
from fertility_atlas.files.formats.text_blocks import BlockParser
from fertility_atlas.files.grid.find_header import HEAD_ROWS, Header
from fertility_atlas.files.grid.row_kinds import NUMBERING_ROWS, Block, Row

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))

BLOCK_CHARACTERS = 4_000_000
FEW_CHARACTERS = 50_000  # so many are soon read row by row
_SEPARATORS = ("\t", ";", "|", ",")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class _Lines:
    """A file's lines, taken one at a time or as blocks of plain data."""

    def __init__(self, name: str, file: TextIO) -> None:
        self._name = name
        self._file = file
        self._runs_ahead: list[str] = []  # lines that were read from the file, the next run last
        self._single_lines: deque[str] = deque()
        self.count = 0
        self.current_row_lines: list[str] = []

    def __iter__(self) -> Iterator[str]:
        while line := self._next_line():
            if len(line) >= limits.LINE_CHARACTERS or "\0" in line:
                raise Refusal(
                    "{file} is not a table of text: it holds something other than text, or a line "
                    "of more than {limit} characters. Save it again as CSV or Excel, from the "
                    "program that made it.",
                    file=self._name,
                    limit=limits.LINE_CHARACTERS,
                )
            self.count += 1
            self.current_row_lines.append(line)
            yield line.strip("\ufeff\x1a").replace("\u200b", "")

    def _next_line(self) -> str:
        if self._runs_ahead and not self._single_lines:
            self._single_lines.extend(io.StringIO(self._runs_ahead.pop(), newline=""))
        if self._single_lines:
            return self._single_lines.popleft()
        return self._file.readline(limits.LINE_CHARACTERS)

    def _next_run(self) -> str:
        if self._runs_ahead:
            return self._runs_ahead.pop()
        return self._file.read(BLOCK_CHARACTERS) + self._file.readline(limits.LINE_CHARACTERS)

    def blocks(self, parser: BlockParser) -> Iterator[pa.Table]:
        """Blocks of plain data, up to the next few lines that are not. Halving finds those."""
        while not self._single_lines:
            run = self._next_run()
            if not run:
                return
            block = parser.parse_if_plain(run)
            if block is not None:
                self.count += len(block)
                yield block
                continue
            middle = run.find("\n", len(run) // 2, -1) + 1
            if middle and len(run) > FEW_CHARACTERS:
                self._runs_ahead += [run[middle:], run[:middle]]
            else:
                self._single_lines.extend(io.StringIO(run, newline=""))


def read_rows(
    name: str,
    path: Path,
    encoding: str,
    separator: str,
    header: Header | None = None,
    progress: Progress = lambda _share: None,
) -> Iterator[Row | Block]:
    """A file's rows. With the `header` known, plain data comes in blocks, which is quicker."""
    last_good_line = width = row_number = 0
    size = path.stat().st_size
    parser = BlockParser(separator, header) if header else None
    try:
        # Five bytes mean nothing in Windows-1252; they show as �.
        errors = "replace" if encoding == "cp1252" else "strict"
        binary = path.open("rb")
        with io.TextIOWrapper(binary, encoding, errors, newline="") as file:
            lines = _Lines(name, file)
            for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
                if len(lines.current_row_lines) > 1:
                    if _swallows_rows(lines.current_row_lines, len(cells), width, separator):
                        raise csv.Error
                    cells = ["\n".join(cell.splitlines()) for cell in cells]
                row_number += 1
                width = max(width, len(cells))
                lines.current_row_lines.clear()
                if row_number > 1 or not re.fullmatch(r"sep=.?", "".join(cells)):
                    yield row_number, list(map(str.strip, cells))
                if header and parser and row_number >= header.last_row + NUMBERING_ROWS:
                    for block in lines.blocks(parser):
                        yield Block(row_number + 1, block)
                        row_number += len(block)
                        progress(binary.tell() / size)
                last_good_line = lines.count
    except csv.Error as error:
        raise Refusal(
            "{file} has a quotation mark that is never closed, on line {line}. Close it "
            "or remove it.",
            file=name,
            line=last_good_line + 1,
        ) from error


def _swallows_rows(lines: list[str], cell_count: int, width: int, separator: str) -> bool:
    """Whether a row of several lines is a stray quotation mark, and not a line break in a cell."""
    line_widths = [line.count(separator) + 1 for line in lines if line.strip()]
    has_unpaired_quote = sum(line.count('"') for line in lines) % 2 == 1
    if has_unpaired_quote:
        return len(line_widths) > 1
    could_be_rows = [line_width >= width > 1 for line_width in line_widths]
    if cell_count < width:
        return any(could_be_rows[1:])
    as_in_prose = f"{separator} "
    is_prose = as_in_prose not in lines[0] and all(as_in_prose in line for line in lines[1:])
    return len(line_widths) > 1 and all(could_be_rows) and not is_prose


def encoding_of(name: str, probe: bytes, stated_encoding: str | None) -> str:
    """A file's encoding: by its byte-order mark, or as the analyst states it, or else guessed."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if probe.startswith(mark):
            return encoding
    if stated_encoding:
        try:
            b"a".decode(stated_encoding, "replace")
        except (LookupError, UnicodeError):
            raise Refusal(
                "“{name}” is not an encoding. For {file}, try utf-8 or cp1252.",
                name=stated_encoding,
                file=name,
            ) from None
        return codecs.lookup(stated_encoding).name
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if probe[start::2].count(0) > len(probe) / 4:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(probe)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def separator_of(text: str) -> str:
    """The separator that splits the most lines into equally many cells; the rarer on a tie."""
    if declared := re.match(r"\"?sep=([\t;|,])", text):
        return declared[1]
    head = "".join(islice(io.StringIO(text, newline=""), HEAD_ROWS))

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
    good_score = 0.7 * max(scores.values())
    return next(separator for separator in _SEPARATORS if scores[separator] >= good_score)


def decoded(name: str, content: bytes, stated_encoding: str | None) -> tuple[str, list[Notice]]:
    """A whole file as text, with a warning if its encoding is a guess."""
    encoding = encoding_of(name, content, stated_encoding)
    is_guess = encoding == "cp1252" and not stated_encoding
    notices = [guessed_encoding(name)] if is_guess else []
    return content.decode(encoding, "replace"), notices


def guessed_encoding(name: str) -> Notice:
    """The warning that a file was taken to be Windows-1252."""
    return warning(
        "{file} is not UTF-8, and was read as Windows-1252. If letters look wrong, set its "
        "encoding, or save it again as UTF-8.",
        file=name,
    )
