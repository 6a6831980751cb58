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
from fertility_atlas.ui.uploads import other_uploads
from fertility_atlas.ui.widgets import setting


def _upload(label: str, key: str) -> None:
    shared = access.settings().shared_files()
    widgets.upload(label, key, boundary_files.SUFFIXES, other_uploads.add_boundaries, shared)


def ask_for_boundaries() -> None:
    """The same upload, beside the message of a GPS file that has no map yet."""
    label = _(
        "Boundaries of the districts: GeoJSON, TopoJSON, KML, GeoPackage or a zipped shapefile"
    )
    _upload(label, "districts")


def geography(work: Workspace) -> None:
    analysis = work.analysis
    maps = dict(
        zip(
            BUILT_IN_MAPS,
            (
                _("Indonesia: 514 districts"),
                _("Indonesia: 34 provinces"),
                _("Indonesia: 38 provinces, since 2022"),
                _("No map"),
            ),
            strict=True,
        )
    )
    maps.setdefault(analysis.geography, base_name(analysis.geography))
    left, right = st.columns(2)
    with left:
        widgets.select(
            _("Boundaries"),
            setting("geography").then(partial(other_uploads.drop_absent_covariates, work)),
            maps,
        )
        if analysis.geography != "none":
            covered = {
                "files": _("Those in the files"),
                "provinces": _("All in the sampled provinces"),
                "map": _("All on the map"),
            }
            widgets.select(_("Areas to estimate"), setting("coverage"), covered)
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
    if analysis.geography in BUILT_IN_MAPS:
        return
    places = st.columns(5)
    with places[0]:
        widgets.number(
            _("Projection (EPSG code)"),
            setting("boundaries", "epsg").then(
                partial(other_uploads.guess_boundaries, work, unless_chosen=True)
            ),
            placeholder=_("Automatic"),
        )
    try:
        shapes = work.runner.shapes(analysis)
        columns = {
            "key": _("Column that identifies an area"),
            "name": _("Column of names"),
            "province": _("Column of provinces"),
        }
        for place, (key, label) in zip(places[1:], columns.items(), strict=False):
            with place:
                widgets.select(
                    label, setting("boundaries", key), shapes.attributes.columns, none="–"
                )
        if len(shapes.layers) > 1:
            with places[4]:
                layer = setting("boundaries", "layer").then(
                    partial(other_uploads.guess_boundaries, work)
                )
                widgets.select(_("Layer"), layer, shapes.layers)
        show.notices(work.runner.map_and_notices(analysis)[1])
    except Refusal as refusal:
        show.error(refusal.notice)
