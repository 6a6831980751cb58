"""What the order of a table's rows says of a name that is not enough by itself.

BPS's yearbooks list the regencies under "Kabupaten" and the cities under "Kota", by their bare
names, and close or open a province with a row of its own.
"""

from collections import defaultdict

import pandas as pd

from fertility_atlas.files.table import as_text
from geodata import indonesia
from geodata.names import spelling
from geodata.names.ambiguous_names import is_ambiguous
from geodata.names.name_index import district_index, province_named, provinces_of

_PREFIXES = {"regency": "Kabupaten", "city": "Kota", "province": "Provinsi"}


def _kinds_in(cells: pd.Series) -> pd.Series:
    texts = as_text(cells)
    distinct = texts.unique()
    short = (text for text in distinct if len(text) < 40 and not text.isdecimal())
    kinds = dict.fromkeys(distinct, "") | {text: spelling.kind_alone(text) for text in short}
    return texts.map(kinds).astype(str)


def kinds_of_rows(
    frame: pd.DataFrame, area: str, text_columns: list[str]
) -> tuple[pd.Series, pd.Series]:
    """Each row's kind of area, from a column of kinds or its section; and which rows head one."""
    names = as_text(frame[area])
    heading_kinds = _kinds_in(names).replace("province", "")
    for column in text_columns:
        if column == area:
            continue
        kinds = _kinds_in(frame[column])
        if (kinds != "")[names != ""].mean() > 0.9 and (kinds == "regency").any():
            return kinds, heading_kinds != ""
        heading_kinds = heading_kinds.mask(
            names == "", heading_kinds.where(heading_kinds != "", kinds)
        )
    kinds = heading_kinds.where(heading_kinds != "").ffill().fillna("")
    section = (heading_kinds != "").cumsum()
    if section.any():
        # A section ends at the first district of the other kind.
        index = district_index()
        possible_kinds = {
            name: set(map(index.kind, index.candidates(name))) for name in names.unique()
        }
        is_other_kind = [
            bool(possible_kinds[name])
            and kind not in possible_kinds[name]
            and not province_named(name)
            for name, kind in zip(names, kinds, strict=True)
        ]
        kinds = kinds.mask(pd.Series(is_other_kind, frame.index).groupby(section).cummax(), "")
    return kinds, heading_kinds != ""


def _in_official_order(districts: list[str]) -> bool:
    codes = indonesia.register().loc[districts, ["area", "kemendagri"]]
    return len(districts) > 1 and any(codes[scheme].is_monotonic_increasing for scheme in codes)


def _province_rows(names: pd.Series) -> list[int]:
    """The rows that stand for a province, though they have a district's name. Where a name comes
    once more than it has districts, that is the one at its province's edge.
    """
    index = district_index()
    rows_by_province = defaultdict(list)
    for row, name in names.items():
        if is_ambiguous(name) and (province := province_named(name)):
            rows_by_province[province].append(row)
    if not any(len(rows) > 1 for rows in rows_by_province.values()):
        return []
    certain_districts = names.map(
        lambda name: None if is_ambiguous(name) else index.find(name)
    ).dropna()
    provinces_come_first = (
        bool(province_named(names.iloc[0])) and len(set(certain_districts.str[:2])) > 1
    )
    province_rows = []
    for province, rows in rows_by_province.items():
        in_province = certain_districts[
            [province in provinces_of(district) for district in certain_districts]
        ]
        unclaimed = set(index.candidates(names[rows[0]])) - set(in_province)
        if len(rows) != len(unclaimed) + 1 or not _in_official_order(list(in_province)):
            continue
        # Cities come last, so a row before all the regencies can only be the province's.
        if rows[0] < in_province.index[0] and index.kind(in_province.iloc[0]) == "regency":
            province_rows.append(rows[0])
        elif rows[-1] > in_province.index[-1] and not provinces_come_first:
            province_rows.append(rows[-1])
    return province_rows


def with_prefixes(names: pd.Series, kinds: pd.Series, parts: pd.Series) -> pd.Series:
    """The names, with Kabupaten, Kota or Provinsi before those that need it.

    `parts` tells apart the lists that a table stacks, such as one for each year.
    """
    needs_prefix = names.isin([name for name in names.unique() if is_ambiguous(name)])
    if not needs_prefix.any():
        return names
    kinds = kinds.copy()
    for _, list_names in names.groupby(parts):
        if list_names.nunique() > len(list_names) / 2:  # not a table of villages
            kinds[_province_rows(list_names)] = "province"
    index = district_index()

    def with_prefix(name: str, kind: str) -> str:
        full_name = f"{_PREFIXES[kind]} {spelling.words(name).title()}"
        return full_name if kind == "province" or index.candidates(full_name) else name

    rows = names.index[needs_prefix & (kinds != "")]
    names = names.copy()
    names[rows] = [
        with_prefix(name, kind) for name, kind in zip(names[rows], kinds[rows], strict=True)
    ]
    return names
