"""What the order of a table's rows says of a name that is not enough by itself.

BPS's yearbooks list the regencies under "Kabupaten" and the cities under "Kota", by their bare
names, and close or open a province with a row of its own.
"""

from collections import defaultdict

import pandas as pd

from fertility_atlas.files.table import as_text
from geodata import indonesia, spelling
from geodata.ambiguous_names import is_ambiguous
from geodata.names import district_index, province_named, provinces_of

_WORDS = {"regency": "Kabupaten", "city": "Kota", "province": "Provinsi"}


def _kinds_in(cells: pd.Series) -> pd.Series:
    texts = as_text(cells)
    distinct = texts.unique()
    short = (text for text in distinct if len(text) < 40 and not text.isdecimal())
    kinds = dict.fromkeys(distinct, "") | {text: spelling.kind_alone(text) for text in short}
    return texts.map(kinds).astype(str)


def kinds_of_rows(frame: pd.DataFrame, area: str, wordy: list[str]) -> tuple[pd.Series, pd.Series]:
    """Each row's kind of area, from a column of kinds or its section; and which rows head one."""
    names = as_text(frame[area])
    heads = _kinds_in(names).replace("province", "")
    for column in (own for own in wordy if own != area):
        kinds = _kinds_in(frame[column])
        if (kinds != "")[names != ""].mean() > 0.9 and (kinds == "regency").any():
            return kinds, heads != ""
        heads = heads.mask(names == "", heads.where(heads != "", kinds))
    kinds = heads.where(heads != "").ffill().fillna("")
    section = (heads != "").cumsum()
    if section.any():
        # A section ends at the first district of the other kind.
        index = district_index()
        may_be = {name: set(map(index.kind, index.candidates(name))) for name in names.unique()}
        other = [
            bool(may_be[name]) and kind not in may_be[name] and not province_named(name)
            for name, kind in zip(names, kinds, strict=True)
        ]
        kinds = kinds.mask(pd.Series(other, frame.index).groupby(section).cummax(), "")
    return kinds, heads != ""


def _in_official_order(districts: list[str]) -> bool:
    codes = indonesia.register().loc[districts, ["area", "kemendagri"]]
    return len(districts) > 1 and any(codes[own].is_monotonic_increasing for own in codes)


def _province_rows(names: pd.Series) -> list[int]:
    """Where a name comes once more than it has districts, the one at its province's edge."""
    index = district_index()
    twins = defaultdict(list)
    for row, name in names.items():
        if is_ambiguous(name) and (province := province_named(name)):
            twins[province].append(row)
    if not any(len(rows) > 1 for rows in twins.values()):
        return []
    certain = names.map(lambda name: None if is_ambiguous(name) else index.find(name)).dropna()
    opens = province_named(names.iloc[0]) and len(set(certain.str[:2])) > 1
    found = []
    for province, rows in twins.items():
        inside = certain[[province in provinces_of(district) for district in certain]]
        free = set(index.candidates(names[rows[0]])) - set(inside)
        if len(rows) != len(free) + 1 or not _in_official_order(list(inside)):
            continue
        # Cities come last, so a row before all the regencies can only be the province's.
        if rows[0] < inside.index[0] and index.kind(inside.iloc[0]) == "regency":
            found.append(rows[0])
        elif rows[-1] > inside.index[-1] and not opens:
            found.append(rows[-1])
    return found


def spelled_out(names: pd.Series, kinds: pd.Series, parts: pd.Series) -> pd.Series:
    """The names, with Kabupaten, Kota or Provinsi before those that need it.

    `parts` tells apart the lists that a table stacks, such as one for each year.
    """
    doubtful = names.isin([name for name in names.unique() if is_ambiguous(name)])
    if not doubtful.any():
        return names
    kinds = kinds.copy()
    for _, own in names.groupby(parts):
        if own.nunique() > len(own) / 2:  # not a table of villages
            kinds[_province_rows(own)] = "province"
    index = district_index()

    def spell(name: str, kind: str) -> str:
        whole = f"{_WORDS[kind]} {spelling.words(name).title()}"
        return whole if kind == "province" or index.candidates(whole) else name

    rows = names.index[doubtful & (kinds != "")]
    names = names.copy()
    names[rows] = [spell(name, kind) for name, kind in zip(names[rows], kinds[rows], strict=True)]
    return names
