"""An analysis's tables and map, opened once and remembered."""

from collections.abc import Callable, Hashable
from functools import partial

from estimators.notices import Notice
from fertility_atlas.files.opened_files import OpenedFiles
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.settings.analysis import Analysis
from geodata import indonesia
from geodata.geography import Geography

_MAPS: dict[str, Callable[[], Geography | None]] = {
    "indonesia": indonesia.districts,
    "indonesia_provinces": indonesia.provinces,
    "indonesia_provinces_38": partial(indonesia.provinces, after_split=True),
    "none": lambda: None,
}


class Inputs(OpenedFiles):
    """The opened files of an analysis, with its map."""

    def map_key(self, analysis: Analysis) -> Hashable:
        """A cache key that changes whenever the analysis's map does."""
        if analysis.geography in _MAPS:
            return analysis.geography
        return (
            analysis.geography,
            self.version(analysis.geography),
            analysis.boundaries.model_dump_json(),
        )

    def shapes(self, analysis: Analysis) -> boundary_files.BoundaryLayer:
        """The layer of the analyst's file of boundaries."""
        name, settings = analysis.geography, analysis.boundaries
        path, key = self.files(name), (name, self.version(name), settings.layer, settings.epsg)
        return self.cache.recall(
            "shapes", key, lambda: boundary_files.read_shapes(name, path, settings), most=2
        )

    def map_and_notices(self, analysis: Analysis) -> tuple[Geography | None, list[Notice]]:
        if analysis.geography in _MAPS:
            return _MAPS[analysis.geography](), []
        return self.cache.recall(
            "map",
            self.map_key(analysis),
            lambda: boundary_files.as_geography(self.shapes(analysis), analysis.boundaries),
            most=2,
        )

    def geography(self, analysis: Analysis) -> Geography | None:
        """The analysis's map; None without one, and for a survey not divided into areas."""
        has_areas = analysis.survey.columns.get("area") or analysis.survey.clusters
        return self.map_and_notices(analysis)[0] if has_areas else None
