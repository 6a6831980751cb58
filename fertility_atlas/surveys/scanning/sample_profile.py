"""Who is in a file: unweighted counts, which a pass over it takes beside its own sums."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fertility_atlas.surveys.scanning.scan import USED, Scan

# A profile has a row for each area's `label` and each combination of the traits that the layout
# knows, with their `count`. `marital`, `province` and `childs_sex` are codes with no meaning of
# their own, and 0 is an empty cell.
Profile: TypeAlias = pd.DataFrame


def watched_traits(scan: Scan) -> dict[str, str]:
    """SQL for the codes of the columns that are read for the checks alone."""
    return {name: scan.code(column) for name, column in scan.watched.items()}


def summed_with_profile(
    scan: Scan,
    rows: str,
    keys: Mapping[str, str],
    sums: Mapping[str, str],
    traits: Mapping[str, str],
) -> str:
    """SQL that sums `rows` twice in one pass: by verdict, area and `keys`; and by `traits`.

    `is_profile` tells the two apart. A key that is its own SQL is a column of `rows`.
    """
    common_keys = ["verdict", *scan.sql_names("area")]
    keys = {name: sql for name, sql in keys.items() if name not in common_keys}
    traits = {f"trait_{name}": sql for name, sql in traits.items()}
    values = [
        *common_keys,
        *(f"{sql} AS {name}" for name, sql in {**keys, **sums}.items()),
        *(f"CASE WHEN verdict = {USED} THEN {sql} END AS {name}" for name, sql in traits.items()),
    ]
    grouping_sets = [f"({', '.join([*common_keys, *names])})" for names in (keys, traits) if names]
    selected = [
        *common_keys,
        *keys,
        *traits,
        f"GROUPING({next(iter(traits))}) = 0 AS is_profile" if traits else "false AS is_profile",
        "count(*) AS copies",
        *(f"sum({name})::DOUBLE AS {name}" for name in sums),
    ]
    return (
        f"(SELECT {', '.join(selected)} FROM (SELECT {', '.join(values)} FROM {rows}) "
        f"GROUP BY GROUPING SETS ({', '.join(grouping_sets)}))"
    )


def without_profile(summed: pa.Table, count: str) -> tuple[pa.Table, Profile]:
    """The rows of a pass's own sums, and those of its profile, whose people are in `count`."""
    traits = [name for name in summed.column_names if name.startswith("trait_")]
    is_profile = summed["is_profile"]
    is_person = pc.and_(is_profile, pc.equal(summed["verdict"], USED))
    people = summed.select(["label", *traits, count]).filter(is_person)
    names = ["label", *(name.removeprefix("trait_") for name in traits), "count"]
    sums = summed.drop_columns([*traits, "is_profile"])
    if pc.any(is_profile).as_py():
        sums = sums.filter(pc.invert(is_profile))
    return sums, people.rename_columns(names).to_pandas()


def women_by_age(profile: Profile) -> pd.Series:
    """The number of women at each single age from 15 to 49."""
    return profile.groupby("age")["count"].sum().reindex(range(15, 50), fill_value=0)
