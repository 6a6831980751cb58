"""Tables whose columns have types: SPSS, Stata, SAS, dBase and Parquet."""

import shutil
import struct
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from fertility_atlas.files.headers import distinct
from fertility_atlas.files.numbers import number_text
from fertility_atlas.files.table import Connection, Table, sql_path, unreadable
from fertility_atlas.settings.sources import Source

STATISTICAL_READERS = {
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}


class FrameTable(Table):
    """`read(columns, most)` loads only the columns that a query needs."""

    def __init__(
        self, name: str, columns: list[str], read: Callable[[list[str], int | None], pd.DataFrame]
    ) -> None:
        super().__init__(name, columns)
        self._read = read

    def frame(self, columns: Sequence[str], most: int | None = None) -> pd.DataFrame:
        if most is None:
            return super().frame(columns)
        frame = self._load(columns, most)
        if frame.empty:
            raise self.no_rows()
        return frame

    def _load(self, columns: Sequence[str], most: int | None) -> pd.DataFrame:
        columns = list(dict.fromkeys(columns))
        try:
            frame = self._read(columns, most)[columns]
        except Exception as error:  # each reader has errors of its own
            raise unreadable(self.name, error) from error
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


def open_statistical(name: str, path: Path, source: Source, suffix: str) -> Table:
    """User-defined missing values come back as missing."""
    import pyreadstat

    options = {"encoding": source.encoding} if source.encoding and suffix != ".por" else {}
    read = partial(getattr(pyreadstat, STATISTICAL_READERS[suffix]), str(path), **options)
    _, about = read(metadataonly=True)
    table = FrameTable(
        name,
        about.column_names,
        lambda columns, most: read(usecols=columns, row_limit=most or 0)[0],
    )
    table.labels = {
        column: label for column, label in about.column_names_to_labels.items() if label
    }
    table.value_labels = {
        column: {
            code.strip() if isinstance(code, str) else number_text(code): label.strip()
            for code, label in labels.items()
        }
        for column, labels in about.variable_value_labels.items()
    }
    return table


def check_dbase(path: Path) -> None:
    """GDAL picks its reader by content, and some of its readers follow paths in the file."""
    with path.open("rb") as file:
        head = file.read(32)
    (header_length,) = struct.unpack_from("<H", head, 8)
    if (
        head[0] not in b"\x03\x04\x30\x31\x83\x8b\xf5"
        or b"\0" not in head[:16]
        or header_length < 33
    ):
        raise ValueError("not dBase")


def open_dbase(name: str, path: Path, source: Source) -> Table:
    import pyogrio

    check_dbase(path)
    # Alone in a folder, so that no neighbouring file is read with it.
    folder = tempfile.TemporaryDirectory(prefix="fertility-atlas-")
    copy = shutil.copyfile(path, Path(folder.name) / "table.dbf")
    read = partial(pyogrio.read_dataframe, copy, read_geometry=False, encoding=source.encoding)
    fields = list(pyogrio.read_info(copy, encoding=source.encoding)["fields"])
    table = FrameTable(name, fields, lambda columns, most: read(columns=columns, max_features=most))
    table.keep_alive.append(folder)
    return table


class ParquetTable(Table):
    def __init__(self, name: str, path: Path) -> None:
        from pyarrow import parquet

        super().__init__(name, distinct(parquet.read_schema(path).names))
        self.path = path

    def relation(
        self,
        connection: Connection,
        columns: Sequence[str],
        numbered: bool,
        most: int | None = None,
    ) -> str:
        names = ", ".join(map(self.sql_name, self.columns))
        rows = f"read_parquet({sql_path(self.path)}, hive_partitioning=false) AS file({names})"
        return f"(SELECT {'row_number() OVER () AS row,' * numbered} * FROM {rows})"
