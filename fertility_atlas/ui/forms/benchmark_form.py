"""The population column, and the figures that the estimates must add up to."""

import streamlit as st

from estimators.indicators import INDICATORS
from estimators.notices import Refusal
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.figures import style
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import benchmark_basis
from fertility_atlas.ui import show, widgets
from fertility_atlas.ui.forms.model_forms import numeric_columns
from fertility_atlas.ui.widgets import Binding, setting


def _subject(workspace: Workspace) -> str:
    """The indicator and years that the benchmark's figures are of."""
    analysis = benchmark_basis(workspace.analysis) or workspace.analysis
    try:
        years = style.period_text(workspace.runner.evidence(analysis).period)
    except Refusal:  # the form must stay open, so that the benchmark can be taken off
        years = str(analysis.year or "")
    return ", ".join(filter(None, [_(INDICATORS[analysis.indicator].short), years]))


def draw(workspace: Workspace, pool: Covariates, provinces: list[str], is_modelled: bool) -> None:
    """Draw the choice of the population column and, for a model, of the benchmark."""
    level = workspace.analysis.benchmark.level
    levels = {
        "none": _("No benchmark"),
        "province": _("Each province's figure"),
        "nation": _("The figure of all areas together"),
    }
    with st.expander(_("Population and benchmarking"), expanded=level != "none"):
        population_cell, level_cell, province_cell, figure_cell = st.columns(4)
        with population_cell:
            widgets.select(
                _("Female population"),
                setting("population"),
                numeric_columns(pool, list(pool.frame.columns)),
                none="–",
                help=_(
                    "The column that counts women of the indicator's ages (15-49 for the TFR). It "
                    "gives each area's expected births, and its weight in provincial figures and "
                    "in benchmarking."
                ),
            )
        if not is_modelled:
            return
        with level_cell:
            widgets.select(
                _("Make the estimates add up to"),
                Binding(
                    "benchmark", level, lambda new: workspace.edit({("benchmark",): {"level": new}})
                ),
                levels,
            )
        path: tuple[str, ...] = ("benchmark", "target")
        if level == "province" and provinces:
            with province_cell:
                province = widgets.select(
                    _("Province"), widgets.choice("benchmark province"), provinces
                )
            path = ("benchmark", "targets", province)
        if level != "none":
            label = _("Official figure ({subject})", subject=_subject(workspace))
            if level == "nation":
                label = _("Official national figure ({subject})", subject=_subject(workspace))
            with figure_cell:
                widgets.number(
                    label,
                    setting(*path),
                    placeholder=_("Direct estimate"),
                )
        if benchmark_basis(workspace.analysis):
            explanation = _(
                "This benchmark is for {subject}, which is not the indicator and year now shown. "
                "To replace it, choose “No benchmark”, then set a new one.",
                subject=_subject(workspace),
            )
            st.caption(show.plain(explanation))
