"""The District page: one area's profile, as it is also printed."""

import streamlit as st

from estimators.notices import N_
from fertility_atlas.export import output_files
from fertility_atlas.figures import style
from fertility_atlas.figures.maps import layers
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.figures.profiles.profile_page import profiles_of
from fertility_atlas.figures.screen import markup
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.i18n import _
from fertility_atlas.ui import canvas, focus, page_frame, show
from fertility_atlas.ui.views import map_view

workspace = page_frame.open_page(__file__, N_("How does one district stand?"))
focus.read_address(workspace)
page_frame.fill_status_line(workspace.analysis)
controls = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
with controls:
    focus.indicator_switch(workspace)
result = page_frame.result_or_stop(workspace)

with controls:
    focus.year_switch(workspace, result)
    table = map_view.chosen_region(result).rows(result.table)
    highest_area = table["estimate"].sort_values(ascending=False).index[0]
    area = map_view.area_choice(
        result, _("Area"), default=highest_area, label_visibility="collapsed", width=300
    )
focus.write_address(workspace, result, area, region=None)

row = result.table.loc[area]
place = ", ".join(filter(None, [row["name"], row["province"]]))
st.header(show.plain(style.with_years(result, place)), anchor=False)
page_frame.warn_if_level_in_doubt(result)
with show.progress():
    profiles = profiles_of(workspace.runner, result, focus.analysis_for_indicator)
with controls:
    show.download(
        _("This page (PDF)"), "profile.pdf", lambda: output_files.profiles_pdf(profiles, [area])
    )
st.markdown(show.bullets(profiles.sentences(area)))
canvas.show("profile", markup.render("tiles", tiles=profiles.tiles(area)))
credit = layers.credit(result) if result.geography else ""
st.caption(show.plain(f"{profile_parts.interval_note(result)} {credit}"))
page_frame.draw_cautions(workspace, result, level_warning_shown=True)
with st.expander(_("Every figure of this area")):
    show.table(readable_tables.one_area(result, area), _("Every figure of this area"))
