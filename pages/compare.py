"""The Compare page: the model against the direct estimates, and against kept fits."""

import streamlit as st

from estimators.notices import N_
from fertility_atlas.figures.charts import comparison
from fertility_atlas.figures.tables import model_tables
from fertility_atlas.i18n import _, say
from fertility_atlas.text import findings
from fertility_atlas.text.method import precision
from fertility_atlas.ui import column_layout, focus, page_frame, show, widgets

workspace = page_frame.open_page(__file__, N_("What did the model gain?"))
result = page_frame.model_or_stop(workspace)
why_no_gain = comparison.why_no_gain(result)
if why_no_gain:
    st.info(show.plain(why_no_gain))
if why_no_gain or workspace.analysis.year:
    focus.year_switch(workspace, result)
if overstated := precision.overstatement_caution(result):
    st.info(show.plain(overstated))
if not why_no_gain:
    figures = comparison.gain_figures(result)
    for cell, (label, value) in zip(st.columns(4), figures.items(), strict=False):
        cell.metric(label, value, border=True)
if precision.is_moved_by_benchmark(result.table):
    st.caption(
        _(
            "These are the estimates after benchmarking. How far it moves an estimate counts "
            "towards that estimate's error, so a large move can cancel the model's gain."
        )
    )
if against_truth := findings.against_truth(result):
    st.info(show.plain(against_truth))
page_frame.draw_cautions(workspace, result)

for cell, titled in column_layout.cells(comparison.charts(result), per_row=2):
    with cell:
        show.titled_chart(titled.title, titled.chart, titled.caption)

if not why_no_gain:
    st.header(_("Changes of category"), anchor=False)
    show.table(model_tables.category_changes(result), _("Changes of category"))

st.header(_("Fits side by side"), anchor=False)
fits = [(_("This fit"), result)]
for position, (fit_label, kept_fit) in enumerate(workspace.kept_fits, 1):
    is_comparable = (
        kept_fit.analysis.indicator == result.analysis.indicator
        and kept_fit.table.index.isin(result.table.index).any()
    )
    if is_comparable and kept_fit is not result:
        fits.append((f"{position}. {say(fit_label)}", kept_fit))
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
    widgets.button(_("Forget the kept fits"), workspace.kept_fits.clear)
