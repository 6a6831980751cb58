"""The areas of a survey's clusters, from their coordinates.

Coordinates are microdata. They stay in this module: no notice or refusal quotes one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
import shapely

from estimators.excerpts import first_few
from estimators.notices import N_, Notice, Refusal, note
from fertility_atlas.files.column_headings import columns_called
from fertility_atlas.files.parsed_columns import Values
from fertility_atlas.files.parsing.dates import parse_year
from fertility_atlas.files.parsing.numbers import is_missing, parse_number
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.places.area_rows import row_number
from fertility_atlas.places.clusters.cluster_roles import CLUSTER_ROLES, COORDINATES, Roles
from fertility_atlas.places.clusters.cluster_table import cluster_key, cluster_keys, no_area_for
from fertility_atlas.settings.sources import TableFile
from geodata.geography import Geography
from geodata.names.matching import Label, label_text
from geodata.points import FARTHEST_KM, RURAL_KM, URBAN_KM, place_points

_LARGEST_DEGREES = {"latitude": 90, "longitude": 360}
_MOST_ABSENT = 0.1  # the share of a survey's clusters that its own GPS file may lack
_YEARS_OF_FIELDWORK = 2


@dataclass(frozen=True)
class SurveyFacts:
    """What a survey says of itself, which its GPS file must agree with."""

    file: str
    clusters: list[Label]
    regions: Mapping[Label, str] = field(default_factory=dict)  # by `cluster_key`
    country: str | None = None  # as the DHS abbreviates it
    year: int | None = None


class NeedsBoundaries(Refusal):
    """The refusal of points that come without a map that they lie on."""


def _numbers(cells: pd.Series) -> pd.Series:
    """The cells as numbers, with either decimal mark; NaN for what is missing or no number."""
    numbers = as_text(cells).map(parse_number)
    return numbers.map(lambda number: number.value, na_action="ignore").astype(float)


def _degrees(table: Table, cells: pd.Series, role: str) -> pd.Series:
    degrees = _numbers(cells)
    is_text = degrees.isna() & ~as_text(cells).map(is_missing).astype(bool)
    bad = is_text | (degrees.abs() > _LARGEST_DEGREES[role])
    if bad.any():
        raise Refusal(
            "{file}, column “{column}”: {count:row does|rows do} not hold decimal degrees: "
            "{rows}. Save the points in longitude and latitude (WGS 84), and check which column "
            "is which.",
            file=table.name,
            column=cells.name,
            count=int(bad.sum()),
            rows=first_few(cells.index[bad], row_number),
        )
    return degrees


def _rows_of_survey(table: Table, rows: pd.DataFrame, survey_facts: SurveyFacts) -> pd.DataFrame:
    """The rows of a GPS file that have the survey's country and year.

    Every DHS numbers its clusters from 1, so the wrong GPS file would seem to fit.
    """

    def wrong_survey(stated: pd.Series, survey: object) -> Refusal:
        return Refusal(
            "{file} belongs to another survey: it is marked {stated}, and {survey_file} is marked "
            "{survey}. Use the GPS file that came with this survey. If the survey file holds "
            "several rounds, split it by round, or put their GPS files into one table too.",
            file=table.name,
            stated=list(stated.unique()),
            survey_file=survey_facts.file,
            survey=str(survey),
        )

    for column in columns_called(table, "dhscc") if survey_facts.country else ():
        countries = as_text(rows[column]).str.upper()
        rows = rows[countries == survey_facts.country]
        if rows.empty:
            raise wrong_survey(countries, survey_facts.country)
    for column in columns_called(table, "dhsyear") if survey_facts.year else ():
        years = as_text(rows[column])
        years_apart = (years.map(parse_year).astype(float) - survey_facts.year).abs()
        if years_apart.min() > _YEARS_OF_FIELDWORK:
            raise wrong_survey(years, survey_facts.year)
        rows = rows[~(years_apart > years_apart.min())]
    return rows


def _read_points(table: Table, source: TableFile, survey_facts: SurveyFacts) -> pd.DataFrame:
    """The survey's clusters in their order, with NaN where a position is unknown."""
    values = Values(table, source, CLUSTER_ROLES)
    for role in ("cluster", *COORDINATES):
        values.require(role)
    rows = table.frame(table.columns)
    for column in values.filters:
        texts = as_text(rows[column])
        rows = rows[texts.isin(values.texts_passing_filter(column, texts.unique()))]
    rows = _rows_of_survey(table, rows, survey_facts)
    keys = list(map(cluster_key, survey_facts.clusters))
    rows = rows[cluster_keys(rows, values.roles["cluster"]).isin(keys)]
    if rows.empty:
        raise no_area_for(survey_facts.clusters, table.name, survey_facts.file)
    points = pd.DataFrame(
        {role: _degrees(table, rows[values.roles[role][0]], role) for role in COORDINATES}
    )
    points = points.mask((points.abs() < 1e-4).all(axis=1), axis=0)  # 0, 0 is unknown
    points["urban"] = False
    points["region"] = ""
    for column in columns_called(table, "urban rura(l)?")[:1]:
        points["urban"] = as_text(rows[column]).str.upper().str.startswith("U")
    for column in values.roles.get("region", []):
        regions = as_text(rows[column]).replace(table.value_labels.get(column, {}))
        points["region"] = regions.mask(regions.map(is_missing).astype(bool), "")
    points["cluster"] = cluster_keys(rows, values.roles["cluster"])
    points = points.drop_duplicates(["cluster", *COORDINATES])
    is_repeat = points["cluster"].duplicated()
    if is_repeat.any():
        raise Refusal(
            "{file} gives several positions for the same cluster: {clusters}. Filter the file to "
            "one survey. If it takes several columns to identify a cluster, give them all the "
            "role “cluster”.",
            file=table.name,
            clusters=list(map(label_text, points["cluster"][is_repeat].unique())),
        )
    row_of = dict(zip(points.pop("cluster"), points.index, strict=True))
    absent_clusters = [
        cluster for cluster in survey_facts.clusters if cluster_key(cluster) not in row_of
    ]
    if len(absent_clusters) > _MOST_ABSENT * len(keys):
        raise no_area_for(absent_clusters, table.name, survey_facts.file)
    points = points.reindex([row_of.get(key, -1) for key in keys]).reset_index(drop=True)
    if "region" not in values.roles:
        points["region"] = [survey_facts.regions.get(key, "") for key in keys]
    return points


def share_on_map(table: Table, roles: Roles, geography: Geography) -> float:
    """The share of a table's first points that lie in an area of the map."""
    longitude, latitude = (
        _numbers(table.sample[table.column(roles[role][0])]) for role in ("longitude", "latitude")
    )
    tree = shapely.STRtree(geography.areas["geometry"].to_numpy())
    inside, _areas = tree.query(shapely.points(longitude, latitude), "intersects")
    return len(set(inside)) / len(longitude)


def areas_of_points(
    table: Table, source: TableFile, survey_facts: SurveyFacts, geography: Geography | None
) -> tuple[list[str | None], list[Notice]]:
    """Each of the survey's clusters' area, or None; and what to say of them."""
    points = _read_points(table, source, survey_facts)
    located_points = points.dropna(subset=list(COORDINATES))
    if located_points.empty:
        raise Refusal(
            "{file} gives no position for any cluster of the survey. Check its columns of "
            "latitude and longitude.",
            file=table.name,
        )
    placements = place_points(located_points, geography) if geography else None
    if placements is None or placements["area"].isna().all():
        raise NeedsBoundaries(
            "The points of {file} need a map that covers them. Add the boundaries of the "
            "country's districts, under Map on the Data page (in an analysis file: geography).",
            file=table.name,
        )
    names = pd.Series(list(map(label_text, survey_facts.clusters)))
    areas = placements["area"].reindex(points.index)
    notices = _notices(table.name, placements, names)
    return [area if isinstance(area, str) else None for area in areas], notices


def _notices(file: str, placements: pd.DataFrame, names: pd.Series) -> list[Notice]:
    has_area = placements["area"].notna()
    near_border_count = int((placements["near_border"] & has_area).sum())
    notices = [
        note(
            "{file} placed {count:cluster|clusters} in {areas:area|areas}. {border}",
            file=file,
            count=int(has_area.sum()),
            areas=placements["area"].nunique(),
            border=note(
                "{count:point lies|points lie} near enough to a border to have been moved across "
                "it: the DHS moves points by up to {urban} km in towns and, with few exceptions, "
                "{rural} km elsewhere.",
                count=near_border_count,
                urban=URBAN_KM,
                rural=RURAL_KM,
            )
            if near_border_count
            else note("No point lies near enough to a border to have been moved across it."),
        )
    ]
    clusters_by_template = {
        N_("{file}: left out {count:cluster|clusters} with no position: {clusters}."): (
            names.index.difference(placements.index),
            True,
        ),
        N_(
            "{file}: left out {count:cluster|clusters} outside the map: {clusters}. Check that "
            "the map covers the whole survey."
        ): (placements.index[~has_area], True),
        N_(
            "{file}: {count:point lies|points lie} just outside the map, and went to the nearest "
            "area."
        ): (placements.index[has_area & placements["outside"]], False),
        N_(
            "{file}: {count:point lies|points lie} just across the border of the stated region, "
            "and went to the nearest area within it."
        ): (placements.index[placements["returned"]], False),
        N_(
            "{file}: {count:cluster lies|clusters lie} more than {km} km from the stated region: "
            "{clusters}. Each such cluster was kept in the area where its point lies. Check that "
            "the map's regions are those of the survey."
        ): (placements.index[placements["strayed"]], True),
    }
    for template, (clusters, is_warning) in clusters_by_template.items():
        if len(clusters):
            cluster_names = sorted(names[clusters], key=lambda name: name.zfill(20))
            values = {
                "file": file,
                "count": len(cluster_names),
                "clusters": cluster_names,
                "km": FARTHEST_KM,
            }
            notices.append(Notice(template, values, is_warning))
    return notices
