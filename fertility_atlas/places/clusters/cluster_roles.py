"""Finding the columns of a table of clusters, such as the GPS file of a DHS."""

from estimators.notices import Refusal
from fertility_atlas.files.column_headings import columns_called
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_columns import area_share, guess_area
from geodata.geography import Geography

CLUSTER_ROLES = ("cluster", "area", "name", "latitude", "longitude", "region")
COORDINATES = ("latitude", "longitude")
Roles = dict[str, list[str]]
# For each role, patterns in order of preference.
_HEADINGS = {
    "cluster": (
        "dhsclust",
        r"(cluster|klaster|grappe|conglomerado) ?(no|id|num|number)?|h?v001|hh1",
        r"h?v021|psu|idhspsu|dhsid|nks|blok sensus|wi1|ea( id)?",
    ),
    "latitude": ("latnum", r"(gps )?(lat|latitude|lintang)( dd)?", "y|point y"),
    "longitude": ("longnum", r"(gps )?(lon|long|lng|longitude|bujur)( dd)?", "x|point x"),
    "region": ("adm1name", "dhsregna", r"region|provin(ce|si)|v024|hh7"),
    "area": (r"(.* )?(district|area|kab(upaten)?|adm(in)? ?2)( .*)?",),
}


def _columns_for(table: Table, role: str) -> list[str]:
    columns = (column for pattern in _HEADINGS[role] for column in columns_called(table, pattern))
    return list(dict.fromkeys(columns))


def holds_cluster_points(table: Table) -> bool:
    """Whether a row is a cluster with its position. A survey with coordinates repeats them."""
    if not all(_columns_for(table, role) for role in ("cluster", *COORDINATES)):
        return False
    if _columns_for(table, "latitude")[0].lower() == "y" and not columns_called(table, "dhsclust"):
        return False  # x and y are as often a covariate and an estimate
    return table.sample[_columns_for(table, "cluster")[0]].is_unique


def refuse_cluster_points(table: Table) -> None:
    """Refuse a table of clusters' positions that was given as another kind of table."""
    if holds_cluster_points(table):
        raise Refusal(
            "{file} holds the positions of a survey's clusters. Add it to that survey as its "
            "table of clusters (survey.clusters), where the positions stay confidential.",
            file=table.name,
        )


def _stated_region(table: Table) -> list[str]:
    """The column of regions, if one varies.

    DHS writes NULL all down ADM1NAME for some surveys.
    """
    return [
        column for column in _columns_for(table, "region") if table.sample[column].nunique() > 1
    ][:1]


def cluster_roles(table: Table, set_roles: Roles, geography: Geography | None) -> Roles:
    """The roles of a table of clusters: those that the analyst set, and guesses for the rest.

    A column of districts counts before coordinates, unless its districts are not the map's.
    """
    roles = {role: columns for role, columns in set_roles.items() if columns}
    coordinate_roles = {
        role: roles.get(role) or _columns_for(table, role)[:1] for role in COORDINATES
    }
    coordinates = [column for columns in coordinate_roles.values() for column in columns]
    if "cluster" not in roles:
        taken = [*coordinates, *table.resolve(roles.get("area", []))]
        others = [column for column in table.columns if column not in taken]
        roles["cluster"] = (_columns_for(table, "cluster") or others)[:1]
    if "area" in roles:
        return roles
    taken = [*table.resolve(roles["cluster"]), *coordinates]
    district_columns = [
        column
        for column in _columns_for(table, "area")
        if column not in taken and (not geography or area_share(table, [column], geography) > 0.6)
    ]
    if all(coordinate_roles.values()) and (not district_columns or roles.keys() & set(COORDINATES)):
        guessed_roles = coordinate_roles | {"region": _stated_region(table)}
    else:
        others = [column for column in table.columns if column not in taken]
        on_the_map = guess_area(table, geography, taken) if geography else []
        by_heading = (
            district_columns[:1]
            or _columns_for(table, "area")[:1]
            or guess_area(table, None, taken)
        )
        guessed_roles = {"area": on_the_map or by_heading or (others if len(others) == 1 else [])}
    return {role: columns for role, columns in (guessed_roles | roles).items() if columns}
