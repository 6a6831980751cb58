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
from fertility_atlas.files import find_table, limits
from fertility_atlas.files.formats.text_blocks import BlockParser

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))

BLOCK_CHARACTERS = 4_000_000
FEW_CHARACTERS = 50_000  # so many are soon read row by row
_SEPARATORS = ("\t", ";", "|", ",")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class _Lines:
    """A file's lines, taken one at a time or as blocks of plain data."""

    def __init__(self, name: str, file: TextIO) -> None:
        self._name, self._file = name, file
        self._ahead: list[str] = []  # runs of lines that were read from the file, the next one last
        self._one_by_one: deque[str] = deque()
        self.count = 0
        self.of_row: list[str] = []  # those of the row that is being read

    def __iter__(self) -> Iterator[str]:
        while line := self._next_line():
            if len(line) >= limits.LINE_CHARACTERS or "\0" in line:
                raise Refusal(
                    "{file} is not a table of text: it holds binary data, or a line of more than "
                    "{limit} characters. Save it as CSV or Excel.",
                    file=self._name,
                    limit=limits.LINE_CHARACTERS,
                )
            self.count += 1
            self.of_row.append(line)
            yield line.strip("\ufeff\x1a").replace("\u200b", "")

    def _next_line(self) -> str:
        if self._ahead and not self._one_by_one:
            self._one_by_one.extend(io.StringIO(self._ahead.pop(), newline=""))
        if self._one_by_one:
            return self._one_by_one.popleft()
        return self._file.readline(limits.LINE_CHARACTERS)

    def _next_run(self) -> str:
        if self._ahead:
            return self._ahead.pop()
        return self._file.read(BLOCK_CHARACTERS) + self._file.readline(limits.LINE_CHARACTERS)

    def blocks(self, parser: BlockParser) -> Iterator[pa.Table]:
        """Up to the next few lines that are not plain, which are found by halving."""
        while not self._one_by_one and (run := self._next_run()):
            if (block := parser.plain(run)) is not None:
                self.count += len(block)
                yield block
                continue
            middle = run.find("\n", len(run) // 2, -1) + 1
            if middle and len(run) > FEW_CHARACTERS:
                self._ahead += [run[middle:], run[:middle]]
            else:
                self._one_by_one.extend(io.StringIO(run, newline=""))


def read_rows(
    name: str,
    path: Path,
    encoding: str,
    separator: str,
    header: find_table.Header | None = None,
    progress: Progress = lambda _share: None,
) -> Iterator[find_table.Row | find_table.Block]:
    """Once the `header` is known, the plain data below it comes in blocks, which is far quicker."""
    line = width = number = 0
    size, parser = path.stat().st_size, BlockParser(separator, header) if header else None
    try:
        # Five bytes mean nothing in Windows-1252; they show as �.
        errors = "replace" if encoding == "cp1252" else "strict"
        binary = path.open("rb")
        with io.TextIOWrapper(binary, encoding, errors, newline="") as file:
            lines = _Lines(name, file)
            for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
                if len(lines.of_row) > 1:
                    if _swallows_rows(lines.of_row, len(cells), width, separator):
                        raise csv.Error
                    cells = ["\n".join(cell.splitlines()) for cell in cells]
                number, width = number + 1, max(width, len(cells))
                lines.of_row.clear()
                if number > 1 or not re.fullmatch(r"sep=.?", "".join(cells)):
                    yield number, list(map(str.strip, cells))
                if header and parser and number >= header.last_row + find_table.NUMBERING_ROWS:
                    for block in lines.blocks(parser):
                        yield find_table.Block(number + 1, block)
                        number += len(block)
                        progress(binary.tell() / size)
                line = lines.count
    except csv.Error as error:
        raise Refusal(
            "{file} has a quotation mark that is never closed, on line {line}. Close it "
            "or remove it.",
            file=name,
            line=line + 1,
        ) from error


def _swallows_rows(lines: list[str], cells: int, width: int, separator: str) -> bool:
    """Whether a row of several lines is a stray quotation mark, and not a line break in a cell."""
    widths = [line.count(separator) + 1 for line in lines if line.strip()]
    if sum(line.count('"') for line in lines) % 2:
        return len(widths) > 1
    as_rows = [own >= width > 1 for own in widths]
    prose = all(f"{separator} " in line for line in lines[1:]) and f"{separator} " not in lines[0]
    return any(as_rows[1:]) if cells < width else len(widths) > 1 and all(as_rows) and not prose


def encoding_of(name: str, probe: bytes, chosen: str | None) -> str:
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


def separator_of(text: str) -> str:
    """The one that splits the most lines into the same number of cells; the rarer on a tie."""
    if declared := re.match(r"\"?sep=([\t;|,])", text):
        return declared[1]
    head = "".join(islice(io.StringIO(text, newline=""), find_table.HEAD_ROWS))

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


def decoded(name: str, content: bytes, chosen: str | None) -> tuple[str, list[Notice]]:
    encoding = encoding_of(name, content, chosen)
    guessed = encoding == "cp1252" and not chosen
    return content.decode(encoding, "replace"), [guessed_encoding(name)] * guessed


def guessed_encoding(name: str) -> Notice:
    return warning(
        "{file} is not UTF-8, and was read as Windows-1252. If letters look wrong, set its "
        "encoding, or save it again as UTF-8.",
        file=name,
    )
