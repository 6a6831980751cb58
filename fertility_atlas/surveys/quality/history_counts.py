"""Counts that describe a file of birth histories, taken in the pass that dates its fieldwork."""

from dataclasses import dataclass

import pandas as pd

from fertility_atlas.surveys.scanning.birth_dates_sql import BirthDates
from fertility_atlas.surveys.scanning.sample_profile import Profile, watched_traits
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import joined_key


@dataclass(frozen=True, eq=False)
class HistoryCounts:
    """Unweighted counts of the women and births in a file of birth histories.

    `interview` is a century month code, and `back` counts months before it.
    """

    fieldwork: pd.DataFrame  # women, by cluster and interview
    women: pd.DataFrame  # women, by interview, age_months and the number of births listed
    births: pd.DataFrame  # births, by interview, back and the mother's age at the birth
    earliest: pd.DataFrame  # mothers, by births listed and how far back the earliest of them lies
    order: float  # of the columns: 1 if they start from the first birth, and -1 if from the last
    profile: Profile
    usual_factor: float  # the median of the all-women factor, as the file writes it


def count_histories(scan: Scan, born: str, interview: str, births: BirthDates) -> HistoryCounts:
    """Count a file's women and births. `born` and `interview` are SQL for century month codes."""
    cluster = joined_key([*scan.keys("stratum"), *scan.keys("cluster")])
    traits = watched_traits(scan)
    factor = scan.role("all_women_factor", "small") if "all_women_factor" in scan.roles else "100"
    columns = {
        "label": scan.label(),
        "cluster": f"coalesce({cluster}, 0)",
        "interview": f"{interview}::INTEGER",
        "age_months": f"({interview} - {born})::SMALLINT",
        "dates": f"{births.as_list}::INTEGER[]",
        "factor": f"{factor}::FLOAT",
    }
    select_list = ", ".join(f"{sql} AS {name}" for name, sql in (columns | traits).items())
    scan.connection.sql(
        f"CREATE OR REPLACE TEMP TABLE histories AS SELECT {select_list} FROM {scan.rows()} "
        f"WHERE verdict = {USED}"
    )
    profile_columns = ["label", "age_months // 12 AS age", "len(dates) > 0 AS gave_birth", *traits]
    profile_query = (
        f"SELECT {', '.join(profile_columns)}, count(*) AS count FROM histories GROUP BY ALL"
    )

    def count_by(columns: str, name: str, rows: str = "histories") -> pd.DataFrame:
        query = f"SELECT {columns}, count(*) AS {name} FROM {rows} GROUP BY ALL ORDER BY ALL"
        return scan.connection.sql(query).df().astype("int64")

    birth_rows = "(SELECT interview, age_months, interview - unnest(dates) AS back FROM histories)"
    mother_rows = "histories WHERE len(dates) > 0"
    ((order, usual_factor),) = scan.connection.sql(
        "SELECT coalesce(avg(nullif(sign(dates[2] - dates[1]), 0)), -1), "
        "coalesce(median(factor), 100) FROM histories"
    ).fetchall()
    counts = HistoryCounts(
        fieldwork=count_by("cluster, interview", "women"),
        women=count_by("interview, age_months, len(dates) AS listed", "women"),
        births=count_by("interview, back, (age_months - back) // 12 AS age", "births", birth_rows),
        earliest=count_by(
            "len(dates) AS listed, interview - list_min(dates) AS back", "mothers", mother_rows
        ),
        order=-1 if births.is_list else order,
        profile=scan.connection.sql(profile_query).df(),
        usual_factor=usual_factor,
    )
    scan.connection.sql("DROP TABLE histories")
    return counts
