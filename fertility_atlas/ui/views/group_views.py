"""The groups of the Ages and groups page: rates by residence, education and wealth."""

import streamlit as st

from estimators.indicators import HEADLINE_PAIR, INDICATORS
from fertility_atlas.figures.charts import groups as figures
from fertility_atlas.figures.charts.trends import whole_name
from fertility_atlas.figures.tables import group_tables
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import groups
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.groups.characteristics import group_columns
from fertility_atlas.text import groups as sentences
from fertility_atlas.ui import show, widgets


def has_columns(analysis: Analysis) -> bool:
    """Whether a survey has columns for groups, and the indicator is one that groups have."""
    has_roles = any(map(group_columns, analysis.surveys.values()))
    return has_roles and INDICATORS[analysis.indicator].is_joint


def _region_choice(result: AnalysisResult, provinces: list[str]) -> str:
    """Draw the choice among the provinces that have groups, of which "" is the whole sample.

    Suppression may leave one province of several, whose name must then be shown.
    """
    if provinces == [""] or result.table["province"].nunique() < 2:
        return provinces[0]
    names = {province: whole_name(province) for province in provinces}
    return widgets.select(_("Region"), widgets.choice("groups of", ""), names, width=320)


def rates(result: AnalysisResult) -> None:
    """Draw the TFR and the AFR of each group, with the gaps between groups in words."""
    st.header(_("Which groups of women have more children?"), anchor=False)
    with show.progress():
        provinces = sorted(set(result.groups().table["province"]))
    notes = sentences.notes(result)
    if not provinces:
        show.notices(notes)
        if not notes:
            st.info(
                _(
                    "Groups need the survey's own file for the year that is shown. Choose a year "
                    "that it covers, or upload the file again on the Data page."
                )
            )
        return
    province = _region_choice(result, provinces)
    shown_indicators = set(groups.rates_in_region(result, province)["indicator"])
    for cell, indicator in zip(st.columns(2), HEADLINE_PAIR, strict=True):
        title = _(INDICATORS[indicator].plain_title)
        with cell:
            if indicator not in shown_indicators:
                st.subheader(show.plain(title), anchor=False)
                st.caption(_("No group's rate can be shown."))
                continue
            figure = figures.chart(result, indicator, province)
            show.titled_chart(title, figure, _("The survey's figure, with its 95% interval."))
            st.markdown(show.bullets(sentences.every_gap(result, indicator, province)))
    if table := group_tables.table_of_region(result, province):
        show.table(table, _("Rates by group"), most_rows=15)
    show.notices(notes)
