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

work = page_frame.open_page(__file__, N_("Is fertility falling?"))
headline = st.container()
controls = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
with controls:
    focus.indicator_switch(work)
result = page_frame.result_or_stop(work)
if result.is_official:
    page_frame.say_official()
    st.stop()
if not trends.has_years(result):
    st.info(
        _(
            "A trend needs the recommended model and two years or more: several rounds, a file "
            "with a column of years, birth histories, or a roster whose year is known."
        )
    )
    widgets.button(_("Open the example"), partial(work.use_example, "rounds"), type="primary")
    page_frame.link("data")
    st.stop()

with controls:
    region = map_view.region_choice(result, label_visibility="collapsed")
    area = map_view.area_choice(
        result, _("Area"), _("Choose an area"), "estimate", width=280, label_visibility="collapsed"
    )
    if len(starts := trends.years_a_change_may_start(result)) > 1:
        widgets.select(
            _("First year of the change"),
            widgets.setting("report", "change_from", default=result.change_from),
            {year: _("Change since {year}", year=str(year)) for year in starts},
            placeholder=_("First year of the change"),
            width=215,
            label_visibility="collapsed",
        )
    last = trends.last_year(result)
    ahead = range(last + 1, last + FARTHEST_YEAR + 1)
    widgets.select(
        _("Projection"),
        widgets.setting("model", "project_to"),
        {year: _("Project to {year}", year=str(year)) for year in ahead},
        none=_("No projection"),
        width=200,
        label_visibility="collapsed",
    )
if said := trend_text.sentences(result, region.province_filter):
    headline.markdown(f"**{show.plain(said[0])}** " + " ".join(map(show.plain, said[1:])))
if note := figures.projection_note(result):
    st.caption(show.plain(note))

if area:
    st.subheader(show.plain(result.table["name"][area]), anchor=False)
    st.markdown(" ".join(map(show.plain, trend_text.of_an_area(result, area))))
    show.chart(figures.area_trend(result, area), _("Over the years"))
    st.caption(
        _(
            "The band is the model's estimate from all years together. The points are each "
            "source's own figure, with its 95% interval where it has one."
        )
    )
elif figure := figures.whole_trend(result, region.province_filter):
    show.chart(figure, _("Over the years"))
show.warnings(result.notices)

if "change" in result.table:
    st.header(_("Areas that stall or rise"), anchor=False)
    stalled = trend_tables.stalled_table(result, region.province_filter)
    if stalled.frame.empty:
        st.markdown(show.plain(trend_text.why_none_stalls(result, region.province_filter)))
    else:
        st.caption(
            _(
                "These are likelier to have risen than fallen. Where the direction is unclear, "
                "that may be chance."
            )
        )
        show.table(stalled, _("Areas that stall or rise"))

with st.expander(_("How the years were put together")):
    st.markdown(show.bullets(methods.what_the_model_did(result)))
