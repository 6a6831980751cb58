from functools import partial

import streamlit as st

from estimators.notices import N_, Notice
from fertility_atlas.examples.catalogue import EXAMPLES, PUBLISHED_OWN_CHILDREN
from fertility_atlas.figures.tables import model_tables, readable_tables
from fertility_atlas.i18n import _, number
from fertility_atlas.models.catalogue import METHODS
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.ui import page_frame, show, widgets
from fertility_atlas.ui.forms import model_forms
from fertility_atlas.ui.views import early_age_views, map_view

work = page_frame.open_page(__file__, N_("What do four methods say about fertility at ages 10-14?"))

answer = st.container()
sources = {
    "published": _("Indonesia 2020: the inputs that BPS published"),
    "own": _("The data that is open"),
}
with show.progress():
    opens_on_own = work.example == "roster" or (
        work.example is None and early_ages.can_serve(work.runner, work.analysis)
    )
published = (
    widgets.radio(
        _("Data"),
        widgets.choice("early data", "own" if opens_on_own else "published"),
        sources,
        label_visibility="collapsed",
    )
    == "published"
)

found: dict[str, AnalysisResult | Notice] = {}
with show.progress():
    if published:
        fixed = widgets.choice(
            "published spline", EXAMPLES["quadratic_spline"].analysis.model.fixed
        )
        for name in early_ages.LIMITATIONS:
            if name not in EXAMPLES:
                found[name] = Notice(
                    N_(
                        "BPS gives {value}, but not the table of children and mothers that it "
                        "comes from."
                    ),
                    {"value": PUBLISHED_OWN_CHILDREN},
                )
                continue
            analysis = EXAMPLES[name].analysis.edited({("model", "fixed"): fixed.value})
            found[name] = early_ages.attempt(work.example_runs.runner_for(EXAMPLES[name]), analysis)
    else:
        fixed = widgets.setting("model", "fixed")
        for name, own in early_ages.analyses(work.analysis).items():
            found[name] = early_ages.attempt(work.runner, own)
results = {name: own for name, own in found.items() if isinstance(own, AnalysisResult)}

if results:
    answer.markdown(f"**{show.plain(early_age_views.headline(list(results.values())))}**")
st.caption(_("Births per 1,000 girls aged 10-14 (SDG indicator 3.7.2), for all areas together."))
for place, (name, outcome) in zip(st.columns(4, border=True), found.items(), strict=True):
    with place:
        st.metric(
            _(METHODS[name].label),
            number(early_ages.overall(outcome), 3) if isinstance(outcome, AnalysisResult) else "–",
        )
        st.caption(
            show.plain(
                early_ages.LIMITATIONS[name] if isinstance(outcome, AnalysisResult) else outcome
            )
        )
if isinstance(spline := found["quadratic_spline"], Notice) and spline.is_warning:
    model_forms.spline_parameters(fixed)  # it was refused, and other values may mend that
if not results:
    st.info(
        _(
            "No method suits the data that is open. Upload a roster, birth histories or rates by "
            "age, or open the simulated census roster."
        )
    )
    widgets.button(_("Open the example"), partial(work.use_example, "roster"))
    page_frame.link("data")
    st.stop()

names = {name: _(METHODS[name].label) for name in results}
st.header(_("One method in detail"), anchor=False)
usual = next(
    name for name in ("own_children", "lexis", "quadratic_spline", "direct") if name in results
)
picked = widgets.choice("early method")
method = widgets.radio(
    _("Method"),
    widgets.Bound(picked.key, picked.value if picked.value in names else usual, picked.write),
    names,
)
result = results[method]
page_frame.name_what_is_shown(result.analysis)
if not published and route_of(result.request).needs_life_table:
    model_forms.mortality(work)
if result.method.extrapolates:
    model_forms.spline_parameters(fixed)
show.warnings(result.notices)
provinces = map_view.draw(result, "early") if result.geography else None
if any(len(own.table) > 1 for own in results.values()):
    with st.expander(_("Estimates by area")):
        columns = ("name", "estimate", "lower", "upper", "rse", "category", "flags")
        show.table(readable_tables.estimates(result, columns, provinces), _("Estimates"), 8)
    with st.expander(_("The methods side by side")):
        fits = [(names[name], own) for name, own in results.items()]
        show.table(model_tables.fits_by_area(fits), _("The methods side by side"), 8)
details = st.expander(
    _("How it was worked out, with plots"), key="early details", on_change="rerun"
)
if details.open:
    with details:
        st.markdown(show.bullets(result.account))
        show.notices(own for own in result.notices if not own.is_warning)
        if method in early_age_views.DETAILS:
            early_age_views.DETAILS[method](result)
if published:
    st.caption(_("Source: {source}.", source=result.analysis.source))
elif result.analysis != work.analysis:
    widgets.button(
        _("Use this method on the Map and Export pages"),
        partial(setattr, work, "analysis", result.analysis),
    )
