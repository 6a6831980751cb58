"""The indicator, year, province and district in view: their switches, and the page's address."""

import re
import zlib
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from estimators.indicators import INDICATORS
from estimators.notices import Refusal
from fertility_atlas.figures import style
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import (
    is_joint,
    with_indicator_and_year,
    with_suitable_choices,
)
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.ui import show, widgets

_ADDRESS_KEYS = ("province", "district", "indicator", "year")
# What belongs to one indicator, and is put back when the analyst returns to it.
_INDICATOR_SETTINGS: dict[str, Any] = {
    "population": True,
    "benchmark": True,
    "report": {"bands", "target", "published", "truth"},
}


def _remembered_settings(analysis: Analysis) -> widgets.Binding:
    """Where an indicator's settings are kept while the analyst looks at the other one."""
    data = analysis.model_dump_json(
        include={"survey", "rounds", "auxiliary", "geography", "indicator"}
    )
    return widgets.choice(f"settings {zlib.crc32(data.encode())}", {})


def analysis_for_indicator(analysis: Analysis, indicator: str) -> Analysis:
    """The analysis for another indicator, with the settings that it last had for that one."""
    if indicator == analysis.indicator:
        return analysis
    other = profile_parts.headline_analyses(analysis)[indicator]
    settings = dict(_remembered_settings(other).value)
    if is_joint(analysis):  # one fit gives both indicators, so they have one benchmark
        settings.pop("benchmark", None)
    changes = {("report", key): value for key, value in settings.pop("report", {}).items()}
    return other.edited(changes | {(key,): value for key, value in settings.items()})


def _switch_indicator(workspace: Workspace, indicator: str) -> None:
    if indicator in profile_parts.headline_analyses(workspace.analysis):
        _remembered_settings(workspace.analysis).write(
            workspace.analysis.model_dump(mode="json", include=_INDICATOR_SETTINGS)
        )
        workspace.analysis = analysis_for_indicator(workspace.analysis, indicator)


def indicator_switch(workspace: Workspace) -> None:
    """Draw the switch between the TFR and the AFR, if the data gives both."""
    indicators = profile_parts.headline_analyses(workspace.analysis)
    if not indicators:
        return
    widgets.segments(
        _("Indicator"),
        widgets.Binding(
            "switch", workspace.analysis.indicator, partial(_switch_indicator, workspace)
        ),
        {key: _(INDICATORS[key].short) for key in indicators},
        label_visibility="collapsed",
    )


def _offered_and_usual_years(workspace: Workspace) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The years on offer, and those that are reported when none is chosen."""
    evidence = workspace.runner.evidence(workspace.analysis.edited({("year",): None}))
    return evidence.years, evidence.period


def _set_year(workspace: Workspace, year: int | None) -> None:
    """Put a year in view. The usual year is left unset, so that a later round takes its place."""
    offered_years, usual_years = _offered_and_usual_years(workspace)
    if year is None or year in offered_years:
        analysis = workspace.analysis
        workspace.analysis = with_suitable_choices(
            with_indicator_and_year(
                analysis, analysis.indicator, None if (year,) == usual_years else year
            )
        )


def year_switch(workspace: Workspace, result: AnalysisResult) -> None:
    """Draw the choice of the year, if the data has several."""
    if len(result.problem.evidence.years) < 2:
        return
    offered_years, usual_years = _offered_and_usual_years(workspace)
    year = workspace.analysis.year or (usual_years[0] if len(usual_years) == 1 else None)
    names = {choice: str(choice) for choice in sorted(offered_years, reverse=True)}
    period = result.problem.evidence.period
    if year:  # a round's year may stand for all the years that it asked about
        names[year] = style.period_text(period)
    widgets.select(
        _("Year"),
        widgets.Binding("year", year, partial(_set_year, workspace)),
        names,
        none=style.period_text(usual_years) if len(usual_years) > 1 else None,
        label_visibility="collapsed",
        width=125 if max(len(usual_years), len(period)) > 1 else 95,
    )


def _values_in_view(workspace: Workspace) -> dict[str, object]:
    return {
        "province": workspace.choices.get("province"),
        "district": workspace.choices.get("area"),
        "indicator": workspace.analysis.indicator,
        "year": workspace.analysis.year,
    }


def read_address(workspace: Workspace) -> None:
    """Follow a link, or the browser's Back button. A choice made on the page comes first."""
    in_address = {key: st.query_params[key] for key in _ADDRESS_KEYS if key in st.query_params}
    last_written, in_view_when_written = st.session_state.get(
        "address", ({}, _values_in_view(workspace))
    )
    if (
        not in_address
        or in_address == last_written
        or in_view_when_written != _values_in_view(workspace)
    ):
        return
    workspace.choices.update(province=in_address.get("province"), area=in_address.get("district"))
    _switch_indicator(workspace, in_address.get("indicator", ""))
    year = in_address.get("year", "")
    if year or workspace.analysis.year:
        # The page says what is wrong with an analysis that cannot be read.
        with show.progress(), suppress(Refusal):
            _set_year(workspace, int(year) if re.fullmatch("[0-9]{4}", year) else None)


def write_address(
    workspace: Workspace, result: AnalysisResult, area: str | None, region: str | None
) -> None:
    """Put what is in view in the page's address, so that a link leads back to it."""
    evidence = result.problem.evidence
    is_one_of_several_years = len(evidence.period) == 1 and len(evidence.years) > 1
    year = evidence.period[0] if is_one_of_several_years else None
    values = (region, area, workspace.analysis.indicator, year)
    in_address = {
        key: str(value) for key, value in zip(_ADDRESS_KEYS, values, strict=True) if value
    }
    st.session_state["address"] = (in_address, _values_in_view(workspace))
    parameters = {
        key: value for key, value in st.query_params.items() if key not in _ADDRESS_KEYS
    } | in_address
    if parameters != st.query_params.to_dict():
        st.query_params.from_dict(parameters)
