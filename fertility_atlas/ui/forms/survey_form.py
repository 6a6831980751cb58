"""The controls behind "Change how it is read", for one survey."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from estimators.indicators import INDICATORS
from fertility_atlas.files.formats import opening
from fertility_atlas.files.locations import base_name
from fertility_atlas.files.table import Table
from fertility_atlas.hosting import access
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _, say
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.roles import ROLES
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import LAYOUTS, layout_of
from fertility_atlas.surveys.columns.calendars import CALENDARS
from fertility_atlas.surveys.method_account import VARIANCES
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.surveys.scanning.birth_dates_sql import BIRTH_ROLES
from fertility_atlas.surveys.stacked_files.countries import countries_in
from fertility_atlas.ui import widgets
from fertility_atlas.ui.forms.source_form import SourceForm
from fertility_atlas.ui.uploads import survey_uploads
from fertility_atlas.ui.widgets import Bound, setting


def _settings(work: Workspace, path: KeyPath, survey: Survey) -> None:
    layout = layout_of(survey)
    marital = INDICATORS[work.analysis.indicator].is_marital
    methods = {
        "exposure": _("Months lived within marriage"),
        "open_interval": _("Open birth intervals (biased)"),
    }
    controls = {
        "reference_months": partial(
            widgets.number, _("Reference period (months)"), placeholder=f"{layout.months:g}"
        ),
        "births_months": partial(widgets.number, _("Months that reported births cover")),
        "variance": partial(
            widgets.select,
            _("Variance from"),
            options={key: say(name) for key, name in VARIANCES.items()},
        ),
        "multiplier": partial(widgets.number, _("Multiplier for twins")),
        "marital_method": partial(widgets.select, _("Marital fertility from"), options=methods),
        "calendar": partial(
            widgets.select,
            _("Calendar of the dates"),
            options={key: _(calendar.label) for key, calendar in CALENDARS.items()},
            none=_("Automatic"),
        ),
        "year": partial(widgets.number, _("Year of the survey")),
        "programme": partial(widgets.text, _("Survey programme"), max_chars=40),
        "shift_ages": partial(widgets.toggle, _("Shift ages back to the time of the birth")),
    }
    needless = {
        "births_months": not survey.columns.get("births"),
        "shift_ages": not survey.columns.get("births"),
        "marital_method": not marital,
        "year": bool(survey.columns.get("year")),
        "calendar": not survey.columns.get("interview"),
        "programme": not work.analysis.rounds,
    }
    keys = [
        key
        for key in controls
        if key in (*layout.options, "calendar", "year", "programme") and not needless.get(key)
    ]
    for start in range(0, len(keys), 4):
        for place, key in zip(
            st.columns(4, vertical_alignment="bottom"), keys[start : start + 4], strict=False
        ):
            with place:
                controls[key](setting(*path, key))
    if "invalid_rows" in layout.options:
        rows = setting(*path, "invalid_rows")
        widgets.toggle(
            _("Leave invalid rows out, and say so"),
            Bound(
                rows.key,
                rows.value == "leave_out",
                lambda on: rows.write("leave_out" if on else None),
            ),
        )


def second_file(
    work: Workspace,
    path: KeyPath,
    label: str,
    roles: tuple[str, ...],
    add: Callable[[KeyPath, Workspace, str, Path], None],
    required: tuple[str, ...],
) -> None:
    """The upload of a survey's file of births or of clusters, or its roles once it is there."""
    if (source := work.analysis.get(path)) is None:
        key = "-".join(map(str, path)).removeprefix("survey-")
        widgets.upload(
            label, key, opening.SUFFIXES, partial(add, path[:-1]), access.settings().shared_files()
        )
        return
    form = SourceForm(work, path)
    if table := form.open():
        form.roles(table, roles, required)
        form.options(table)
    widgets.button(
        _("Remove {file}", file=base_name(source.file)),
        partial(work.edit, {path: None}),
        key=f"{form.key} remove",
    )


def births_file(work: Workspace, path: KeyPath) -> None:
    label = _("File with a row for each birth, such as bh.sav")
    second_file(work, (*path, "births"), label, BIRTH_ROLES, survey_uploads.add_births, BIRTH_ROLES)


def _country(form: SourceForm, table: Table) -> None:
    """The choice among the countries of a stacked file."""
    countries = countries_in(table)
    if len(countries.values) < 2:
        return
    kept = form.source.filter.get(countries.column)
    chosen = next((name for name, texts in countries.values.items() if texts == kept), None)

    def choose(name: str | None) -> None:
        form.work.edit(
            {
                (*form.path, "filter", countries.column): countries.values.get(name or ""),
                (*form.path, "columns", "area"): None if name else [countries.column],
            }
        )
        form.guess_again()

    widgets.select(
        _("Country"),
        Bound(f"{form.key} country", chosen, choose),
        list(countries.values),
        none=_("All, side by side"),
        width=300,
    )


def reading(form: SourceForm, table: Table, births_asked: bool) -> None:
    work, path, survey = form.work, form.path, form.source
    layout = layout_of(survey)
    if survey.programme in PROGRAMMES:
        _country(form, table)
    widgets.select(
        _("What is a row?"),
        Bound(f"{form.key} layout", survey.layout, partial(survey_uploads.read_afresh, work, path)),
        {name: _(own.label) for name, own in LAYOUTS.items()},
        width=480,
    )
    if layout.one_of and layout.needs_one_of:
        st.caption(
            _(
                "Roles marked * are needed, and one of: {roles}.",
                roles=[_(ROLES[role]) for role in layout.one_of],
            )
        )
    form.roles(table, layout.roles, layout.required, layout.multi_column_roles)
    _settings(work, path, survey)
    form.options(table)
    if "births" in layout.options and not births_asked:
        with st.expander(_("Births are in a second file"), expanded=survey.births is not None):
            births_file(work, path)
    if layout.microdata:
        with st.expander(
            _("The survey has no district column: add its GPS file, or a table of clusters"),
            expanded=survey.clusters is not None,
        ):
            label = _("GPS file (a zipped shapefile or a table), or clusters with their areas")
            roles = ("cluster", "area", "latitude", "longitude", "region")
            second_file(
                work, (*path, "clusters"), label, roles, survey_uploads.add_clusters, ("cluster",)
            )
