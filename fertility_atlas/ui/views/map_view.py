"""A result's map with its controls, and the chosen area beside it."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from fertility_atlas.figures.maps import layers, map_drawing, regions, registers
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.result_cache import cached_with_result
from fertility_atlas.figures.screen import markup
from fertility_atlas.i18n import _, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import findings
from fertility_atlas.text import trends as trend_text
from fertility_atlas.ui import canvas, page_frame, widgets

# The room for the map on a screen of 1280 × 720, from which it is scaled; and on a phone.
_WHOLE, _BESIDE_A_PANEL, _PHONE = (1210, 410), (900, 410), (360, 420)


def chosen_region(result: AnalysisResult) -> Region:
    key = widgets.choice("province").value
    return regions.offered_regions(result).get(key) or regions.find_region(result)


def chosen_area(result: AnalysisResult) -> str | None:
    """The chosen area, if it is in the chosen region."""
    area = widgets.choice("area").value
    return area if area in chosen_region(result).rows(result.table).index else None


def region_choice(result: AnalysisResult, label: str = "", **extra: Any) -> Region:
    if names := {key: own.name for key, own in regions.offered_regions(result).items()}:
        widgets.select(
            label or _("Zoom to an island group or a province"),
            widgets.choice("province"),
            names,
            none=_("All provinces"),
            **{"width": 260, **extra},
        )
    return chosen_region(result)


@cached_with_result
def _names(result: AnalysisResult, among: str | None = None) -> dict[str, str]:
    table = result.table.dropna(subset=among) if among else result.table
    names = table["name"]
    return names.mask(names.duplicated(keep=False), names + " (" + table.index + ")").to_dict()


def area_choice(
    result: AnalysisResult,
    label: str,
    none: str | None = None,
    among: str | None = None,
    usual: str | None = None,
    **extra: Any,
) -> str:
    """`among` names a column that the offered areas must have a value in.

    `usual` is shown until an area is chosen.
    """
    names = _names(result, among)
    chosen = widgets.choice("area")
    chosen = chosen if chosen.value in names else replace(chosen, value=usual)
    return widgets.select(label, chosen, names, none, **{"width": 380, **extra})


def _search(result: AnalysisResult) -> None:
    def go(area: str | None) -> None:
        if area is None:
            return
        widgets.choice("area").write(area)
        if chosen_area(result) is None or not chosen_region(result).key:
            widgets.choice("province").write(result.table["province"][area])

    widgets.select(
        _("Find an area by name"),
        widgets.Bound("search", None, go),
        _names(result),
        placeholder=_("Find an area by name"),
        label_visibility="collapsed",
        width=230,
    )


def view_choice(result: AnalysisResult, key: str, first: str = "categories", **extra: Any) -> str:
    names = {view: offer.name for view, offer in layers.offered_maps(result).items()}
    return widgets.select(_("Show"), widgets.choice(f"{key} view", first), names, **extra)


def look_choice(result: AnalysisResult, view: str) -> layers.MapChoices:
    has_direct = layers.offered_maps(result)[view].has_direct
    label = _("Official map") if result.problem.evidence.is_official else _("Direct map")
    beside = has_direct and widgets.toggle(label, widgets.choice("direct"))
    return layers.MapChoices(chosen_region(result), beside, widgets.choice("marks", True).value)


def controls(
    result: AnalysisResult, key: str, first: str = "categories"
) -> tuple[str, layers.MapChoices]:
    view = view_choice(result, key, first, label_visibility="collapsed", width=250)
    region_choice(result, label_visibility="collapsed", width=210)
    _search(result)
    return view, look_choice(result, view)


@cached_with_result
def _drawn(
    result: AnalysisResult, view: str, look: layers.MapChoices, narrow: bool, has_card: bool
) -> tuple[str, str, dict[str, str]]:
    """The map, the overview where there is room for one, and the tips."""
    offer = layers.offered_maps(result)[view]
    shown = offer.make(look)
    count = len(shown.panels)
    if narrow:
        sheet, overview = map_drawing.panel_sheet(result, look.region, 1, _PHONE, 10), True
    else:
        overview = count == 1 and regions.aspect(result, look.region) < 2.3
        size = _BESIDE_A_PANEL if overview or has_card else _WHOLE
        sheet = map_drawing.panel_sheet(result, look.region, count, size, 12)
    about = _("Map: {name}. The table below has its figures.", name=offer.name)
    finer = layers.finer_scale_offer(result, look.region) if shown.of_categories else ""
    return (
        markup.whole_map(result, shown, sheet, about, finer),
        markup.overview(result, look.region, shown) if overview else "",
        markup.tips(result, shown, sheet),
    )


@cached_with_result
def sentences(result: AnalysisResult, region: Region, view: str) -> list[str]:
    """The findings, led by the one that the map shows."""
    levels, changes = (
        own(result, region.province_filter) for own in (findings.findings, trend_text.sentences)
    )
    said = list(map(say, [*changes, *levels] if view == "change" else [*levels, *changes]))
    register = registers.in_view(result).get(view)
    return [register.headline(result, region), *said] if register else said


def contents(
    result: AnalysisResult,
    view: str,
    look: layers.MapChoices,
    area: str | None,
    narrow: bool,
    links: bool,
) -> tuple[str, str, dict[str, str]]:
    """The map, the panel beside it, and the tips."""
    # A map without names simply shrinks for the card, and is not laid out again.
    has_card = area is not None and len(look.region.rows(result.table)) <= regions.MOST_NAMED
    body, overview, tips = _drawn(result, view, look, narrow, has_card)
    if area is None:
        return body, overview, tips
    if register := registers.in_view(result).get(view):
        return body, markup.register_card(result, register, area, links), tips
    return body, markup.card(result, area, links), tips


def show(
    result: AnalysisResult, key: str, view: str, look: layers.MapChoices, links: bool = False
) -> None:
    """With `links`, the chosen area leads on to its profile."""
    actions = {
        "finer": partial(widgets.choice(f"{key} view").write, "continuous"),
        "close": partial(widgets.choice("area").write, None),
        "profile": partial(page_frame.open_next, "district"),
    }
    shown = contents(result, view, look, chosen_area(result), canvas.is_narrow(), links)
    canvas.show(f"{key} map", *shown, actions, measured=True)


def say_no_map() -> None:
    st.info(
        _(
            "These data have no map. To draw one, choose boundaries and an area column on the "
            "Data page."
        )
    )


def draw(result: AnalysisResult, key: str, first: str = "categories") -> list[str] | None:
    """Draw the map under its controls, and give the provinces that it is zoomed to."""
    if result.geography is None:
        say_no_map()
        return None
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        view, look = controls(result, key, first)
    show(result, key, view, look)
    return look.region.province_filter
