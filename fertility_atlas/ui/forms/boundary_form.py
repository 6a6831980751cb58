"""The Data page's section for the map."""

from functools import partial

import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.files.locations import base_name
from fertility_atlas.hosting import access
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.settings.analysis import BUILT_IN_MAPS
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.uploads import auxiliary_uploads, boundary_uploads
from fertility_atlas.ui.widgets import setting


def _upload(label: str, key: str) -> None:
    shared = access.settings().shared_files()
    widgets.upload(label, key, boundary_files.SUFFIXES, boundary_uploads.add_boundaries, shared)


def ask_for_boundaries() -> None:
    """Draw the upload of boundaries beside the message of a GPS file that has no map yet."""
    label = _(
        "Boundaries of the districts: GeoJSON, TopoJSON, KML, GeoPackage or a zipped shapefile"
    )
    _upload(label, "districts")


def draw(workspace: Workspace) -> None:
    """Draw the choice of the map and of the areas to estimate, and the upload of boundaries."""
    analysis = workspace.analysis
    built_in_names = (
        _("Indonesia: 514 districts"),
        _("Indonesia: 34 provinces"),
        _("Indonesia: 38 provinces, since 2022"),
        _("No map"),
    )
    maps = dict(zip(BUILT_IN_MAPS, built_in_names, strict=True))
    maps.setdefault(analysis.geography, base_name(analysis.geography))
    left, right = st.columns(2)
    with left:
        widgets.select(
            _("Boundaries"),
            setting("geography").then(partial(auxiliary_uploads.drop_absent_covariates, workspace)),
            maps,
        )
        if analysis.geography != "none":
            coverages = {
                "files": _("Those in the files"),
                "provinces": _("All in the sampled provinces"),
                "map": _("All on the map"),
            }
            widgets.select(_("Areas to estimate"), setting("coverage"), coverages)
    with right:
        label = _(
            "Or your own boundaries: GeoJSON, TopoJSON, KML, GeoPackage or a zipped shapefile"
        )
        _upload(label, "boundaries")
    programme = PROGRAMMES.get(analysis.survey.programme or "")
    if programme and programme.has_gps_file and not analysis.survey.clusters:
        st.caption(
            _(
                "A DHS names regions, but no districts. For districts, upload their boundaries "
                "here, and the survey's GPS file in the box at the top, under “Upload your survey”."
            )
        )
    if analysis.geography not in BUILT_IN_MAPS:
        _boundary_file_options(workspace)


def _boundary_file_options(workspace: Workspace) -> None:
    analysis = workspace.analysis
    projection_cell, *column_cells, layer_cell = st.columns(5)
    with projection_cell:
        widgets.number(
            _("Projection (EPSG code)"),
            setting("boundaries", "epsg").then(
                partial(boundary_uploads.guess_boundaries, workspace, unless_chosen=True)
            ),
            placeholder=_("Automatic"),
        )
    try:
        shapes = workspace.runner.shapes(analysis)
        columns = {
            "key": _("Column that identifies an area"),
            "name": _("Column of names"),
            "province": _("Column of provinces"),
        }
        for cell, (key, label) in zip(column_cells, columns.items(), strict=True):
            with cell:
                widgets.select(
                    label, setting("boundaries", key), shapes.attributes.columns, none="–"
                )
        if len(shapes.layers) > 1:
            with layer_cell:
                layer = setting("boundaries", "layer").then(
                    partial(boundary_uploads.guess_boundaries, workspace)
                )
                widgets.select(_("Layer"), layer, shapes.layers)
        _geography, notices = workspace.runner.map_and_notices(analysis)
        show.notices(notices)
    except Refusal as refusal:
        show.error(refusal.notice)
