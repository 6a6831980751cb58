"""How a file's labels were matched to the map's areas, and the controls that correct it."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from fertility_atlas.figures.tables.readable_tables import readable_table
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.places.area_labels import SCHEMES
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.widgets import Binding, setting
from geodata.names.matching import Match, Matching

_MOST_TO_RESOLVE = 20  # labels that are asked about at once
_LEAVE_OUT = "\0"  # the option for an empty match, as "" is a list's option for no answer


def _area_names(workspace: Workspace) -> dict[str, str]:
    geography, _notices = workspace.runner.map_and_notices(workspace.analysis)
    if geography is None:
        return {}
    return {area: f"{area} {name}" for area, name in geography.areas["name"].items()}


def _match_choice(path: KeyPath, label: str, names: dict[str, str], key: str) -> None:
    match = setting(*path, "matches", label)
    binding = Binding(
        f"{match.key} {key}",
        _LEAVE_OUT if match.value == "" else match.value,
        lambda area: match.write("" if area == _LEAVE_OUT else area),
    )
    options = {_LEAVE_OUT: _("Leave it out"), **names}
    widgets.select(_("“{label}” is", label=label), binding, options, none="–")


def _ask_about_unresolved(
    workspace: Workspace, path: KeyPath, unresolved: list[Match], names: dict[str, str]
) -> None:
    form_key = ".".join(map(str, path))
    for match in unresolved[:_MOST_TO_RESOLVE]:
        left, right = st.columns(2, vertical_alignment="bottom")
        with left:
            _match_choice(path, match.label, names, "open")
        if match.suggestion:
            with right:
                widgets.button(
                    _("Accept {area}", area=names[match.suggestion]),
                    partial(workspace.edit, {(*path, "matches", match.label): match.suggestion}),
                    key=f"{form_key} accept {match.label}",
                )
    if len(unresolved) > 1:
        empty_matches = {(*path, "matches", match.label): "" for match in unresolved}
        widgets.button(
            _("Leave all {count} out", count=len(unresolved)),
            partial(workspace.edit, empty_matches),
            key=f"{form_key} leave",
        )


def _table_of_matches(path: KeyPath, matches: Sequence[Match], names: dict[str, str]) -> None:
    form_key = ".".join(map(str, path))
    outcomes = {
        "code": _("by code"),
        "name": _("by name"),
        "chosen": _("as you chose"),
        "total": _("set aside as a total"),
        "left_out": _("left out"),
        "unknown": _("not found"),
        "conflict": _("code and name disagree"),
    }
    labels = [match.label for match in matches]
    areas = [names.get(match.area or "", "") for match in matches]
    title = _(
        "Matched: {matched} of {count:label|labels}",
        matched=sum(area != "" for area in areas),
        count=len(matches),
    )
    with st.expander(title):
        columns = [
            (_("In the file"), labels, None),
            (_("On the map"), areas, None),
            (_("How"), [outcomes[match.how] for match in matches], None),
        ]
        show.table(readable_table(columns), _("Matched areas"), most_rows=8)
        left, right = st.columns(2)
        with left:
            label = widgets.select(
                _("Change the match of"), widgets.choice(f"{form_key} label"), labels, none="–"
            )
        if label:
            with right:
                _match_choice(path, label, names, "change")


def draw(workspace: Workspace, path: KeyPath, matching: Matching | None) -> None:
    """Draw the switch of code schemes, the labels that need an answer, and all the matches."""
    names = _area_names(workspace)
    if matching is None or not names:
        return
    if matching.scheme:
        automatic = _("Automatic")
        if workspace.analysis.get(path).codes == "auto":
            automatic = _("Automatic: {scheme}", scheme=SCHEMES[matching.scheme])
        widgets.radio(
            _("The codes in this file are"), setting(*path, "codes"), {"auto": automatic, **SCHEMES}
        )
    _ask_about_unresolved(workspace, path, matching.unresolved, names)
    _table_of_matches(path, matching.matches, names)
