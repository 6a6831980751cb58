"""The Data page's sections for auxiliary files, and for covariates made from them."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.covariates.auxiliary import ROLES
from fertility_atlas.covariates.pool import offered_covariates
from fertility_atlas.figures.tables.readable_tables import readable_table
from fertility_atlas.files.locations import base_name
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import method_of
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.sources import Aggregate
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.forms.source_form import SourceForm, column_names
from fertility_atlas.ui.uploads import other_uploads
from fertility_atlas.ui.widgets import choice


def _remove(work: Workspace, path: KeyPath) -> None:
    work.edit({path: None})
    other_uploads.drop_absent_covariates(work)
    work.delete_unused_uploads()


def _add(work: Workspace, path: KeyPath, name: str, rule: dict[str, Any], complete: bool) -> None:
    if not (name.strip() and complete):
        raise Refusal("Give the new covariate a name, and choose its columns.")
    work.edit({(*path, name.strip()): rule})
    if method_of(work.analysis.model).weighs_covariates:
        work.edit(
            {
                ("model", "covariates"): list(
                    dict.fromkeys([*work.analysis.model.covariates, name.strip()])
                )
            }
        )


def _listed(work: Workspace, path: KeyPath, formulas: dict[str, str]) -> None:
    for name, formula in formulas.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{show.plain(name)}** = {show.plain(formula)}")
            widgets.button(
                _("Remove"),
                partial(_remove, work, (*path, name)),
                key=f"remove {path} {name}",
                type="tertiary",
                icon=":material/delete:",
            )


def _times(factor: float) -> str:
    return f" × {widgets.spelled(factor)}" * (factor != 1)


def _formula(rule: Aggregate) -> str:
    def total(columns: list[str]) -> str:
        return _("sum of {columns}", columns=" + ".join(columns))

    top = (
        _("number of rows")
        if rule.count
        else _("mean of {column}", column=rule.mean)
        if rule.mean
        else total(rule.sum)
    )
    return top + f" / {total(rule.per)}" * bool(rule.per) + _times(rule.times)


def _aggregation(work: Workspace, form: SourceForm, table: Table) -> None:
    path, key, names = (*form.path, "aggregate"), form.key, column_names(table)
    with st.expander(
        _("A row is a village: aggregate to areas"), expanded=bool(form.source.aggregate)
    ):
        _listed(work, path, {name: _formula(rule) for name, rule in form.source.aggregate.items()})
        places = st.columns([2, 2, 3, 3, 1.2])
        with places[0]:
            name = widgets.text(_("Name"), choice(f"{key} name"))
        with places[1]:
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
        with places[2]:
            if kind == "mean":
                rule = {"mean": widgets.select(_("Column"), choice(f"{key} mean"), names)}
            elif kind != "count":
                rule = {"sum": widgets.several(_("Columns to add up"), choice(f"{key} sum"), names)}
        if kind == "ratio":
            with places[3]:
                rule["per"] = widgets.several(
                    _("Divided by the sum of"), choice(f"{key} per"), names
                )
            with places[4]:
                widgets.number(_("Times"), choice(f"{key} times", 100))
            rule["times"] = choice(f"{key} times", 100).value or 1
        widgets.button(
            _("Add this covariate"),
            partial(_add, work, path, name, rule, all(rule.values())),
            key=f"{key} add",
        )


def _year(form: SourceForm, table: Table) -> None:
    with suppress(Refusal):  # which reading the file shows again
        for column in table.resolve(form.source.columns.get("year", []))[:1]:
            years = sorted(set(as_text(table.distinct([column])[column])) - {""}, reverse=True)
            form.one_value(column, years[:200], _("Year to use"), _("Nearest to the survey's"))


def auxiliary(work: Workspace, position: int, at_hand: bool) -> None:
    form = SourceForm(
        work, ("auxiliary", position), partial(other_uploads.guess_auxiliary, work, position)
    )
    with st.container(
        horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
    ):
        st.subheader(show.plain(base_name(form.source.file)), anchor=False)
        widgets.button(
            _("Remove this file"),
            partial(_remove, work, form.path),
            key=f"remove {form.key}",
            icon=":material/delete:",
        )
    table = form.open() if at_hand else None
    if table is None:
        return
    form.roles(table, ROLES, ("area",))
    _year(form, table)
    _aggregation(work, form, table)
    form.options(table)
    try:
        found = work.runner.auxiliary(work.analysis, form.source)
    except Refusal as refusal:
        form.refused(refusal)
        return
    other_uploads.offer_file(work, position)
    show.notices(
        [*found.notices, *(doubt for doubts in found.column_warnings.values() for doubt in doubts)]
    )
    for problem in list(found.problems.values())[:1]:
        st.caption(show.plain(_("Not usable as numbers yet: {names}.", names=list(found.problems))))
        form.refused(problem)
    form.areas(found.matching)
    if form.source.aggregate:
        show.table(
            readable_table(
                [
                    (_("Code"), found.frame.index, None),
                    *((name, values, 2) for name, values in found.frame.items()),
                ]
            ),
            _("Covariates"),
            5,
        )
    told = _(
        "Read: {columns:column|columns} for {count:area|areas}.",
        columns=found.frame.shape[1],
        count=len(found.frame),
    )
    if used := [name for name in work.analysis.model.covariates if name in found.frame]:
        told += " " + _("Offered to the model: {names}.", names=used)
    st.success(show.plain(told))


def derived(work: Workspace) -> None:
    try:
        pool = work.runner.pool(work.analysis)
    except Refusal:
        return  # the section that it concerns has shown it
    names, rules = offered_covariates(pool, work.analysis), work.analysis.derived
    if not names:
        return
    with st.expander(_("Make a covariate: per head, or a logarithm"), expanded=bool(rules)):
        ratios = {
            name: rule.of + f" / {rule.per}" * bool(rule.per) + _times(rule.times)
            for name, rule in rules.items()
        }
        _listed(
            work,
            ("derived",),
            {name: f"log({ratio})" if rules[name].log else ratio for name, ratio in ratios.items()},
        )
        show.warnings(problem.notice for name, problem in pool.problems.items() if name in rules)
        places = st.columns([2, 3, 3, 1.2, 2], vertical_alignment="bottom")
        with places[0]:
            name = widgets.text(_("Name"), choice("derived name"))
        with places[1]:
            rule = {"of": widgets.select(_("From"), choice("derived of"), names)}
        with places[2]:
            rule["per"] = widgets.select(_("Divided by"), choice("derived per"), names, none="–")
        with places[3]:
            widgets.number(_("Times"), choice("derived times", 1))
        with places[4]:
            rule |= {
                "log": widgets.toggle(_("Take the logarithm"), choice("derived log")),
                "times": choice("derived times", 1).value or 1,
            }
        widgets.button(
            _("Add this covariate"),
            partial(_add, work, ("derived",), name, rule, True),
            key="derived add",
        )
