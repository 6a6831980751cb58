"""Opening a user's file as a table, by its format."""

import gzip
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from estimators.notices import N_, Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.failures import unreadable
from fertility_atlas.files.formats import binary
from fertility_atlas.files.formats.delimited import TextTable
from fertility_atlas.files.formats.fixed_width import open_fixed_width
from fertility_atlas.files.formats.point_shapes import open_shapefile
from fertility_atlas.files.formats.spreadsheets import open_spreadsheet
from fertility_atlas.files.formats.web_tables import is_html, open_web_table
from fertility_atlas.files.table import Table
from fertility_atlas.settings.sidecars import sidecar_of
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.storage import temporary_files

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_TABLE_SUFFIXES = (
    *_TEXT_SUFFIXES,
    *_SHEET_SUFFIXES,
    *binary.STATISTICAL_READERS,
    ".dbf",
    ".parquet",
)
SUFFIXES = (*_TABLE_SUFFIXES, ".dat", ".xml", ".shp", ".zip", ".gz")
_FORESEEN_FROM_BYTES = 20_000_000
_FORESEEN_MARGIN = 1.25  # the rest of a file may be packed less tightly
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def suffix_of(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def members(archive: zipfile.ZipFile, suffixes: tuple[str, ...]) -> list[str]:
    """The names in an archive that have one of the suffixes, without macOS's hidden companions."""
    return [
        name
        for name in archive.namelist()
        if suffix_of(name) in suffixes and not PurePosixPath(name).name.startswith("._")
    ]


def unpack(name: str, packed: IO[bytes] | gzip.GzipFile, target: Path, limit: int) -> Path:
    """Copy out at most `limit` bytes, whatever size the archive claims."""
    with packed, target.open("wb") as file:
        while chunk := packed.read(1 << 22):
            limits.check_unpacked(name, file.tell() + len(chunk), limit)
            temporary_files.check_room(len(chunk))
            file.write(chunk)
    return target


class SeveralMembers(Refusal):
    """The settings do not say which of an archive's tables to read, or name one that it lacks."""

    def __init__(self, file: str, names: list[str], member: str | None) -> None:
        super().__init__(
            N_("{file} holds no table “{member}”. Choose one that it holds: {names}.")
            if member
            else N_(
                "{file} holds these tables: {names}. Choose the one to read (in an analysis file: "
                "member), or put it in a zip of its own."
            ),
            file=file,
            names=names,
            member=member,
        )
        self.names = names


def _unpack_gzip(name: str, path: Path, target: Path) -> None:
    """Unpack a gzip file. It does not state its size, so that is foreseen from its beginning."""
    with path.open("rb") as packed, gzip.GzipFile(fileobj=packed) as file:
        if len(file.read(_FORESEEN_FROM_BYTES)) == _FORESEEN_FROM_BYTES:
            foreseen = _FORESEEN_FROM_BYTES * path.stat().st_size // packed.tell()
            if foreseen > _FORESEEN_MARGIN * limits.UNPACKED_BYTES:
                limits.check_unpacked(name, foreseen, limits.UNPACKED_BYTES)
    unpack(name, gzip.GzipFile(path), target, limits.UNPACKED_BYTES)


def _member_to_read(name: str, archive: zipfile.ZipFile, source: TableFile) -> str:
    """The archive's one table, or the one that the settings name. Of a shapefile, its .shp."""
    tables = members(archive, _TABLE_SUFFIXES)
    codebooks = members(archive, (".xml",))
    tables += [data for data in members(archive, (".dat",)) if sidecar_of(data) in codebooks]
    if not tables:
        raise _unknown_format(name)
    if source.member:
        candidates = [table for table in tables if table == source.member]
    else:  # a read-me beside the data is not a rival to it
        candidates = [table for table in tables if suffix_of(table) != ".txt"] or tables
    if len(candidates) != 1:
        raise SeveralMembers(name, tables, source.member)
    (member,) = candidates
    shapefiles = members(archive, (".shp",))
    return next((shapes for shapes in shapefiles if sidecar_of(shapes) == member), member)


def _open_packed(name: str, path: Path, source: TableFile, sidecar: Path | None) -> Table:
    folder = temporary_files.new_folder()
    target = Path(folder.name) / "unpacked"
    if suffix_of(name) == ".gz":
        member = name[: -len(".gz")]
        _unpack_gzip(name, path, target)
    else:
        with zipfile.ZipFile(path) as archive:
            member = _member_to_read(name, archive, source)
            limits.check_unpacked(name, archive.getinfo(member).file_size, limits.UNPACKED_BYTES)
            unpack(name, archive.open(member), target, limits.UNPACKED_BYTES)
            if sidecar_member := sidecar_of(member):
                sidecar = target.with_name("sidecar")
                unpack(name, archive.open(sidecar_member), sidecar, limits.UNPACKED_IN_MEMORY_BYTES)
    table = _open_unpacked(name, target, source, suffix_of(member), sidecar)
    table.keep_alive.append(folder)
    return table


def _unknown_format(name: str) -> Refusal:
    return Refusal(
        "{file} is not a table in a known format. Use CSV, TSV, Excel, OpenDocument, SPSS, Stata, "
        "SAS, dBase or Parquet, zipped or not.",
        file=name,
    )


def _open_unpacked(
    name: str, path: Path, source: TableFile, suffix: str, sidecar: Path | None
) -> Table:
    if suffix == ".dat" and sidecar:
        return open_fixed_width(name, path, sidecar)
    if suffix == ".shp" and sidecar:
        return open_shapefile(name, path, sidecar, source)
    with path.open("rb") as file:
        start = file.read(2000)
    # Offices often give text an .xls name, and workbooks a .csv name.
    if suffix in _TEXT_SUFFIXES + _SHEET_SUFFIXES or not start:
        if start.startswith(_WORKBOOK_STARTS):
            return open_spreadsheet(name, path, source)
        if is_html(start[:200]):
            return open_web_table(name, path, source)
        if re.match(rb"\W*?(<\?xml|%PDF)", start):
            raise _unknown_format(name)
        return TextTable(name, path, source)
    if suffix in binary.STATISTICAL_READERS:
        return binary.open_statistical(name, path, source, suffix)
    if suffix == ".dbf":
        return binary.open_dbase(name, path, source)
    if suffix == ".parquet":
        return binary.ParquetTable(name, path)
    if suffix == ".xml" and b"codeBook" in start:
        raise Refusal(
            "{file} is a codebook, and holds no data. Start with the extract's data, whose name "
            "ends in .dat.gz or .dat.",
            file=name,
        )
    raise _unknown_format(name)


def open_table(path: Path, source: TableFile, sidecar: Path | None = None) -> Table:
    """A file of any known format as a table.

    `sidecar` is the second file of a format that has one: see `sidecar_of`.
    """
    name = PurePosixPath(source.file.replace("\\", "/")).name
    try:
        if suffix_of(name) in (".zip", ".gz"):
            return _open_packed(name, path, source, sidecar)
        return _open_unpacked(name, path, source, suffix_of(name), sidecar)
    except Refusal:
        raise
    except Exception as error:  # each format's reader has errors of its own
        raise unreadable(name, error) from error
