from functools import partial

import streamlit as st

from estimators.notices import N_
from fertility_atlas.export import output_files, provenance
from fertility_atlas.figures.maps import registers
from fertility_atlas.figures.screen import priority_list
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.i18n import _
from fertility_atlas.ui import canvas, focus, page_frame, show, widgets
from fertility_atlas.ui.views import map_view

FIRST_ROWS = 15

work = page_frame.open_page(__file__, N_("Where is fertility high?"))
focus.read_address(work)
page_frame.name_what_is_shown(work.analysis)

with st.container(gap="xsmall", key="first-screen"):
    headline = st.container(gap="xsmall")
    controls = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    with controls:
        focus.indicator_switch(work)
    result = page_frame.result_or_stop(work)
    region = map_view.chosen_region(result)
    with controls:
        focus.year_switch(work, result)
        view, look = map_view.controls(result, "main") if result.geography else ("", None)
    first, *sentences = map_view.sentences(result, region, view)
    count = len(page_frame.other_warnings(result)) + work.roles_unconfirmed
    below = f" :orange-badge[⚠ {_('{count:warning|warnings} below the map', count=count)}]"
    headline.markdown(f"**{show.plain(first)}**" + below * bool(count and look))
    with headline:
        page_frame.level_in_doubt(result)
    if look:
        map_view.show(result, "main", view, look, links=True)
    else:
        map_view.say_no_map()
focus.write_address(work, result, map_view.chosen_area(result), region.key)
page_frame.cautions(work, result, doubts_shown=True)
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
with st.container(horizontal=True, vertical_alignment="bottom"):
    order = widgets.select(
        _("Rank by"), widgets.choice("order"), priority_list.orders(result), width=260
    )
    filters = priority_list.filters(result, region)
    names = {key: name for key, (name, _kept) in filters.items()}
    only = widgets.select(
        _("Keep only"), widgets.choice("filter"), names, _("All areas"), width=260
    )
    every_column = widgets.toggle(_("Show every column"), widgets.choice("every column"))
rows = priority_list.ranked(result, region, order or "estimate")
rows = rows[filters[only][1][rows.index]] if only else rows
if every_column:
    rest = [] if only else region.rows(result.table).index.difference(rows.index)
    show.table(readable_tables.estimates(result, areas=[*rows.index, *rest]), _("Priority list"))
else:
    most = widgets.choice("rows", FIRST_ROWS)
    canvas.show(
        "priority", priority_list.html(result, region, rows[: most.value], view == "published")
    )
    if len(rows) > most.value:
        more = _("Show more ({count} of {all} so far)", count=most.value, all=len(rows))
        widgets.button(more, lambda: most.write(4 * most.value), type="tertiary")
st.caption(show.plain(" ".join(provenance.reading_notes(result))))
show.download(
    _("Download the figures (CSV)") if result.is_official else _("Download the estimates (CSV)"),
    "estimates.csv",
    partial(output_files.csv, result, "estimates.csv"),
)

with st.expander(_("Bands and target")):
    left, right = st.columns(2)
    with left:
        own = None if result.classes.of_the_un else result.classes.cuts
        widgets.numbers(
            _("Limits of the bands"),
            widgets.setting("report", "bands", default=own),
            placeholder=_("UN categories"),
        )
    with right:
        widgets.number(_("Target"), widgets.setting("report", "target", default=result.target))
    if not result.is_official:
        widgets.toggle(_("Mark uncertain areas"), widgets.choice("marks", True))
