"""Hiding the direct figures that rest on too few women, and all that would give them away."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal
from fertility_atlas.surveys.layout import Layout

_FROM_THE_SAMPLE = (
    r"direct.*|gamma|synthetic|births|expected|smr|sample_multiple|rate|exposure|residual"
)
_ABOUT_THE_AREA = ["name", "province", "status", "women", "flags", "published", "truth"]


def too_few_women(areas: pd.DataFrame, least: int, layout: Layout) -> pd.Series:
    sampled = areas["direct"].notna()
    if least and (sampled & areas["women"].isna()).any():
        if "sample_size" not in layout.roles:
            raise Refusal(
                "Suppression needs the number of women in each area's sample, which this kind of "
                "file does not give. Turn it off (suppress_below = 0)."
            )
        raise Refusal(
            "Suppression needs the number of women in each area's sample. Give the role "
            "“sample_size” a column, or turn it off."
        )
    return sampled & (areas["women"] < least)


def _blanked(table: pd.DataFrame, rows: pd.Series, columns: pd.Index) -> pd.DataFrame:
    table = table.copy()
    for column in columns:
        blank = np.nan if pd.api.types.is_numeric_dtype(table[column]) else ""
        table[column] = table[column].mask(rows, blank)
    return table


def _from_the_sample(table: pd.DataFrame) -> pd.Index:
    return table.columns[table.columns.str.fullmatch(_FROM_THE_SAMPLE)]


def in_estimates(table: pd.DataFrame, hidden: pd.Series, borrows: bool) -> pd.DataFrame:
    """Blank the direct figures, and every column from which they could be worked out."""
    columns = _from_the_sample(table) if borrows else table.columns.difference(_ABOUT_THE_AREA)
    status = table["status"].mask(hidden, "sampled")  # "no births" would give the figure away
    return _blanked(table, hidden, columns).assign(status=status)


def in_tables(
    surveyed: dict[str, pd.DataFrame],
    modelled: dict[str, pd.DataFrame],
    table: pd.DataFrame,
    hidden: pd.Series,
) -> dict[str, pd.DataFrame]:
    """A hidden area loses its rows of the survey's tables, and keeps the model's figures.

    So does its province's direct total, from which the other areas could be subtracted.
    """
    areas, provinces = table.index[hidden], set(table["province"][hidden]) - {""}
    tables = {}
    for name, own in surveyed.items():
        for column, gone in (("area", areas), ("group", provinces)):
            own = own[~own[column].isin(gone)] if column in own else own
        tables[name] = own
    for name, own in modelled.items():
        tables[name] = (
            _blanked(own, own["area"].isin(areas), _from_the_sample(own)) if "area" in own else own
        )
    return tables


def in_other_years(tables: dict[str, pd.DataFrame], least: int) -> dict[str, pd.DataFrame]:
    """An area with enough women in the reported year may have had too few in another."""
    series, keys = tables.get("direct_series"), ["area", "year", "survey"]
    if not least or series is None or "women" not in series:
        return tables
    thin = series["women"] < least
    # The counts behind a year's rates go with the first of its rates that is hidden.
    gone = pd.MultiIndex.from_frame(series.loc[thin, keys])
    return (
        tables
        | {
            name: own[~pd.MultiIndex.from_frame(own[keys]).isin(gone)]
            for name, own in tables.items()
            if set(keys) <= set(own)
        }
        | {"direct_series": series[~thin]}
    )


def in_notices(notices: list[Notice], names: set[str]) -> list[Notice]:
    """A warning that lists the areas with no births would give their figure away."""

    def without(notice: Notice) -> Notice:
        if not isinstance(listed := notice.values.get("areas"), list | tuple):
            return notice
        shown = [name for name in listed if str(name) not in names] or ["…"]
        return Notice(notice.template, notice.values | {"areas": shown}, notice.is_warning)

    return list(map(without, notices))
