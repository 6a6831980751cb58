"""The priority list: which areas it keeps, in what order, and its table."""

import numpy as np
import pandas as pd

from fertility_atlas.figures import labels, scales
from fertility_atlas.figures.maps import layers
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.figures.screen import markup
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import wording

_LOWEST = "lowest "  # before a column's name, in the key of an order


def orders(result: AnalysisResult) -> dict[str, str]:
    """The columns to rank by from the highest, and then the orders that start from the lowest."""
    names = {
        "estimate": _("Rate"),
        "expected_births": _("Number of births"),
        "p_above_target": labels.chance_above(result),
    }
    table = result.table
    found = {key: name for key, name in names.items() if key in table and table[key].notna().any()}
    if "estimate" in found:
        found[f"{_LOWEST}estimate"] = _("Rate, lowest first")
    if "p_above_target" in found:
        below = _("Chance of being below {threshold}", threshold=wording.threshold(result))
        found[f"{_LOWEST}p_above_target"] = below
    return found


def filters(result: AnalysisResult, region: Region) -> dict[str, tuple[str, pd.Series]]:
    """Each filter that keeps some of the region's areas: its name, and which those are."""
    table = layers.mapped_rows(result, region)
    found = {
        f"category {key}": (say(label), table["category"] == key)
        for key, label in reversed([*zip(result.classes.keys, result.classes.labels, strict=True)])
    }
    if "p_above_target" in table:
        name = _("Clearly above {threshold}", threshold=wording.threshold(result))
        found["above"] = name, table["p_above_target"] >= 0.9
        name = _("Clearly below {threshold}", threshold=wording.threshold(result))
        found["below"] = name, table["p_above_target"] <= 0.1
    found["reliable"] = _("Precise enough to publish"), table["reliability"] == "reliable"
    found["conflict"] = _("Survey and model conflict"), flags.has(table, "conflict")
    found["unsampled"] = _("Not sampled"), table["status"] == "unsampled"
    return {key: own for key, own in found.items() if own[1].any()}


def ranked(result: AnalysisResult, region: Region, order: str = "estimate") -> pd.DataFrame:
    """The areas that have a colour on the map, with their `place` in that order."""
    table = layers.mapped_rows(result, region)
    columns = [order.removeprefix(_LOWEST), "estimate"]
    table = table.sort_values(columns, ascending=order.startswith(_LOWEST), kind="stable")
    return table.assign(place=np.arange(1, len(table) + 1))


def html(result: AnalysisResult, region: Region, rows: pd.DataFrame, published: bool) -> str:
    """`rows` are some of `ranked`. The pictures share the scale of the whole region."""
    digits, colours = wording.digits(result), markup.category_colours(result)
    ends = layers.mapped_rows(result, region)[["lower", "estimate", "upper"]].to_numpy().ravel()
    target = np.nan if result.target is None else result.target
    across = scales.scale_over([*ends, target], 0, 100)

    def figures(column: str, decimals: int) -> list[str]:
        return [number(value, decimals) for value in rows[column]]

    def span(low: str, high: str, decimals: int) -> list[str]:
        pairs = zip(figures(low, decimals), figures(high, decimals), strict=True)
        return ["–".join(dict.fromkeys(pair)) for pair in pairs]

    columns = [("#", "number", figures("place", 0)), (_("Area"), "area", rows["name"])]
    if rows["province"].any():
        columns.append((_("Province"), "province", rows["province"]))
    columns.append((labels.estimate(result), "number", figures("estimate", digits)))
    if published:
        columns.append(
            (readable_tables.heading("published"), "number", figures("published", digits))
        )
    if result.is_official:
        columns.append(("", "picture", figures("estimate", digits)))
    else:
        columns.append((_("95% interval"), "picture", span("lower", "upper", digits)))
    if "p_above_target" in rows and not result.is_official:
        chances = list(map(profile_parts.chance_text, rows["p_above_target"]))
        columns.append((labels.chance_above(result), "number", chances))
    if "expected_births" in rows:
        columns.append(
            (readable_tables.heading("expected_births"), "number", figures("expected_births", 0))
        )
    if not result.is_official:
        ranks = span("rank_lower", "rank_upper", 0)
        columns.append((_("Rank among all could be (1 is highest)"), "number", ranks))
        columns.append(
            (readable_tables.heading("reliability"), "", list(map(_, rows["reliability"])))
        )
    places = {
        end: across(rows[end].fillna(rows["estimate"])).round(1)
        for end in ("lower", "estimate", "upper")
    }
    return markup.render(
        "priority",
        about=_("Priority list"),
        headings=[own[:2] for own in columns],
        rows=[
            {"area": area, "cells": cells, "colour": colours[category]}
            | {end: own[k] for end, own in places.items()}
            for k, (area, category, *cells) in enumerate(
                zip(rows.index, rows["category"], *(own[2] for own in columns), strict=True)
            )
        ],
        target=across(target).round(1),
        axis=[
            (across(tick).round(1), text)
            for tick, text in scales.ticks(across.low, across.high, 5).items()
        ],
    )
