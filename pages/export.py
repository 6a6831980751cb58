from functools import partial

import streamlit as st

from estimators.notices import N_, note
from fertility_atlas.export import output_files, printed_maps
from fertility_atlas.figures.profiles.profile_page import profiles_of
from fertility_atlas.figures.result_cache import cached_with_result
from fertility_atlas.hosting import access
from fertility_atlas.i18n import _
from fertility_atlas.saved import atlas_file
from fertility_atlas.ui import focus, page_frame, show, widgets
from fertility_atlas.ui.views import map_view

PREVIEW_DPI = 130

work = page_frame.open_page(__file__, N_("What do I take to the meeting?"))
limits = st.container(horizontal=True, vertical_alignment="bottom")
with limits:
    widgets.number(
        _("Suppress direct figures that rest on fewer women than"),
        widgets.setting("report", "suppress_below"),
        width=420,
        help=_(
            "0 suppresses nothing. It applies to every page and export, but not to the saved "
            "analysis."
        ),
    )
result = page_frame.result_or_stop(work)
with limits:
    region = map_view.region_choice(result, _("Limit the report, profiles and maps to"), width=320)
files = output_files.documents(result, region.key, work.runner, focus.switched)
show.notices(output_files.font_warnings(result))

report, profiles = st.columns(2, border=True)
with report:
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
with profiles:
    st.header(_("A page for every district"), anchor=False)
    names = region.rows(result.table)["name"].to_dict()
    picked = widgets.choice("profiles", [])
    picked = widgets.Bound(picked.key, [own for own in picked.value if own in names], picked.write)
    areas = widgets.several(_("Only these (leave it empty for all)"), picked, names) or list(names)
    # The pages are drawn here and not on the click of a download, which can show no progress.
    order = (result, tuple(areas), work.language)
    place = st.empty()
    label = _("Draw {count:page|pages}", count=len(areas))
    if st.session_state.get("profiles.pdf", [None])[0] != order and place.button(label):
        with show.progress(stop_on_click=True):
            both = profiles_of(work.runner, result, focus.switched)
            progress = work.runner.progress(note("Drawing the profiles"))
            st.session_state["profiles.pdf"] = (
                order,
                output_files.profiles_pdf(both, areas, progress),
            )
    drawn, content = st.session_state.get("profiles.pdf", (None, b""))
    if drawn == order:
        with place:
            show.download(_("Profiles (PDF)"), "profiles.pdf", lambda: content, type="primary")

tables, analysis = st.columns(2, border=True)
with tables:
    st.header(_("Tables"), anchor=False)
    st.caption(_("These have every area. None of them holds microdata."))
with analysis:
    st.header(_("The analysis"), anchor=False)
    st.caption(_("One file that reopens on the Data page to the same numbers."))
    current = work.analysis.edited({("language",): work.language})
    # A shared data set stays on the server.
    shared = set(access.settings().shared_files().values())
    microdata = [
        work.runner.files(name)
        for name in atlas_file.microdata_files(current)
        if work.runner.version(name)
    ]
    included = (
        bool(microdata)
        and shared.isdisjoint(microdata)
        and widgets.toggle(
            _("Include the microdata"), widgets.choice(f"microdata {work.upload_count}")
        )
    )
    show.download(
        _("Save the analysis"),
        "analysis" + atlas_file.SUFFIX,
        partial(atlas_file.save, current, work.runner, included),
    )
    st.caption(_("To repeat the run on the command line, put this file beside your data files:"))
    show.download("analysis.toml", "analysis.toml", lambda: current.to_toml().encode())
    st.code("fertility-atlas run analysis.toml --out results", None, wrap_lines=True)

page_frame.cautions(work, result)

if result.geography:
    st.header(_("Maps for print"), anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = map_view.view_choice(result, "main", width=380)
        look = map_view.look_choice(result, view)
        for kind in ("png", "svg"):
            show.download(
                kind.upper(),
                f"map.{kind}",
                partial(printed_maps.map_picture, result, kind, view, look),
            )
    preview = cached_with_result(printed_maps.map_picture)(result, "png", view, look, PREVIEW_DPI)
    st.image(
        preview, width=780, alt=_("The map as it will print. Its figures are in the workbook.")
    )

# Last, because the tables of provinces and groups are worked out to see which of them exist.
with tables:
    with show.progress(note("Preparing the tables")):
        files |= output_files.outputs(result, tables_only=True)
    labels = {
        "estimates.xlsx": _("Workbook (Excel)"),
        "estimates.csv": _("Official figures (CSV)")
        if result.is_official
        else _("Estimates (CSV)"),
        "provinces.csv": _("Provinces (CSV)"),
        "series.csv": _("Every year (CSV)"),
        "province_series.csv": _("Provinces, every year (CSV)"),
        "completeness.csv": _("Completeness of the register (CSV)"),
        "age_rates.csv": _("Rates by age (CSV)"),
        "yearly_rates.csv": _("Rates by year (CSV)"),
        "auxiliary.csv": _("Covariates (CSV)"),
        "model.json": _("Model (JSON)"),
        "estimates.gpkg": "GeoPackage",
        "estimates.geojson": "GeoJSON",
    }
    with st.container(horizontal=True):
        for name in (name for name in labels if name in files):
            show.download(labels[name], name, files[name])
