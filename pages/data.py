"""The Data page: the analyst's files, and how each was read."""

import streamlit as st

from estimators.notices import N_
from fertility_atlas import i18n
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.files.formats.opening import SUFFIXES
from fertility_atlas.files.locations import base_name
from fertility_atlas.hosting import access
from fertility_atlas.i18n import _
from fertility_atlas.saved import atlas_file
from fertility_atlas.ui import page_frame, show, widgets
from fertility_atlas.ui.forms import auxiliary_forms, boundary_form, sources_section, survey_section
from fertility_atlas.ui.uploads import auxiliary_uploads, reopening, survey_uploads
from fertility_atlas.ui.views import recent_list

workspace = page_frame.open_page(__file__, N_("Did it understand my files?"))
shared_files = access.settings().shared_files()

upload_box, example_box, reopen_box = st.columns(3, border=True)
with upload_box:
    widgets.upload(
        _("Upload your survey"), "survey", SUFFIXES, survey_uploads.add_survey, shared_files
    )
with example_box:
    titles = {key: _(example.title) for key, example in EXAMPLES.items()}
    open_example = widgets.Binding("example", workspace.example, workspace.use_example)
    widgets.select(
        _("Or open an example"),
        open_example,
        titles,
        none=None if workspace.example else _("Your own data"),
    )
    if workspace.example and workspace.set_aside:
        widgets.button(_("Back to my own data"), workspace.leave_example)
    if workspace.example:
        with st.popover(_("Its files, as templates")):
            for name, path in EXAMPLES[workspace.example].files().items():
                show.download(name, name, path.read_bytes)
with reopen_box:
    widgets.upload(
        _("Or reopen a saved analysis"), "saved", (atlas_file.SUFFIX, ".toml"), reopening.open_saved
    )

recent_list.draw(workspace)

missing_files = survey_section.ask_for_missing_files(workspace)

rounds = survey_section.draw(workspace)
sources_container = st.container()  # it needs a fit, so it is filled last

st.header(_("Auxiliary files"), anchor=False)
st.caption(
    _(
        "Covariates by district, or by village to be aggregated. Several files are joined on "
        "the area."
    )
)
for position, auxiliary in enumerate(workspace.analysis.auxiliary):
    with st.container(border=True):
        is_uploaded = base_name(auxiliary.file) not in missing_files
        auxiliary_forms.file_section(workspace, position, is_uploaded)
widgets.upload(
    _("Add an auxiliary file"), "auxiliary", SUFFIXES, auxiliary_uploads.add_auxiliary, shared_files
)
auxiliary_forms.derived_covariates(workspace)

st.header(_("Map"), anchor=False)
boundary_form.draw(workspace)

st.header(_("Title and source"), anchor=False)
title_cell, source_cell, simulated_cell = st.columns([2, 2, 1.2], vertical_alignment="bottom")
with title_cell:
    widgets.text(
        _("Title"),
        widgets.Binding(
            "title", i18n.translate(workspace.analysis.title), widgets.setting("title").write
        ),
        max_chars=150,
    )
with source_cell:
    widgets.text(_("Source, as printed under maps"), widgets.setting("source"), max_chars=150)
with simulated_cell:
    is_locked = workspace.analysis.simulated and bool(workspace.example_files())
    widgets.checkbox(
        _("These data are simulated"), widgets.setting("simulated"), disabled=is_locked
    )

page_frame.link("model")

with sources_container:
    sources_section.draw(workspace, rounds)
