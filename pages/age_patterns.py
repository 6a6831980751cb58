from functools import partial

import streamlit as st

from estimators.indicators import TMFR
from estimators.notices import N_, Notice
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import method_of, obstacle, with_estimator
from fertility_atlas.pipeline.early_ages import attempt
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.ui import page_frame, show, widgets
from fertility_atlas.ui.forms import model_forms
from fertility_atlas.ui.views import age_views, group_views

work = page_frame.open_page(__file__, N_("Who has the births, and at what ages?"))
if page_frame.holds_official_figures_alone(work.analysis):
    page_frame.say_official()
    st.stop()

with show.progress():
    by_age = trends.analysis_by_age(work.analysis)
    modelled = attempt(work.runner, by_age) if by_age else None
    # Groups are direct figures, so they come from the analysis that is open, as on Export.
    opened = attempt(work.runner, work.analysis) if group_views.has_columns(work.analysis) else None
if isinstance(opened, AnalysisResult):
    group_views.rates(opened)
    st.header(_("At what ages do women have children?"), anchor=False)
has_curves = False
if isinstance(modelled, AnalysisResult) and (has_curves := trends.has_ages(modelled)):
    page_frame.name_what_is_shown(modelled.analysis)
    age_views.curves(modelled)
    show.warnings(modelled.notices)
elif isinstance(modelled, Notice) and by_age and by_age.indicator == work.analysis.indicator:
    show.error(modelled)

analysis = with_estimator(work.analysis, "coale_trussell", TMFR.key)
result: AnalysisResult | Notice | None = obstacle(method_of(analysis.model), analysis)
if result and not has_curves:
    st.info(_("Age curves need births by age group, in four areas or more."))
    widgets.button(
        _("Open a survey with ages"), partial(work.use_example, "rounds"), type="primary"
    )
    page_frame.link("data")

st.header(_("How much spacing and stopping does marital fertility show?"), anchor=False)
if result is None:
    # While another estimator is in use, the fitting method chosen here is this page's own.
    in_use = work.analysis.model.estimator == analysis.model.estimator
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
    widgets.button(_("Open the example"), partial(work.use_example, "marital"))
else:
    if not has_curves:
        page_frame.name_what_is_shown(result.analysis)
    age_views.marital_fertility(work, result)
