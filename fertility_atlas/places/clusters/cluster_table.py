"""The areas of a survey's clusters, from a second table."""

import pandas as pd

from estimators.notices import Refusal, note
from fertility_atlas.files.table import as_text
from fertility_atlas.places.area_rows import Rows
from geodata.names.matching import Label, label_text
from geodata.names.spelling import plain_key


def cluster_key(label: Label) -> Label:
    """A key that is equal for all spellings of a cluster's number, such as 7, 007 and 7.0."""
    return tuple(map(plain_key, label))


def cluster_keys(frame: pd.DataFrame, columns: list[str]) -> pd.Series:
    parts = zip(*(as_text(frame[column]) for column in columns), strict=True)
    return pd.Series(list(map(cluster_key, parts)), frame.index, dtype=object)


def no_area_for(clusters: list[Label], file: str, survey_file: str) -> Refusal:
    """The refusal of a table of clusters that lacks some of the survey's."""
    return Refusal(
        "{file} gives no area for {count:cluster|clusters} of {survey}: {clusters}. Add a row for "
        "each such cluster, or check the cluster columns of both files.",
        file=file,
        count=len(clusters),
        survey=survey_file,
        clusters=list(map(label_text, clusters)),
    )


def areas_of_clusters(rows: Rows, clusters: list[Label], survey_file: str) -> list[str | None]:
    """Each of the survey's clusters' area, or None where the analyst left that area out."""
    rows.values.require("cluster")
    keys = cluster_keys(rows.frame, rows.roles["cluster"])
    rows.refuse(
        rows.area.groupby(keys).transform("nunique") > 1,
        "cluster",
        note("the same cluster with different areas"),
    )
    set_aside = cluster_keys(rows.set_aside, rows.roles["cluster"])
    areas: dict[Label, str | None] = dict.fromkeys(set_aside)
    areas |= dict(zip(keys, rows.area, strict=True))
    if absent := [cluster for cluster in clusters if cluster_key(cluster) not in areas]:
        raise no_area_for(absent, rows.table.name, survey_file)
    return [areas[cluster_key(cluster)] for cluster in clusters]
