"""The Data page's sections for auxiliary files, and for covariates made from them."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.covariates.auxiliary import ROLES, Covariates
from fertility_atlas.covariates.pool import offered_covariates
from fertility_atlas.figures.tables.readable_tables import readable_table
from fertility_atlas.files.locations import base_name
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.sources import Aggregate, Derived
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.forms.reading_options import column_names
from fertility_atlas.ui.forms.source_form import SourceForm
from fertility_atlas.ui.uploads import auxiliary_uploads
from fertility_atlas.ui.widgets import choice

_MOST_YEARS = 200


def _remove(workspace: Workspace, path: KeyPath) -> None:
    workspace.edit({path: None})
    auxiliary_uploads.drop_absent_covariates(workspace)
    workspace.delete_unused_uploads()


def _add_covariate(
    workspace: Workspace, path: KeyPath, name: str, rule: dict[str, Any], is_complete: bool
) -> None:
    name = name.strip()
    if not (name and is_complete):
        raise Refusal("Give the new covariate a name, and choose its columns.")
    workspace.edit({(*path, name): rule})
    auxiliary_uploads.add_candidates(workspace, [name])


def _list_formulas(workspace: Workspace, path: KeyPath, formulas: dict[str, str]) -> None:
    for name, formula in formulas.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{show.plain(name)}** = {show.plain(formula)}")
            widgets.button(
                _("Remove"),
                partial(_remove, workspace, (*path, name)),
                key=f"remove {path} {name}",
                type="tertiary",
                icon=":material/delete:",
            )


def _factor_text(factor: float) -> str:
    return "" if factor == 1 else f" × {widgets.number_text(factor)}"


def _aggregate_formula(rule: Aggregate) -> str:
    def total(columns: list[str]) -> str:
        return _("sum of {columns}", columns=" + ".join(columns))

    if rule.count:
        formula = _("number of rows")
    elif rule.mean:
        formula = _("mean of {column}", column=rule.mean)
    else:
        formula = total(rule.sum)
    if rule.per:
        formula += f" / {total(rule.per)}"
    return formula + _factor_text(rule.times)


def _derived_formula(rule: Derived) -> str:
    ratio = f"{rule.of} / {rule.per}" if rule.per else rule.of
    formula = ratio + _factor_text(rule.times)
    return f"log({formula})" if rule.log else formula


def _aggregation_form(workspace: Workspace, form: SourceForm, table: Table) -> None:
    path = (*form.path, "aggregate")
    key = form.key
    names = column_names(table)
    with st.expander(
        _("If a row is a village: aggregate to areas"), expanded=bool(form.source.aggregate)
    ):
        _list_formulas(
            workspace,
            path,
            {name: _aggregate_formula(rule) for name, rule in form.source.aggregate.items()},
        )
        name_cell, kind_cell, columns_cell, divisor_cell, factor_cell = st.columns(
            [2, 2, 3, 3, 1.2]
        )
        with name_cell:
            name = widgets.text(_("Name"), choice(f"{key} name"))
        with kind_cell:
            kind = widgets.select(
                _("Kind"),
                choice(f"{key} kind"),
                {
                    "sum": _("Sum"),
                    "mean": _("Mean"),
                    "ratio": _("Ratio of sums"),
                    "count": _("Count"),
                },
            )
        rule: dict[str, Any] = {"count": True}
        with columns_cell:
            if kind == "mean":
                rule = {"mean": widgets.select(_("Column"), choice(f"{key} mean"), names)}
            elif kind != "count":
                rule = {
                    "sum": widgets.multiselect(_("Columns to add up"), choice(f"{key} sum"), names)
                }
        if kind == "ratio":
            with divisor_cell:
                rule["per"] = widgets.multiselect(
                    _("Divided by the sum of"), choice(f"{key} per"), names
                )
            with factor_cell:
                widgets.number(_("Times"), choice(f"{key} times", 100))
            rule["times"] = choice(f"{key} times", 100).value or 1
        widgets.button(
            _("Add this covariate"),
            partial(_add_covariate, workspace, path, name, rule, is_complete=all(rule.values())),
            key=f"{key} add",
        )


def _year_choice(form: SourceForm, table: Table) -> None:
    with suppress(Refusal):  # which reading the file shows again
        for column in table.resolve(form.source.columns.get("year", []))[:1]:
            years = sorted(set(as_text(table.distinct([column])[column])) - {""}, reverse=True)
            form.one_value(
                column, years[:_MOST_YEARS], _("Year to use"), _("Nearest to the survey's")
            )


def _what_was_read(workspace: Workspace, form: SourceForm, covariates: Covariates) -> None:
    notices = list(covariates.notices)
    for warnings in covariates.column_warnings.values():
        notices += warnings
    show.notices(notices)
    if covariates.problems:
        names = list(covariates.problems)
        st.caption(show.plain(_("Not usable as numbers yet: {names}.", names=names)))
        form.refused(covariates.problems[names[0]])
    form.areas(covariates.matching)
    if form.source.aggregate:
        show.table(
            readable_table(
                [
                    (_("Code"), covariates.frame.index, None),
                    *((name, values, 2) for name, values in covariates.frame.items()),
                ]
            ),
            _("Covariates"),
            most_rows=5,
        )
    summary = _(
        "Read: {columns:column|columns} for {count:area|areas}.",
        columns=covariates.frame.shape[1],
        count=len(covariates.frame),
    )
    offered_names = [
        name for name in workspace.analysis.model.covariates if name in covariates.frame
    ]
    if offered_names:
        summary += " " + _("Offered to the model: {names}.", names=offered_names)
    st.success(show.plain(summary))


def file_section(workspace: Workspace, position: int, is_uploaded: bool) -> None:
    """Draw the section of one auxiliary file: its preview, its controls, and what was read."""
    form = SourceForm(
        workspace,
        ("auxiliary", position),
        partial(auxiliary_uploads.guess_auxiliary, workspace, position),
    )
    with st.container(
        horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
    ):
        st.subheader(show.plain(base_name(form.source.file)), anchor=False)
        widgets.button(
            _("Remove this file"),
            partial(_remove, workspace, form.path),
            key=f"remove {form.key}",
            icon=":material/delete:",
        )
    table = form.open() if is_uploaded else None
    if table is None:
        return
    form.roles(table, ROLES, ("area",))
    _year_choice(form, table)
    _aggregation_form(workspace, form, table)
    form.options(table)
    try:
        covariates = workspace.runner.auxiliary(workspace.analysis, form.source)
    except Refusal as refusal:
        form.refused(refusal)
        return
    auxiliary_uploads.offer_file(workspace, position)
    _what_was_read(workspace, form, covariates)


def derived_covariates(workspace: Workspace) -> None:
    """Draw the form that makes a covariate from others, as a ratio or a logarithm."""
    try:
        pool = workspace.runner.pool(workspace.analysis)
    except Refusal:
        return  # the section that it concerns has shown it
    names = offered_covariates(pool, workspace.analysis)
    rules = workspace.analysis.derived
    if not names:
        return
    with st.expander(_("Make a covariate: per head, or a logarithm"), expanded=bool(rules)):
        formulas = {name: _derived_formula(rule) for name, rule in rules.items()}
        _list_formulas(workspace, ("derived",), formulas)
        show.warnings(problem.notice for name, problem in pool.problems.items() if name in rules)
        name_cell, source_cell, divisor_cell, factor_cell, log_cell = st.columns(
            [2, 3, 3, 1.2, 2], vertical_alignment="bottom"
        )
        with name_cell:
            name = widgets.text(_("Name"), choice("derived name"))
        with source_cell:
            rule = {"of": widgets.select(_("From"), choice("derived of"), names)}
        with divisor_cell:
            rule["per"] = widgets.select(_("Divided by"), choice("derived per"), names, none="–")
        with factor_cell:
            widgets.number(_("Times"), choice("derived times", 1))
        with log_cell:
            rule |= {
                "log": widgets.checkbox(_("Take the logarithm"), choice("derived log")),
                "times": choice("derived times", 1).value or 1,
            }
        widgets.button(
            _("Add this covariate"),
            partial(_add_covariate, workspace, ("derived",), name, rule, is_complete=True),
            key="derived add",
        )
