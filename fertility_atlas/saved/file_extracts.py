"""A workbook, archive or GeoPackage, cut down to the sheets, members or layer that were read.

An extract is read back as its file was, and is refused unless it gives the same.
"""

import gzip
import io
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from estimators.notices import Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.failures import unreadable
from fertility_atlas.files.formats import opening
from fertility_atlas.files.parsing.numbers import normalised, number_text
from fertility_atlas.files.table import Table
from fertility_atlas.pipeline.inputs import Inputs
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sidecars import sidecar_of
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.storage import temporary_files

Tables = list[tuple[TableFile, Table]]  # what was read of one file
_ARCHIVES = (".zip", ".kmz")
_ONE_FILE_TABLES = tuple(set(opening.SUFFIXES) - {".zip", ".gz", ".dat", ".xml", ".shp"})
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def extract_of(name: str, analysis: Analysis, inputs: Inputs) -> bytes | None:
    """A file cut down to what the analysis reads of it, or None if it has no parts to cut."""
    if name in map(sidecar_of, analysis.files()):
        return None
    tables = [
        (source, inputs.table(source)) for source in _sources(analysis) if source.file == name
    ]
    shapes = inputs.shapes(analysis) if name == analysis.geography else None
    is_workbook = any(table.sheets for _source, table in tables)
    if not is_workbook and opening.suffix_of(name) not in (*_ARCHIVES, ".gpkg"):
        return None
    layer = None
    if shapes:
        layer = analysis.boundaries.layer or next(iter(shapes.layers), "")

    def make() -> bytes:
        with temporary_files.new_folder() as folder:
            extract = Path(folder) / "extract"
            try:
                extract.write_bytes(_cut(name, inputs.files(name), tables, layer, Path(folder)))
            except (OSError, Refusal):
                raise
            except Exception as error:  # each format's library has errors of its own
                raise unreadable(name, error) from error
            has_same_tables = all(_reads_as(table, extract, source) for source, table in tables)
            if not has_same_tables or (shapes and not _has_the_same_map(shapes, extract, analysis)):
                raise Refusal(
                    "The analysis cannot be saved: {file} has unread parts, which may be "
                    "microdata, and they could not be taken out. Put the table in a CSV file of "
                    "its own, or the map in a GeoJSON file, and use that instead.",
                    file=name,
                )
            return extract.read_bytes()

    parts = tuple((source.member, source.sheet) for source, _table in tables)
    return inputs.cache.recall("extract", (inputs.version(name), parts, layer), make, most=16)


def _cut(name: str, path: Path, tables: Tables, layer: str | None, folder: Path) -> bytes:
    """The content of a file's extract.

    `layer` is None unless the map is read from this file. `folder` takes working copies.
    """
    suffix = opening.suffix_of(name)
    if suffix in _ARCHIVES:
        return _cut_archive(name, path, tables, layer, folder)
    if suffix == ".gz":
        inner = opening.unpack(name, gzip.GzipFile(path), folder / "inner", limits.UNPACKED_BYTES)
        return gzip.compress(_cut(name[: -len(".gz")], inner, tables, layer, folder))
    if suffix == ".gpkg":
        return _cut_geopackage(path, layer, folder)
    if any(table.sheets for _source, table in tables):
        return _cut_workbook(name, path, tables)
    return path.read_bytes()


def _cut_archive(name: str, path: Path, tables: Tables, layer: str | None, folder: Path) -> bytes:
    content = io.BytesIO()
    with (
        zipfile.ZipFile(path) as original,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as extract,
    ):
        tables_by_member: dict[str, Tables] = {}
        for source, table in tables:
            for member in _table_members(original, source):
                tables_by_member.setdefault(member, []).append((source, table))
        if layer is not None:
            for member in _map_members(original, layer):
                tables_by_member.setdefault(member, [])
        for member, member_tables in tables_by_member.items():
            inner = opening.unpack(
                name, original.open(member), folder / "inner", limits.UNPACKED_BYTES
            )
            # Among several files of boundaries, the layer names the file, whose first is read.
            member_layer = None if layer == member else layer
            extract.writestr(member, _cut(member, inner, member_tables, member_layer, folder))
    return content.getvalue()


def _table_members(archive: zipfile.ZipFile, source: TableFile) -> list[str]:
    """The member that a source reads, and the second file of its format if it has one."""
    names = archive.namelist()
    sidecars = {name: sidecar_of(name) for name in names}
    pairs = {name: sidecar for name, sidecar in sidecars.items() if sidecar and sidecar in names}
    tables = [*opening.members(archive, _ONE_FILE_TABLES), *pairs]
    # Where the settings name no member, a .txt beside the table is a read-me.
    member = source.member or min(tables, key=lambda name: opening.suffix_of(name) == ".txt")
    return next((list(pair) for pair in pairs.items() if member in pair), [member])


def _map_members(archive: zipfile.ZipFile, layer: str) -> list[str]:
    if opening.members(archive, (".shp",)):
        return [
            part
            for part in opening.members(archive, _SHAPEFILE_PARTS)
            if part[: -len(".shp")] == layer
        ]
    suffixes = tuple(suffix for suffix in boundary_files.SUFFIXES if suffix not in _ARCHIVES)
    members = opening.members(archive, suffixes)
    return [layer] if layer in members else members[:1]


def _sources(analysis: Analysis) -> Iterator[TableFile]:
    for survey in analysis.surveys.values():
        yield from survey.sources
    yield from analysis.auxiliary
    yield from filter(None, (analysis.model.neighbours, analysis.model.life_table))


def _cells(table: Table) -> pd.DataFrame:
    return table.frame(table.columns, most=limits.AREA_LEVEL_ROWS)


def _reads_as(table: Table, path: Path, source: TableFile) -> bool:
    try:
        other = opening.open_table(path, source)
        return other.columns == table.columns and _cells(other).equals(_cells(table))
    except temporary_files.NoRoom:
        raise
    except Refusal:
        return False


def _has_the_same_map(
    original: boundary_files.BoundaryLayer, path: Path, analysis: Analysis
) -> bool:
    extract = boundary_files.read_shapes(analysis.geography, path, analysis.boundaries)
    has_same_attributes = extract.attributes.equals(original.attributes)
    return has_same_attributes and list(extract.geometry) == list(original.geometry)


def _sheet_read(name: str, path: Path, source: TableFile, table: Table) -> str:
    """The sheet that a table came from: the one named, or the first that gives the same table."""
    for sheet in table.sheets:
        if source.sheet is not None:
            if normalised(sheet) == normalised(source.sheet):
                return sheet
        elif _reads_as(table, path, source.model_copy(update={"file": name, "sheet": sheet})):
            return sheet
    raise LookupError("no sheet gives the table")


def _cut_workbook(name: str, path: Path, tables: Tables) -> bytes:
    """A workbook of the values alone, as text: no comment, formula or pivot table's data."""
    import xlsxwriter
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        original = CalamineWorkbook.from_filelike(file)
    # A source that names no sheet takes the first.
    tables = sorted(tables, key=lambda pair: pair[0].sheet is not None)
    sheets = dict.fromkeys(_sheet_read(name, path, source, table) for source, table in tables)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as extract:
        for sheet in sheets:
            target = extract.add_worksheet()
            target.name = sheet  # OpenDocument allows names that add_worksheet refuses
            rows = original.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            for row, values in enumerate(rows):
                for column, value in enumerate(values):
                    text = number_text(value) if isinstance(value, int | float) else str(value)
                    if text:
                        target.write_string(row, column, text)
    return content.getvalue()


def _cut_geopackage(path: Path, layer: str | None, folder: Path) -> bytes:
    import pyogrio

    original = shutil.copyfile(path, folder / "whole.gpkg")
    extract = folder / "cut.gpkg"
    frame = pyogrio.read_dataframe(original, layer=layer or 0, on_invalid="fix")
    pyogrio.write_dataframe(frame, extract, layer=layer, promote_to_multi=False)
    return extract.read_bytes()
