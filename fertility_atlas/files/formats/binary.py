"""Tables whose columns have types: SPSS, Stata, SAS, dBase and Parquet."""

import shutil
import struct
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from fertility_atlas.files.database import Connection, sql_path
from fertility_atlas.files.failures import cut_short, unreadable
from fertility_atlas.files.grid.column_names import number_repeats
from fertility_atlas.files.parsing.numbers import number_text
from fertility_atlas.files.table import Table
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.storage import temporary_files

_MOST_LOADED_COLUMNS = 60
_RECORD_BYTES = 80  # in a SAS transport file
STATISTICAL_READERS = {
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}


class FrameTable(Table):
    """A table that a library reads into pandas.

    `read(columns, most)` loads only the columns that a query needs, and each of them once.
    """

    def __init__(
        self, name: str, columns: list[str], read: Callable[[list[str], int | None], pd.DataFrame]
    ) -> None:
        super().__init__(name, columns)
        self._read = read
        self._loaded = pd.DataFrame()
        self.declared_rows: int | None = None

    def frame(self, columns: Sequence[str], most: int | None = None) -> pd.DataFrame:
        if most is None:
            return super().frame(columns)
        frame = self._load(columns, most)
        if frame.empty:
            raise self.empty_refusal()
        return frame

    def rows_at_least(self, enough: int) -> int:
        return self.declared_rows or 0

    def wide_frame(self, columns: list[str], most: int) -> pd.DataFrame:
        return self._load(columns, most)

    def prefetch(self, columns: Sequence[str]) -> None:
        with self._loading:
            loaded = self._loaded
            absent_columns = [column for column in dict.fromkeys(columns) if column not in loaded]
            if not absent_columns:
                return
            if loaded.shape[1] >= _MOST_LOADED_COLUMNS:  # what earlier passes used makes way
                loaded = loaded.filter(columns)
            self._loaded = pd.concat([loaded, self._from_file(absent_columns, None)], axis=1)

    def _load(self, columns: Sequence[str], most: int | None) -> pd.DataFrame:
        columns = list(dict.fromkeys(columns))
        if most is not None and not set(columns) <= set(self._loaded):
            return self._from_file(columns, most)
        with self._loading:
            self.prefetch(columns)
            return self._loaded[columns].iloc[:most].rename_axis("row")

    def _from_file(self, columns: list[str], most: int | None) -> pd.DataFrame:
        try:
            frame = self._read(columns, most)[columns]
        except Exception as error:  # each reader has errors of its own
            raise unreadable(self.name, error) from error
        if len(frame) < min(self.declared_rows or 0, most or np.inf):
            raise cut_short(self.name)
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row")).infer_objects()

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        name = "loaded_" + "_".join(sorted(map(self.sql_name, set(columns))))
        if not connection.execute("FROM duckdb_views() WHERE view_name = ?", [name]).fetchall():
            connection.register(
                name, self._load(columns, most).rename(columns=self.sql_name).reset_index()
            )
        return name


def _is_complete_transport_file(path: Path, row_bytes: int) -> bool:
    """Whether a SAS transport file ends as it should, with blanks to fill its last record.

    Only version 8 has a count of rows.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        for record in iter(partial(file.read, _RECORD_BYTES), b""):
            if record.startswith(b"HEADER RECORD*******OBS"):
                break
        data_bytes = size - file.tell()
        declared_rows = record[48:63].strip(b" ") if record[23:25] == b"V8" else b""
        trailing_bytes = data_bytes % max(row_bytes, 1)
        file.seek(size - trailing_bytes)
        is_padded = trailing_bytes < _RECORD_BYTES and not file.read().strip(b" \0")
    has_declared_rows = not declared_rows.isdigit() or int(declared_rows) * row_bytes <= data_bytes
    return size % _RECORD_BYTES == 0 and is_padded and has_declared_rows


def open_statistical(name: str, path: Path, source: TableFile, suffix: str) -> Table:
    """An SPSS, Stata or SAS file as a table. User-defined missing values come back as missing."""
    import pyreadstat

    options = {"encoding": source.encoding} if source.encoding and suffix != ".por" else {}
    read = partial(getattr(pyreadstat, STATISTICAL_READERS[suffix]), str(path), **options)
    _, metadata = read(metadataonly=True)
    table = FrameTable(
        name,
        metadata.column_names,
        lambda columns, most: read(usecols=columns, row_limit=most or 0)[0],
    )
    if suffix == ".xpt" and not _is_complete_transport_file(
        path, sum(metadata.variable_storage_width.values())
    ):
        raise cut_short(name)
    table.declared_rows = metadata.number_rows
    table.labels = {
        column: label for column, label in metadata.column_names_to_labels.items() if label
    }
    table.value_labels = {
        column: {
            code.strip() if isinstance(code, str) else number_text(code): label.strip()
            for code, label in labels.items()
        }
        for column, labels in metadata.variable_value_labels.items()
    }
    return table


def check_dbase(path: Path) -> None:
    """Raise an error unless the file is dBase, and complete.

    GDAL picks its reader by content, and some of its readers follow paths in the file.
    """
    with path.open("rb") as file:
        head = file.read(32)
    rows, header_length, row_length = struct.unpack_from("<IHH", head, 4)
    if (
        head[0] not in b"\x03\x04\x30\x31\x83\x8b\xf5"
        or b"\0" not in head[:16]
        or header_length < 33
    ):
        raise ValueError("not dBase")
    if path.stat().st_size < header_length + rows * row_length:
        raise EOFError


def open_dbase(name: str, path: Path, source: TableFile) -> Table:
    import pyogrio

    check_dbase(path)
    # Alone in a folder, so that no neighbouring file is read with it.
    folder = temporary_files.new_folder()
    copy = shutil.copyfile(path, Path(folder.name) / "table.dbf")
    read = partial(pyogrio.read_dataframe, copy, read_geometry=False, encoding=source.encoding)
    fields = list(pyogrio.read_info(copy, encoding=source.encoding)["fields"])
    table = FrameTable(name, fields, lambda columns, most: read(columns=columns, max_features=most))
    table.keep_alive.append(folder)
    return table


class ParquetTable(Table):
    """A Parquet file, which DuckDB queries in place."""

    def __init__(self, name: str, path: Path, columns: list[str] | None = None) -> None:
        super().__init__(name, number_repeats(columns or parquet.read_schema(path).names))
        self.path = path
        self._row_count = parquet.read_metadata(path).num_rows

    def rows_at_least(self, enough: int) -> int:
        return self._row_count

    def wide_frame(self, columns: list[str], most: int) -> pd.DataFrame:
        try:
            with parquet.ParquetFile(self.path) as file:
                batches = list(islice(file.iter_batches(most), 1))
                rows = pa.Table.from_batches(batches, file.schema_arrow)
            frame = rows.rename_columns(self.columns).to_pandas(ignore_metadata=True)
        except Exception as error:
            raise unreadable(self.name, error) from error
        return frame[columns].set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        names = ", ".join(map(self.sql_name, self.columns))
        rows = f"read_parquet({sql_path(self.path)}, hive_partitioning=false) AS file({names})"
        row_number = "row_number() OVER () AS row," if numbered else ""
        return f"(SELECT {row_number} * FROM {rows})"
