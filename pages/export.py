from functools import partial

import streamlit as st

from estimators.notices import N_
from fertility_atlas.export import folder, pictures, saved
from fertility_atlas.figures import layers
from fertility_atlas.i18n import _
from fertility_atlas.ui import door, map_view, shell, show, widgets

work = shell.open_page(__file__, N_("What do I take to the meeting?"))
widgets.number(
    _("Suppress direct figures that rest on fewer women than"),
    widgets.setting("report", "suppress_below"),
    width=420,
    help=_(
        "0 suppresses nothing. It applies to every page and export, but not to the saved analysis."
    ),
)
result = shell.result_or_stop(work)
shell.cautions(work, result)
files = folder.outputs(result)

report, tables, analysis = st.columns(3, border=True)
with report:
    st.header(_("Report"), anchor=False)
    st.caption(
        _(
            "Findings, maps, the priority list, diagnostics and methods, in the language of this "
            "page. It opens offline and prints to A4."
        )
    )
    show.download(_("Report (HTML)"), "report.html", files["report.html"], type="primary")
    show.download(_("Workbook (Excel)"), "estimates.xlsx", files["estimates.xlsx"])
with tables:
    st.header(_("Tables"), anchor=False)
    st.caption(_("For other programs. None of them holds microdata."))
    labels = {
        "estimates.csv": _("Estimates (CSV)"),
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
with analysis:
    st.header(_("The analysis"), anchor=False)
    st.caption(_("One file that reopens on the Data page to the same numbers."))
    current = work.analysis.edited({("language",): work.language})
    # A shared data set stays on the server.
    shared = set(door.settings().shared_files().values())
    microdata = [
        work.runner.files(name)
        for name in saved.microdata_files(current)
        if work.runner.version(name)
    ]
    included = (
        bool(microdata)
        and shared.isdisjoint(microdata)
        and widgets.toggle(_("Include the microdata"), widgets.choice(f"microdata {work.uploads}"))
    )
    show.download(
        _("Save the analysis"),
        "analysis" + saved.SUFFIX,
        partial(saved.save, current, work.runner, included),
    )
    st.caption(_("To repeat the run on the command line, put this file beside your data files:"))
    show.download("analysis.toml", "analysis.toml", lambda: current.to_toml().encode())
    st.code("fertility-atlas run analysis.toml --out results", None, wrap_lines=True)

if result.geography:
    st.header(_("Maps for print"), anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = {view: name for view, (name, _make) in layers.views(result).items()}
        view = widgets.select(_("Show"), widgets.choice("main view"), names, width=380)
        province = map_view.province_choice(result)
        for kind in ("png", "svg"):
            show.download(
                kind.upper(),
                f"map.{kind}",
                partial(pictures.map_picture, result, kind, view, province),
            )
    preview = pictures.map_picture(result, "png", view, province, dpi=130)
    st.image(preview, alt=_("The map as it will print. Its figures are in the workbook."))
