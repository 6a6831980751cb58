"""A private copy of a grid of text, in Parquet, which every query reads in place of the file.

A column is stored as whole numbers only if each of them, written out, is its cell's very text.
So the copy loses nothing: 007, 1.000 and 1e3 stay text, for the parsers to judge.
"""

import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from fertility_atlas import scratch
from fertility_atlas.files.blocks import empty_as_null, is_digits
from fertility_atlas.files.database import sql_path
from fertility_atlas.files.headers import Block, Row

_BATCH_CELLS = 1_000_000
_LEAST_BATCH_ROWS = 2000  # a very wide file would spend longer on columns than on cells
_MOST_DIGITS = 15  # that a floating-point number holds exactly


def _whole_numbers(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    if not is_digits(cells):
        return None
    digits = compute.binary_length(cells)
    longest = compute.max(digits).as_py() or 0
    if longest > _MOST_DIGITS:
        return None
    if longest > 1:
        is_padded = compute.and_(compute.starts_with(cells, "0"), compute.greater(digits, 1))
        if compute.any(is_padded).as_py():
            return None
    return cells.cast(pa.int64())


def _tables(body: Iterable[Row | Block], names: list[str], batch_rows: int) -> Iterator[pa.Table]:
    """The cells as text, with their `row` in the file."""
    for is_block, pieces in groupby(body, lambda piece: isinstance(piece, Block)):
        if is_block:
            for first, cells in pieces:
                numbers = pa.array(np.arange(first, first + len(cells)))
                yield pa.table([numbers, *cells.columns], ["row", *names])  # type: ignore[union-attr]
            continue
        while rows := list(islice(pieces, batch_rows)):
            row_numbers, texts = zip(*rows, strict=True)
            by_column = [cell for column in zip(*texts, strict=True) for cell in column]
            flat = empty_as_null(pa.chunked_array([by_column], pa.string()))
            columns = [flat.slice(start, len(rows)) for start in range(0, len(flat), len(rows))]
            yield pa.table([pa.array(row_numbers), *columns], ["row", *names])


def _batches(body: Iterable[Row | Block], names: list[str]) -> Iterator[pa.Table]:
    """At least one, if only an empty one."""
    batch_rows = max(_LEAST_BATCH_ROWS, _BATCH_CELLS // len(names))
    schema = pa.schema({"row": pa.int64()} | dict.fromkeys(names, pa.string()))
    gathered: list[pa.Table] = []
    for table in _tables(body, names, batch_rows):
        if sum(map(len, gathered)) >= batch_rows:
            yield pa.concat_tables(gathered)
            gathered = []
        gathered.append(table)
    yield pa.concat_tables(gathered) if gathered else schema.empty_table()


class WorkingCopy:
    """When a column of whole numbers turns out to hold other text, a new part begins."""

    def __init__(self, body: Iterable[Row | Block], names: list[str]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="fertility-atlas-", dir=scratch.place())
        self._parts: list[Path] = []
        self._whole = set(names)
        self._writer: parquet.ParquetWriter | None = None
        try:
            with ExitStack() as self._open_files, ThreadPoolExecutor(1) as background:
                writing = None
                for batch in _batches(body, names):  # the next is parsed while this one is written
                    if writing:
                        writing.result()
                    writing = background.submit(self._write, batch)
                assert writing is not None
                writing.result()
        except BaseException:
            self._folder.cleanup()
            raise

    def _write(self, batch: pa.Table) -> None:
        columns = dict(zip(batch.column_names, batch.columns, strict=True))
        numbers = {name: _whole_numbers(columns[name]) for name in self._whole}
        numbers = {name: cells for name, cells in numbers.items() if cells is not None}
        self._whole = set(numbers)
        batch = pa.table(columns | numbers)
        if self._writer is None or self._writer.schema != batch.schema:
            self._parts.append(Path(self._folder.name) / f"{len(self._parts)}.parquet")
            self._writer = self._open_files.enter_context(
                parquet.ParquetWriter(
                    self._parts[-1],
                    batch.schema,
                    compression="none",
                    use_dictionary=[name for name in columns if name not in {"row", *numbers}],
                    column_encoding=dict.fromkeys(["row", *numbers], "DELTA_BINARY_PACKED"),
                    write_statistics=["row", *numbers],
                    store_schema=False,
                )
            )
        self._writer.write_table(batch)

    @property
    def relation(self) -> str:
        """SQL for all rows. A column that is text in one part is text in all."""
        parts = ", ".join(map(sql_path, self._parts))
        several = len(self._parts) > 1
        return f"read_parquet([{parts}], union_by_name={several}, hive_partitioning=false)"
