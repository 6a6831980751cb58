"""A private copy of a grid of text, in Parquet, which every query reads in place of the file."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from fertility_atlas.files.database import sql_path
from fertility_atlas.files.formats.text_blocks import INTEGER, as_whole_numbers, empty_as_null
from fertility_atlas.files.grid.row_kinds import Block, Row
from fertility_atlas.storage import temporary_files

_BATCH_CELLS = 1_000_000
_LEAST_BATCH_ROWS = 2000  # a very wide file would spend longer on columns than on cells


def _tables(body: Iterable[Row | Block], names: list[str], batch_rows: int) -> Iterator[pa.Table]:
    """The cells, with their `row` in the file."""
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


def _batches(body: Iterable[Row | Block], names: list[str]) -> Iterator[list[pa.Table]]:
    """Lists of tables to write together. There is at least one, if only of an empty table."""
    batch_rows = max(_LEAST_BATCH_ROWS, _BATCH_CELLS // len(names))
    gathered: list[pa.Table] = []
    for table in _tables(body, names, batch_rows):
        if sum(map(len, gathered)) >= batch_rows:
            yield gathered
            gathered = []
        gathered.append(table)
    yield gathered or [pa.schema(dict.fromkeys(["row", *names], INTEGER)).empty_table()]


def _joined_column(pieces: Sequence[pa.ChunkedArray], may_be_integers: bool) -> pa.ChunkedArray:
    """One column: as whole numbers if every piece is such, and else as text."""
    numbers = map(as_whole_numbers, pieces) if may_be_integers else []
    typed = [cells for cells in numbers if cells is not None]
    if len(typed) < len(pieces):
        typed = [cells.cast(pa.string()) for cells in pieces]
    return pa.chunked_array([chunk for cells in typed for chunk in cells.chunks], typed[0].type)


class WorkingCopy:
    """A grid's data rows as Parquet files in a temporary folder.

    When a column of whole numbers turns out to hold other text, a new part begins.
    """

    def __init__(self, body: Iterable[Row | Block], names: list[str]) -> None:
        self._folder = temporary_files.new_folder()
        self._parts: list[Path] = []
        self._integer_columns = {"row", *names}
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

    def _write(self, tables: list[pa.Table]) -> None:
        names = tables[0].column_names
        by_column = zip(names, zip(*(table.columns for table in tables), strict=True), strict=True)
        columns = {
            name: _joined_column(pieces, name in self._integer_columns)
            for name, pieces in by_column
        }
        self._integer_columns = {name for name, cells in columns.items() if cells.type == INTEGER}
        batch = pa.table(columns)
        if self._writer is None or self._writer.schema != batch.schema:
            self._parts.append(Path(self._folder.name) / f"{len(self._parts)}.parquet")
            self._writer = self._open_files.enter_context(
                parquet.ParquetWriter(
                    self._parts[-1],
                    batch.schema,
                    compression="none",
                    use_dictionary=[name for name in columns if name not in self._integer_columns],
                    column_encoding=dict.fromkeys(self._integer_columns, "DELTA_BINARY_PACKED"),
                    write_statistics=list(self._integer_columns),
                    store_schema=False,
                )
            )
        self._writer.write_table(batch)

    @property
    def relation(self) -> str:
        """SQL for all rows. A column that is text in one part is text in all."""
        parts = ", ".join(map(sql_path, self._parts))
        has_several_parts = len(self._parts) > 1
        return (
            f"read_parquet([{parts}], union_by_name={has_several_parts}, hive_partitioning=false)"
        )
