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
_FULL_WIDTH = (1210, 410)
_BESIDE_A_PANEL = (900, 410)
_PHONE = (360, 420)
_WIDEST_ASPECT_WITH_OVERVIEW = 2.3


def chosen_region(result: AnalysisResult) -> Region:
    key = widgets.choice("province").value
    return regions.offered_regions(result).get(key) or regions.find_region(result)


def chosen_area(result: AnalysisResult) -> str | None:
    """The chosen area, if it is in the chosen region."""
    area = widgets.choice("area").value
    return area if area in chosen_region(result).rows(result.table).index else None


def region_choice(result: AnalysisResult, label: str = "", **extra: Any) -> Region:
    """Draw the choice of an island group or a province, and return the region in view."""
    names = {key: region.name for key, region in regions.offered_regions(result).items()}
    if names:
        widgets.select(
            label or _("Zoom to an island group or a province"),
            widgets.choice("province"),
            names,
            none=_("All provinces"),
            **{"width": 260, **extra},
        )
    return chosen_region(result)


@cached_with_result
def area_names(result: AnalysisResult, among: str | None = None) -> dict[str, str]:
    """Each area's name, with its code if the name repeats. `among` is as for `area_choice`."""
    table = result.table.dropna(subset=among) if among else result.table
    names = table["name"]
    return names.mask(names.duplicated(keep=False), names + " (" + table.index + ")").to_dict()


def area_choice(
    result: AnalysisResult,
    label: str,
    none: str | None = None,
    among: str | None = None,
    default: str | None = None,
    **extra: Any,
) -> str:
    """Draw the choice of an area, and return its code.

    `among` names a column that the offered areas must have a value in. `default` is shown until
    an area is chosen.
    """
    names = area_names(result, among)
    binding = widgets.choice("area")
    if binding.value not in names:
        binding = replace(binding, value=default)
    return widgets.select(label, binding, names, none, **{"width": 380, **extra})


def _area_search(result: AnalysisResult) -> None:
    def go_to(area: str | None) -> None:
        if area is None:
            return
        widgets.choice("area").write(area)
        if chosen_area(result) is None or not chosen_region(result).key:
            widgets.choice("province").write(result.table["province"][area])

    widgets.select(
        _("Find an area by name"),
        widgets.Binding("search", None, go_to),
        area_names(result),
        placeholder=_("Find an area by name"),
        label_visibility="collapsed",
        width=230,
    )


def view_choice(
    result: AnalysisResult, key: str, default_view: str = "categories", **extra: Any
) -> str:
    """Draw the choice of what the map shows, and return its key."""
    names = {view: offer.name for view, offer in layers.offered_maps(result).items()}
    return widgets.select(_("Show"), widgets.choice(f"{key} view", default_view), names, **extra)


def map_choices(result: AnalysisResult, view: str) -> layers.MapChoices:
    """Draw the switch for the direct map, and return all the choices of how the map looks."""
    with_direct = False
    if layers.offered_maps(result)[view].has_direct:
        label = _("Official map") if result.problem.evidence.is_official else _("Direct map")
        with_direct = widgets.checkbox(label, widgets.choice("direct"))
    return layers.MapChoices(
        chosen_region(result), with_direct, widgets.choice("marks", True).value
    )


def controls(
    result: AnalysisResult, key: str, default_view: str = "categories"
) -> tuple[str, layers.MapChoices]:
    """Draw the row of controls above a map, and return the view and the choices."""
    view = view_choice(result, key, default_view, label_visibility="collapsed", width=250)
    region_choice(result, label_visibility="collapsed", width=210)
    _area_search(result)
    return view, map_choices(result, view)


@cached_with_result
def _map_markup(
    result: AnalysisResult, view: str, choices: layers.MapChoices, narrow: bool, has_card: bool
) -> tuple[str, str, dict[str, str]]:
    """The map, the overview where there is room for one, and the tips."""
    offer = layers.offered_maps(result)[view]
    view_map = offer.make(choices)
    panel_count = len(view_map.panels)
    if narrow:
        sheet = map_drawing.panel_sheet(result, choices.region, 1, _PHONE, 10)
        has_overview = True
    else:
        has_overview = (
            panel_count == 1
            and regions.aspect(result, choices.region) < _WIDEST_ASPECT_WITH_OVERVIEW
        )
        size = _BESIDE_A_PANEL if has_overview or has_card else _FULL_WIDTH
        sheet = map_drawing.panel_sheet(result, choices.region, panel_count, size, 12)
    description = _("Map: {name}. The table below has its figures.", name=offer.name)
    finer_scale_offer = (
        layers.finer_scale_offer(result, choices.region) if view_map.of_categories else ""
    )
    return (
        markup.whole_map(result, view_map, sheet, description, finer_scale_offer),
        markup.overview(result, choices.region, view_map) if has_overview else "",
        markup.tips(result, view_map, sheet),
    )


@cached_with_result
def sentences(result: AnalysisResult, region: Region, view: str) -> list[str]:
    """The findings, led by the one that the map shows."""
    levels = findings.findings(result, region.province_filter)
    changes = trend_text.sentences(result, region.province_filter)
    in_order = [*changes, *levels] if view == "change" else [*levels, *changes]
    texts = [say(sentence) for sentence in in_order]
    register = registers.in_view(result).get(view)
    return [register.headline(result, region), *texts] if register else texts


def contents(
    result: AnalysisResult,
    view: str,
    choices: layers.MapChoices,
    area: str | None,
    narrow: bool,
    links: bool,
) -> tuple[str, str, dict[str, str]]:
    """The map, the panel beside it, and the tips."""
    # A map without names simply shrinks for the card, and is not laid out again.
    has_card = area is not None and len(choices.region.rows(result.table)) <= regions.MOST_NAMED
    body, overview, tips = _map_markup(result, view, choices, narrow, has_card)
    if area is None:
        return body, overview, tips
    if register := registers.in_view(result).get(view):
        return body, markup.register_card(result, register, area, links), tips
    return body, markup.card(result, area, links), tips


def show(
    result: AnalysisResult, key: str, view: str, choices: layers.MapChoices, links: bool = False
) -> None:
    """Draw the map. With `links`, the chosen area's card leads on to its profile."""
    actions = {
        "finer": partial(widgets.choice(f"{key} view").write, "continuous"),
        "close": partial(widgets.choice("area").write, None),
        "profile": partial(page_frame.request_page, "district"),
    }
    body, side, tips = contents(
        result, view, choices, chosen_area(result), canvas.is_narrow(), links
    )
    canvas.show(f"{key} map", body, side, tips, actions, measures_screen=True)


def explain_missing_map() -> None:
    st.info(
        _(
            "These data have no map. To draw one, choose boundaries and an area column on the "
            "Data page."
        )
    )


def draw(result: AnalysisResult, key: str, default_view: str = "categories") -> list[str] | None:
    """Draw the map under its controls, and give the provinces that it is zoomed to."""
    if result.geography is None:
        explain_missing_map()
        return None
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        view, choices = controls(result, key, default_view)
    show(result, key, view, choices)
    return choices.region.province_filter
