"""Household rosters: linking children to their mothers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.demography import own_children
from estimators.demography.life_tables import OLDEST
from estimators.demography.own_children import ChildMotherTable
from estimators.direct.cells import pair_codes
from estimators.notices import Notice, Refusal, note
from fertility_atlas.settings.roles import GROUP_ROLES
from fertility_atlas.surveys.scanning.sample_profile import (
    Profile,
    summed_with_profile,
    watched_traits,
    without_profile,
)
from fertility_atlas.surveys.scanning.scan import USED, Scan
from fertility_atlas.surveys.scanning.tabulation import joined_key

FEMALE = 2
# Beyond this many people, each area's clusters are dealt into groups, which act as its clusters.
MANY_PEOPLE = 2_000_000
RANDOM_GROUPS = 32
TOP_AGE = 85
_FEW_BROKEN = 0.01  # of the children; every real roster has some
_CODES = ("code", "mothers_code")
_ABSENT, _MALE, _IMPOSSIBLE = -2, -3, -4
_BROKEN_LINKS = {
    _ABSENT: note("her line is not in the household"),
    _MALE: note("her line is a man's"),
    _IMPOSSIBLE: note("her age at the birth would be impossible"),
}


@dataclass(frozen=True, eq=False)
class Roster:
    """`table.areas` are still the file's labels; `people` is by area, sex and age.

    `profile` counts everybody, and `linked` the children of each label who have a mother. In a
    pass for groups, women and children have a `code`, and children their `mothers_code` too.
    """

    table: ChildMotherTable
    people: pd.DataFrame
    notices: list[Notice]
    profile: Profile
    linked: pd.Series


def checked_sex(scan: Scan) -> str:
    sex = scan.role("sex")
    scan.check(
        f"{sex} IS NULL OR {sex} NOT IN (1, {FEMALE})",
        note("a sex other than 1 (male) or 2 (female)"),
        "sex",
    )
    return sex


class Persons:
    """SQL for the checked persons of a roster."""

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self.sex, self.age = checked_sex(scan), scan.role("age", "age")
        scan.check(
            f"{self.age} IS NULL OR {self.age} NOT BETWEEN 0 AND 130",
            note("a missing or impossible age"),
            "age",
        )
        self.line, self.mother_line = scan.role("line"), scan.role("mother_line")
        scan.check(f"{self.line} IS NULL OR {self.line} < 1", note("no line number"), "line")
        self.weight = scan.check_design()
        # Household numbers may restart in each area, stratum or cluster.
        self.household = scan.raw("area", "stratum", "cluster", "household")

    def same_household(self) -> str:
        return " AND ".join(f"child.{raw} = mother.{raw}" for raw in self.household)

    def refuse_repeats(self) -> None:
        keys = ", ".join([*self.household, self.line])
        query = (
            f"SELECT list(row ORDER BY row) FROM {self.scan.rows(True)} WHERE verdict = {USED} "
            f"GROUP BY {keys} HAVING count(*) > 1 ORDER BY 1 LIMIT 1"
        )
        if repeated := self.scan.connection.sql(query).fetchall():
            raise Refusal(
                "{file}: rows {rows} have the same household and line number, so mothers cannot be "
                "told apart. Give the household role every column that identifies a household.",
                file=self.scan.table.name,
                rows=[str(row) for row in repeated[0][0]],
            )


def _design_keys(scan: Scan) -> tuple[str, str]:
    """SQL for the stratum and the cluster. Without a cluster column, households are clusters."""
    keys = scan.keys("cluster") or scan.keys("household")
    if scan.count_rows() <= MANY_PEOPLE:
        return joined_key(scan.keys("stratum")), joined_key(keys)
    # Fibonacci hashing deals consecutive numbers evenly, and the same in every DuckDB version.
    mixed = " + ".join(
        f"(({key}) & 16777215) * {2654435761 + 81006 * k}" for k, key in enumerate(keys)
    )
    return "NULL", f"((({mixed}) & 4294967295) * {RANDOM_GROUPS}) >> 32"


def link_children(scan: Scan) -> Roster:
    persons = Persons(scan)
    stratum, cluster = _design_keys(scan)
    areas = scan.raw("area")
    age, weight = f"least(floor({persons.age}), {TOP_AGE})::TINYINT", persons.weight
    unit = ", ".join([*areas, f"{stratum} AS stratum", f"{cluster} AS cluster"])
    shown = f"{scan.label()} AS label, * {'EXCLUDE (' + ', '.join(areas) + ')' if areas else ''}"
    used = f"CASE WHEN verdict = {USED} THEN {{}} ELSE 0 END::TINYINT"
    sums = {"weight": weight, "weight_squared": f"{weight} * {weight}"}
    by = {"stratum": stratum, "cluster": cluster}
    by |= {"sex": used.format(persons.sex), "age": used.format(age)}
    code = mothers_code = codes = ""
    if scan.raw(*GROUP_ROLES):
        by["code"] = scan.label(GROUP_ROLES)
        code, mothers_code = (f", {by['code']} AS {name}" for name in _CODES)
        codes = ", " + ", ".join(_CODES)
    traits = {"sex": f"{persons.sex}::TINYINT", "age": age} | watched_traits(scan)
    summed = summed_with_profile(scan, scan.rows(), by, sums, traits)
    everybody, profile = without_profile(
        scan.connection.sql(f"SELECT {shown} FROM {summed}").to_arrow_table(), "copies"
    )
    people = everybody.to_pandas(strings_to_categorical=True).rename(columns={"copies": "count"})
    del everybody
    notices = scan.report(people.groupby("verdict")["count"].sum().to_dict())
    people = people[people["verdict"] == USED]

    keys = ", ".join(persons.household)
    child = (
        f"SELECT {keys}, {age} AS age, {weight} AS weight, {persons.mother_line} AS "
        f"mother_line{code} FROM {scan.rows()} WHERE verdict = {USED} AND {persons.age} < "
        f"{own_children.YEARS}"
    )
    mother = (
        f"SELECT {keys}, {persons.line} AS line, {persons.sex} = {FEMALE} AS female, {age} AS "
        f"age{mothers_code} FROM {scan.rows()} WHERE verdict = {USED}"
    )
    mother_age = (
        f"CASE WHEN coalesce(mother_line, 0) = 0 THEN {own_children.UNMATCHED} WHEN mother.age IS "
        f"NULL THEN {_ABSENT} "
        f"WHEN NOT female THEN {_MALE} WHEN mother.age - child.age NOT BETWEEN "
        f"{own_children.YOUNGEST_MOTHER} "
        f"AND {own_children.OLDEST_MOTHER} THEN {_IMPOSSIBLE} ELSE mother.age END::TINYINT"
    )
    linked = (
        f"SELECT child.*, {mother_age} AS mother_age{', mothers_code' if codes else ''} "
        f"FROM ({child}) child LEFT JOIN ({mother}) mother "
        f"ON {persons.same_household()} AND mother_line = line"
    )
    children = (
        scan.connection.sql(
            f"SELECT {shown} FROM (SELECT {unit}, age, mother_age{codes}, sum(weight) AS weight, "
            f"count(*) AS count FROM ({linked}) GROUP BY ALL)"
        )
        .to_arrow_table()
        .to_pandas(strings_to_categorical=True)
    )
    if children["count"].sum() != people.loc[people["age"] < own_children.YEARS, "count"].sum():
        persons.refuse_repeats()
    grouped = stratum == "NULL"
    notices += _link_notices(scan.table.name, children, grouped)
    table, by_age = _assemble(people, children, "cluster" in scan.roles and not grouped)
    with_mother = children[children["mother_age"] >= 0].groupby("label", observed=True)["count"]
    return Roster(table, by_age, notices, profile, with_mother.sum())


def _link_notices(file: str, children: pd.DataFrame, grouped: bool) -> list[Notice]:
    counts = children.groupby("mother_age")["count"].sum()
    if not (counts.index >= 0).any():
        raise Refusal(
            "{file}: no child under 15 could be linked to a mother. Check the household, line and "
            "mother's line columns, and that no filter removes the children.",
            file=file,
        )
    broken = counts.reindex(list(_BROKEN_LINKS)).dropna()
    notices = []
    if broken.sum():
        told = note(
            "{file}: {count:child|children} could not be linked to a mother: {reasons}. Such a "
            "child counts as one whose mother lives elsewhere.",
            file=file,
            count=int(broken.sum()),
            reasons=[
                note("{reason} ({count})", reason=_BROKEN_LINKS[code], count=int(count))
                if len(broken) > 1
                else _BROKEN_LINKS[code]
                for code, count in broken.items()
            ],
        )
        notices.append(replace(told, is_warning=bool(broken.sum() > _FEW_BROKEN * counts.sum())))
    if grouped:
        notices.append(
            note(
                "{file} is so large that standard errors come from {count} random groups of "
                "clusters in each area.",
                file=file,
                count=RANDOM_GROUPS,
            )
        )
    return notices


def _assemble(
    people: pd.DataFrame, children: pd.DataFrame, named_clusters: bool
) -> tuple[ChildMotherTable, pd.DataFrame]:
    labels = people["label"].cat.remove_unused_categories().cat.categories
    area = np.concatenate(
        [
            frame["label"].cat.set_categories(labels).cat.codes.to_numpy()
            for frame in (people, children)
        ]
    )
    stratum, keys = (np.concatenate([people[key], children[key]]) for key in ("stratum", "cluster"))
    stratum = area if pd.isna(stratum[0]) else pd.factorize(stratum)[0]
    cluster, first = pair_codes(stratum, keys)
    cluster_keys = keys[first].astype(np.int64) if named_clusters else None
    row, first = pair_codes(area, cluster)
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
            **{name: children[name].array for name in _CODES if name in children},
        }
    )
    women = people.loc[
        (people["sex"] == FEMALE) & (people["age"] < OLDEST),
        ["row", "age", "weight", "weight_squared", "count", *people.filter(_CODES)],
    ]
    clusters = pd.DataFrame(
        {"area": area[first], "stratum": stratum[first], "cluster": cluster[first]}
    )
    by_age = people.groupby(["area", "sex", "age"], as_index=False)["weight"].sum()
    table = ChildMotherTable(pd.Index(labels), clusters, children, women, cluster_keys)
    return table, by_age


def regroup_roster(roster: Roster, new_areas: list[str | None]) -> Roster:
    """Rename, merge or (with None) leave out areas."""
    codes, areas = pd.factorize(pd.Series(new_areas, dtype=object), sort=True)
    table = roster.table
    area = codes[table.clusters["area"].to_numpy()]
    row = np.where(area >= 0, np.cumsum(area >= 0) - 1, -1)

    def kept(frame: pd.DataFrame, key: str, new: np.ndarray) -> pd.DataFrame:
        frame = frame.assign(**{key: new[frame[key].to_numpy()]})
        return frame[frame[key] >= 0] if (new < 0).any() else frame

    table = ChildMotherTable(
        pd.Index(areas, dtype=str),
        kept(table.clusters, "area", codes),
        kept(table.children, "row", row),
        kept(table.women, "row", row),
        table.cluster_keys,
    )
    return replace(roster, table=table, people=kept(roster.people, "area", codes))
