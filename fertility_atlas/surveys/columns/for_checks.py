"""Columns that have no role, and that the checks read beside those that have one."""

from collections.abc import Mapping

from fertility_atlas.files.column_headings import columns_called
from fertility_atlas.files.table import Table

MARITAL_STATUS = (
    r"r404|v50[12]|marstd?|mstatus|currmarr|status (per)?kawin(an)?|(current )?marital( status)?"
    r"|(ever |never )?married|(pernah )?(kawin|menikah)"
)
_PROVINCE = (
    r"(kode |kd |nama |id )?(prov|pro[vp]insi|province|region|state)( code| name| id)?"
    r"|r101|h?v024|v101|hh7|statefip"
)
CHILDS_SEX = r"b4( 0?1)?|bh3|kidsex( 0?1)?"


def watched_columns(table: Table, roles: Mapping[str, list[str]]) -> dict[str, str]:
    """The column, if any, of `marital` status, of the `province` and of a child's sex."""
    area_columns = roles.get("area", [])
    province_columns = columns_called(table, _PROVINCE)
    is_within_provinces = bool(area_columns) and set(area_columns).isdisjoint(province_columns)
    candidates = {
        "marital": columns_called(table, MARITAL_STATUS) or roles.get("married", []),
        "province": province_columns if is_within_provinces else [],
        "childs_sex": columns_called(table, CHILDS_SEX),
    }
    return {name: columns[0] for name, columns in candidates.items() if columns}
