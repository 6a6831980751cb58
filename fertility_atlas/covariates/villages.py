"""Covariates made by summing a table of villages to areas."""

import numpy as np
import pandas as pd

from estimators.notices import warning
from fertility_atlas.covariates.unknown_codes import sentinel_warnings
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.places.repeated_areas import year_column
from fertility_atlas.settings.sources import Aggregate


def columns_of(table: Table, rule: Aggregate) -> list[str]:
    """The columns that a rule of aggregation reads."""
    return table.resolve([*rule.sum, *rule.per, *filter(None, [rule.mean])])


def _aggregate(rows: Rows, name: str, rule: Aggregate, groups: list[pd.Series]) -> pd.Series:
    table = rows.table
    values = pd.DataFrame(
        {column: rows.numbers(column) for column in columns_of(table, rule)}, rows.frame.index
    )
    for column in values:
        rows.notices += [
            notice
            for notice in sentinel_warnings(table.name, column, values[column])
            if notice not in rows.notices
        ]
    is_complete = values.notna().all(axis=1)
    if not is_complete.all():
        rows.notices.append(
            warning(
                "{file}: “{name}” leaves out {count:row|rows} with a missing value, such as "
                "{places}.",
                file=table.name,
                name=name,
                count=int((~is_complete).sum()),
                places=[rows.where(row) for row in values.index[~is_complete][:3]],
            )
        )

    def total(columns: list[str]) -> pd.Series:
        cells = (
            values[table.resolve(columns)].sum(axis=1) if columns else pd.Series(1.0, values.index)
        )
        return cells.where(is_complete).groupby(groups).sum(min_count=1)

    numerator = total([rule.mean] if rule.mean else rule.sum)
    denominator = total(rule.per).replace(0, np.nan) if rule.per or rule.mean else 1
    return rule.times * numerator / denominator


def aggregate_to_areas(
    rows: Rows, rules: dict[str, Aggregate], years: pd.Series | None
) -> pd.DataFrame:
    """A column for each rule, with a row for each area, or for each area and year."""
    groups = [rows.area] if years is None else [rows.area, years]
    counts = rows.area.groupby(groups).size()
    if years is None and (column := year_column(rows.frame)):
        rows.notices.append(
            warning(
                "{file}: the rows of several years (column “{column}”) were aggregated together. "
                "To keep them apart, give that column the role “year”, or filter it to one year.",
                file=rows.table.name,
                column=column,
            )
        )
    elif 0 < (counts > 1).mean() < 0.5:
        areas = counts.index.get_level_values(0)[counts > 1]
        rows.notices.append(
            warning(
                "{file} has one row for most areas, but several rows were aggregated for {areas}. "
                "Check that none of those rows is for a province or a city of the same name.",
                file=rows.table.name,
                areas=rows.names_of(areas),
            )
        )
    return pd.DataFrame(
        {name: _aggregate(rows, name, rule, groups) for name, rule in rules.items()}
    )
