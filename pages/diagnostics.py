"""The Diagnostics page: the test on unseen data, and the checks of the fit."""

import streamlit as st

from estimators.notices import N_, note
from fertility_atlas.figures.charts import comparison, diagnostics
from fertility_atlas.figures.tables import covariate_tables
from fertility_atlas.i18n import _, say
from fertility_atlas.results.validation import holdout
from fertility_atlas.text import findings
from fertility_atlas.text.method import holdout as holdout_text
from fertility_atlas.text.method.checks import check_title, check_verdict
from fertility_atlas.ui import column_layout, focus, page_frame, show

workspace = page_frame.open_page(__file__, N_("Can I trust it?"))
result = page_frame.model_or_stop(workspace)
if comparison.why_no_gain(result) or workspace.analysis.year:
    focus.year_switch(workspace, result)

holdout_container = st.container()  # it is slow, so it is filled last
if conflicts := findings.conflicts(result):
    st.warning(show.plain(conflicts), icon=":material/warning:")
page_frame.draw_cautions(workspace, result)

checks = covariate_tables.shown_checks(result)
tests = [check for check in checks if check.grade != "information"]
passed_count = sum(check.grade == "good" for check in tests)
if tests:
    st.header(
        _("Checks that hold: {held} of {count}", held=passed_count, count=len(tests)), anchor=False
    )
    st.caption(
        _(
            "Tests are at the 5% level. With hundreds of areas they also find departures too small "
            "to matter, so look at the plots."
        )
    )

boxes = {
    "good": (st.success, ":material/check_circle:"),
    "caution": (st.warning, ":material/warning:"),
    "information": (st.info, ":material/info:"),
}
charts = {}
for check in checks:
    if chart := diagnostics.plot(result, check):
        charts[check] = chart
    else:
        box, icon = boxes[check.grade]
        box(
            f"**{show.plain(check_title(check))}** {show.plain(check_verdict(result, check))}",
            icon=icon,
        )
page_frame.link("compare", _("See their plots on Compare"))
for cell, check in column_layout.cells(list(charts), per_row=2):
    with cell:
        st.subheader(say(check_title(check)), anchor=False)
        box, icon = boxes[check.grade]
        box(show.plain(check_verdict(result, check)), icon=icon)
        show.chart(charts[check], say(check_title(check)))

with holdout_container:
    verdict_line = st.empty()
    testing = note("Testing the model on unseen data")
    verdict_line.markdown(f"{show.plain(testing)}…")
    with show.progress(testing, stop_on_click=True):
        holdout_test = holdout.score_estimators(result, workspace.runner.progress(testing))
    verdict_line.markdown(f"**{show.plain(holdout_text.verdict(result, holdout_test))}**")
    if holdout_chart := diagnostics.holdout(result, holdout_test):
        show.chart(holdout_chart, _("Errors on unseen data"))
        st.caption(show.plain(holdout_text.procedure_note(result, holdout_test)))
