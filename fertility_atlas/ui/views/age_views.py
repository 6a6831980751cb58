"""The ages of the Ages and groups page: modelled curves, and marital fertility."""

from dataclasses import replace

import streamlit as st

from fertility_atlas.figures.charts import age_patterns, demography
from fertility_atlas.figures.charts.trends import whole_name
from fertility_atlas.figures.tables import readable_tables, trend_tables
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.text import marital
from fertility_atlas.text.method import methods
from fertility_atlas.ui import page_frame, show, widgets
from fertility_atlas.ui.views import map_view

_MOST_CURVES = 3  # of areas, and of provinces: there are six colours


def _curve_choice(label: str, key: str, names: dict[str, str], default: list[str]) -> list[str]:
    """Draw a choice of curves. A choice that other data left behind gives way to `default`."""
    binding = widgets.choice(key, default)
    places = [place for place in binding.value if place in names]
    if binding.value and not places:
        places = default
    return widgets.multiselect(
        label, replace(binding, value=places), names, max_selections=_MOST_CURVES
    )


def age_curves(result: AnalysisResult) -> None:
    """Draw the modelled age curves of the areas and provinces that the analyst chooses."""
    table = result.table.dropna(subset="estimate")
    names = map_view.area_names(result, "estimate")
    wholes = {
        province: whole_name(province) for province in trends.province_ages(result)["province"]
    }
    area = widgets.choice("area").value
    area = area if area in table.index else table["estimate"].idxmax()
    left, right = st.columns(2)
    with left:
        areas = _curve_choice(_("Areas"), "curves of areas", names, [area])
    with right:
        provinces = []
        if wholes:
            # By default the area's province, or else the nation.
            around_area = [name for name in (table["province"][area], "") if name in wholes]
            provinces = _curve_choice(
                _("Provinces"), "curves of provinces", wholes, default=around_area[:1]
            )
    scatter = age_patterns.early_against_late(result, areas)
    left, right = st.columns(2) if scatter else (st.container(), st.container())
    with left:
        show.titled_chart(
            _("Fertility by age"),
            age_patterns.age_curves(result, areas, provinces),
            _("The model's estimate, with its 95% interval."),
        )
    if scatter:
        with right:
            show.titled_chart(
                _("Early against late childbearing"),
                scatter,
                _(
                    "The true differences are probably larger, because the model pulls areas "
                    "towards the average."
                ),
            )
    if areas:
        show.table(trend_tables.indicator_table(result, areas), _("Estimates"))


def marital_fertility(workspace: Workspace, result: AnalysisResult) -> None:
    """Draw the Coale-Trussell fit of one area, and the map and table of all."""
    st.markdown(show.bullets(methods.what_was_done(result)))
    show.warnings(result.notices)
    if result.table["M"].isna().all():
        return

    area = map_view.area_choice(result, _("Area"), among="M")
    st.markdown(show.bullets(marital.spacing_and_stopping(result.table.loc[area])))
    left, right = st.columns(2)
    with left:
        show.titled_chart(_("Observed against fitted"), demography.marital_curve(result, area))
    with right:
        show.titled_chart(
            _("Spacing against stopping"), demography.spacing_against_stopping(result, area)
        )

    st.subheader(_("All areas"), anchor=False)
    province = map_view.draw(result, "marital", default_view="m") if result.geography else None
    columns = (
        "name",
        "estimate",
        "lower",
        "upper",
        "M",
        "M_lower",
        "M_upper",
        "m",
        "m_lower",
        "m_upper",
        "pearson_p",
        "deviance_p",
    )
    st.caption(
        _(
            "The estimate is the total marital fertility rate (TMFR): children per married woman, "
            "ages 20-49."
        )
    )
    show.table(readable_tables.estimates(result, columns, province), _("Estimates"))
    if workspace.analysis.model.estimator != result.analysis.model.estimator:
        page_frame.offer_method(workspace, result)
