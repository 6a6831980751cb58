"""The Ages 10-14 page: four methods side by side, and one of them in detail."""

from dataclasses import replace
from functools import partial

import streamlit as st

from estimators.notices import N_, Notice
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.figures.tables import model_tables, readable_tables
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import METHODS
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.text import early_ages as early_text
from fertility_atlas.text.method import methods
from fertility_atlas.ui import page_frame, show, widgets
from fertility_atlas.ui.forms import model_forms
from fertility_atlas.ui.views import early_age_views, map_view

workspace = page_frame.open_page(
    __file__, N_("What do four methods say about fertility at ages 10-14?")
)

headline = st.container()
with show.progress():
    opens_on_own_data = workspace.example == "roster" or (
        workspace.example is None
        and early_ages.can_be_estimated(workspace.runner, workspace.analysis)
    )
source = widgets.radio(
    _("Data"),
    widgets.choice("early data", "own" if opens_on_own_data else "published"),
    {
        "published": _("Indonesia 2020: the inputs that BPS published"),
        "own": _("The data that is open"),
    },
    label_visibility="collapsed",
)
uses_published_inputs = source == "published"

with show.progress():
    if uses_published_inputs:
        fixed_parameters = widgets.choice(
            "published spline", EXAMPLES["quadratic_spline"].analysis.model.fixed
        )
        outcomes = early_age_views.published_outcomes(workspace, fixed_parameters.value)
    else:
        fixed_parameters = widgets.setting("model", "fixed")
        outcomes = {
            name: early_ages.result_or_reason(workspace.runner, analysis)
            for name, analysis in early_ages.analyses_by_method(workspace.analysis).items()
        }
results = {
    name: outcome for name, outcome in outcomes.items() if isinstance(outcome, AnalysisResult)
}

if results:
    headline.markdown(f"**{show.plain(early_text.headline(results.values()))}**")
caption = _("Births per 1,000 girls aged 10-14 (SDG indicator 3.7.2), for all areas together.")
if any(fit.flagged("suppressed").any() for fit in results.values()):
    caption += " " + _("Areas whose figures are suppressed are left out.")
st.caption(caption)
for cell, (name, outcome) in zip(st.columns(4, border=True), outcomes.items(), strict=True):
    with cell:
        early_age_views.method_tile(name, outcome)
spline = outcomes["quadratic_spline"]
if isinstance(spline, Notice) and spline.is_warning:
    # It was refused, and other values may mend that.
    model_forms.spline_parameters(fixed_parameters)
if not results:
    st.info(
        _(
            "No method suits the data that is open. Upload a roster, birth histories or rates by "
            "age, or open the simulated census roster."
        )
    )
    widgets.button(_("Open the example"), partial(workspace.use_example, "roster"))
    page_frame.link("data")
    st.stop()

names = {name: _(METHODS[name].label) for name in results}
st.header(_("One method in detail"), anchor=False)
default_method = next(
    name for name in ("own_children", "lexis", "quadratic_spline", "direct") if name in results
)
method_choice = widgets.choice("early method")
if method_choice.value not in names:
    method_choice = replace(method_choice, value=default_method)
method = widgets.radio(_("Method"), method_choice, names)
result = results[method]
page_frame.fill_status_line(result.analysis)
if not uses_published_inputs and route_of(result.request).needs_life_table:
    model_forms.mortality_options(workspace)
if result.method.extrapolates:
    model_forms.spline_parameters(fixed_parameters)
show.warnings(result.notices)
provinces = map_view.draw(result, "early") if result.geography else None
if any(len(fit.table) > 1 for fit in results.values()):
    with st.expander(_("Estimates by area")):
        columns = ("name", "estimate", "lower", "upper", "rse", "category", "flags")
        show.table(
            readable_tables.estimates(result, columns, provinces), _("Estimates"), most_rows=8
        )
    with st.expander(_("The methods side by side")):
        fits = [(names[name], fit) for name, fit in results.items()]
        show.table(model_tables.fits_by_area(fits), _("The methods side by side"), most_rows=8)
details = st.expander(
    _("How it was worked out, with plots"), key="early details", on_change="rerun"
)
if details.open:
    with details:
        st.markdown(show.bullets(methods.what_was_done(result)))
        show.notices(notice for notice in result.notices if not notice.is_warning)
        if method in early_age_views.DETAILS and result.table["estimate"].notna().any():
            early_age_views.DETAILS[method](result)
if uses_published_inputs:
    st.caption(_("Source: {source}.", source=result.analysis.source))
elif result.analysis != workspace.analysis:
    page_frame.offer_method(workspace, result)
