"""The Ages and groups page: rates by group, age curves, and marital fertility."""

from functools import partial

import streamlit as st

from estimators.indicators import TMFR
from estimators.notices import N_, Notice
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import method_of, obstacle, with_estimator
from fertility_atlas.pipeline.early_ages import result_or_reason
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.ui import page_frame, show, widgets
from fertility_atlas.ui.forms import model_forms
from fertility_atlas.ui.views import age_views, group_views

workspace = page_frame.open_page(__file__, N_("Who has the births, and at what ages?"))
if page_frame.holds_official_figures_alone(workspace.analysis):
    page_frame.explain_official_figures()
    st.stop()

with show.progress():
    analysis_by_age = trends.analysis_by_age(workspace.analysis)
    age_result = result_or_reason(workspace.runner, analysis_by_age) if analysis_by_age else None
    # Groups are direct figures, so they come from the analysis that is open, as on Export.
    group_result = (
        result_or_reason(workspace.runner, workspace.analysis)
        if group_views.has_columns(workspace.analysis)
        else None
    )

if isinstance(group_result, AnalysisResult):
    group_views.rates(group_result)
    st.header(_("At what ages do women have children?"), anchor=False)

has_curves = False
if isinstance(age_result, AnalysisResult) and trends.has_ages(age_result):
    has_curves = True
    page_frame.fill_status_line(age_result.analysis)
    age_views.age_curves(age_result)
    show.warnings(age_result.notices)
elif (
    isinstance(age_result, Notice)
    and analysis_by_age
    and analysis_by_age.indicator == workspace.analysis.indicator
):
    show.error(age_result)

marital_analysis = with_estimator(workspace.analysis, "coale_trussell", TMFR.key)
marital_result: AnalysisResult | Notice | None = obstacle(
    method_of(marital_analysis.model), marital_analysis
)
if marital_result and not has_curves:
    st.info(_("Age curves need births by age group, in four areas or more."))
    widgets.button(
        _("Open a survey with ages"), partial(workspace.use_example, "rounds"), type="primary"
    )
    page_frame.link("data")

st.header(_("How much spacing and stopping does marital fertility show?"), anchor=False)
if marital_result is None:
    # While another estimator is in use, the fitting method chosen here is this page's own.
    is_in_use = workspace.analysis.model.estimator == marital_analysis.model.estimator
    method = widgets.setting("model", "method") if is_in_use else widgets.choice("marital method")
    model_forms.marital_options(method)
    with show.progress():
        marital_result = result_or_reason(
            workspace.runner, marital_analysis.edited({("model", "method"): method.value})
        )
if isinstance(marital_result, Notice):
    st.info(
        _("The Coale-Trussell model does not suit the data that is open.")
        + " "
        + show.plain(marital_result)
    )
    widgets.button(_("Open the example"), partial(workspace.use_example, "marital"))
else:
    if not has_curves:
        page_frame.fill_status_line(marital_result.analysis)
    age_views.marital_fertility(workspace, marital_result)
