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
_NAMES = {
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


def _called(table: Table, role: str) -> list[str]:
    found = (column for pattern in _NAMES[role] for column in columns_called(table, pattern))
    return list(dict.fromkeys(found))


def holds_cluster_points(table: Table) -> bool:
    """Whether a row is a cluster with its position. A survey with coordinates repeats them."""
    if not all(_called(table, role) for role in ("cluster", *COORDINATES)):
        return False
    if _called(table, "latitude")[0].lower() == "y" and not columns_called(table, "dhsclust"):
        return False  # x and y are as often a covariate and an estimate
    return table.sample[_called(table, "cluster")[0]].is_unique


def refuse_cluster_points(table: Table) -> None:
    if holds_cluster_points(table):
        raise Refusal(
            "{file} holds the positions of a survey's clusters. Add it to that survey as its "
            "table of clusters (survey.clusters), where the positions stay confidential.",
            file=table.name,
        )


def _stated_region(table: Table) -> list[str]:
    """DHS writes NULL all down ADM1NAME for some surveys."""
    return [column for column in _called(table, "region") if table.sample[column].nunique() > 1][:1]


def cluster_roles(table: Table, given: Roles, geography: Geography | None) -> Roles:
    """The roles that the analyst has `given`, with the rest found.

    A column of districts counts before coordinates, unless its districts are not the map's.
    """
    roles = {role: columns for role, columns in given.items() if columns}
    point = {role: roles.get(role) or _called(table, role)[:1] for role in COORDINATES}
    coordinates = [column for columns in point.values() for column in columns]
    if "cluster" not in roles:
        taken = [*coordinates, *table.resolve(roles.get("area", []))]
        others = [column for column in table.columns if column not in taken]
        roles["cluster"] = (_called(table, "cluster") or others)[:1]
    if "area" in roles:
        return roles
    taken = [*table.resolve(roles["cluster"]), *coordinates]
    districts = [
        column
        for column in _called(table, "area")
        if column not in taken and (not geography or area_share(table, [column], geography) > 0.6)
    ]
    if all(point.values()) and (not districts or roles.keys() & set(COORDINATES)):
        found = point | {"region": _stated_region(table)}
    else:
        others = [column for column in table.columns if column not in taken]
        on_the_map = guess_area(table, geography, taken) if geography else []
        by_heading = districts[:1] or _called(table, "area")[:1] or guess_area(table, None, taken)
        found = {"area": on_the_map or by_heading or (others if len(others) == 1 else [])}
    return {role: columns for role, columns in (found | roles).items() if columns}
