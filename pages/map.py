"""The Map page: the headline, the map, the findings and the priority list."""

from functools import partial

import streamlit as st

from estimators.notices import N_
from fertility_atlas.export import output_files, provenance
from fertility_atlas.figures.maps import registers
from fertility_atlas.i18n import _
from fertility_atlas.ui import focus, page_frame, show, widgets
from fertility_atlas.ui.views import map_view, priority_view

workspace = page_frame.open_page(__file__, N_("Where is fertility high?"))
focus.read_address(workspace)
page_frame.fill_status_line(workspace.analysis)

with st.container(gap="xsmall", key="first-screen"):
    headline = st.container(gap="xsmall")
    controls = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    with controls:
        focus.indicator_switch(workspace)
    result = page_frame.result_or_stop(workspace)
    region = map_view.chosen_region(result)
    with controls:
        focus.year_switch(workspace, result)
        view, map_choices = map_view.controls(result, "main") if result.geography else ("", None)
    first_sentence, *sentences = map_view.sentences(result, region, view)
    warning_count = len(page_frame.other_warnings(result))
    if workspace.roles_unconfirmed:
        warning_count += 1
    badge = ""
    if warning_count and map_choices:
        pointer = _("{count:warning|warnings} below the map", count=warning_count)
        badge = f" :orange-badge[⚠ {pointer}]"
    headline.markdown(f"**{show.plain(first_sentence)}**{badge}")
    with headline:
        page_frame.warn_if_level_in_doubt(result)
    if map_choices:
        map_view.show(result, "main", view, map_choices, links=True)
    else:
        map_view.explain_missing_map()
focus.write_address(workspace, result, map_view.chosen_area(result), region.key)
page_frame.draw_cautions(workspace, result, level_warning_shown=True)
if view in registers.in_view(result):
    show.download(
        _("Download the register's completeness (CSV)"),
        "completeness.csv",
        partial(output_files.csv, result, "completeness.csv"),
    )

if sentences:
    st.header(_("Findings"), anchor=False)
    st.markdown(show.bullets(sentences))

st.header(_("Priority list"), anchor=False)
priority_view.draw(result, region, view)
st.caption(show.plain(" ".join(provenance.reading_notes(result))))
show.download(
    _("Download the figures (CSV)") if result.is_official else _("Download the estimates (CSV)"),
    "estimates.csv",
    partial(output_files.csv, result, "estimates.csv"),
)

with st.expander(_("Bands and target")):
    left, right = st.columns(2)
    with left:
        band_limits = None if result.classes.of_the_un else result.classes.cuts
        widgets.numbers(
            _("Limits of the bands"),
            widgets.setting("report", "bands", default=band_limits),
            placeholder=_("UN categories"),
        )
    with right:
        widgets.number(_("Target"), widgets.setting("report", "target", default=result.target))
    if not result.is_official:
        widgets.checkbox(_("Mark uncertain areas"), widgets.choice("marks", True))
