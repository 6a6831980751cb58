import streamlit as st

from estimators.notices import N_
from fertility_atlas.figures import diagnostics
from fertility_atlas.i18n import _, say
from fertility_atlas.ui import shell, show

work = shell.open_page(__file__, N_("Can I trust it?"))
result = shell.model_or_stop(work)

tests = [check for check in result.checks if check.grade != "information"]
held = sum(check.grade == "good" for check in tests)
st.markdown("**" + _("{held} of {count} checks hold.", held=held, count=len(tests)) + "**")
st.caption(
    _(
        "Tests are at the 5% level. With hundreds of areas they also find departures too small to "
        "matter, so look at the plots."
    )
)
shell.cautions(work, result)

boxes = {
    "good": (st.success, ":material/check_circle:"),
    "caution": (st.warning, ":material/warning:"),
    "information": (st.info, ":material/info:"),
}
for start in range(0, len(result.checks), 2):
    for place, check in zip(st.columns(2), result.checks[start : start + 2], strict=False):
        with place:
            st.header(say(check.title), anchor=False)
            if figure := diagnostics.plot(result, check):
                show.chart(figure, say(check.title))
            box, icon = boxes[check.grade]
            box(show.plain(check.verdict), icon=icon)
