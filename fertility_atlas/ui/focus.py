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
from fertility_atlas.models.catalogue import in_view, is_joint, suited
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.ui import show, widgets

_KEYS = ("province", "district", "indicator", "year")
# What belongs to one indicator, and is put back when the analyst returns to it.
_OF_AN_INDICATOR: dict[str, Any] = {
    "population": True,
    "benchmark": True,
    "report": {"bands", "target", "published", "truth"},
}


def _shelf(analysis: Analysis) -> widgets.Bound:
    data = analysis.model_dump_json(
        include={"survey", "rounds", "auxiliary", "geography", "indicator"}
    )
    return widgets.choice(f"settings {zlib.crc32(data.encode())}", {})


def switched(analysis: Analysis, indicator: str) -> Analysis:
    """The analysis for another indicator, with the settings that it last had for that one."""
    if indicator == analysis.indicator:
        return analysis
    other = profile_parts.headline_analyses(analysis)[indicator]
    kept = dict(_shelf(other).value)
    if is_joint(analysis):  # one fit gives both indicators, so they have one benchmark
        kept.pop("benchmark", None)
    changes = {("report", key): value for key, value in kept.pop("report", {}).items()}
    return other.edited(changes | {(key,): value for key, value in kept.items()})


def _switch(work: Workspace, indicator: str) -> None:
    if indicator in profile_parts.headline_analyses(work.analysis):
        _shelf(work.analysis).write(work.analysis.model_dump(mode="json", include=_OF_AN_INDICATOR))
        work.analysis = switched(work.analysis, indicator)


def indicator_switch(work: Workspace) -> None:
    if names := {
        key: _(INDICATORS[key].short) for key in profile_parts.headline_analyses(work.analysis)
    }:
        chosen = widgets.Bound("switch", work.analysis.indicator, lambda new: _switch(work, new))
        widgets.segments(_("Indicator"), chosen, names, label_visibility="collapsed")


def _years(work: Workspace) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The years on offer, and those that are reported when none is chosen."""
    evidence = work.runner.evidence(work.analysis.edited({("year",): None}))
    return evidence.years, evidence.period


def _set_year(work: Workspace, year: int | None) -> None:
    """The usual year is left unset, so that a later round takes its place."""
    offered, usual = _years(work)
    if year is None or year in offered:
        analysis = work.analysis
        work.analysis = suited(
            in_view(analysis, analysis.indicator, None if (year,) == usual else year)
        )


def year_switch(work: Workspace, result: AnalysisResult) -> None:
    if len(result.problem.evidence.years) < 2:
        return
    offered, usual = _years(work)
    year = work.analysis.year or (usual[0] if len(usual) == 1 else None)
    names = {choice: str(choice) for choice in sorted(offered, reverse=True)}
    period = result.problem.evidence.period
    if year:  # a round's year may stand for all the years that it asked about
        names[year] = style.period_text(period)
    widgets.select(
        _("Year"),
        widgets.Bound("year", year, partial(_set_year, work)),
        names,
        none=style.period_text(usual) if len(usual) > 1 else None,
        label_visibility="collapsed",
        width=125 if max(len(usual), len(period)) > 1 else 95,
    )


def _in_view(work: Workspace) -> dict[str, object]:
    values = (work.choices.get("province"), work.choices.get("area"), work.analysis.indicator)
    return dict(zip(_KEYS, (*values, work.analysis.year), strict=True))


def read_address(work: Workspace) -> None:
    """Follow a link, or the browser's Back button. A choice made on the page comes first."""
    asked = {key: st.query_params[key] for key in _KEYS if key in st.query_params}
    written, then = st.session_state.get("address", ({}, _in_view(work)))
    if not asked or asked == written or then != _in_view(work):
        return
    work.choices.update(province=asked.get("province"), area=asked.get("district"))
    _switch(work, asked.get("indicator", ""))
    year = asked.get("year", "")
    if year or work.analysis.year:
        # The page says what is wrong with an analysis that cannot be read.
        with show.progress(), suppress(Refusal):
            _set_year(work, int(year) if re.fullmatch("[0-9]{4}", year) else None)


def write_address(
    work: Workspace, result: AnalysisResult, area: str | None, region: str | None
) -> None:
    evidence = result.problem.evidence
    year = evidence.period[0] if len(evidence.period) == 1 < len(evidence.years) else None
    values = (region, area, work.analysis.indicator, year)
    shown = {key: str(value) for key, value in zip(_KEYS, values, strict=True) if value}
    st.session_state["address"] = (shown, _in_view(work))
    wanted = {key: value for key, value in st.query_params.items() if key not in _KEYS} | shown
    if wanted != st.query_params.to_dict():
        st.query_params.from_dict(wanted)
