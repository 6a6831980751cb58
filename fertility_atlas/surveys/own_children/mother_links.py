"""Household rosters: linking children to their mothers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from estimators.demography import own_children
from estimators.demography.life_tables import OLDEST
from estimators.demography.own_children import ChildMotherTable
from estimators.direct.cells import pair_codes
from estimators.notices import N_, Notice, Refusal, note
from fertility_atlas.settings.roles import GROUP_ROLES
from fertility_atlas.surveys.own_children.persons_sql import FEMALE, Persons
from fertility_atlas.surveys.scanning.sample_profile import (
    Profile,
    summed_with_profile,
    watched_traits,
    without_profile,
)
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import joined_key

# Beyond this many people, each area's clusters are dealt into groups, which act as its clusters.
MANY_PEOPLE = 2_000_000
RANDOM_GROUPS = 32
TOP_AGE = 85
_FEW_BROKEN = 0.01  # of the children; every real roster has some
_GROUP_CODES = ("code", "mothers_code")
# In place of a mother's age, why a child could not be linked to her.
_MOTHER_ABSENT, _MOTHER_MALE, _MOTHER_AGE_IMPOSSIBLE = -2, -3, -4
UNLINKED_CHILDREN = N_(
    "{file}: {count:child|children} could not be linked to a mother: {reasons}. Such a "
    "child counts as one whose mother lives elsewhere."
)


@dataclass(frozen=True, eq=False)
class Roster:
    """A household roster, summed, with its children linked to their mothers.

    `table.areas` are still the file's labels; `people` is by area, sex and age. `profile` counts
    everybody, and `linked` the children of each label who have a mother. In a pass for groups,
    women and children have a `code`, and children their `mothers_code` too.
    """

    table: ChildMotherTable
    people: pd.DataFrame
    notices: list[Notice]
    profile: Profile
    linked: pd.Series


def _design_keys(scan: Scan) -> tuple[str, str]:
    """SQL for the stratum and the cluster. Without a cluster column, households are clusters."""
    keys = scan.keys("cluster") or scan.keys("household")
    if scan.count_rows() <= MANY_PEOPLE:
        return joined_key(scan.keys("stratum")), joined_key(keys)
    # Fibonacci hashing deals consecutive numbers evenly, and the same in every DuckDB version.
    hashed = " + ".join(
        f"(({key}) & 16777215) * {2654435761 + 81006 * k}" for k, key in enumerate(keys)
    )
    return "NULL", f"((({hashed}) & 4294967295) * {RANDOM_GROUPS}) >> 32"


def _capped_age(persons: Persons) -> str:
    return f"least(floor({persons.age}), {TOP_AGE})::TINYINT"


def _with_area_label(scan: Scan, relation: str) -> pa.Table:
    """The rows of a relation, with one `label` in place of the columns of the area."""
    areas = scan.sql_names("area")
    other_columns = f"* EXCLUDE ({', '.join(areas)})" if areas else "*"
    query = f"SELECT {scan.label()} AS label, {other_columns} FROM {relation}"
    return scan.connection.sql(query).to_arrow_table()


def _sum_people(persons: Persons, stratum: str, cluster: str) -> tuple[pd.DataFrame, Profile]:
    """Everybody, summed by verdict, area, cluster, sex and age; and the file's profile."""
    scan = persons.scan
    age = _capped_age(persons)

    def if_used(value: str) -> str:
        return f"CASE WHEN verdict = {USED} THEN {value} ELSE 0 END::TINYINT"

    keys = {
        "stratum": stratum,
        "cluster": cluster,
        "sex": if_used(persons.sex),
        "age": if_used(age),
    }
    if scan.sql_names(*GROUP_ROLES):
        keys["code"] = scan.label(GROUP_ROLES)
    sums = {"weight": persons.weight, "weight_squared": f"{persons.weight} * {persons.weight}"}
    traits = {"sex": f"{persons.sex}::TINYINT", "age": age} | watched_traits(scan)
    summed = summed_with_profile(scan, scan.rows(), keys, sums, traits)
    people, profile = without_profile(_with_area_label(scan, summed), "copies")
    frame = people.to_pandas(strings_to_categorical=True)
    return frame.rename(columns={"copies": "count"}), profile


def _sum_children(persons: Persons, stratum: str, cluster: str) -> pd.DataFrame:
    """The children under 15, summed by area, cluster, age and mother's age."""
    scan = persons.scan
    age = _capped_age(persons)
    child_columns = [
        *persons.household,
        f"{age} AS age",
        f"{persons.weight} AS weight",
        f"{persons.mother_line} AS mother_line",
    ]
    mother_columns = [
        *persons.household,
        f"{persons.line} AS line",
        f"{persons.sex} = {FEMALE} AS female",
        f"{age} AS age",
    ]
    mother_age = (
        f"CASE WHEN coalesce(mother_line, 0) = 0 THEN {own_children.UNMATCHED} "
        f"WHEN mother.age IS NULL THEN {_MOTHER_ABSENT} "
        f"WHEN NOT female THEN {_MOTHER_MALE} "
        f"WHEN mother.age - child.age NOT BETWEEN {own_children.YOUNGEST_MOTHER} "
        f"AND {own_children.OLDEST_MOTHER} THEN {_MOTHER_AGE_IMPOSSIBLE} "
        "ELSE mother.age END::TINYINT"
    )
    linked_columns = ["child.*", f"{mother_age} AS mother_age"]
    keys = [
        *scan.sql_names("area"),
        f"{stratum} AS stratum",
        f"{cluster} AS cluster",
        "age",
        "mother_age",
    ]
    if scan.sql_names(*GROUP_ROLES):
        child_columns.append(f"{scan.label(GROUP_ROLES)} AS code")
        mother_columns.append(f"{scan.label(GROUP_ROLES)} AS mothers_code")
        linked_columns.append("mothers_code")
        keys += _GROUP_CODES

    used_rows = f"{scan.rows()} WHERE verdict = {USED}"
    children = (
        f"SELECT {', '.join(child_columns)} FROM {used_rows} "
        f"AND {persons.age} < {own_children.YEARS}"
    )
    mothers = f"SELECT {', '.join(mother_columns)} FROM {used_rows}"
    linked = (
        f"SELECT {', '.join(linked_columns)} FROM ({children}) child LEFT JOIN ({mothers}) mother "
        f"ON {persons.same_household()} AND mother_line = line"
    )
    summed = (
        f"(SELECT {', '.join(keys)}, sum(weight) AS weight, count(*) AS count "
        f"FROM ({linked}) GROUP BY ALL)"
    )
    return _with_area_label(scan, summed).to_pandas(strings_to_categorical=True)


def link_children(scan: Scan) -> Roster:
    """Sum a roster's people, and link each child under 15 to the woman on its mother's line."""
    persons = Persons(scan)
    stratum, cluster = _design_keys(scan)
    people, profile = _sum_people(persons, stratum, cluster)
    notices = scan.report(people.groupby("verdict")["count"].sum().to_dict())
    people = people[people["verdict"] == USED]
    children = _sum_children(persons, stratum, cluster)
    # A line that is repeated in a household joins a child to several mothers.
    if children["count"].sum() != people.loc[people["age"] < own_children.YEARS, "count"].sum():
        persons.refuse_repeats()
    has_random_groups = stratum == "NULL"
    notices += _link_notices(scan.table.name, children, has_random_groups)
    has_named_clusters = "cluster" in scan.roles and not has_random_groups
    table, by_age = _child_mother_table(people, children, has_named_clusters)
    with_mother = children[children["mother_age"] >= 0].groupby("label", observed=True)["count"]
    return Roster(table, by_age, notices, profile, linked=with_mother.sum())


def unlinked_children_note(file: str, absent: int, male: int, impossible: int) -> Notice:
    """How many children could not be linked to a mother, for each cause that occurs."""
    every_cause = [
        (note("the mother's line number is not in the household"), absent),
        (note("the mother's line number is a man's"), male),
        (note("her age at the birth would be impossible"), impossible),
    ]
    causes = [(reason, count) for reason, count in every_cause if count]
    return note(
        UNLINKED_CHILDREN,
        file=file,
        count=absent + male + impossible,
        reasons=[
            note("{reason} ({count})", reason=reason, count=count) if len(causes) > 1 else reason
            for reason, count in causes
        ],
    )


def _link_notices(file: str, children: pd.DataFrame, has_random_groups: bool) -> list[Notice]:
    counts = children.groupby("mother_age")["count"].sum()
    if not (counts.index >= 0).any():
        raise Refusal(
            "{file}: no child under 15 could be linked to a mother. Check the household, line and "
            "mother's line columns, and that no filter removes the children.",
            file=file,
        )
    absent, male, impossible = (
        int(counts.get(code, 0)) for code in (_MOTHER_ABSENT, _MOTHER_MALE, _MOTHER_AGE_IMPOSSIBLE)
    )
    notices = []
    if unlinked := absent + male + impossible:
        notice = unlinked_children_note(file, absent, male, impossible)
        notices.append(replace(notice, is_warning=bool(unlinked > _FEW_BROKEN * counts.sum())))
    if has_random_groups:
        notices.append(
            note(
                "{file} is so large that standard errors come from {count} random groups of "
                "clusters in each area.",
                file=file,
                count=RANDOM_GROUPS,
            )
        )
    return notices


def _child_mother_table(
    people: pd.DataFrame, children: pd.DataFrame, has_named_clusters: bool
) -> tuple[ChildMotherTable, pd.DataFrame]:
    """The input of the own-children method, and the people by area, sex and age."""
    labels = people["label"].cat.remove_unused_categories().cat.categories
    area = np.concatenate(
        [
            frame["label"].cat.set_categories(labels).cat.codes.to_numpy()
            for frame in (people, children)
        ]
    )
    stratum, keys = (np.concatenate([people[key], children[key]]) for key in ("stratum", "cluster"))
    stratum = area if pd.isna(stratum[0]) else pd.factorize(stratum)[0]
    cluster, first_of_cluster = pair_codes(stratum, keys)
    cluster_keys = keys[first_of_cluster].astype(np.int64) if has_named_clusters else None
    row, first_of_row = pair_codes(area, cluster)
    people = people.assign(
        row=row[: len(people)], area=area[: len(people)], age=people["age"].astype(np.int16)
    )
    children = pd.DataFrame(
        {
            "row": row[len(people) :],
            "age": children["age"].to_numpy(),
            "mother_age": children["mother_age"]
            .clip(lower=own_children.UNMATCHED)
            .to_numpy(np.int16),
            "weight": children["weight"].to_numpy(),
            **{name: children[name].array for name in _GROUP_CODES if name in children},
        }
    )
    women = people.loc[
        (people["sex"] == FEMALE) & (people["age"] < OLDEST),
        ["row", "age", "weight", "weight_squared", "count", *people.filter(_GROUP_CODES)],
    ]
    clusters = pd.DataFrame(
        {
            "area": area[first_of_row],
            "stratum": stratum[first_of_row],
            "cluster": cluster[first_of_row],
        }
    )
    by_age = people.groupby(["area", "sex", "age"], as_index=False)["weight"].sum()
    table = ChildMotherTable(pd.Index(labels), clusters, children, women, cluster_keys)
    return table, by_age


def regroup_roster(roster: Roster, new_areas: list[str | None]) -> Roster:
    """The roster with its areas renamed, merged or (for None) left out."""
    codes, areas = pd.factorize(pd.Series(new_areas, dtype=object), sort=True)
    table = roster.table
    area = codes[table.clusters["area"].to_numpy()]
    row = np.where(area >= 0, np.cumsum(area >= 0) - 1, -1)

    def renumbered(frame: pd.DataFrame, key: str, new_numbers: np.ndarray) -> pd.DataFrame:
        frame = frame.assign(**{key: new_numbers[frame[key].to_numpy()]})
        return frame[frame[key] >= 0] if (new_numbers < 0).any() else frame

    table = ChildMotherTable(
        pd.Index(areas, dtype=str),
        renumbered(table.clusters, "area", codes),
        renumbered(table.children, "row", row),
        renumbered(table.women, "row", row),
        table.cluster_keys,
    )
    return replace(roster, table=table, people=renumbered(roster.people, "area", codes))
