import streamlit as st

from estimators.notices import N_
from fertility_atlas.export import folder
from fertility_atlas.figures import layers, markup, profile, style, tables
from fertility_atlas.figures.profile_page import profiles_of
from fertility_atlas.i18n import _
from fertility_atlas.ui import canvas, focus, map_view, shell, show

work = shell.open_page(__file__, N_("How does one district stand?"))
focus.read_address(work)
shell.name_what_is_shown(work.analysis)
controls = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
with controls:
    focus.indicator_switch(work)
result = shell.result_or_stop(work)

with controls:
    focus.year_switch(work, result)
    table = map_view.chosen_region(result).rows(result.table)
    highest = table["estimate"].sort_values(ascending=False).index[0]
    area = map_view.area_choice(
        result, _("Area"), usual=highest, label_visibility="collapsed", width=300
    )
focus.write_address(work, result, area, None)

row = result.table.loc[area]
st.header(
    show.plain(style.dated(result, ", ".join(filter(None, [row["name"], row["province"]])))),
    anchor=False,
)
shell.level_in_doubt(result)
with show.progress():
    profiles = profiles_of(work.runner, result, focus.switched)
with controls:
    show.download(
        _("This page (PDF)"), "profile.pdf", lambda: folder.profiles_pdf(profiles, [area])
    )
st.markdown(show.bullets(profiles.sentences(area)))
canvas.show("profile", markup.render("tiles", tiles=profiles.tiles(area)))
credit = layers.credit(result) if result.geography else ""
st.caption(show.plain(f"{profile.interval_note(result)} {credit}"))
shell.cautions(work, result, doubts_shown=True)
with st.expander(_("Every figure of this area")):
    show.table(tables.one_area(result, area), _("Every figure of this area"))
