"""The areas of a survey's clusters, from a second table."""

import pandas as pd

from estimators.notices import Refusal, note
from fertility_atlas.files.table import as_text
from fertility_atlas.places.rows import Rows
from geodata.matching import Label, label_text
from geodata.spelling import plain_key


def _key(label: Label) -> Label:
    return tuple(map(plain_key, label))


def areas_of_clusters(rows: Rows, clusters: list[Label], survey_file: str) -> list[str | None]:
    """Each of the survey's clusters' area, or None where the analyst left that area out."""
    for role in ("cluster", "area"):
        rows.values.require(role)

    def keys(frame: pd.DataFrame) -> pd.Series:
        parts = zip(*(as_text(frame[column]) for column in rows.roles["cluster"]), strict=True)
        return pd.Series(list(map(_key, parts)), frame.index)

    own = keys(rows.frame)
    rows.refuse(
        rows.area.groupby(own).transform("nunique") > 1,
        "cluster",
        note("a cluster that is put in two areas"),
    )
    areas: dict[Label, str | None] = dict.fromkeys(keys(rows.set_aside))
    areas |= dict(zip(own, rows.area, strict=True))
    if absent := [label_text(cluster) for cluster in clusters if _key(cluster) not in areas]:
        raise Refusal(
            "{file} gives no area for {count:cluster|clusters} of {survey}: {clusters}. Add them, "
            "or check the cluster columns of both files.",
            file=rows.table.name,
            count=len(absent),
            survey=survey_file,
            clusters=absent,
        )
    return [areas[_key(cluster)] for cluster in clusters]
