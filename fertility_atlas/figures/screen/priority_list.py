"""The priority list: which areas it keeps, in what order, and its table."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from fertility_atlas.figures import axis_scales, labels
from fertility_atlas.figures.maps import layers
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.screen import markup
from fertility_atlas.figures.tables.readable_tables import heading
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import wording

_LOWEST = "lowest "  # before a column's name, in the key of an order
_INTERVAL = ["lower", "estimate", "upper"]


def orders(result: AnalysisResult) -> dict[str, str]:
    """The columns to rank by from the highest, and then the orders that start from the lowest."""
    names = {
        "estimate": _("Rate"),
        "expected_births": _("Number of births"),
        "p_above_target": labels.chance_above(result),
    }
    table = result.table
    choices = {
        key: name for key, name in names.items() if key in table and table[key].notna().any()
    }
    if "estimate" in choices:
        choices[f"{_LOWEST}estimate"] = _("Rate, lowest first")
    if "p_above_target" in choices:
        name = _("Chance of being below {threshold}", threshold=wording.threshold(result))
        choices[f"{_LOWEST}p_above_target"] = name
    return choices


def filters(result: AnalysisResult, region: Region) -> dict[str, tuple[str, pd.Series]]:
    """Each filter that keeps some of the region's areas: its name, and which those are."""
    table = layers.mapped_rows(result, region)
    categories = list(zip(result.classes.keys, result.classes.labels, strict=True))
    candidates = {
        f"category {key}": (say(label), table["category"] == key)
        for key, label in reversed(categories)
    }
    if "p_above_target" in table:
        name = _("Clearly above {threshold}", threshold=wording.threshold(result))
        candidates["above"] = name, table["p_above_target"] >= 0.9
        name = _("Clearly below {threshold}", threshold=wording.threshold(result))
        candidates["below"] = name, table["p_above_target"] <= 0.1
    candidates["reliable"] = _("Precise enough to publish"), table["reliability"] == "reliable"
    candidates["conflict"] = _("Data far from the prediction"), flags.has_flag(table, "conflict")
    candidates["unsampled"] = _("Not sampled"), table["status"] == "unsampled"
    return {key: (name, is_kept) for key, (name, is_kept) in candidates.items() if is_kept.any()}


def ranked(result: AnalysisResult, region: Region, order: str = "estimate") -> pd.DataFrame:
    """The areas that have a colour on the map, with their `place` in that order."""
    table = layers.mapped_rows(result, region)
    columns = [order.removeprefix(_LOWEST), "estimate"]
    table = table.sort_values(columns, ascending=order.startswith(_LOWEST), kind="stable")
    return table.assign(place=np.arange(1, len(table) + 1))


class _Column(NamedTuple):
    heading: str
    css_class: str
    cells: Iterable[str]


def _columns(result: AnalysisResult, rows: pd.DataFrame, published: bool) -> list[_Column]:
    digits = wording.digits(result)

    def figures(column: str, decimals: int) -> list[str]:
        return [number(value, decimals) for value in rows[column]]

    def ranges(lower: str, upper: str, decimals: int) -> list[str]:
        ends = zip(figures(lower, decimals), figures(upper, decimals), strict=True)
        return [low if low == high else f"{low}–{high}" for low, high in ends]

    columns = [
        _Column("#", "number", figures("place", 0)),
        _Column(_("Area"), "area", rows["name"]),
    ]
    if rows["province"].any():
        columns.append(_Column(_("Province"), "province", rows["province"]))
    columns.append(_Column(labels.estimate(result), "number", figures("estimate", digits)))
    if published:
        columns.append(_Column(heading("published"), "number", figures("published", digits)))
    if result.is_official:
        columns.append(_Column("", "picture", figures("estimate", digits)))
    else:
        columns.append(_Column(_("95% interval"), "picture", ranges("lower", "upper", digits)))
    if "p_above_target" in rows and not result.is_official:
        chances = list(map(labels.chance_text, rows["p_above_target"]))
        columns.append(_Column(labels.chance_above(result), "number", chances))
    if "expected_births" in rows:
        births = [number(wording.rounded_births(count), 0) for count in rows["expected_births"]]
        columns.append(_Column(heading("expected_births"), "number", births))
    if not result.is_official:
        ranks = ranges("rank_lower", "rank_upper", 0)
        columns.append(_Column(_("Possible rank among all (1 is highest)"), "number", ranks))
        columns.append(_Column(heading("reliability"), "", list(map(_, rows["reliability"]))))
    return columns


def html(result: AnalysisResult, region: Region, rows: pd.DataFrame, published: bool) -> str:
    """The table of some rows of `ranked`. Its pictures share the scale of the whole region."""
    values = layers.mapped_rows(result, region)[_INTERVAL].to_numpy().ravel()
    targets = [] if result.target is None else [result.target]
    percent_across = axis_scales.scale_over([*values, *targets], 0, 100)
    places = {end: percent_across(rows[end].fillna(rows["estimate"])).round(1) for end in _INTERVAL}
    columns, colours = _columns(result, rows, published), markup.category_colours(result)
    cells_by_row = zip(*(column.cells for column in columns), strict=True)
    table_rows = [
        {"area": rows.index[k], "cells": cells, "colour": colours[rows["category"].iloc[k]]}
        | {end: places[end][k] for end in _INTERVAL}
        for k, cells in enumerate(cells_by_row)
    ]
    ticks = axis_scales.ticks(percent_across.low, percent_across.high, 5)
    return markup.render(
        "priority",
        about=_("Priority list"),
        headings=[(column.heading, column.css_class) for column in columns],
        rows=table_rows,
        target=None if result.target is None else percent_across(result.target).round(1),
        axis=[(percent_across(tick).round(1), text) for tick, text in ticks.items()],
    )
