"""The Map page's priority list, with its order and its filter."""

import streamlit as st

from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.screen import priority_list
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.ui import canvas, show, widgets

_FIRST_ROWS = 15
_GROWTH = 4  # "Show more" gives this many times the rows


def draw(result: AnalysisResult, region: Region, view: str) -> None:
    """Draw the list's controls and its rows, as a ranked list or as a table of every column."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        order = widgets.select(
            _("Rank by"), widgets.choice("order"), priority_list.orders(result), width=260
        )
        filters = priority_list.filters(result, region)
        names = {key: name for key, (name, _mask) in filters.items()}
        filter_key = widgets.select(
            _("Keep only"), widgets.choice("filter"), names, _("All areas"), width=260
        )
        every_column = widgets.checkbox(_("Show every column"), widgets.choice("every column"))
    rows = priority_list.ranked(result, region, order or "estimate")
    if filter_key:
        _name, mask = filters[filter_key]
        rows = rows[mask[rows.index]]
    if every_column:
        unranked_areas = (
            [] if filter_key else region.rows(result.table).index.difference(rows.index)
        )
        show.table(
            readable_tables.estimates(result, areas=[*rows.index, *unranked_areas]),
            _("Priority list"),
        )
    else:
        row_limit = widgets.choice("rows", _FIRST_ROWS)
        canvas.show(
            "priority",
            priority_list.html(result, region, rows[: row_limit.value], view == "published"),
        )
        if len(rows) > row_limit.value:
            label = _("Show more ({count} of {all} so far)", count=row_limit.value, all=len(rows))
            widgets.button(
                label, lambda: row_limit.write(_GROWTH * row_limit.value), type="tertiary"
            )
