"""The controls that every uploaded table shares: how to read it, its roles and its areas."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import partial

import pandas as pd
import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.figures.tables.readable_tables import readable_table
from fertility_atlas.files.formats.opening import SeveralMembers
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.files.values import AmbiguousFile
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.places.area_labels import SCHEMES, Unmatched
from fertility_atlas.places.repeated_areas import SeveralRows
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.roles import ROLES, SEVERAL
from fertility_atlas.surveys.scanning.scan import InvalidRows
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.widgets import Bound, setting
from geodata.names.matching import Match, Matching

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _MOST_TO_RESOLVE = 5, 60, 20
_LEAVE_OUT = "\0"


def answers() -> dict[str, tuple[str, dict[str, str]]]:
    """For each question that a file can raise: its wording, and the answers."""
    return {
        "decimal": (
            _("Decimal mark"),
            {".": _("Point: 1.234 is about one"), ",": _("Comma: 1.234 is about a thousand")},
        ),
        "dates": (
            _("Order in dates"),
            {"day_first": _("Day first"), "month_first": _("Month first")},
        ),
        "rse_unit": (_("Unit of the RSE"), {"percent": _("Percent"), "fraction": _("Fraction")}),
    }


def column_names(table: Table) -> dict[str, str]:
    return {
        column: f"{column}: {table.labels[column][:60]}" if column in table.labels else column
        for column in table.columns
    }


class SourceForm:
    def __init__(
        self, work: Workspace, path: KeyPath, guess_again: Callable[[], None] = lambda: None
    ) -> None:
        self.work, self.path, self.guess_again = work, path, guess_again
        self.source = work.analysis.get(path)
        self.key = ".".join(map(str, path))

    def open(self) -> Table | None:
        """Preview the table, or say why it cannot be opened."""
        try:
            table = self.work.runner.table(self.source)
            if len(table.sheets) > 1:
                widgets.select(
                    _("Sheet"),
                    setting(*self.path, "sheet").then(self.guess_again),
                    table.sheets,
                    none=_("Automatic"),
                    width=300,
                )
            head = table.sample.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
        except Refusal as refusal:
            self.refused(refusal)
            if (
                self.source.sheet
                or self.source.header_row
                or self.source.encoding
                or self.source.member
            ):
                defaults = {
                    (*self.path, key): None for key in ("sheet", "header_row", "encoding", "member")
                }
                widgets.button(
                    _("Read it automatically again"),
                    lambda: self.work.edit(defaults),
                    key=f"{self.key} reset",
                )
            return None
        names = column_names(table)
        show.table(
            readable_table((names[column], as_text(cells), None) for column, cells in head.items()),
            _("The first rows of {file}", file=table.name),
        )
        return table

    def roles(
        self,
        table: Table,
        roles: Iterable[str],
        required: Iterable[str] = (),
        several: Collection[str] = SEVERAL,
    ) -> None:
        names, roles = column_names(table), list(roles)
        for start in range(0, len(roles), 4):
            for place, role in zip(st.columns(4), roles[start : start + 4], strict=False):
                bound = setting(*self.path, "columns", role, default=[])
                columns, label = bound.value, _(ROLES[role]) + " *" * (role in required)
                if role in ("estimate", "births"):
                    bound = Bound(bound.key, columns, partial(self.choose_figures, role))
                with suppress(Refusal):
                    columns = table.resolve(columns)
                with place:
                    if role in several:
                        widgets.several(label, Bound(bound.key, columns, bound.write), names)
                    else:
                        one = Bound(bound.key, next(iter(columns), None), bound.write)
                        widgets.select(label, one, names, none="–")

    def choose_figures(self, role: str, columns: list[str] | str | None) -> None:
        """The rate that was recognised in the old column says nothing of the new one."""
        self.work.edit(
            {(*self.path, "columns", role): columns or None, (*self.path, "indicator"): None}
        )

    def options(self, table: Table) -> None:
        source = self.source
        rules = [
            *(
                _("Only rows where {column} is {values}.", column=c, values=v)
                for c, v in source.filter.items()
            ),
            *(
                _("In {column}, {values} means missing.", column=c, values=v)
                for c, v in source.missing.items()
            ),
            *(
                _("{column} is recoded: {rule}.", column=c, rule=_recode_text(v))
                for c, v in source.recode.items()
            ),
        ]
        if rules:
            st.caption(show.bullets(rules))
        with st.expander(_("Filter, recode and reading options")):
            first, *places = st.columns(4)
            with first:
                column = widgets.select(
                    _("Column"), widgets.choice(f"{self.key} column"), column_names(table)
                )
            seen = sorted(set(as_text(table.sample[column])) - {""})[:200]
            labels = table.value_labels.get(column, {})
            values = {
                value: f"{value}: {labels[value]}" if value in labels else value for value in seen
            }
            with places[0]:
                widgets.several(
                    _("Keep only rows with"),
                    setting(*self.path, "filter", column),
                    values,
                    accept_new_options=True,
                )
            with places[1]:
                widgets.several(
                    _("Values that mean missing"),
                    setting(*self.path, "missing", column),
                    values,
                    accept_new_options=True,
                )
            with places[2]:
                recode = setting(*self.path, "recode", column, default={})
                typed = Bound(
                    recode.key,
                    _recode_text(recode.value),
                    lambda text: recode.write(_recode_rule(text)),
                )
                widgets.text(
                    _("Recode"),
                    typed,
                    placeholder="1=1; 2=0; =0",
                    help=_(
                        "Old value, equals sign, new number. Nothing before the sign stands for an "
                        "empty cell."
                    ),
                )
            places = list(st.columns(4))
            for place, key in zip(places, ("decimal", "dates"), strict=False):
                with place:
                    widgets.select(
                        answers()[key][0],
                        setting(*self.path, key),
                        answers()[key][1],
                        none=_("Automatic"),
                    )
            with places[2]:
                widgets.number(
                    _("Row of the header"),
                    setting(*self.path, "header_row").then(self.guess_again),
                    placeholder=_("Automatic"),
                )
            with places[3]:
                widgets.select(
                    _("Encoding"),
                    setting(*self.path, "encoding"),
                    dict.fromkeys(
                        filter(
                            None,
                            [
                                "utf-8",
                                "cp1252",
                                "cp850",
                                "cp1250",
                                "cp1251",
                                "mac_roman",
                                source.encoding,
                            ],
                        )
                    ).keys(),
                    none=_("Automatic"),
                )

    def refused(self, refusal: Refusal) -> None:
        """The refusal, with the control that answers it."""
        show.error(refusal.notice)
        if isinstance(refusal, AmbiguousFile):
            label, options = answers()[refusal.setting]
            bound = setting(*self.path, refusal.setting)
            widgets.radio(label, Bound(f"{bound.key} asked", bound.value, bound.write), options)
        elif isinstance(refusal, SeveralMembers):
            widgets.select(
                _("Table in the zip"),
                setting(*self.path, "member").then(self.guess_again),
                refusal.names,
                none="–",
                width=400,
            )
        elif isinstance(refusal, SeveralRows):
            self.one_value(refusal.column, refusal.values, refusal.column, "–")
        elif isinstance(refusal, InvalidRows):
            # A survey's second file, of births, follows the survey's own setting.
            owner = self.path if hasattr(self.source, "invalid_rows") else self.path[:-1]
            widgets.button(
                _("Leave such rows out, and say so"),
                lambda: self.work.edit({(*owner, "invalid_rows"): "leave_out"}),
                key=f"{self.key} leave rows",
            )
        elif isinstance(refusal, Unmatched):
            self.areas(refusal.matching)

    def one_value(self, column: str, values: list[str], label: str, none: str) -> None:
        """A filter that keeps one of a column's values."""
        bound = setting(*self.path, "filter", column, default=[])
        one = Bound(f"{bound.key} one {none}", next(iter(bound.value), None), bound.write)
        widgets.select(label, one, values, none=none, width=300)

    def _area_names(self) -> dict[str, str]:
        geography = self.work.runner.map_and_notices(self.work.analysis)[0]
        return (
            {}
            if geography is None
            else {area: f"{area} {name}" for area, name in geography.areas["name"].items()}
        )

    def _answer(self, label: str, names: dict[str, str], key: str) -> None:
        bound = setting(*self.path, "matches", label)
        shown = Bound(
            f"{bound.key} {key}",
            _LEAVE_OUT if bound.value == "" else bound.value,
            lambda area: bound.write("" if area == _LEAVE_OUT else area),
        )
        widgets.select(
            _("“{label}” is", label=label),
            shown,
            {_LEAVE_OUT: _("Leave it out"), **names},
            none="–",
        )

    def _resolve(self, unresolved: list[Match], names: dict[str, str]) -> None:
        for match in unresolved[:_MOST_TO_RESOLVE]:
            left, right = st.columns(2, vertical_alignment="bottom")
            with left:
                self._answer(match.label, names, "open")
            if area := match.suggestion:
                accept = {(*self.path, "matches", match.label): area}
                with right:
                    widgets.button(
                        _("Accept {area}", area=names[area]),
                        partial(self.work.edit, accept),
                        key=f"{self.key} accept {match.label}",
                    )
        if len(unresolved) > 1:
            leave = {(*self.path, "matches", match.label): "" for match in unresolved}
            widgets.button(
                _("Leave all {count} out", count=len(unresolved)),
                lambda: self.work.edit(leave),
                key=f"{self.key} leave",
            )

    def areas(self, matching: Matching | None) -> None:
        """How each label was matched, with the scheme switch and the analyst's own answers."""
        names = self._area_names()
        if matching is None or not names:
            return
        if matching.scheme:
            automatic = (
                _("Automatic: {scheme}", scheme=SCHEMES[matching.scheme])
                if self.source.codes == "auto"
                else _("Automatic")
            )
            widgets.radio(
                _("The codes in this file are"),
                setting(*self.path, "codes"),
                {"auto": automatic, **SCHEMES},
            )
        self._resolve(matching.unresolved, names)
        how = {
            "code": _("by code"),
            "name": _("by name"),
            "chosen": _("as you chose"),
            "total": _("set aside as a total"),
            "left_out": _("left out"),
            "unknown": _("not found"),
            "conflict": _("code and name disagree"),
        }
        rows = pd.DataFrame(
            [(m.label, names.get(m.area or "", ""), how[m.how]) for m in matching.matches]
        )
        with st.expander(
            _(
                "Matched: {matched} of {count:label|labels}",
                matched=int((rows[1] != "").sum()),
                count=len(rows),
            )
        ):
            show.table(
                readable_table(
                    zip(
                        (_("In the file"), _("On the map"), _("How")),
                        rows.T.to_numpy(),
                        [None] * 3,
                        strict=True,
                    )
                ),
                _("Matched areas"),
                8,
            )
            left, right = st.columns(2)
            with left:
                label = widgets.select(
                    _("Change the match of"), widgets.choice(f"{self.key} label"), rows[0], none="–"
                )
            if label:
                with right:
                    self._answer(label, names, "change")


def _recode_text(rule: dict[str, float]) -> str:
    return "; ".join(f"{old}={widgets.spelled(new)}" for old, new in rule.items())


def _recode_rule(text: str) -> dict[str, float] | None:
    pairs = [part.rpartition("=") for part in re.split(r";|,\s", text) if part.strip()]
    if not all(sign and "=" not in old for old, sign, _new in pairs):
        raise Refusal("Write a recode as old=new, with semicolons between: 1=1; 2=0.")
    return {old.strip(): widgets.typed_number(new) for old, _sign, new in pairs} or None
