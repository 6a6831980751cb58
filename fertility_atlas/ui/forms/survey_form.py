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
from fertility_atlas.ui import column_layout, widgets
from fertility_atlas.ui.forms.source_form import SourceForm
from fertility_atlas.ui.uploads import survey_roles, survey_uploads
from fertility_atlas.ui.widgets import Binding, setting


def _setting_controls(survey: Survey) -> dict[str, Callable[[Binding], object]]:
    """For each of a survey's settings, what draws its widget."""
    layout = layout_of(survey)
    methods = {
        "exposure": _("Months lived within marriage"),
        "open_interval": _("Open birth intervals (biased)"),
    }
    return {
        "reference_months": partial(
            widgets.number, _("Reference period (months)"), placeholder=f"{layout.months:g}"
        ),
        "births_months": partial(widgets.number, _("Months covered by the reported births")),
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
        "shift_ages": partial(widgets.checkbox, _("Shift ages back to the time of the birth")),
    }


def _survey_settings(workspace: Workspace, path: KeyPath, survey: Survey) -> None:
    layout = layout_of(survey)
    controls = _setting_controls(survey)
    is_needless = {
        "births_months": not survey.columns.get("births"),
        "shift_ages": not survey.columns.get("births"),
        "marital_method": not INDICATORS[workspace.analysis.indicator].is_marital,
        "year": bool(survey.columns.get("year")),
        "calendar": not survey.columns.get("interview"),
        "programme": not workspace.analysis.rounds,
    }
    keys = [
        key
        for key in controls
        if key in (*layout.options, "calendar", "year", "programme") and not is_needless.get(key)
    ]
    for cell, key in column_layout.cells(keys, per_row=4, alignment="bottom"):
        with cell:
            controls[key](setting(*path, key))
    if "invalid_rows" in layout.options:
        invalid_rows = setting(*path, "invalid_rows")
        widgets.checkbox(
            _("Leave invalid rows out, and say so"),
            Binding(
                invalid_rows.key,
                invalid_rows.value == "leave_out",
                lambda is_checked: invalid_rows.write("leave_out" if is_checked else None),
            ),
        )


def _second_file(
    workspace: Workspace,
    path: KeyPath,
    label: str,
    roles: tuple[str, ...],
    add: Callable[[KeyPath, Workspace, str, Path], None],
    required: tuple[str, ...],
) -> None:
    """The upload of a survey's file of births or of clusters, or its roles once it is there."""
    source = workspace.analysis.get(path)
    if source is None:
        key = "-".join(map(str, path)).removeprefix("survey-")
        widgets.upload(
            label, key, opening.SUFFIXES, partial(add, path[:-1]), access.settings().shared_files()
        )
        return
    form = SourceForm(workspace, path)
    if table := form.open():
        form.roles(table, roles, required)
        form.options(table)
    widgets.button(
        _("Remove {file}", file=base_name(source.file)),
        partial(workspace.edit, {path: None}),
        key=f"{form.key} remove",
    )


def births_file(workspace: Workspace, path: KeyPath) -> None:
    """Draw the upload of a survey's file of births, or its controls once it is there."""
    label = _("File with a row for each birth, such as bh.sav")
    _second_file(
        workspace,
        (*path, "births"),
        label,
        roles=BIRTH_ROLES,
        required=BIRTH_ROLES,
        add=survey_uploads.add_births,
    )


def _country_choice(form: SourceForm, table: Table) -> None:
    """The choice among the countries of a stacked file."""
    countries = countries_in(table)
    if len(countries.values) < 2:
        return
    filter_values = form.source.filter.get(countries.column)
    country = next(
        (name for name, texts in countries.values.items() if texts == filter_values), None
    )

    def choose(name: str | None) -> None:
        form.workspace.edit(
            {
                (*form.path, "filter", countries.column): countries.values.get(name or ""),
                (*form.path, "columns", "area"): None if name else [countries.column],
            }
        )
        form.guess_again()

    widgets.select(
        _("Country"),
        Binding(f"{form.key} country", country, choose),
        list(countries.values),
        none=_("All, side by side"),
        width=300,
    )


def draw(form: SourceForm, table: Table, births_file_is_asked_for: bool) -> None:
    """Draw a survey's layout, roles, settings and further files."""
    workspace = form.workspace
    path = form.path
    survey = form.source
    layout = layout_of(survey)
    if survey.programme in PROGRAMMES:
        _country_choice(form, table)
    widgets.select(
        _("What is a row?"),
        Binding(
            f"{form.key} layout", survey.layout, partial(survey_roles.read_afresh, workspace, path)
        ),
        {name: _(other_layout.label) for name, other_layout in LAYOUTS.items()},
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
    _survey_settings(workspace, path, survey)
    form.options(table)
    if "births" in layout.options and not births_file_is_asked_for:
        with st.expander(
            _("If the births are in a second file"), expanded=survey.births is not None
        ):
            births_file(workspace, path)
    if layout.microdata:
        with st.expander(
            _("If the survey has no district column: add its GPS file, or a table of clusters"),
            expanded=survey.clusters is not None,
        ):
            label = _("GPS file (a zipped shapefile or a table), or clusters with their areas")
            roles = ("cluster", "area", "latitude", "longitude", "region")
            _second_file(
                workspace,
                (*path, "clusters"),
                label,
                roles=roles,
                required=("cluster",),
                add=survey_uploads.add_clusters,
            )
