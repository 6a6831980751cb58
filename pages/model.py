"""The Model page: the choice of estimator and covariates, and what was fitted."""

from functools import partial

import streamlit as st

from estimators.notices import N_, Refusal
from fertility_atlas.figures.tables import covariate_tables, model_tables
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import METHODS, request_of
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.text.method import methods
from fertility_atlas.text.method.covariates import EFFECT_DEFINITION, coefficient_sentences
from fertility_atlas.ui import page_frame, show, widgets
from fertility_atlas.ui.forms import benchmark_form, model_forms

workspace = page_frame.open_page(__file__, N_("Which estimator and covariates?"))
model_forms.indicator_and_estimator(workspace)
analysis = workspace.analysis

if route_of(request_of(analysis)).needs_life_table:
    with st.expander(_("Mortality and years, for own-children rates")):
        model_forms.mortality_options(workspace)
try:
    with show.progress():
        areas = workspace.runner.areas(analysis)
        pool = workspace.runner.pool(analysis)
except Refusal as refusal:
    show.error(refusal.notice)
    page_frame.link("data")
    st.stop()

method = METHODS[analysis.model.estimator]
is_official = page_frame.holds_official_figures_alone(analysis)
if method.over_years and not is_official:
    model_forms.offer_newer_model(workspace, areas["province"].nunique())
if is_official:
    page_frame.explain_official_figures()
elif method.borrows:
    model_forms.covariate_choice(workspace, pool)
    model_forms.small_area_options(workspace)
elif "fixed" in method.options:
    model_forms.spline_parameters(widgets.setting("model", "fixed"))
elif "standard" in method.options:
    model_forms.marital_options(widgets.setting("model", "method"))
provinces = sorted(set(areas["province"]) - {""})
benchmark_form.draw(workspace, pool, provinces, is_modelled=method.borrows and not is_official)

with show.progress():
    result = workspace.runner.run(analysis)

st.header(_("What was done"), anchor=False)
st.markdown(show.bullets(methods.what_was_done(result)))
page_frame.draw_cautions(workspace, result)
with st.container(horizontal=True, vertical_alignment="center"):
    is_kept = result in workspace.kept_fits
    keep_fit = partial(workspace.kept_fits.keep, model_forms.fit_label(result), result)
    if not is_official:
        label = _("Kept for the Compare page") if is_kept else _("Keep this fit to compare")
        widgets.button(label, keep_fit, disabled=is_kept)
    page_frame.link("map")

if result.is_modelled:
    st.header(_("Coefficients"), anchor=False)
    st.markdown(show.bullets(coefficient_sentences(result)))
    show.table(covariate_tables.coefficients(result), _("Coefficients"), most_rows=15)
    if len(result.coefficients) > 1:
        st.caption(show.plain(EFFECT_DEFINITION))
    st.caption(show.plain(model_tables.parameters(result)))
if result.outcome.selection_path:
    st.header(_("Selection path"), anchor=False)
    show.table(model_tables.selection_path(result), _("Selection path"), most_rows=15)
if len(result.screening):
    st.header(_("Correlations"), anchor=False)
    if covariate_tables.shows_overlap(result):
        st.caption(
            _(
                "A variance inflation factor (VIF) above 10 means that a covariate repeats the "
                "others."
            )
        )
    show.table(covariate_tables.screening(result), _("Correlations"), most_rows=15)
if result.benchmark is not None:
    st.header(_("Benchmarking"), anchor=False)
    show.table(model_tables.benchmark(result), _("Benchmarking"))
