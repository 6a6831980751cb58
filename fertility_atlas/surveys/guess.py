"""Guessing the layout and roles of a file from no known programme, for the analyst to confirm."""

import re

from fertility_atlas.files.headings import spelled
from fertility_atlas.files.table import Table
from fertility_atlas.surveys.catalogue import LAYOUTS
from fertility_atlas.surveys.layout import Layout
from fertility_atlas.surveys.programme import Roles
from fertility_atlas.surveys.role_names import candidates, guess_role
from fertility_atlas.surveys.summed import age_of_heading

_INDICATORS = ("tfr", "afr", "gfr")
_ACROSS = {
    "births": r"births?|lahir|kelahiran",
    "exposure": r"exposure|women|wus|perempuan|wanita",
    "rate": "",
}


def _about(table: Table, column: str) -> tuple[set[str], set[str]]:
    """The years and the indicators that a column's heading names."""
    words = spelled(f"{column} {table.labels.get(column, '')}")
    return set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", words)), set(_INDICATORS).intersection(
        words.split()
    )


def _estimate_and_error(table: Table, kinds: tuple[str, ...]) -> Roles:
    """The latest year's estimate, with an error of the same year and indicator or with none."""
    errors = {own: kind for kind in reversed(kinds) for own in candidates(table, kind)}
    estimates = [own for own in candidates(table, "estimate") if own not in errors]
    if not estimates:
        return {errors[own]: [own] for own in list(errors)[-1:]}
    alike = [own for own in estimates if _about(table, own)[1] == _about(table, estimates[0])[1]]
    estimate = max(alike, key=lambda own: max(_about(table, own)[0], default=""))
    about, place = _about(table, estimate), table.columns.index

    def belongs(error: str) -> bool:
        """An error that does not say whose it is belongs to the estimate before it."""
        before = max(
            (own for own in estimates if place(own) < place(error)), key=place, default=estimates[0]
        )
        return all(
            (theirs or nearest) == ours
            for ours, theirs, nearest in zip(
                about, _about(table, error), _about(table, before), strict=True
            )
            if ours
        )

    fitting = sorted(
        filter(belongs, errors),
        key=lambda own: (kinds.index(errors[own]), place(own) < place(estimate), place(own)),
    )
    return {"estimate": [estimate]} | {errors[own]: [own] for own in fitting[:1]}


def _ages_across(table: Table, layout: Layout) -> Roles:
    """A column for each age group and role, if the table has no column of ages."""
    aged = [own for own in table.columns if age_of_heading(own)]
    roles = {
        role: [own for own in aged if re.search(_ACROSS[role], spelled(own))]
        for role in layout.across
    }
    return roles if roles and all(len(own) > 2 for own in roles.values()) else {}


def guess_roles(table: Table, name: str) -> Roles:
    """Every role but the area's."""
    layout = LAYOUTS[name]
    roles = {} if guess_role(table, "age") else _ages_across(table, layout)
    wanted = [*layout.one_of, *layout.required, *layout.optional, "year"]
    if "estimate" in wanted:
        roles = _estimate_and_error(table, layout.one_of)
        wanted = [*layout.optional, "year"]
    for role in (role for role in wanted if role not in roles):
        found = [
            c for c in guess_role(table, role) if not any(c in taken for taken in roles.values())
        ]
        if found and not (role in layout.one_of and roles.keys() & set(layout.one_of)):
            roles[role] = found
    return roles


def guess_layout(table: Table) -> str:
    for name, layout in LAYOUTS.items():
        roles = guess_roles(table, name)
        is_wide = any(len(roles.get(role, [])) > 1 for role in layout.across)
        required = layout.across if is_wide else layout.required
        if set(required) <= roles.keys() and (
            not layout.one_of or roles.keys() & set(layout.one_of)
        ):
            return name
    return "women" if guess_role(table, "age") else "area_estimates"


def guess_indicator(layout: Layout, roles: Roles) -> str:
    words = spelled(" ".join(roles.get("estimate", []))).split()
    named = [indicator for indicator in _INDICATORS if indicator in words]
    if "expected" in roles:
        return "relative_risk"
    return named[0] if named else "afr" if "asfr" in words else layout.indicators[0]
