"""Placing a survey's clusters in areas, from points that were moved to hide where they are.

The DHS moves a point by up to 2 km in towns and 5 km elsewhere, and one rural point in a hundred
by up to 10 km. It keeps each point within its region.
"""

import numpy as np
import pandas as pd
import shapely

from geodata.geography import KM_PER_DEGREE, Geography
from geodata.names.spelling import squash

URBAN_KM, RURAL_KM, FARTHEST_KM = 2.0, 5.0, 10.0
_STRAY_SHARE = 0.1  # of a region's points, which may lie far from a map that covers it
_NESTED = 0.85  # the share of points that lie in their region, on a map that has those regions


def _in_km(
    shape: shapely.Geometry, centre: np.ndarray, km_per_degree: np.ndarray
) -> shapely.Geometry:
    return shapely.transform(shape, lambda degrees: (degrees - centre) * km_per_degree)


def _nearby_areas(points: pd.DataFrame, geography: Geography) -> pd.DataFrame:
    """Each `point` with every `area` that it could have come from, the nearest (`km`) first."""
    shapes = geography.areas["geometry"].to_numpy()
    tree = shapely.STRtree(shapes)
    pairs = []
    wraps = shapely.total_bounds(shapes)[2] > 180  # a map of the Pacific may run on to 360
    for point, longitude, latitude in points[["longitude", "latitude"]].itertuples():
        centre = np.array([longitude % 360 if wraps else longitude, latitude])
        km_per_degree = KM_PER_DEGREE * np.array([np.cos(np.radians(latitude)), 1])
        reach = 1.01 * FARTHEST_KM / km_per_degree
        window = (*(centre - reach), *(centre + reach))
        for position in sorted(tree.query(shapely.box(*window))):
            part = shapely.clip_by_rect(shapes[position], *window)
            in_km = _in_km(part, centre, km_per_degree)
            km = shapely.distance(in_km, shapely.Point(0, 0))
            if km <= FARTHEST_KM:
                pairs.append((point, geography.areas.index[position], km))
    return pd.DataFrame(pairs, columns=["point", "area", "km"]).sort_values("km", kind="stable")


def _within_the_map(points: pd.DataFrame, nearby: pd.DataFrame) -> pd.DataFrame:
    """The nearby areas of the points that can have come from the map.

    Where the map lacks a part of a region, a point just outside it belongs to that part.
    """
    km = nearby.groupby("point")["km"].min().reindex(points.index)
    far = km.isna().groupby(points["region"])
    is_cut_off = (far.transform("mean") > _STRAY_SHARE) & (far.transform("sum") > 1)
    return nearby[~nearby["point"].isin(points.index[is_cut_off & (km > 0)])]


def _majority_regions(regions: pd.Series, units: pd.Series) -> pd.Series:
    """For each unit of the map, the region that at least two and most of its points state."""
    votes = pd.crosstab(units, regions)
    clear = (votes.max(axis=1) >= 2) & (votes.max(axis=1) > votes.sum(axis=1) / 2)
    return votes.idxmax(axis=1)[clear] if len(votes) else pd.Series(dtype=str)


def _regions_of_areas(
    stated_regions: pd.Series, area: pd.Series, geography: Geography
) -> pd.Series:
    """The region of each area for which it can be told.

    The map's provinces are the regions if they have their names. Otherwise the points decide,
    for whole provinces or else for single areas, provided that these nest in the regions.
    """
    provinces = geography.areas["province"]
    areas = geography.areas.index.to_series()
    names = {squash(name): name for name in stated_regions.unique() if squash(name)}
    by_name = provinces.map(squash).map(names).dropna()
    if stated_regions.isin(by_name).mean() >= _NESTED:
        return by_name
    for units in (provinces[provinces != ""], areas):
        regions = units.map(_majority_regions(stated_regions, area.map(units))).dropna()
        has_region = area.isin(regions.index)
        if (area[has_region].map(regions) == stated_regions[has_region]).mean() >= _NESTED:
            return regions
    return pd.Series(dtype=str)


def place_points(points: pd.DataFrame, geography: Geography) -> pd.DataFrame:
    """The area of each point, and how sure that is.

    Parameters
    ----------
    points
        With `longitude`, `latitude`, `urban` and `region`, which is empty where none is stated.

    Returns
    -------
    A row for each point, with its `area`, which is missing if the point cannot be taken to
    have come from the map. `outside` marks a point in no area; `returned` one that was put back
    in its region; `strayed` one that is too far from its region for that; and `near_border` one
    that may have come from another area.
    """
    nearby = _within_the_map(points, _nearby_areas(points, geography))
    nearest = nearby.drop_duplicates("point").set_index("point").reindex(points.index)
    stated_regions = points["region"][(points["region"] != "") & nearest["area"].notna()]
    regions = _regions_of_areas(stated_regions, nearest["area"][stated_regions.index], geography)

    region = nearby["area"].map(regions)
    stated_region = nearby["point"].map(stated_regions)
    elsewhere = region.notna() & stated_region.isin(regions) & (region != stated_region)
    possible_areas = nearby[~elsewhere]
    area_in_region = (
        possible_areas.drop_duplicates("point").set_index("point")["area"].reindex(points.index)
    )
    other_areas = possible_areas[
        possible_areas["area"] != possible_areas["point"].map(area_in_region)
    ]
    reach = np.where(points["urban"], URBAN_KM, RURAL_KM)
    return pd.DataFrame(
        {
            "area": area_in_region.fillna(nearest["area"]),
            "outside": ~(nearest["km"] == 0),
            "returned": area_in_region.notna() & (area_in_region != nearest["area"]),
            "strayed": area_in_region.isna() & nearest["area"].notna(),
            "near_border": other_areas.groupby("point")["km"].min().reindex(points.index) <= reach,
        }
    )
