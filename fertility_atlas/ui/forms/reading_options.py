"""The controls for how a table is read: filters, missing values, recodes and formats."""

import re
from collections.abc import Callable
from typing import NamedTuple

import streamlit as st

from estimators.excerpts import excerpt
from estimators.notices import Refusal
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.widgets import Binding, setting

_LONGEST_LABEL = 60  # characters
_MOST_VALUES = 200  # of a column, to be offered in a list
_ENCODINGS = ("utf-8", "cp1252", "cp850", "cp1250", "cp1251", "mac_roman")


class Question(NamedTuple):
    """Something that a file may leave open, with the wording of each answer."""

    label: str
    answers: dict[str, str]


def questions() -> dict[str, Question]:
    """The questions that a file can raise, by the setting that answers them."""
    return {
        "decimal": Question(
            _("Decimal mark"),
            {".": _("Point: 1.234 is about one"), ",": _("Comma: 1.234 is about a thousand")},
        ),
        "dates": Question(
            _("Order in dates"), {"day_first": _("Day first"), "month_first": _("Month first")}
        ),
        "rse_unit": Question(
            _("Unit of the RSE"), {"percent": _("Percent"), "fraction": _("Fraction")}
        ),
    }


def column_names(table: Table) -> dict[str, str]:
    """Each column's name for a list, followed by its label in the file if it has one."""
    names = {column: column for column in table.columns}
    for column in names:
        if column in table.labels:
            names[column] = f"{column}: {excerpt(table.labels[column], _LONGEST_LABEL)}"
    return names


def _recode_text(rule: dict[str, float]) -> str:
    return "; ".join(f"{old}={widgets.number_text(new)}" for old, new in rule.items())


def _recode_rule(text: str) -> dict[str, float] | None:
    pairs = [part.rpartition("=") for part in re.split(r";|,\s", text) if part.strip()]
    if not all(sign and "=" not in old for old, sign, _new in pairs):
        raise Refusal("Write a recode as old=new, with semicolons between: 1=1; 2=0.")
    return {old.strip(): widgets.parse_typed_number(new) for old, _sign, new in pairs} or None


def _rules_in_force(source: TableFile) -> list[str]:
    filters = [
        _("Only rows where {column} is {values}.", column=column, values=values)
        for column, values in source.filter.items()
    ]
    missing_values = [
        _("Read as missing in {column}: {values}.", column=column, values=values)
        for column, values in source.missing.items()
    ]
    recodes = [
        _("{column} is recoded: {rule}.", column=column, rule=_recode_text(rule))
        for column, rule in source.recode.items()
    ]
    return [*filters, *missing_values, *recodes]


def _column_controls(path: KeyPath, table: Table) -> None:
    form_key = ".".join(map(str, path))
    column_cell, filter_cell, missing_cell, recode_cell = st.columns(4)
    with column_cell:
        column = widgets.select(
            _("Column"), widgets.choice(f"{form_key} column"), column_names(table)
        )
    values = sorted(set(as_text(table.sample[column])) - {""})[:_MOST_VALUES]
    labels = table.value_labels.get(column, {})
    names = {value: f"{value}: {labels[value]}" if value in labels else value for value in values}
    with filter_cell:
        widgets.multiselect(
            _("Keep only rows with"),
            setting(*path, "filter", column),
            names,
            accept_new_options=True,
        )
    with missing_cell:
        widgets.multiselect(
            _("Values that mean missing"),
            setting(*path, "missing", column),
            names,
            accept_new_options=True,
        )
    with recode_cell:
        recode = setting(*path, "recode", column, default={})
        widgets.text(
            _("Recode"),
            Binding(
                recode.key,
                _recode_text(recode.value),
                lambda text: recode.write(_recode_rule(text)),
            ),
            placeholder="1=1; 2=0; =0",
            help=_(
                "Old value, equals sign, new number. Nothing before the sign stands for an "
                "empty cell."
            ),
        )


def _format_controls(path: KeyPath, source: TableFile, guess_again: Callable[[], None]) -> None:
    decimal_cell, dates_cell, header_cell, encoding_cell = st.columns(4)
    for cell, key in ((decimal_cell, "decimal"), (dates_cell, "dates")):
        question = questions()[key]
        with cell:
            widgets.select(
                question.label, setting(*path, key), question.answers, none=_("Automatic")
            )
    with header_cell:
        widgets.number(
            _("Row of the header"),
            setting(*path, "header_row").then(guess_again),
            placeholder=_("Automatic"),
        )
    encodings = list(_ENCODINGS)
    if source.encoding and source.encoding not in encodings:
        encodings.append(source.encoding)
    with encoding_cell:
        widgets.select(_("Encoding"), setting(*path, "encoding"), encodings, none=_("Automatic"))


def draw(
    workspace: Workspace, path: KeyPath, table: Table, guess_again: Callable[[], None]
) -> None:
    """Draw the rules in force for the file at `path`, and an expander with their controls."""
    source = workspace.analysis.get(path)
    if rules := _rules_in_force(source):
        st.caption(show.bullets(rules))
    with st.expander(_("Filter, recode and reading options")):
        _column_controls(path, table)
        _format_controls(path, source, guess_again)
