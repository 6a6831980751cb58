"""The Export page: the report, profiles, tables, saved analysis and maps for print."""

import streamlit as st

from estimators.notices import N_, note
from fertility_atlas.export import output_files
from fertility_atlas.i18n import _
from fertility_atlas.ui import focus, page_frame, show, widgets
from fertility_atlas.ui.views import export_views, map_view

workspace = page_frame.open_page(__file__, N_("What do I take to the meeting?"))
controls = st.container(horizontal=True, vertical_alignment="bottom")
with controls:
    widgets.number(
        _("Suppress direct figures that rest on fewer women than"),
        widgets.setting("report", "suppress_below"),
        width=420,
        help=_(
            "0 suppresses nothing. The limit applies to every page and export except the Data page "
            "and the saved analysis. A model's estimates are still shown."
        ),
    )
result = page_frame.result_or_stop(workspace)
with controls:
    region = map_view.region_choice(result, _("Limit the report, profiles and maps to"), width=320)
files = output_files.documents(result, region.key, workspace.runner, focus.analysis_for_indicator)
show.notices(output_files.font_warnings(result))

report_box, profiles_box = st.columns(2, border=True)
with report_box:
    st.header(show.plain(": ".join(filter(None, [_("Report"), region.name]))), anchor=False)
    st.caption(
        _(
            "A two-page brief in plain words, then an annex for the statistician, in the language "
            "of this page. The HTML opens offline and prints to A4; the Word file is for editing."
        )
    )
    with st.container(horizontal=True):
        show.download(_("Report (HTML)"), "report.html", files["report.html"], type="primary")
        show.download(_("Report (Word)"), "report.docx", files["report.docx"])
with profiles_box:
    st.header(_("A page for every district"), anchor=False)
    export_views.profiles_download(workspace, result, region)

tables_box, analysis_box = st.columns(2, border=True)
with tables_box:
    st.header(_("Tables"), anchor=False)
    st.caption(_("These have every area. None of them holds microdata."))
with analysis_box:
    st.header(_("The analysis"), anchor=False)
    st.caption(_("One file that reopens on the Data page to the same numbers."))
    export_views.analysis_downloads(workspace)

page_frame.draw_cautions(workspace, result)

if result.geography:
    st.header(_("Maps for print"), anchor=False)
    export_views.maps_for_print(result)

# Last, because the tables of provinces and groups are worked out to see which of them exist.
with tables_box:
    with show.progress(note("Preparing the tables")):
        files |= output_files.outputs(result, tables_only=True)
    export_views.table_downloads(result, files)
