"""Guessing a table's layout and roles from its column names, for the analyst to confirm.

The names are those of English and Indonesian tables, SUSENAS, PODES, DHS and IPUMS.
"""

from fertility_atlas.files.headings import spelled
from fertility_atlas.files.table import Table
from fertility_atlas.surveys.catalogue import LAYOUTS
from fertility_atlas.surveys.role_names import guess_role


def guess_roles(table: Table, layout: str) -> dict[str, list[str]]:
    """Every role but the area's."""
    own = LAYOUTS[layout]
    roles: dict[str, list[str]] = {}
    for role in (*own.one_of, *own.required, *own.optional):
        found = [
            c for c in guess_role(table, role) if not any(c in taken for taken in roles.values())
        ]
        if found and not (role in own.one_of and roles.keys() & set(own.one_of)):
            roles[role] = found
    return roles


def guess_layout(table: Table) -> str:
    for name in LAYOUTS:
        layout, roles = LAYOUTS[name], guess_roles(table, name)
        if set(layout.required) <= roles.keys() and (
            not layout.one_of or roles.keys() & set(layout.one_of)
        ):
            return name
    return "women" if guess_role(table, "age") else "area_estimates"


def guess_indicator(layout: str, roles: dict[str, list[str]]) -> str:
    words = spelled(" ".join(roles.get("estimate", []))).split()
    named = [indicator for indicator in ("tfr", "afr", "gfr") if indicator in words]
    if "expected" in roles:
        return "relative_risk"
    return named[0] if named else "afr" if "asfr" in words else LAYOUTS[layout].indicators[0]
