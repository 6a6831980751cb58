"""The dashboard's own HTML: the map, the panel beside it and the priority list.

It comes from templates that escape every value.
"""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from fertility_atlas.figures import drawing, labels, style
from fertility_atlas.figures.maps import layers, map_drawing, registers
from fertility_atlas.figures.maps.regions import Region, Sheet
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.quality_labels import STATUS
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import wording

SIDE_WIDTH = 270


@cache
def _templates() -> Any:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["svg"] = lambda *arguments: Markup(drawing.svg(*arguments))
    source = Path(__file__).with_name("markup.html").read_text(encoding="utf-8")
    return environment.from_string(source).module


def render(template: str, **values: Any) -> str:
    return str(getattr(_templates(), template)(**values))


def tips(result: AnalysisResult, view: layers.MapView, sheet: Sheet) -> dict[str, str]:
    """What the pointer shows on each area."""
    assert result.geography is not None
    digits, areas = wording.digits(result), sheet.outlines.shapes.index
    table, names = result.table.reindex(areas), result.geography.areas["name"].to_dict()
    if register := view.register:
        return {
            area: "\n".join([f"{names[area]}: {register.share(area)}", *register.details(area)])
            for area in areas
        }
    estimate, interval = labels.estimate(result), _("95% interval")
    direct = labels.direct(result, _("Direct estimate"))
    statuses = {key: _(label) for key, label in STATUS.items() if key != "sampled"}
    mapped, nothing = table[view.column].to_dict() if view.column else {}, _("No estimate")

    def lines(row: Any) -> list[str]:
        if row.estimate != row.estimate:
            return [nothing]
        found = [f"{view.title}: {number(mapped[row.Index], 2)}"] if mapped else []
        found.append(f"{estimate}: {number(row.estimate, digits)}")
        if row.se == row.se:
            found.append(f"{interval}: {number(row.lower, digits)} – {number(row.upper, digits)}")
            found.append(f"RSE: {number(row.rse, 1)}%")
        if result.is_modelled and row.direct == row.direct:
            found.append(f"{direct}: {number(row.direct, digits)}")
        return [*found, statuses.get(row.status, "")]

    columns = ["estimate", "se", "lower", "upper", "rse", "direct", "status"]
    return {
        row.Index: "\n".join([names[row.Index], *lines(row)]).strip()
        for row in table[columns].itertuples()
    }


def whole_map(
    result: AnalysisResult, view: layers.MapView, sheet: Sheet, about: str, offer: str
) -> str:
    """`offer` is the text of the button that leads to the finer scale."""
    return render(
        "whole_map",
        title=view.title,
        legend=map_drawing.legend(view, sheet),
        panels=[
            (panel.title * (len(view.panels) > 1), map_drawing.panel_drawing(view, panel, sheet))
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
    result: AnalysisResult, region: Region, view: layers.MapView, register: registers.Completeness
) -> str:
    rows, colours = register.within(result, region)[:10], view.colours_of(view.panels[0])
    listed = [
        (area, row["name"], colours[str(area)], registers.percent(row["estimate"]))
        for area, row in rows.iterrows()
    ]
    return render(
        "overview",
        whole=None,
        figure="",
        interval="",
        ends={_("Least complete"): listed} if listed else {},
        hint=_("Click an area to see its figures."),
    )


def overview(result: AnalysisResult, region: Region, view: layers.MapView) -> str:
    """Beside the map until an area is chosen: the whole, and its two ends."""
    if view.register:
        return _register_overview(result, region, view, view.register)
    table = layers.mapped_rows(result, region).sort_values("estimate", ascending=False)
    digits, colours = wording.digits(result), view.colours_of(view.panels[0])
    top = min(5, -(-len(table) // 2))
    ends = {_("Highest"): table[:top], _("Lowest"): table[max(top, len(table) - 3) :]}
    whole = profile_parts.figure_of_region(result, region)
    interval = whole and profile_parts.interval_words(whole.lower, whole.upper, digits)
    return render(
        "overview",
        whole=whole,
        figure=whole and number(whole.estimate, digits),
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
    """One area, beside the map of completeness."""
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
    """One area, beside the map."""
    row, digits = result.table.loc[area], wording.digits(result)
    labels = dict(zip(result.classes.keys, result.classes.labels, strict=True))
    category = row["category"] and say(labels[row["category"]])
    if row["p_category"] == row["p_category"]:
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
        link=_("Open its profile") * links,
    )
