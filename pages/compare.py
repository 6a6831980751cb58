import streamlit as st

from estimators.notices import N_
from fertility_atlas.figures.charts import comparison
from fertility_atlas.figures.tables import model_tables
from fertility_atlas.i18n import _, say
from fertility_atlas.text import findings
from fertility_atlas.text.method import precision
from fertility_atlas.ui import focus, page_frame, show, widgets

work = page_frame.open_page(__file__, N_("What did the model gain?"))
result = page_frame.model_or_stop(work)
no_gain = comparison.why_no_gain(result)
if no_gain:
    st.info(show.plain(no_gain))
if no_gain or work.analysis.year:
    focus.year_switch(work, result)
if overstated := precision.overstated(result):
    st.info(show.plain(overstated))
if not no_gain:
    figures = comparison.gain_figures(result)
    for place, (label, value) in zip(st.columns(4), figures.items(), strict=False):
        place.metric(label, value, border=True)
if truth := findings.against_truth(result):
    st.info(show.plain(truth))
page_frame.cautions(work, result)

charts = comparison.charts(result)
for start in range(0, len(charts), 2):
    for place, titled in zip(st.columns(2), charts[start : start + 2], strict=False):
        with place:
            show.titled_chart(titled.title, titled.chart, titled.caption)

if not no_gain:
    st.header(_("Changes of category"), anchor=False)
    show.table(model_tables.category_changes(result), _("Changes of category"))

st.header(_("Fits side by side"), anchor=False)
fits = [(_("This fit"), result)] + [
    (f"{position}. {say(label)}", own)
    for position, (label, own) in enumerate(work.kept_fits, 1)
    if own is not result
    and own.analysis.indicator == result.analysis.indicator
    and own.table.index.isin(result.table.index).any()
]
if len(fits) == 1:
    st.caption(_("Keep a fit on the Model page, then change the model: both will show here."))
else:
    show.table(model_tables.fits_summary(fits), _("Fits side by side"))
    st.caption(_("AIC compares fits of the same estimator and scale only."))
    left, right = st.columns(2)
    with left:
        show.chart(comparison.fits_side_by_side(fits), _("Fits side by side"))
    with right:
        show.table(model_tables.fits_by_area(fits), _("Estimates"))
    widgets.button(_("Forget the kept fits"), work.kept_fits.clear)
