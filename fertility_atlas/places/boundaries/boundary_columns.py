"""Guessing which layer of a map holds its areas, and which columns identify and name them."""

import re

import pandas as pd

from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.parsing.numbers import is_missing

_NAME = r"(nama|name|nm|nom|shapename|namobj|wadm|kab|kec|district|regency|adm\d (en|id|name)).*"
_NO_NAME = r"(var|nl |eng)?(type|tipe).*|varname.*|nl name.*|.*(ref|alt|date|valid|source|url).*"
_CODE = r"cc \d|.*(kode|code|kd|idkab|idkec).*"
_ROW_NUMBER = r"o?(bject|gc )?f?id( \d)?|no|index|shape.*|area|luas.*"
_PROVINCE = r"name 1|adm1 (en|id|name)|wadmpr|((nama|nm) ?)?pro[vp](insi|ince)?( name)?"
_DISTRICT_LAYER = r"(adm|admin|level|_)_?2(\D|$)|kab|district"
_MOST_WITHOUT_KEY = 0.5


def has_key(cells: pd.Series) -> pd.Series:
    """Which cells hold a key, and not a mark for a missing value.

    GADM writes NA for a lake's code; but where keys are letters, a single NA is Namibia.
    """
    is_missing_mark = cells.map(is_missing).astype(bool)
    keys_are_letters = not cells[~is_missing_mark].str.contains(r"\d").any()
    return ~is_missing_mark | ((cells == "NA") & keys_are_letters & ~cells.duplicated(keep=False))


def is_water(attributes: pd.DataFrame) -> pd.Series:
    """Which shapes GADM marks as water bodies."""
    kinds = attributes.filter(regex=r"^(ENG)?TYPE_\d$")
    return kinds.map(lambda kind: str(kind).lower().replace(" ", "")).eq("waterbody").any(axis=1)


def mostly_keyed(cells: pd.Series) -> bool:
    return bool(has_key(cells).mean() > _MOST_WITHOUT_KEY)


def guess_layer(layers: list[str]) -> str | None:
    """The layer of districts, if the file has several and one is named so.

    GADM and HDX pack every level in one file. Districts are the second.
    """
    district_layers = (
        layer for layer in layers if re.search(_DISTRICT_LAYER, layer.rsplit("/")[-1], re.I)
    )
    return next(district_layers, None) if len(layers) > 1 else None


def guess_columns(attributes: pd.DataFrame) -> dict[str, str | None]:
    """The columns that hold a layer's key, name and province.

    The key is an official code if there is one, since that is what tables hold.
    """
    attributes = attributes[~is_water(attributes)]
    filled_cells = {column: cells[has_key(cells)] for column, cells in attributes.items()}
    distinct_share = {
        column: cells.nunique() / max(len(attributes), 1) for column, cells in filled_cells.items()
    }

    def called(pattern: str, columns: list[str]) -> list[str]:
        return [column for column in columns if re.fullmatch(pattern, heading_words(column))]

    text_columns = [
        column
        for column, cells in filled_cells.items()
        if cells.str.contains(r"[^\W\d_]{2}").mean() > 0.9
        and cells.str.contains(r"\d").mean() < 0.5
        and not called(_NO_NAME, [column])
    ]
    headed_as_name = called(_NAME, text_columns)
    # Of NAME_1 and NAME_2, the one with more values names the areas.
    name_candidates = sorted(
        text_columns,
        key=lambda column: (
            distinct_share[column] < 0.5,
            column not in headed_as_name,
            -distinct_share[column],
        ),
    )
    name = next(iter(name_candidates), None)
    unique_columns = [
        column
        for column in filled_cells
        if filled_cells[column].is_unique and distinct_share[column] >= 0.9
    ]
    codes = [
        column
        for column in unique_columns
        if column not in text_columns and not called(_ROW_NUMBER, [column])
    ]
    numeric_codes = [column for column in codes if filled_cells[column].str.isdecimal().all()]
    # An area drawn as several shapes repeats its code.
    repeated_codes = sorted(
        called(_CODE, [column for column in filled_cells if distinct_share[column] > 0.5]),
        key=lambda column: -distinct_share[column],
    )
    key_candidates = [*called(_CODE, codes), *numeric_codes]
    if name in unique_columns:
        key_candidates.append(name)
    key_candidates += [*repeated_codes, *codes, *unique_columns]
    if name:
        key_candidates.append(name)
    key = next(iter([*key_candidates, *filled_cells]), None)
    provinces = [column for column in called(_PROVINCE, text_columns) if column not in (name, key)]
    return {"key": key, "name": name, "province": next(iter(provinces), None)}
