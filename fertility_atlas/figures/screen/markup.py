"""The dashboard's own HTML: the map, the panel beside it and the priority list.

It comes from templates that escape every value.
"""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from fertility_atlas.figures import drawing, labels, style
from fertility_atlas.figures.maps import layers, map_drawing, registers
from fertility_atlas.figures.maps.map_description import MapView
from fertility_atlas.figures.maps.regions import Region, Sheet
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.quality_labels import STATUS
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import wording

SIDE_WIDTH = 270
_MOST_HIGHEST, _MOST_LOWEST, _MOST_INCOMPLETE = 5, 3, 10  # areas listed beside the map


@cache
def _templates() -> Any:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["svg"] = lambda *arguments: Markup(drawing.svg(*arguments))
    source = Path(__file__).with_name("markup.html").read_text(encoding="utf-8")
    return environment.from_string(source).module


def render(template: str, **values: Any) -> str:
    """The HTML of one of the macros in markup.html."""
    return str(getattr(_templates(), template)(**values))


def tips(result: AnalysisResult, view: MapView, sheet: Sheet) -> dict[str, str]:
    """What the pointer shows on each area."""
    assert result.geography is not None
    areas = sheet.outlines.shapes.index
    names = result.geography.areas["name"].to_dict()
    if register := view.register:
        return {
            area: "\n".join([f"{names[area]}: {register.share(area)}", *register.details(area)])
            for area in areas
        }
    table, digits = result.table.reindex(areas), wording.digits(result)
    mapped_values = table[view.column].to_dict() if view.column else {}
    # These are translated once, and not for each of hundreds of areas.
    estimate, no_estimate = labels.estimate(result), _("No estimate")
    interval, direct = _("95% interval"), labels.direct(result, _("Direct estimate"))
    statuses = {key: _(label) for key, label in STATUS.items() if key != "sampled"}

    def tip_lines(row: Any) -> list[str]:
        if pd.isna(row.estimate):
            return [no_estimate]
        lines = [f"{view.title}: {number(mapped_values[row.Index], 2)}"] if mapped_values else []
        lines.append(f"{estimate}: {number(row.estimate, digits)}")
        if pd.notna(row.se):
            lines.append(f"{interval}: {number(row.lower, digits)} – {number(row.upper, digits)}")
            lines.append(f"RSE: {number(row.rse, 1)}%")
        if result.is_modelled and pd.notna(row.direct):
            lines.append(f"{direct}: {number(row.direct, digits)}")
        return [*lines, statuses.get(row.status, "")]

    columns = ["estimate", "se", "lower", "upper", "rse", "direct", "status"]
    return {
        row.Index: "\n".join([names[row.Index], *tip_lines(row)]).strip()
        for row in table[columns].itertuples()
    }


def whole_map(result: AnalysisResult, view: MapView, sheet: Sheet, about: str, offer: str) -> str:
    """The map with its legend and notes. `offer` labels the button to the finer scale."""
    has_titles = len(view.panels) > 1
    return render(
        "whole_map",
        title=view.title,
        legend=map_drawing.legend(view, sheet),
        panels=[
            (panel.title if has_titles else "", map_drawing.panel_drawing(view, panel, sheet))
            for panel in view.panels
        ],
        about=about,
        offer=offer,
        notes=f"{map_drawing.notes(view, sheet)} {layers.credit(result)}",
        zoom={0.5: ("+", _("Zoom in")), 2: ("−", _("Zoom out"))},
    )


def category_colours(result: AnalysisResult) -> dict[str, str]:
    return dict(zip(result.classes.keys, style.class_colours(result.classes), strict=True))


def _register_overview(
    result: AnalysisResult, region: Region, view: MapView, register: registers.Completeness
) -> str:
    rows = register.within(result, region)[:_MOST_INCOMPLETE]
    colours = view.colours_of(view.panels[0])
    entries = [
        (area, row["name"], colours[str(area)], registers.percent(row["estimate"]))
        for area, row in rows.iterrows()
    ]
    return render(
        "overview",
        region=None,
        figure="",
        interval="",
        ends={_("Least complete"): entries} if entries else {},
        hint=_("Click an area to see its figures."),
    )


def overview(result: AnalysisResult, region: Region, view: MapView) -> str:
    """The panel beside the map until an area is chosen: the region, and its two ends."""
    if view.register:
        return _register_overview(result, region, view, view.register)
    table = layers.mapped_rows(result, region).sort_values("estimate", ascending=False)
    digits, colours = wording.digits(result), view.colours_of(view.panels[0])
    highest_count = min(_MOST_HIGHEST, math.ceil(len(table) / 2))
    first_lowest = max(highest_count, len(table) - _MOST_LOWEST)
    ends = {_("Highest"): table[:highest_count], _("Lowest"): table[first_lowest:]}
    region_figure = profile_parts.figure_of_region(result, region)
    figure = interval = ""
    if region_figure:
        figure = number(region_figure.estimate, digits)
        interval = profile_parts.interval_words(region_figure.lower, region_figure.upper, digits)
    return render(
        "overview",
        region=region_figure,
        figure=figure,
        interval=_("mean of its areas' official figures") if result.is_official else interval,
        ends={
            title: [
                (row.Index, row.name, colours[row.Index], number(row.estimate, digits))
                for row in rows[["name", "estimate"]].itertuples()
            ]
            for title, rows in ends.items()
            if len(rows)
        },
        hint=_("Click an area to see its figures."),
    )


def register_card(
    result: AnalysisResult, register: registers.Completeness, area: str, links: bool
) -> str:
    """One area's card beside the map of completeness. With `links` it leads to its profile."""
    position = register.classes.get(area)
    return render(
        "card",
        name=result.table["name"][area],
        province=result.table["province"][area],
        figure=register.share(area),
        unit=_("of births registered, {year}", year=str(register.year)),
        colour=None if position is None else registers.COLOURS[position],
        category=None if position is None else registers.class_names()[position],
        comparison=None,
        about="",
        facts=register.details(area),
        close=_("Close"),
        link=_("Open its profile") if links else "",
    )


def card(result: AnalysisResult, area: str, links: bool) -> str:
    """One area's card beside the map. With `links` it leads to its profile."""
    row, digits = result.table.loc[area], wording.digits(result)
    category_labels = dict(zip(result.classes.keys, result.classes.labels, strict=True))
    category = say(category_labels[row["category"]]) if row["category"] else ""
    if pd.notna(row["p_category"]):
        category = _(
            "{category}, {chance:.0%} sure", category=category, chance=min(row["p_category"], 0.99)
        )
    return render(
        "card",
        name=row["name"],
        province=row["province"],
        figure=number(row["estimate"], digits),
        unit=_(result.indicator.unit),
        colour=category_colours(result).get(row["category"]),
        category=category,
        comparison=profile_parts.comparison(result, area, SIDE_WIDTH),
        about=profile_parts.comparison_words(result, area),
        facts=profile_parts.facts(result, area),
        close=_("Close"),
        link=_("Open its profile") if links else "",
    )
