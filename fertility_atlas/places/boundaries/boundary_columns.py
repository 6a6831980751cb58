"""Guessing which layer of a map holds its areas, and which columns identify and name them."""

import re

import pandas as pd

from fertility_atlas.files.column_headings import spelled
from fertility_atlas.files.parsing.numbers import is_missing

_NAME = r"(nama|name|nm|nom|shapename|namobj|wadm|kab|kec|district|regency|adm\d (en|id|name)).*"
_NO_NAME = r"(var|nl |eng)?(type|tipe).*|varname.*|nl name.*|.*(ref|alt|date|valid|source|url).*"
_CODE = r"cc \d|.*(kode|code|kd|idkab|idkec).*"
_ROW_NUMBER = r"o?(bject|gc )?f?id( \d)?|no|index|shape.*|area|luas.*"
_PROVINCE = r"name 1|adm1 (en|id|name)|wadmpr|((nama|nm) ?)?pro[vp](insi|ince)?( name)?"
_DISTRICT_LAYER = r"(adm|admin|level|_)_?2(\D|$)|kab|district"
_MOST_WITHOUT_KEY = 0.5


def has_key(cells: pd.Series) -> pd.Series:
    """GADM writes NA for a lake's code; but where keys are letters, a single NA is Namibia."""
    signs = cells.map(is_missing).astype(bool)
    lettered = not cells[~signs].str.contains(r"\d").any()
    return ~signs | ((cells == "NA") & lettered & ~cells.duplicated(keep=False))


def is_water(attributes: pd.DataFrame) -> pd.Series:
    kinds = attributes.filter(regex=r"^(ENG)?TYPE_\d$")
    return kinds.map(lambda kind: str(kind).lower().replace(" ", "")).eq("waterbody").any(axis=1)


def mostly_keyed(cells: pd.Series) -> bool:
    return bool(has_key(cells).mean() > _MOST_WITHOUT_KEY)


def guess_layer(layers: list[str]) -> str | None:
    """GADM and HDX pack every level in one file. Districts are the second."""
    found = (own for own in layers if re.search(_DISTRICT_LAYER, own.rsplit("/")[-1], re.I))
    return next(found, None) if len(layers) > 1 else None


def guess_columns(attributes: pd.DataFrame) -> dict[str, str | None]:
    """The key is an official code if there is one, since that is what tables hold."""
    attributes = attributes[~is_water(attributes)]
    filled = {column: cells[has_key(cells)] for column, cells in attributes.items()}
    share = {column: cells.nunique() / max(len(attributes), 1) for column, cells in filled.items()}

    def called(pattern: str, columns: list[str]) -> list[str]:
        return [column for column in columns if re.fullmatch(pattern, spelled(column))]

    worded = [
        column
        for column, cells in filled.items()
        if cells.str.contains(r"[^\W\d_]{2}").mean() > 0.9
        and cells.str.contains(r"\d").mean() < 0.5
        and not called(_NO_NAME, [column])
    ]
    named = called(_NAME, worded)
    # Of NAME_1 and NAME_2, the one with more values names the areas.
    ranked = sorted(worded, key=lambda own: (share[own] < 0.5, own not in named, -share[own]))
    name = next(iter(ranked), None)
    unique = [column for column in filled if filled[column].is_unique and share[column] >= 0.9]
    codes = [c for c in unique if c not in worded and not called(_ROW_NUMBER, [c])]
    digits = [column for column in codes if filled[column].str.isdecimal().all()]
    # An area drawn as several shapes repeats its code.
    repeated = sorted(called(_CODE, [c for c in filled if share[c] > 0.5]), key=lambda c: -share[c])
    order = [*called(_CODE, codes), *digits, *[name] * (name in unique), *repeated, *codes]
    key = next(iter([*order, *unique, *filter(None, [name]), *filled]), None)
    provinces = [own for own in called(_PROVINCE, worded) if own not in (name, key)]
    return {"key": key, "name": name, "province": next(iter(provinces), None)}
