"""The downloads of the Export page."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from estimators.notices import note
from fertility_atlas.export import output_files, printed_maps
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.profiles.profile_page import profiles_of
from fertility_atlas.figures.result_cache import cached_with_result
from fertility_atlas.hosting import access
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.saved import atlas_file
from fertility_atlas.ui import focus, show, widgets
from fertility_atlas.ui.views import map_view

_PREVIEW_DPI = 130


def profiles_download(workspace: Workspace, result: AnalysisResult, region: Region) -> None:
    """Draw the choice of areas, and a button that makes their profiles and becomes a download."""
    names = region.rows(result.table)["name"].to_dict()
    binding = widgets.choice("profiles", [])
    binding = replace(binding, value=[area for area in binding.value if area in names])
    selected_areas = widgets.multiselect(_("Only these (leave it empty for all)"), binding, names)
    areas = selected_areas or list(names)
    # The pages are drawn here and not on the click of a download, which can show no progress.
    request = (result, tuple(areas), workspace.language)
    # The runner's cache counts towards a person's memory, and is freed with their analysis.
    last_drawn: dict[str, Any] = workspace.runner.cache.recall("drawn profiles", None, dict)
    last_request, pdf = last_drawn.get("profiles.pdf", (None, b""))
    button_place = st.empty()
    if last_request != request:
        if not button_place.button(_("Draw {count:page|pages}", count=len(areas))):
            return
        with show.progress(stop_on_click=True):
            profiles = profiles_of(workspace.runner, result, focus.analysis_for_indicator)
            progress = workspace.runner.progress(note("Drawing the profiles"))
            pdf = output_files.profiles_pdf(profiles, areas, progress)
            last_drawn["profiles.pdf"] = (request, pdf)
    with button_place:
        show.download(_("Profiles (PDF)"), "profiles.pdf", lambda: pdf, type="primary")


def analysis_downloads(workspace: Workspace) -> None:
    """Draw the downloads of the saved analysis and of its settings."""
    analysis = workspace.analysis.edited({("language",): workspace.language})
    # A shared data set stays on the server.
    shared_paths = set(access.settings().shared_files().values())
    microdata = [
        workspace.runner.files(name)
        for name in atlas_file.microdata_files(analysis)
        if workspace.runner.version(name)
    ]
    with_microdata = False
    if microdata and shared_paths.isdisjoint(microdata):
        with_microdata = widgets.checkbox(
            _("Include the microdata"), widgets.choice(f"microdata {workspace.upload_count}")
        )
    show.download(
        _("Save the analysis"),
        "analysis" + atlas_file.SUFFIX,
        partial(atlas_file.save, analysis, workspace.runner, with_microdata),
    )
    st.caption(_("To repeat the run on the command line, put this file beside your data files:"))
    show.download("analysis.toml", "analysis.toml", lambda: analysis.to_toml().encode())
    st.code("fertility-atlas run analysis.toml --out results", None, wrap_lines=True)


def maps_for_print(result: AnalysisResult) -> None:
    """Draw the choice of a map, its downloads, and a preview of the print."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = map_view.view_choice(result, "main", width=380)
        choices = map_view.map_choices(result, view)
        for kind in ("png", "svg"):
            show.download(
                kind.upper(),
                f"map.{kind}",
                partial(printed_maps.map_picture, result, kind, view, choices),
            )
    preview = cached_with_result(printed_maps.map_picture)(
        result, "png", view, choices, _PREVIEW_DPI
    )
    st.image(
        preview, width=780, alt=_("The map as it will print. Its figures are in the workbook.")
    )


def table_downloads(result: AnalysisResult, files: Mapping[str, Callable[[], bytes]]) -> None:
    """Draw a download for each table among `files`."""
    estimates_label = _("Official figures (CSV)") if result.is_official else _("Estimates (CSV)")
    labels = {
        "estimates.xlsx": _("Workbook (Excel)"),
        "estimates.csv": estimates_label,
        "provinces.csv": _("Provinces (CSV)"),
        "series.csv": _("Every year (CSV)"),
        "province_series.csv": _("Provinces, every year (CSV)"),
        "groups.csv": _("Rates by group (CSV)"),
        "completeness.csv": _("Completeness of the register (CSV)"),
        "age_rates.csv": _("Rates by age (CSV)"),
        "yearly_rates.csv": _("Rates by year (CSV)"),
        "auxiliary.csv": _("Covariates (CSV)"),
        "model.json": _("Model (JSON)"),
        "estimates.gpkg": "GeoPackage",
        "estimates.geojson": "GeoJSON",
    }
    with st.container(horizontal=True):
        for name, label in labels.items():
            if name in files:
                show.download(label, name, files[name])
