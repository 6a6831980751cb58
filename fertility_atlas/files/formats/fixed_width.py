"""Fixed-width data, whose columns a DDI codebook describes: the default download of IPUMS."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import duckdb

from estimators.notices import Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.database import connect, sql_path
from fertility_atlas.files.failures import cut_short
from fertility_atlas.files.formats.binary import ParquetTable
from fertility_atlas.files.table import Table
from fertility_atlas.storage import temporary_files

_MOST_DIGITS = 18  # that a whole number can hold
_BYTE_ORDER_MARK = codecs.BOM_UTF8.decode("latin-1")
_OTHER_WIDTH = "a line of another width"


@dataclass(frozen=True)
class Variable:
    """A column as the codebook describes it.

    Positions count from 1. `decimals` are implied: with 2, 001050 is 10.5.
    """

    name: str
    first: int
    last: int
    decimals: int
    is_text: bool
    label: str
    value_labels: dict[str, str]

    def sql(self) -> str:
        """SQL that cuts the variable's value out of `line`."""
        width = self.last - self.first + 1
        text = f"nullif(trim(line[{self.first}:{self.last}]), '')"
        if self.is_text or width > _MOST_DIGITS:
            return text
        return f"{text}::DOUBLE / 1e{self.decimals}" if self.decimals else f"{text}::BIGINT"


def _variable(element: ElementTree.Element) -> Variable:
    location = element.find("{*}location")
    form = element.find("{*}varFormat")
    if location is None:
        raise ValueError("a variable with no position")
    first = int(location.attrib["StartPos"])
    last = int(location.get("EndPos") or first + int(location.attrib["width"]) - 1)
    is_text = form is not None and form.get("type") == "character"
    value_labels = {}
    for category in element.iterfind("{*}catgry"):
        code = category.findtext("{*}catValu", "").strip()
        if label := category.findtext("{*}labl", "").strip():
            if code.isdecimal() and not is_text:
                code = str(int(code))  # without zeros in front
            value_labels[code] = label
    return Variable(
        name=element.get("name") or element.attrib["ID"],
        first=first,
        last=last,
        decimals=int(element.get("dcml") or 0),
        is_text=is_text,
        label=element.findtext("{*}labl", "").strip(),
        value_labels=value_labels,
    )


def read_codebook(name: str, path: Path) -> list[Variable]:
    """The variables that a DDI codebook describes. `name` is that of the data file."""
    limits.check_unpacked(name, path.stat().st_size, limits.UNPACKED_IN_MEMORY_BYTES)
    try:
        root = ElementTree.parse(path).getroot()
        variables = [_variable(element) for element in root.iterfind(".//{*}dataDscr/{*}var")]
    except (ElementTree.ParseError, KeyError, ValueError):
        variables = []
    if not variables:
        raise Refusal(
            "The codebook of {file} gives no positions of columns. On the extract's page at "
            "IPUMS, save the link “DDI” as a file, and use that.",
            file=name,
        )
    if any(
        structure.get("type") == "hierarchical" for structure in root.iterfind(".//{*}fileStrc")
    ):
        raise Refusal(
            "{file} is a hierarchical extract, with households and persons on separate lines. "
            "Make it again with the structure “rectangular”.",
            file=name,
        )
    limits.check_columns(name, len(variables))
    return variables


def _does_not_fit(name: str) -> Refusal:
    return Refusal(
        "The lines of {file} do not fit its codebook. Each extract has a codebook of its own: "
        "download both again.",
        file=name,
    )


def open_fixed_width(name: str, path: Path, codebook: Path) -> Table:
    """Fixed-width data as a table. Its lines are cut once, into a private Parquet file."""
    variables = read_codebook(name, codebook)
    width = max(variable.last for variable in variables)
    folder = temporary_files.new_folder()
    copy = Path(folder.name) / "columns.parquet"
    temporary_files.check_room(path.stat().st_size // 2)
    lines = (
        f"(SELECT ltrim(line, '{_BYTE_ORDER_MARK}') AS line FROM "
        f"read_csv({sql_path(path)}, columns={{'line': 'VARCHAR'}}, header=false, delim=chr(1), "
        "quote='', escape='', auto_detect=false, hive_partitioning=false, compression='none', "
        "encoding='latin-1', strict_mode=false))"
    )
    # Editors drop the blanks that end a line, so a short line may end after any variable.
    ends = ", ".join(str(variable.last) for variable in variables)
    fitting_line = (
        f"CASE WHEN length(rtrim(line)) IN ({ends}) OR length(line) = {width} THEN line END"
    )
    checked_lines = (
        f"SELECT coalesce({fitting_line}, error('{_OTHER_WIDTH}')) AS line FROM {lines} "
        "WHERE trim(line) <> ''"
    )
    cells = ", ".join(f"{variable.sql()} AS c{k}" for k, variable in enumerate(variables))
    with connect() as connection:
        try:
            connection.sql(f"SELECT {cells} FROM ({checked_lines})").write_parquet(str(copy))
            ((longest,),) = connection.sql(f"SELECT max(length(line)) FROM {lines}").fetchall()
        except (duckdb.ConversionException, duckdb.InvalidInputException):
            raise (
                cut_short(name) if _ends_within_a_line(path, width) else _does_not_fit(name)
            ) from None
    if _ends_within_a_line(path, width):
        raise cut_short(name)
    if longest is not None and longest < width:
        raise _does_not_fit(name)
    table = ParquetTable(name, copy, [variable.name for variable in variables])
    table.keep_alive.append(folder)
    for column, variable in zip(table.columns, variables, strict=True):
        if variable.label:
            table.labels[column] = variable.label
        if variable.value_labels:
            table.value_labels[column] = variable.value_labels
    return table


def _ends_within_a_line(path: Path, width: int) -> bool:
    with path.open("rb") as file:
        is_of_this_width = len(file.readline(2 * width).rstrip(b"\r\n")) == width
        file.seek(max(0, path.stat().st_size - width))
        last_line = file.read().rpartition(b"\n")[2]
    return is_of_this_width and 0 < len(last_line) < width
