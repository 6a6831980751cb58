"""The bundled map of Indonesia: 514 districts, and the provinces that they make up."""

from functools import cache
from pathlib import Path

import pandas as pd
import shapely

from geodata.geography import Geography, dissolve

CREDIT = "BPS, OCHA, geoBoundaries (CC BY 3.0 IGO)"
_SCHEME_COLUMNS = {"bps": ("area", "bps_2022"), "kemendagri": ("kemendagri", "kemendagri_2025")}


@cache
def register() -> pd.DataFrame:
    """One row a district, with its codes in both schemes before and after Papua's 2022 split."""
    table = pd.read_parquet(Path(__file__).with_name("indonesia.parquet"))
    table["geometry"] = shapely.from_wkb(table["geometry"].to_numpy())
    return table.set_index(table["area"].rename(None))


def _schemes(targets: pd.Series) -> dict[str, dict[str, str]]:
    """For each scheme, the area that each district's code stands for."""
    return {
        scheme: {
            code: target
            for column in columns
            for code, target in zip(register()[column], targets, strict=True)
        }
        for scheme, columns in _SCHEME_COLUMNS.items()
    }


def _older_codes(targets: pd.Series) -> dict[str, dict[str, str]]:
    """The areas of codes that have been replaced.

    Kemendagri first numbered Papua Barat Daya otherwise, and has since reused two numbers.
    """
    first = register()["kemendagri_2022"]
    changed = first != register()["kemendagri_2025"]
    return {"kemendagri": dict(zip(first[changed], targets[changed], strict=True))}


@cache
def districts() -> Geography:
    """The 514 districts, under their BPS codes from before the split."""
    table = register()
    return Geography(
        table[["name", "province", "geometry"]],
        CREDIT,
        "district",
        _schemes(table["area"]),
        _older_codes(table["area"]),
        table[["population", "villages", "urban_villages", "elevation"]].astype(float),
    )


@cache
def provinces(after_split: bool = False) -> Geography:
    """The 34 provinces, or the 38 since 2022. A district's code stands for its province."""
    table = register()
    codes = table["bps_2022" if after_split else "area"].str[:2]
    names = table["province_2022" if after_split else "province"].groupby(codes).first()
    # The districts' borders do not meet exactly, which leaves slivers of holes between them.
    shapes = dissolve(table["geometry"], codes).map(
        lambda shape: shapely.union_all(
            shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(shape)))
        )
    )
    areas = pd.DataFrame({"name": names, "province": "", "geometry": shapes})
    schemes = _schemes(codes)
    for scheme, (column_before, column_after) in _SCHEME_COLUMNS.items():
        column = column_after if after_split else column_before
        for code_in_scheme, province in zip(table[column].str[:2], codes, strict=True):
            schemes[scheme][code_in_scheme] = province
            schemes[scheme][code_in_scheme + "00"] = province
    return Geography(areas.rename_axis(None), CREDIT, "province", schemes, _older_codes(codes))
