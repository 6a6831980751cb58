"""A survey's cells by group, from a pass of its own in which one characteristic has a role."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from estimators.demography.own_children import YEARS
from estimators.direct.cells import Cells
from estimators.excerpts import excerpt
from estimators.notices import Notice, Refusal
from fertility_atlas.surveys.columns.group_codes import GroupNames
from fertility_atlas.surveys.evidence import PAST_YEARS, Evidence
from fertility_atlas.surveys.groups import roster_cells
from fertility_atlas.surveys.groups.characteristics import WHOLE_PERIOD
from fertility_atlas.surveys.own_children.mother_links import link_children, regroup_roster
from fertility_atlas.surveys.own_children.persons_sql import FEMALE
from fertility_atlas.surveys.own_children.route import own_children_years
from fertility_atlas.surveys.quality.missing_children import share_of_listed_sex, survival_of_listed
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.scan import Scan
from fertility_atlas.surveys.scanning.tabulation import Tabulated
from fertility_atlas.surveys.scanning.value_sql import LABEL_SEPARATOR

T = TypeVar("T")


class GroupReading(Reading):
    """A reading whose passes are not cached: they would push out those of the main analysis."""

    def scan(
        self,
        name: object,
        read_rows: Callable[[Scan], T],
        memory: str = "1GB",
        unused: tuple[str, ...] = (),
    ) -> T:
        return self._scan_afresh(read_rows, memory)


@dataclass(frozen=True, eq=False)
class GroupCells:
    """A survey's births and exposure by the groups of one characteristic.

    `periods` takes each area's region as a number, and gives cells by years back: those of the
    whole period, and if asked for, those of every year.

    Their areas are numbers: region × (groups + 1) + group, where the last group is the unknown.
    `women` counts those of 15-49 by the text of their cell.
    """

    periods: Callable[[pd.Series, bool], dict[int, Cells]]
    women: pd.Series
    notices: list[Notice]


def _group_numbers(names: GroupNames, texts: Sequence[str] | pd.Series) -> np.ndarray:
    """Each text's place in the order of the groups. An unknown group comes after the last."""
    codes, distinct = pd.factorize(pd.Series(texts, dtype=object).fillna(""))
    position = {name: index for index, name in enumerate(names.order)}
    group_names = [names.group_of(text) for text in distinct]
    if invalid := [name for name in group_names if name and name not in position]:
        raise Refusal(
            "Groups need whole numbers or words, and “{text}” is neither. Recode the column.",
            text=excerpt(invalid[0], 40),
        )
    return np.array([position[name] if name else len(position) for name in group_names])[codes]


def _analysed_areas(
    main_reading: Reading, evidence: Evidence, labels: Sequence[str]
) -> list[str | None]:
    """The area of each label, or None where the main analysis left it out."""
    distinct = pd.Index(sorted(set(labels)))
    area_by_label = dict(zip(distinct, main_reading.areas_of_labels(distinct), strict=True))
    return [
        area_by_label[label] if area_by_label[label] in evidence.areas.index else None
        for label in labels
    ]


def cells_from_women(
    sums: Tabulated, names: GroupNames, main_reading: Reading, evidence: Evidence
) -> GroupCells:
    """The cells by group of a file of women, whose labels end in the text of their group."""
    whole_period, *yearly = sums.periods
    parts = [label.rpartition(LABEL_SEPARATOR) for label in whole_period.areas]
    areas = _analysed_areas(main_reading, evidence, [area_label for area_label, _, _ in parts])
    texts = [group_text for _, _, group_text in parts]
    groups = _group_numbers(names, texts)

    def periods(region: pd.Series, every_year: bool) -> dict[int, Cells]:
        slots_per_region = len(names.order) + 1
        numbers = [
            None if area is None else str(region[area] * slots_per_region + group)
            for area, group in zip(areas, groups, strict=True)
        ]
        by_years_back = {WHOLE_PERIOD: whole_period}
        if every_year:
            by_years_back.update(enumerate(yearly))
        return {back: cells.regroup(numbers) for back, cells in by_years_back.items()}

    women = pd.Series(whole_period.from_age(15).women.sum(axis=1)).groupby(np.array(texts)).sum()
    return GroupCells(periods, women, sums.notices)


def cells_from_roster(
    reading: Reading, names: GroupNames, main_reading: Reading, evidence: Evidence
) -> GroupCells:
    """The cells by group of a household roster, by the own-children method."""
    roster = reading.scan(link_children, link_children, "2500MB")
    young = roster.profile[roster.profile["age"] < YEARS]
    girls = young["count"][young["sex"] == FEMALE].sum()
    share = share_of_listed_sex(young["count"].sum() - girls, girls)
    table = regroup_roster(
        roster, _analysed_areas(main_reading, evidence, list(roster.table.areas))
    ).table
    women, children = table.women, table.children
    table = replace(
        table,
        women=women.assign(group=_group_numbers(names, women["code"])),
        children=children.assign(
            group=_group_numbers(names, children["code"]),
            mothers_group=_group_numbers(names, children["mothers_code"]),
        ),
    )
    survival = [
        survival_of_listed(life_table, share)
        for life_table in main_reading.life_tables(table.areas)[0]
    ]
    first, last = own_children_years(main_reading.request)

    def periods(region: pd.Series, every_year: bool) -> dict[int, Cells]:
        regions = region[table.areas].to_numpy()
        method = roster_cells.own_children_by_group(table, survival, regions, len(names.order) + 1)
        years = range(max(last, PAST_YEARS) if every_year else 0)
        yearly = {back: method.cells(back + 1, back + 1) for back in years}
        return {WHOLE_PERIOD: method.cells(first, last), **yearly}

    women_by_code = (
        women[women["age"].between(15, 49)].groupby("code", observed=True)["count"].sum()
    )
    return GroupCells(periods, women_by_code, roster.notices)
