"""A set of areas with their shapes, and what can be derived from the shapes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

KM_PER_DEGREE = 111.195
FROM_STATISTICS = ("log_density", "urban_villages_pct", "log_people_per_village", "elevation")
DEFAULT_COVARIATES = (*FROM_STATISTICS, "log_area", "city")


@dataclass(frozen=True, eq=False)
class Geography:
    """Areas in longitude and latitude.

    `areas` is indexed by area code and holds `name`, `province` (empty where there is no
    higher level) and `geometry`. `schemes` maps each coding scheme's codes to area codes, and
    `older_codes` those of an earlier edition that differ. `statistics` holds each area's
    `population`, `villages`, `urban_villages` and `elevation`, where the map comes with them.
    """

    areas: pd.DataFrame
    credit: str
    level: str = "area"  # or "district", "province": the two built-in Indonesian levels
    schemes: dict[str, dict[str, str]] = field(default_factory=dict)
    older_codes: dict[str, dict[str, str]] = field(default_factory=dict)
    statistics: pd.DataFrame | None = None

    @property
    def population(self) -> pd.Series | None:
        return None if self.statistics is None else self.statistics["population"]

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """The covariates that come with the map."""
        shapes = self.areas["geometry"].to_numpy()
        longitude, latitude = shapely.get_coordinates(shapely.centroid(shapes)).T
        square_km = shapely.area(shapes) * KM_PER_DEGREE**2 * np.cos(np.radians(latitude))
        columns = {"log_area": np.log(square_km), "longitude": longitude, "latitude": latitude}
        if self.level == "district":
            columns["city"] = (self.areas.index.str[2] == "7").astype(float)
        if (statistics := self.statistics) is not None:
            columns |= {
                "log_density": np.log(statistics["population"] / square_km),
                "urban_villages_pct": 100 * statistics["urban_villages"] / statistics["villages"],
                "log_people_per_village": np.log(statistics["population"] / statistics["villages"]),
                "elevation": statistics["elevation"],
            }
        return pd.DataFrame(columns, index=self.areas.index)

    def distances(self, areas: pd.Index) -> np.ndarray:
        """Straight-line kilometres between the areas' centres."""
        longitude, latitude = np.radians(
            self.covariates.loc[areas, ["longitude", "latitude"]]
        ).T.values
        points = np.column_stack(
            [
                np.cos(latitude) * np.cos(longitude),
                np.cos(latitude) * np.sin(longitude),
                np.sin(latitude),
            ]
        )
        offsets = points[:, None] - points[None]
        return np.degrees(np.sqrt((offsets**2).sum(axis=2))) * KM_PER_DEGREE


def dissolve(shapes: pd.Series, keys: pd.Series) -> pd.Series:
    """One shape for each key."""
    return shapes.groupby(keys.to_numpy()).agg(
        lambda parts: parts.iloc[0] if len(parts) == 1 else shapely.union_all(parts.to_numpy())
    )


def repair(shapes: np.ndarray) -> np.ndarray:
    """Valid polygons: crossings are untangled, and what collapses to a line is left empty."""
    shapes = shapely.force_2d(shapes)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def simplify(shapes: np.ndarray, most_vertices: int) -> np.ndarray:
    """Thin the outlines towards `most_vertices` in all. No shape disappears."""
    sizes = np.sqrt(shapely.area(shapes))
    for share in (0.001, 0.003, 0.01, 0.03):
        if shapely.get_num_coordinates(shapes).sum() <= most_vertices:
            break
        shapes = shapely.simplify(shapes, share * np.median(sizes))
    return shapes
