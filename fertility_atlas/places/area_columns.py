"""Guessing which columns of a table name its areas."""

import math
import re

from fertility_atlas.files.column_headings import columns_called, heading_words
from fertility_atlas.files.table import Table, as_text
from geodata.geography import Geography
from geodata.names import spelling
from geodata.names.matching import Label
from geodata.names.name_index import NameIndex

_LABELS_TRIED = 40
_LEAST_SHARE_ON_MAP = 0.6  # of its labels, for a column to be one of areas
PROVINCE_HEADING = r"r101|(kode|kd|code)? ?prov(insi|ince)?( code)?|prop"
DISTRICT_HEADING = r"r102|(kode|kd)? ?kab(upaten)?( ?kota)?|district( code)?|regency"
_AREA_HEADING = (
    r"(.* "
    r")?(area|district|kode|code|kab(upaten)?|kota|wilayah|daerah|region|provin\w+|domain|id)( "
    r".*)?|geo[12].*|v024|v101"
)
_IDENTIFIER_HEADING = (
    r"(no|nomor|id|fid|objectid|index|unnamed|rank|ranking|peringkat)( .*)?|.* id"
    r"|(.* )?(kode|kd|p?code)( .*)?|(id|kd|kode)(prov|kab|wil)\w*"
    rf"|{PROVINCE_HEADING}|{DISTRICT_HEADING}"
)


def is_identifier(heading: str) -> bool:
    """Whether a column of that name holds codes or row numbers."""
    return bool(
        re.fullmatch(_IDENTIFIER_HEADING, heading_words(heading)) or re.fullmatch(r"#\d+", heading)
    )


def _first_labels(table: Table, columns: list[str]) -> list[Label]:
    cells = zip(*(as_text(table.sample[column]) for column in columns), strict=True)
    return list(dict.fromkeys(cells))[:_LABELS_TRIED]


def _labels_throughout(table: Table, columns: list[str]) -> list[Label]:
    labels = table.tally(columns).index
    return list(labels[:: math.ceil(len(labels) / _LABELS_TRIED) or 1])


def area_share(table: Table, columns: list[str], geography: Geography) -> float:
    """The share of the columns' labels that are areas of the map, from all through the table."""
    return _share_on_map(table, columns, _labels_throughout(table, columns), geography)


def _share_on_map(
    table: Table, columns: list[str], labels: list[Label], geography: Geography
) -> float:
    index = NameIndex(geography)
    keys = set(map(spelling.plain_key, geography.areas.index))
    names = table.value_labels.get(columns[0], {})

    def is_on_map(label: tuple[str, ...]) -> bool:
        parts = spelling.code_and_name(label[-1])
        code = spelling.parse_code(parts[:1] if parts else label)
        has_code_of_map = code is not None and any(
            code.digits in scheme for scheme in geography.schemes.values()
        )
        return (
            has_code_of_map
            or spelling.plain_key(label[0]) in keys
            or bool(index.candidates(names.get(label[0], label[0])))
        )

    def is_total_or_heading(label: tuple[str, ...]) -> bool:
        name = label[-1]
        total = not name or re.fullmatch(r"(\d\d)?00|0", name) or index.is_above(name)
        return bool(total or spelling.kind_alone(name))

    # A province that is also a district's name is no sign of a column of districts.
    labels = [
        label
        for label in labels
        if not is_total_or_heading(label) or (is_on_map(label) and not index.districts)
    ]
    return sum(map(is_on_map, labels)) / max(len(labels), 1)


def guess_area(table: Table, geography: Geography | None, taken: list[str]) -> list[str]:
    """The columns, not yet `taken`, that name the table's areas; empty if none does."""
    headed_as_area = [
        column for column in columns_called(table, _AREA_HEADING) if column not in taken
    ]
    if geography is None:
        if headed_as_area or table.labels:
            return headed_as_area[:1]
        return [
            column
            for column in table.columns[:1]
            if column not in taken and table.sample[column].is_unique
        ]
    province_and_district = (
        columns_called(table, PROVINCE_HEADING)[:1] + columns_called(table, DISTRICT_HEADING)[:1]
    )
    first_columns = [column for column in table.columns[:8] if column not in taken]
    options = [
        [column]
        for column in dict.fromkeys(
            [*headed_as_area, *columns_called(table, PROVINCE_HEADING), *first_columns]
        )
    ]
    if len(province_and_district) == 2 and geography.level == "district":
        options.insert(0, province_and_district)
    # To try every row of every column would take a pass over the file for each.
    shares = [
        _share_on_map(table, option, _first_labels(table, option), geography) for option in options
    ]
    if max(shares, default=0) < _LEAST_SHARE_ON_MAP:
        options = [
            option
            for option in options
            if option == province_and_district or option[0] in headed_as_area
        ]
        shares = [area_share(table, option, geography) for option in options]
    if not shares or max(shares) < _LEAST_SHARE_ON_MAP:
        return []
    return options[shares.index(max(shares))]
