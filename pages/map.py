import streamlit as st

from estimators.notices import N_
from fertility_atlas.export import folder, provenance
from fertility_atlas.figures import tables
from fertility_atlas.i18n import _
from fertility_atlas.results import findings
from fertility_atlas.ui import map_view, shell, show, widgets

work = shell.open_page(__file__, N_("Where is fertility high?"))
result = shell.result_or_stop(work)

headline = st.empty()
shell.cautions(work, result)
province = map_view.draw(result, "main")
headline.markdown(f"**{show.plain(findings.headline(result, province))}**")
map_view.details(result)

if sentences := findings.findings(result)[1:]:
    st.header(_("Findings, for all areas") if province else _("Findings"), anchor=False)
    st.markdown(show.bullets(sentences))

st.header(_("Priority list"), anchor=False)
every_column = widgets.toggle(_("Show every column"), widgets.choice("every column"))
published = ("published", "published_rse") if widgets.choice("published").value else ()
columns = (
    None
    if every_column
    else (*tables.PRIORITY[:3], *published, *tables.PRIORITY[3:], "direct", "status")
)
show.table(tables.estimates(result, columns, province), _("Priority list"))
st.caption(show.plain(" ".join(provenance.reading_notes())))
show.download(
    _("Download the estimates (CSV)"),
    "estimates.csv",
    folder.outputs(result, True)["estimates.csv"],
)

with st.expander(_("Bands and target")):
    left, right = st.columns(2)
    with left:
        own = None if result.classes.of_the_un else result.classes.cuts
        widgets.numbers(
            _("Limits of the bands"),
            widgets.setting("report", "bands", default=own),
            placeholder=_("UN categories"),
        )
    with right:
        widgets.number(_("Target"), widgets.setting("report", "target", default=result.target))
