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
from fertility_atlas.ui.uploads import other_uploads, reopening, survey_uploads
from fertility_atlas.ui.views import recent_list

work = page_frame.open_page(__file__, N_("Did it understand my files?"))
shared = access.settings().shared_files()

own, example, reopen = st.columns(3, border=True)
with own:
    widgets.upload(_("Upload your survey"), "survey", SUFFIXES, survey_uploads.add_survey, shared)
with example:
    titles = {key: _(own.title) for key, own in EXAMPLES.items()}
    picked = widgets.Bound("example", work.example, work.use_example)
    widgets.select(
        _("Or open an example"), picked, titles, none=None if work.example else _("Your own data")
    )
    if work.example and work.set_aside:
        widgets.button(_("Back to my own data"), work.leave_example)
    if work.example:
        with st.popover(_("Its files, as templates")):
            for name, path in EXAMPLES[work.example].files().items():
                show.download(name, name, path.read_bytes)
with reopen:
    widgets.upload(
        _("Or reopen a saved analysis"), "saved", (atlas_file.SUFFIX, ".toml"), reopening.open_saved
    )

recent_list.draw(work)

missing = survey_section.missing_files(work)

rounds = survey_section.surveys(work)
place_of_sources = st.container()

st.header(_("Auxiliary files"), anchor=False)
st.caption(
    _(
        "Covariates by district, or by village to be aggregated. Several files are joined on "
        "the area."
    )
)
for position, auxiliary in enumerate(work.analysis.auxiliary):
    with st.container(border=True):
        auxiliary_forms.auxiliary(work, position, base_name(auxiliary.file) not in missing)
widgets.upload(
    _("Add an auxiliary file"), "auxiliary", SUFFIXES, other_uploads.add_auxiliary, shared
)
auxiliary_forms.derived(work)

st.header(_("Map"), anchor=False)
boundary_form.geography(work)

st.header(_("Title and source"), anchor=False)
title, source, simulated = st.columns([2, 2, 1.2], vertical_alignment="bottom")
with title:
    widgets.text(
        _("Title"),
        widgets.Bound("title", i18n.translate(work.analysis.title), widgets.setting("title").write),
        max_chars=150,
    )
with source:
    widgets.text(_("Source, as printed under maps"), widgets.setting("source"), max_chars=150)
with simulated:
    locked = work.analysis.simulated and bool(work.example_files())
    widgets.toggle(_("These data are simulated"), widgets.setting("simulated"), disabled=locked)

page_frame.link("model")

with place_of_sources:
    sources_section.draw(work, rounds)
