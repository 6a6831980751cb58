"""Guessing which columns of a table name its areas."""

import math
import re

from fertility_atlas.files.column_headings import columns_called, spelled
from fertility_atlas.files.table import Table, as_text
from geodata import spelling
from geodata.geography import Geography
from geodata.matching import Label
from geodata.names import NameIndex

_LABELS_TRIED = 40
PROVINCE_HEADING = r"r101|(kode|kd|code)? ?prov(insi|ince)?( code)?|prop"
DISTRICT_HEADING = r"r102|(kode|kd)? ?kab(upaten)?( ?kota)?|district( code)?|regency"
_AREA = (
    r"(.* "
    r")?(area|district|kode|code|kab(upaten)?|kota|wilayah|daerah|region|provin\w+|domain|id)( "
    r".*)?|geo[12].*|v024|v101"
)
_IDENTIFIER = (
    r"(no|nomor|id|fid|objectid|index|unnamed|rank|ranking|peringkat)( .*)?|.* id"
    r"|(.* )?(kode|kd|p?code)( .*)?|(id|kd|kode)(prov|kab|wil)\w*"
    rf"|{PROVINCE_HEADING}|{DISTRICT_HEADING}"
)


def is_identifier(heading: str) -> bool:
    """Whether a column of that name holds codes or row numbers."""
    return bool(re.fullmatch(_IDENTIFIER, spelled(heading)) or re.fullmatch(r"#\d+", heading))


def _first_labels(table: Table, columns: list[str]) -> list[Label]:
    cells = zip(*(as_text(table.sample[column]) for column in columns), strict=True)
    return list(dict.fromkeys(cells))[:_LABELS_TRIED]


def _labels_throughout(table: Table, columns: list[str]) -> list[Label]:
    labels = table.tally(columns).index
    return list(labels[:: math.ceil(len(labels) / _LABELS_TRIED) or 1])


def area_share(table: Table, columns: list[str], geography: Geography) -> float:
    """How many of the labels are areas of the map."""
    return _share_known(table, columns, _labels_throughout(table, columns), geography)


def _share_known(
    table: Table, columns: list[str], labels: list[Label], geography: Geography
) -> float:
    index, keys = NameIndex(geography), set(map(spelling.plain_key, geography.areas.index))
    names = table.value_labels.get(columns[0], {})

    def known(label: tuple[str, ...]) -> bool:
        parts = spelling.code_and_name(label[-1])
        code = spelling.parse_code(parts[:1] if parts else label)
        coded = code is not None and any(
            code.digits in scheme for scheme in geography.schemes.values()
        )
        return (
            coded
            or spelling.plain_key(label[0]) in keys
            or bool(index.candidates(names.get(label[0], label[0])))
        )

    def is_aside(label: tuple[str, ...]) -> bool:
        name = label[-1]
        total = not name or re.fullmatch(r"(\d\d)?00|0", name) or index.is_above(name)
        return bool(total or spelling.kind_alone(name))

    # A province that is also a district's name is no sign of a column of districts.
    labels = [own for own in labels if not is_aside(own) or (known(own) and not index.districts)]
    return sum(map(known, labels)) / max(len(labels), 1)


def guess_area(table: Table, geography: Geography | None, taken: list[str]) -> list[str]:
    likely = [c for c in columns_called(table, _AREA) if c not in taken]
    if geography is None:
        return likely[:1] or [
            c
            for c in table.columns[:1]
            if c not in taken and table.sample[c].is_unique and not table.labels
        ]
    pair = columns_called(table, PROVINCE_HEADING)[:1] + columns_called(table, DISTRICT_HEADING)[:1]
    first = [c for c in table.columns[:8] if c not in taken]
    options = [
        [c] for c in dict.fromkeys([*likely, *columns_called(table, PROVINCE_HEADING), *first])
    ]
    if len(pair) == 2 and geography.level == "district":
        options.insert(0, pair)
    # To try every row of every column would take a pass over the file for each.
    shares = [
        _share_known(table, option, _first_labels(table, option), geography) for option in options
    ]
    if max(shares, default=0) < 0.6:
        options = [option for option in options if option == pair or option[0] in likely]
        shares = [area_share(table, option, geography) for option in options]
    return options[shares.index(max(shares))] if shares and max(shares) >= 0.6 else []
