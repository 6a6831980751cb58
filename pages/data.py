import streamlit as st

from estimators.notices import N_
from fertility_atlas import i18n
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.export import saved
from fertility_atlas.files.formats import SUFFIXES
from fertility_atlas.files.locations import base_name
from fertility_atlas.hosting import access
from fertility_atlas.i18n import _
from fertility_atlas.ui import (
    auxiliary_forms,
    boundary_form,
    data_forms,
    recent_list,
    reopening,
    shell,
    show,
    source_list,
    survey_uploads,
    uploads,
    widgets,
)

work = shell.open_page(__file__, N_("Did it understand my files?"))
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
    if work.example and work.aside:
        widgets.button(_("Back to my own data"), work.return_to_own)
    if work.example:
        with st.popover(_("Its files, as templates")):
            for name, path in EXAMPLES[work.example].files().items():
                show.download(name, name, path.read_bytes)
with reopen:
    widgets.upload(
        _("Or reopen a saved analysis"), "saved", (saved.SUFFIX, ".toml"), reopening.open_saved
    )

recent_list.draw(work)

missing = data_forms.missing_files(work)

rounds = data_forms.surveys(work)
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
widgets.upload(_("Add an auxiliary file"), "auxiliary", SUFFIXES, uploads.add_auxiliary, shared)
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

shell.link("model")

with place_of_sources:
    source_list.draw(work, rounds)
