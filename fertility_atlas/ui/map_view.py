"""A result's map with its controls, its table and the details of a clicked area."""

import streamlit as st

from fertility_atlas.figures import demography, layers, maps, tables
from fertility_atlas.i18n import _, number
from fertility_atlas.indicators import STATUS
from fertility_atlas.results import findings
from fertility_atlas.results.result import Result
from fertility_atlas.ui import show, widgets


def province_choice(result: Result) -> str | None:
    provinces = sorted(set(result.table["province"]) - {""})
    if len(provinces) < 2:
        return None
    return widgets.select(
        _("Zoom to a province"),
        widgets.choice("province"),
        provinces,
        none=_("All provinces"),
        width=260,
    )


def draw(result: Result, key: str, first: str = "categories") -> str | None:
    """Draw the map, and give the province that is zoomed to."""
    if result.geography is None:
        st.info(
            _(
                "These data have no map. To draw one, choose boundaries and an area column on the "
                "Data page."
            )
        )
        return None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = {view: name for view, (name, _make) in layers.views(result).items()}
        chosen = widgets.select(_("Show"), widgets.choice(f"{key} view", first), names, width=380)
        province = province_choice(result)
        marks = widgets.toggle(_("Mark uncertain areas"), widgets.choice("marks", True))
        published = "published" in result.table and widgets.toggle(
            _("Show the published estimates"), widgets.choice("published")
        )
    outlines = layers.extent(result, province)
    figure = maps.map_figure(result, layers.views(result, published)[chosen][1](), outlines, marks)
    chart_key = f"{key} map {province} {len(outlines.rings)}"

    def clicked() -> None:
        if points := st.session_state[chart_key].selection.points:
            widgets.choice("area").write(outlines.anchors.index[points[0]["point_index"]])

    about = _("Map: {name}. The table below has its figures.", name=names[chosen])
    show.chart(
        figure, about, chart_key, on_select=widgets.guarded(clicked), selection_mode="points"
    )
    st.caption(show.plain(layers.credit(result)))
    return province


def area_choice(
    result: Result, label: str, none: str | None = None, among: str | None = None
) -> str:
    """`among` names a column that the offered areas must have a value in."""
    table = result.table.dropna(subset=among) if among else result.table
    names = table["name"].where(
        ~table["name"].duplicated(keep=False), table["name"] + " (" + table.index + ")"
    )
    return widgets.select(label, widgets.choice("area"), names.to_dict(), none=none, width=380)


def details(result: Result) -> None:
    hint = _("Click the map, or choose here") if result.geography else _("Choose")
    area = area_choice(result, _("An area's details"), none=hint)
    if area is None:
        return
    row, digits = result.table.loc[area], findings.digits(result)
    with st.container(border=True):
        st.subheader(
            show.plain(", ".join(filter(None, [row["name"], row["province"]]))), anchor=False
        )
        figures = {
            _("Estimate"): number(row["estimate"], digits),
            _("95% interval"): f"{number(row['lower'], digits)} – {number(row['upper'], digits)}",
            _("RSE (%)"): number(row["rse"], 1),
            _("Direct estimate"): number(row["direct"], digits)
            if row["status"] != "unsampled"
            else _(STATUS["unsampled"]),
            _("Rank"): (
                f"{number(row['rank'], 0)} ({number(row['rank_lower'], 0)} – "
                f"{number(row['rank_upper'], 0)})"
            ),
        }
        for place, (label, value) in zip(st.columns(len(figures)), figures.items(), strict=True):
            place.metric(label, value)
        left, right = st.columns(2)
        with left:
            show.table(tables.one_area(result, area), _("An area's details"), 8)
        if "ages" in result.tables and len(demography.rows_of(result, "ages", area)) > 1:
            with right:
                show.chart(demography.age_specific(result, area), _("Fertility by age"))
