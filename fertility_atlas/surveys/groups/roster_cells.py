"""Own-children cells by group: a child takes its mother's, and the unmatched are shared out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.demography.life_tables import Survival
from estimators.demography.own_children import UNMATCHED, YEARS, ChildMotherTable, OwnChildren
from estimators.direct.cells import pair_codes, sum_by
from estimators.direct.rates import ratio

# The least share of children who are in their mother's group, if the group is the household's.
_HOUSEHOLD_AGREEMENT = 0.99


def _is_household_trait(children: pd.DataFrame) -> bool:
    """Whether a child's own `group` tells its mother's, as residence does and schooling not."""
    linked = children[children["mother_age"] != UNMATCHED]
    agrees = linked["group"] == linked["mothers_group"]
    return bool(np.average(agrees, weights=linked["weight"]) >= _HOUSEHOLD_AGREEMENT)


def _share_out_unmatched(children: pd.DataFrame, region: np.ndarray, groups: int) -> pd.DataFrame:
    """The unmatched children of each unit (a cluster of a region), group and age.

    Every group gets its region's ratio e of unmatched to matched children. With p its share of
    the matched, a unit has e·m_group + p(u − e·m). The second term sums to zero, and carries the
    unit's effect on e into the variance.
    """
    is_linked = children["mother_age"] != UNMATCHED
    matched = np.zeros((len(region), groups, YEARS))
    unmatched = np.zeros((len(region), 1, YEARS))
    linked, unlinked = children[is_linked], children[~is_linked]
    np.add.at(matched, (linked["unit"], linked["mothers_group"], linked["age"]), linked["weight"])
    np.add.at(unmatched, (unlinked["unit"], 0, unlinked["age"]), unlinked["weight"])
    group_matched, all_unmatched = (
        sum_by(region, counts, region.max() + 1)[region] for counts in (matched, unmatched)
    )
    all_matched = group_matched.sum(axis=1, keepdims=True)
    unmatched_ratio = ratio(all_unmatched, all_matched)
    surplus = unmatched - unmatched_ratio * matched.sum(axis=1, keepdims=True)
    weight = unmatched_ratio * matched + ratio(group_matched, all_matched) * surplus
    unit, group, age = np.nonzero(weight)
    return pd.DataFrame(
        {
            "unit": unit,
            "group": group,
            "age": age,
            "mother_age": UNMATCHED,
            "weight": weight[unit, group, age],
        }
    )


def _mean_survival(
    table: ChildMotherTable, survival: Sequence[Survival], region_of_area: np.ndarray
) -> list[Survival]:
    """Each region's life table: that of its areas, weighted by their women."""
    area = table.clusters["area"].to_numpy()[table.women["row"]]
    women = np.bincount(area, table.women["weight"], len(table.areas))

    def weighted_mean(name: str) -> np.ndarray:
        years = women[:, None] * np.array([getattr(life_table, name) for life_table in survival])
        regions = region_of_area.max() + 1
        total = sum_by(region_of_area, women, regions)[:, None]
        return np.where(total > 0, ratio(sum_by(region_of_area, years, regions), total), 1)

    return list(map(Survival, weighted_mean("children"), weighted_mean("women")))


def own_children_by_group(
    table: ChildMotherTable, survival: Sequence[Survival], region_of_area: np.ndarray, groups: int
) -> OwnChildren:
    """The method with an area for each region and group, numbered region × `groups` + group.

    Women and children have their `group`, and children their `mothers_group`, as numbers.
    """
    clusters = table.clusters.assign(area=region_of_area[table.clusters["area"]])
    unit, first_rows = pair_codes(clusters["area"].to_numpy(), clusters["cluster"].to_numpy())
    units = clusters.iloc[first_rows]
    women, children = (
        people.assign(unit=unit[people["row"]]) for people in (table.women, table.children)
    )
    is_linked = children["mother_age"] != UNMATCHED
    if _is_household_trait(children):
        unmatched = children[~is_linked]
    else:
        unmatched = _share_out_unmatched(children, units["area"].to_numpy(), groups)
    linked = children[is_linked].assign(group=children["mothers_group"][is_linked])
    children = pd.concat([linked, unmatched])

    keys = np.concatenate([(rows["unit"] * groups + rows["group"]) for rows in (women, children)])
    row, distinct_keys = pd.factorize(keys.astype(np.int64), sort=True)
    rows = units.iloc[distinct_keys // groups].reset_index(drop=True)
    grouped = replace(
        table,
        areas=pd.RangeIndex((region_of_area.max() + 1) * groups),
        clusters=rows.assign(area=rows["area"] * groups + distinct_keys % groups),
        women=women.assign(row=row[: len(women)]),
        children=children.assign(row=row[len(women) :])[["row", "age", "mother_age", "weight"]],
    )
    life_tables = _mean_survival(table, survival, region_of_area)
    return OwnChildren(grouped, [life_table for life_table in life_tables for _ in range(groups)])
