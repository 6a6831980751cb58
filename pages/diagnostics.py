import streamlit as st

from estimators.notices import N_, note
from fertility_atlas.figures.charts import comparison, diagnostics
from fertility_atlas.figures.tables import covariate_tables
from fertility_atlas.i18n import _, say
from fertility_atlas.results.validation import holdout
from fertility_atlas.text import findings
from fertility_atlas.text.method import holdout as holdout_text
from fertility_atlas.text.method.checks import check_title, check_verdict
from fertility_atlas.ui import focus, page_frame, show

work = page_frame.open_page(__file__, N_("Can I trust it?"))
result = page_frame.model_or_stop(work)
if comparison.why_no_gain(result) or work.analysis.year:
    focus.year_switch(work, result)

place_of_the_test = st.container()  # it is slow, so it is filled last
if conflicts := findings.conflicts(result):
    st.warning(show.plain(conflicts), icon=":material/warning:")
page_frame.cautions(work, result)

checks = covariate_tables.shown_checks(result)
tests = [check for check in checks if check.grade != "information"]
held = sum(check.grade == "good" for check in tests)
st.header(_("Checks that hold: {held} of {count}", held=held, count=len(tests)), anchor=False)
st.caption(
    _(
        "Tests are at the 5% level. With hundreds of areas they also find departures too small to "
        "matter, so look at the plots."
    )
)

boxes = {
    "good": (st.success, ":material/check_circle:"),
    "caution": (st.warning, ":material/warning:"),
    "information": (st.info, ":material/info:"),
}
figures = {check: chart for check in checks if (chart := diagnostics.plot(result, check))}
plotted = list(figures)
for check in checks:
    if check not in plotted:
        box, icon = boxes[check.grade]
        box(
            f"**{show.plain(check_title(check))}** {show.plain(check_verdict(result, check))}",
            icon=icon,
        )
page_frame.link("compare", _("See their plots on Compare"))
for start in range(0, len(plotted), 2):
    for place, check in zip(st.columns(2), plotted[start : start + 2], strict=False):
        with place:
            st.subheader(say(check_title(check)), anchor=False)
            box, icon = boxes[check.grade]
            box(show.plain(check_verdict(result, check)), icon=icon)
            show.chart(figures[check], say(check_title(check)))

with place_of_the_test:
    verdict = st.empty()
    testing = note("Testing the model on unseen data")
    verdict.markdown(f"{show.plain(testing)}…")
    with show.progress(testing, stop_on_click=True):
        proof = holdout.of(result, work.runner.progress(testing))
    verdict.markdown(f"**{show.plain(holdout_text.verdict(result, proof))}**")
    if picture := diagnostics.holdout(result, proof):
        show.chart(picture, _("Errors on unseen data"))
        st.caption(show.plain(holdout_text.method(result, proof)))
