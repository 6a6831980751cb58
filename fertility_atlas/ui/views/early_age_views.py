"""The details of each method for ages 10-14."""

import numpy as np
import streamlit as st

from estimators.demography.quadratic_spline import OFFSETS, PARAMETERS
from fertility_atlas.figures.charts import demography
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.i18n import _, number, say
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import early_ages as early_text
from fertility_atlas.ui import show
from fertility_atlas.ui.views import map_view


def headline(results: list[AnalysisResult]) -> str:
    return say(early_text.headline(results))


def _one_area(result: AnalysisResult) -> str:
    fitted = result.table["estimate"].dropna()
    return (
        map_view.area_choice(result, _("Area"), among="estimate")
        if len(fitted) > 1
        else fitted.index[0]
    )


def own_children(result: AnalysisResult) -> None:
    area = map_view.area_choice(result, _("Area"), none=_("All areas"), among="direct")
    left, right = st.columns(2)
    with left:
        show.titled_chart(
            _("ASFR 10-14 by year"), demography.by_year(result, area, "asfr_10_14", _("ASFR 10-14"))
        )
        show.titled_chart(
            _("Children not linked to a mother"), demography.unmatched_share(result, area)
        )
    with right:
        show.titled_chart(_("TFR by year"), demography.by_year(result, area, "tfr", _("TFR")))
        if "people" in result.tables:
            show.titled_chart(_("Population pyramid"), demography.pyramid(result, area))
    if "people" in result.tables:
        st.subheader(_("How well were ages reported?"), anchor=False)
        for place, index in zip(
            st.columns(3),
            early_ages.age_indices(demography.rows_of(result, "people", area)),
            strict=True,
        ):
            place.metric(
                say(index.name),
                number(index.value, 1),
                say(index.verdict),
                "off",
                delta_arrow="off",
                border=True,
            )
    st.subheader(_("Own-children rates by year"), anchor=False)
    rates = early_ages.rates_by_year(demography.rows_of(result, "years", area), ["year"])
    show.table(readable_tables.yearly(rates), _("Own-children rates by year"), 15)


def lexis(result: AnalysisResult) -> None:
    if "single_ages" in result.tables:
        show.titled_chart(_("Lexis diagram"), demography.lexis_diagram(result, _one_area(result)))


def quadratic_spline(result: AnalysisResult) -> None:
    area = _one_area(result)
    spline, observed = early_ages.spline_of(result, area)
    for place, name in zip(st.columns(5), (*PARAMETERS, "relative_error"), strict=True):
        place.metric(readable_tables.heading(name), number(result.table.loc[area, name], 2))
    left, right = st.columns(2)
    with left:
        show.titled_chart(
            _("Observed against fitted"),
            demography.spline_fit(result, area),
            _("The curve is fitted to the five-year groups, and read off below 15."),
        )
        starts = np.arange(10, 50, 5)
        offsets = [
            (_("Offset {offset}", offset=offset), own, 3)
            for offset, own in zip(OFFSETS, spline.by_offset(starts).T, strict=True)
        ]
        groups = [
            (_("Age"), [f"{age}-{age + 4}" for age in starts], None),
            *offsets,
            (_("Mean"), spline.group_rates(starts), 3),
            (_("Observed"), observed.reindex(starts), 2),
        ]
        show.table(readable_tables.readable_table(groups), _("Rates by age group"), 8)
    with right:
        sensitivity = demography.alpha_sensitivity(
            result, early_ages.alpha_sensitivity(result, area)
        )
        show.titled_chart(
            _("How much hangs on alpha"),
            sensitivity,
            _("Alpha is held at each age, and whatever is not fixed is fitted again."),
        )
        ages = np.arange(10, 50)
        single = spline.rate(ages[:, None] + np.array(OFFSETS)).mean(axis=1)
        show.table(
            readable_tables.readable_table(
                [(_("Age"), ages, 0), (_("Births per 1,000 women"), single, 3)]
            ),
            _("Rates by single age"),
            8,
        )


DETAILS = {"own_children": own_children, "lexis": lexis, "quadratic_spline": quadratic_spline}
