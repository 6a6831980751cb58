"""Many lines of a text file parsed at once, where that gives what reading row by row would."""

import csv
import io

import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from fertility_atlas.files import headers, limits

_INVISIBLE = "\0\x1a\ufeff\u200b"  # reading row by row drops or refuses these


def _parsed(lines: str, separator: str) -> pa.Table:
    """Every cell as text. The parser refuses lines of unequal width, and those over the limit."""
    first_line = lines[: lines.find("\n") + 1]
    first_row = next(csv.reader(io.StringIO(first_line, newline=""), delimiter=separator), [])
    names = [str(position) for position in range(len(first_row))]
    return arrow_csv.read_csv(
        pa.py_buffer(lines.encode()),
        arrow_csv.ReadOptions(column_names=names, block_size=limits.LINE_CHARACTERS // 2),
        arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )


def is_digits(cells: pa.ChunkedArray) -> bool:
    """Whether every cell is empty or holds digits alone."""
    return bool(compute.all(compute.ascii_is_decimal(cells), min_count=0).as_py())


def empty_as_null(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    is_empty = compute.equal(compute.binary_length(cells), 0)
    return compute.if_else(is_empty, None, cells) if compute.any(is_empty).as_py() else cells


def _has_quotes_or_breaks(cells: pa.ChunkedArray) -> bool:
    return bool(compute.any(compute.match_substring_regex(cells, '["\r\n]')).as_py())


def _are_well_filled(columns: list[pa.ChunkedArray]) -> bool:
    """Whether no row has so few cells that it may be a note."""
    least = 2 if len(columns) == 2 else headers.FEWEST_DATA_CELLS
    if sum(not cells.null_count for cells in columns) >= least:
        return True
    filled = sum(cells.is_valid().to_numpy().astype(int) for cells in columns)
    return bool(compute.min(filled).as_py() >= least)


def plain_block(lines: str, separator: str, header: headers.Header) -> pa.Table | None:
    """The named columns as stripped text, or None unless every line is surely one row of data."""
    if any(character in lines for character in _INVISIBLE):
        return None
    try:
        columns = _parsed(lines, separator).columns if "\n" in lines else []
    except (pa.ArrowInvalid, csv.Error):
        return None
    needed, is_quoted = header.positions[-1] + 1, '"' in lines
    if len(columns) < needed:
        return None
    for position, cells in enumerate(columns):
        if is_digits(cells):
            continue
        if is_quoted and _has_quotes_or_breaks(cells):
            return None
        columns[position] = empty_as_null(compute.utf8_trim_whitespace(cells))
    if any(cells.null_count < len(cells) for cells in columns[needed:]):
        return None
    first_cells = (cell or "" for cell in columns[0].unique().to_pylist())
    if not _are_well_filled(columns) or any(map(header.may_start_other_row, first_cells)):
        return None
    return pa.table({str(position): columns[position] for position in header.positions})
