from functools import partial

import streamlit as st

from estimators.notices import N_, Notice
from fertility_atlas.early_ages import attempt
from fertility_atlas.figures import demography, tables
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import method_of, obstacle, with_estimator
from fertility_atlas.results import findings
from fertility_atlas.results.result import Result
from fertility_atlas.ui import map_view, model_forms, shell, show, widgets

work = shell.open_page(__file__, N_("How much spacing and stopping does marital fertility show?"))

analysis = with_estimator(work.analysis, "coale_trussell", "tmfr")
in_use = work.analysis.model.estimator == analysis.model.estimator
result: Result | Notice | None = obstacle(method_of(analysis.model), analysis)
if result is None:
    # While another estimator is in use, the fitting method chosen here is this page's own.
    method = widgets.setting("model", "method") if in_use else widgets.choice("marital method")
    model_forms.marital_options(method)
    with show.progress():
        result = attempt(work.runner, analysis.edited({("model", "method"): method.value}))
if isinstance(result, Notice):
    st.info(
        _("The Coale-Trussell model does not suit the data that is open.")
        + " "
        + show.plain(result)
    )
    widgets.button(_("Open the example"), partial(work.use_example, "marital"), type="primary")
    shell.link("data")
    st.stop()

shell.name_what_is_shown(result.analysis)
st.markdown(show.bullets(result.account))
show.warnings(result.notices)
if result.table["M"].isna().all():
    st.stop()

area = map_view.area_choice(result, _("Area"), among="M")
st.markdown(show.bullets(findings.spacing_and_stopping(result.table.loc[area])))
left, right = st.columns(2)
with left:
    show.titled_chart(_("Observed against fitted"), demography.marital_curve(result, area))
with right:
    show.titled_chart(
        _("Spacing against stopping"), demography.spacing_against_stopping(result, area)
    )

st.header(_("All areas"), anchor=False)
province = map_view.draw(result, "marital", first="m") if result.geography else None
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
        "The estimate is the total marital fertility rate (TMFR): children per married woman, ages "
        "20-49."
    )
)
show.table(tables.estimates(result, columns, province), _("Estimates"))
if not in_use:
    widgets.button(
        _("Use this method on the Map and Export pages"),
        partial(setattr, work, "analysis", result.analysis),
    )
