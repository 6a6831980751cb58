"""The parts of a result that can be looked at alone, and each one laid out for drawing."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import shapely

from estimators.notices import N_, Refusal
from fertility_atlas.figures.drawing import Path
from fertility_atlas.figures.result_cache import cached_with_result
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.storage.cache import cache_of
from geodata.drawing.label_placement import MapLabel, place_labels
from geodata.drawing.outlines import (
    Outlines,
    borders_between,
    lay_out,
    line_points,
    without_slivers,
)
from geodata.geography import Geography

# By the first digit of a district's BPS code.
ISLANDS = {
    N_("Sumatra"): ("1", "2"),
    N_("Java"): ("3",),
    N_("Bali and Nusa Tenggara"): ("5",),
    N_("Kalimantan"): ("6",),
    N_("Sulawesi"): ("7",),
    N_("Maluku and Papua"): ("8", "9"),
}
MOST_NAMED = 45  # areas on a map that names them
_MOST_NAMED_PROVINCES = 12


@dataclass(frozen=True)
class Region:
    """A part of a result. `key` is a province, an island group, or None for the whole."""

    key: str | None
    name: str
    provinces: tuple[str, ...]

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of a table that lie in the region."""
        return table[table["province"].isin(self.provinces)] if self.key else table

    @property
    def province_filter(self) -> list[str] | None:
        """The provinces that tables and sentences keep to, or None for all."""
        return list(self.provinces) if self.key else None


@cached_with_result
def offered_regions(result: AnalysisResult) -> dict[str, Region]:
    """The island groups, then the provinces, that are smaller than the whole result."""
    provinces = result.table["province"]
    names = sorted(set(provinces) - {""})
    regions = {}
    if result.geography and result.geography.level == "district":
        first_digits = dict(zip(provinces, provinces.index.str[0], strict=True))
        for key, digits in ISLANDS.items():
            on_the_islands = tuple(name for name in names if first_digits[name] in digits)
            if 1 < len(on_the_islands) < len(names):
                regions[key] = Region(key, _(key), on_the_islands)
    if len(names) > 1:
        regions |= {name: Region(name, name, (name,)) for name in names}
    return regions


def find_region(result: AnalysisResult, key: str | None = None) -> Region:
    """The province or island group of that name, in any case; with no name, the whole result."""
    provinces = tuple(sorted(result.table["province"].unique()))
    if not key or (key,) == provinces:
        return Region(None, "", provinces)
    regions = offered_regions(result)
    for name, region in regions.items():
        if name.casefold() == key.casefold():
            return region
    raise Refusal(
        "The result has no province called “{name}”. Leave it out, or use one of: {known}.",
        name=key,
        known=", ".join(regions) or ", ".join(provinces) or "–",
    )


@dataclass(frozen=True, eq=False)
class Sheet:
    """A region's outlines, the circles of its smallest areas, and its names."""

    outlines: Outlines
    radius: float  # of a circle
    circles: pd.DataFrame
    name_size: float
    area_labels: dict[str, MapLabel]
    province_labels: dict[str, MapLabel]

    @property
    def is_crowded(self) -> bool:
        """Whether its areas are too many to be named."""
        return len(self.paths) > MOST_NAMED

    @cached_property
    def paths(self) -> dict[str, Path]:
        return {area: Path(points) for area, points in self.outlines.rings.items()}

    @cached_property
    def land(self) -> Path:
        """All areas as one path, which keeps their borders."""
        return Path(np.concatenate(list(self.outlines.rings.values())))

    @cached_property
    def coast(self) -> Path:
        """All areas merged into one shape."""
        merged = shapely.union_all(
            shapely.buffer(self.outlines.shapes.to_numpy(), 0.3, quad_segs=1)
        )
        return Path(line_points(shapely.orient_polygons(shapely.simplify(merged, 0.4))))

    @cached_property
    def bounds(self) -> np.ndarray:
        """Left, top, right and bottom of all that is drawn."""
        boxes = [shapely.total_bounds(self.outlines.shapes.to_numpy()), *self.outlines.insets]
        boxes += [
            np.r_[middle - self.radius, middle + self.radius] for middle in self.circles.to_numpy()
        ]
        for label in (*self.area_labels.values(), *self.province_labels.values()):
            half = np.array([label.width, label.height]) / 2
            boxes.append(np.tile([label.x, label.y], 2) + np.r_[-half, half])
        return np.r_[np.min(boxes, axis=0)[:2] - 4, np.max(boxes, axis=0)[2:] + 4]


def _lay_out(areas: pd.DataFrame, borders: np.ndarray, size: tuple, name_size: float) -> Sheet:
    outlines = lay_out(areas["geometry"], borders, *size)
    typical_side = np.sqrt(shapely.area(outlines.shapes.to_numpy()).sum() / len(areas))
    if len(areas) > MOST_NAMED:
        radius = float(np.clip(0.3 * typical_side, 1.3, 5.5))
    else:
        radius = min(size) / 80
    circles = outlines.circles(radius)
    unnamed_sheet = Sheet(outlines, radius, circles, name_size, {}, {})
    if not name_size:
        return unnamed_sheet
    place = partial(
        place_labels, circles=circles, circle_radius=radius, sheet_size=size, font_size=name_size
    )
    can_name_provinces = 1 < areas["province"].nunique() <= _MOST_NAMED_PROVINCES
    if len(areas) <= MOST_NAMED:
        labels = place(outlines.shapes, areas["name"], circles.combine_first(outlines.centres))
        # Where some names find no room, others stand far off, and seem to name the wrong island.
        if len(labels) == len(areas) or not can_name_provinces:
            return replace(unnamed_sheet, area_labels=labels)
    if not can_name_provinces:
        return unnamed_sheet
    # A province's name goes beside it, in the sea, and points to its most central area.
    middles = outlines.centres.groupby(areas["province"]).transform("mean")
    squared_distances = ((outlines.centres - middles) ** 2).sum(axis=1)
    central = squared_distances.groupby(areas["province"]).idxmin()
    anchors = outlines.centres.loc[central].set_axis(central.index)
    shapes = pd.concat([outlines.shapes[central].set_axis(central.index), outlines.shapes])
    return replace(unnamed_sheet, province_labels=place(shapes, central.index.to_series(), anchors))


def sheet_of(
    geography: Geography, provinces: tuple[str, ...], size: tuple[int, int], name_size: float = 0
) -> Sheet:
    """Every area of the provinces, in `size` pixels, with names `name_size` pixels high."""
    cache = cache_of(geography)
    areas = geography.areas[geography.areas["province"].isin(provinces)]

    def make() -> Sheet:
        shapes, province_codes = areas["geometry"].to_numpy(), areas["province"].factorize()[0]
        borders = (
            cache.recall(
                "borders", provinces, lambda: borders_between(shapes, province_codes), most=8
            )
            if province_codes.any()
            else shapes[:0]
        )
        outlines = without_slivers(areas["geometry"]) if len(areas) <= MOST_NAMED else shapes
        return _lay_out(areas.assign(geometry=outlines), borders, size, name_size)

    return cache.recall("sheet", (provinces, size, name_size), make, most=120)


def aspect(result: AnalysisResult, region: Region) -> float:
    """The width of the region's map over its height, roughly."""
    assert result.geography is not None
    areas = result.geography.areas
    left, top, right, bottom = shapely.total_bounds(
        areas["geometry"][areas["province"].isin(region.provinces)].to_numpy()
    )
    return (right - left) / (bottom - top)
