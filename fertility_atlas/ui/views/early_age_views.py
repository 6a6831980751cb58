"""The tile and the details of each method for ages 10-14."""

import numpy as np
import streamlit as st

from estimators.demography.quadratic_spline import OFFSETS, PARAMETERS
from estimators.notices import N_, Notice
from fertility_atlas.examples.catalogue import EXAMPLES, PUBLISHED_OWN_CHILDREN
from fertility_atlas.figures.charts import demography
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _, number, say
from fertility_atlas.models.catalogue import METHODS
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.ui import show
from fertility_atlas.ui.views import map_view


def published_outcomes(
    workspace: Workspace, fixed_parameters: dict[str, float]
) -> dict[str, AnalysisResult | Notice]:
    """Each method's result from the inputs that BPS published, or why it has none."""
    outcomes: dict[str, AnalysisResult | Notice] = {}
    for name in early_ages.LIMITATIONS:
        if name in EXAMPLES:
            analysis = EXAMPLES[name].analysis.edited({("model", "fixed"): fixed_parameters})
            runner = workspace.example_runs.runner_for(EXAMPLES[name])
            outcomes[name] = early_ages.result_or_reason(runner, analysis)
        else:
            outcomes[name] = Notice(
                N_(
                    "BPS gives {value}, but not the table of children and mothers that it "
                    "comes from."
                ),
                {"value": PUBLISHED_OWN_CHILDREN},
            )
    return outcomes


def method_tile(name: str, outcome: AnalysisResult | Notice) -> None:
    """Draw a method's overall rate and its limitation, or why it gives no rate."""
    label = _(METHODS[name].label)
    if isinstance(outcome, AnalysisResult):
        rate = early_ages.overall_rate(outcome)
        st.metric(label, number(rate, 3))
        if np.isnan(rate) and outcome.flagged("suppressed").any():
            st.caption(
                _("Suppression hides this rate. Lower the limit on the Export page to see it.")
            )
        else:
            st.caption(show.plain(early_ages.LIMITATIONS[name]))
    else:
        st.metric(label, "–")
        st.caption(show.plain(outcome))


def _area_to_show(result: AnalysisResult) -> str:
    """The only area with an estimate, or else the analyst's choice among them."""
    estimates = result.table["estimate"].dropna()
    if len(estimates) > 1:
        return map_view.area_choice(result, _("Area"), among="estimate")
    return estimates.index[0]


def own_children(result: AnalysisResult) -> None:
    """Draw the own-children rates by year, and the checks of linking and of reported ages."""
    area = map_view.area_choice(result, _("Area"), none=_("All areas"), among="direct")
    if area:
        years = demography.rows_of(result, "years", area)
    else:  # a sum of the rows that suppression has left would be wrong
        years = result.poolable("years", ["year", "age"])
    left, right = st.columns(2)
    with left:
        if len(years):
            early_rates = demography.by_year(result, area, "asfr_10_14", _("ASFR 10-14"))
            show.titled_chart(_("ASFR 10-14 by year"), early_rates)
        show.titled_chart(
            _("Children not linked to a mother"), demography.unmatched_share(result, area)
        )
    with right:
        if len(years):
            show.titled_chart(_("TFR by year"), demography.by_year(result, area, "tfr", _("TFR")))
        if "people" in result.tables:
            show.titled_chart(_("Population pyramid"), demography.pyramid(result, area))
    if "people" in result.tables:
        st.subheader(_("How well were ages reported?"), anchor=False)
        for cell, index in zip(
            st.columns(3),
            early_ages.age_indices(demography.rows_of(result, "people", area)),
            strict=True,
        ):
            cell.metric(
                say(index.name),
                number(index.value, 1),
                say(index.verdict),
                delta_color="off",
                delta_arrow="off",
                border=True,
            )
    if len(years):
        st.subheader(_("Own-children rates by year"), anchor=False)
        rates = early_ages.rates_by_year(years, ["year"])
        show.table(readable_tables.yearly(rates), _("Own-children rates by year"), most_rows=15)


def lexis(result: AnalysisResult) -> None:
    if "single_ages" in result.tables:
        show.titled_chart(
            _("Lexis diagram"), demography.lexis_diagram(result, _area_to_show(result))
        )


def quadratic_spline(result: AnalysisResult) -> None:
    """Draw one area's spline: its parameters, its fit, and its sensitivity to alpha."""
    area = _area_to_show(result)
    spline, observed = early_ages.spline_of(result, area)
    for cell, name in zip(st.columns(5), (*PARAMETERS, "relative_error"), strict=True):
        cell.metric(readable_tables.heading(name), number(result.table.loc[area, name], 2))
    left, right = st.columns(2)
    with left:
        show.titled_chart(
            _("Observed against fitted"),
            demography.spline_fit(result, area),
            _("The curve is fitted to the five-year groups, and read off below 15."),
        )
        first_ages = np.arange(10, 50, 5)
        offsets = [
            (_("Offset {offset}", offset=offset), rates, 3)
            for offset, rates in zip(OFFSETS, spline.by_offset(first_ages).T, strict=True)
        ]
        groups = [
            (_("Age"), [f"{age}-{age + 4}" for age in first_ages], None),
            *offsets,
            (_("Mean"), spline.group_rates(first_ages), 3),
            (_("Observed"), observed.reindex(first_ages), 2),
        ]
        show.table(readable_tables.readable_table(groups), _("Rates by age group"), most_rows=8)
    with right:
        sensitivity = demography.alpha_sensitivity(
            result, early_ages.alpha_sensitivity(result, area)
        )
        show.titled_chart(
            _("How much hangs on alpha"),
            sensitivity,
            _(
                "Alpha is the age at which fertility begins. It is set to each age in turn, and "
                "the curve is fitted again."
            ),
        )
        ages = np.arange(10, 50)
        single_age_rates = spline.rate(ages[:, None] + np.array(OFFSETS)).mean(axis=1)
        show.table(
            readable_tables.readable_table(
                [(_("Age"), ages, 0), (_("Births per 1,000 women"), single_age_rates, 3)]
            ),
            _("Rates by single age"),
            most_rows=8,
        )


DETAILS = {"own_children": own_children, "lexis": lexis, "quadratic_spline": quadratic_spline}
