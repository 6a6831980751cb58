"""The Trends page: the change over the years, a projection, and the areas that stall."""

from functools import partial

import streamlit as st

from estimators.joint.model import FARTHEST_YEAR
from estimators.notices import N_
from fertility_atlas.figures.charts import trends as figures
from fertility_atlas.figures.tables import trend_tables
from fertility_atlas.i18n import _
from fertility_atlas.results.summaries import trends
from fertility_atlas.text import trends as trend_text
from fertility_atlas.text.method import methods
from fertility_atlas.ui import focus, page_frame, show, widgets
from fertility_atlas.ui.views import map_view

workspace = page_frame.open_page(__file__, N_("Is fertility falling?"))
headline = st.container()
controls = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
with controls:
    focus.indicator_switch(workspace)
result = page_frame.result_or_stop(workspace)
if result.is_official:
    page_frame.explain_official_figures()
    st.stop()
if not trends.has_years(result):
    st.info(
        _(
            "A trend needs the recommended model and two years or more: several rounds, a file "
            "with a column of years, birth histories, or a roster whose year is known."
        )
    )
    widgets.button(_("Open the example"), partial(workspace.use_example, "rounds"), type="primary")
    page_frame.link("data")
    st.stop()

with controls:
    region = map_view.region_choice(result, label_visibility="collapsed")
    area = map_view.area_choice(
        result,
        _("Area"),
        none=_("Choose an area"),
        among="estimate",
        width=280,
        label_visibility="collapsed",
    )
    first_years = trends.years_a_change_may_start(result)
    if len(first_years) > 1:
        widgets.select(
            _("First year of the change"),
            widgets.setting("report", "change_from", default=result.change_from),
            {year: _("Change since {year}", year=str(year)) for year in first_years},
            placeholder=_("First year of the change"),
            width=215,
            label_visibility="collapsed",
        )
    last_year = trends.last_year(result)
    years_ahead = range(last_year + 1, last_year + FARTHEST_YEAR + 1)
    widgets.select(
        _("Projection"),
        widgets.setting("model", "project_to"),
        {year: _("Project to {year}", year=str(year)) for year in years_ahead},
        none=_("No projection"),
        width=200,
        label_visibility="collapsed",
    )
if sentences := trend_text.sentences(result, region.province_filter):
    headline.markdown(f"**{show.plain(sentences[0])}** " + " ".join(map(show.plain, sentences[1:])))
if projection_note := figures.projection_note(result):
    st.caption(show.plain(projection_note))

if area:
    st.subheader(show.plain(result.table["name"][area]), anchor=False)
    st.markdown(" ".join(map(show.plain, trend_text.area_sentences(result, area))))
    show.chart(figures.area_trend(result, area), _("Over the years"))
    st.caption(
        _(
            "The thick line is the model's estimate from all years together, and the band is its "
            "95% interval. Any points are a source's own figures, with 95% intervals where it has "
            "them."
        )
    )
elif figure := figures.whole_trend(result, region.province_filter):
    show.chart(figure, _("Over the years"))
show.warnings(result.notices)

if "change" in result.table:
    st.header(_("Areas that stall or rise"), anchor=False)
    stalled_table = trend_tables.stalled_table(result, region.province_filter)
    if stalled_table.frame.empty:
        st.markdown(show.plain(trend_text.why_none_stalls(result, region.province_filter)))
    else:
        st.caption(
            _(
                "In each area listed, a rise is likelier than a fall. Where the direction is "
                "unclear, the rise may be due to chance."
            )
        )
        show.table(stalled_table, _("Areas that stall or rise"))

with st.expander(_("How the years were put together")):
    st.markdown(show.bullets(methods.what_the_model_did(result)))
