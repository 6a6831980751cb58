"""Several sources on the Data page: what each is trusted for, and which sets the level."""

import pandas as pd
import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.figures.charts import sources as figures
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import is_joint
from fertility_atlas.results.summaries import sources
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.surveys.rounds.sources import table_of_rounds
from fertility_atlas.surveys.rounds.survey_round import Round
from fertility_atlas.text.method import sources as sources_text
from fertility_atlas.ui import show, widgets


def _sources_of(workspace: Workspace, paths: dict[Round, KeyPath]) -> pd.DataFrame | None:
    """Each round's `source`, `file` and `path` in the settings, if the model has several sources.

    It needs no fit, so the reference can still be changed when the fit is refused.
    """
    analysis = workspace.analysis
    if not analysis.rounds or not is_joint(analysis):
        return None
    table = table_of_rounds(list(paths), [])
    if table["source"].nunique() < 2 or (table["nature"] == "official").all():
        return None
    return table.assign(path=list(paths.values()))


def _mark_reference(workspace: Workspace, rounds: pd.DataFrame, source: str | None) -> None:
    reference_paths = list(rounds["path"][rounds["source"] == source])
    workspace.edit(
        {(*path, "reference"): path in reference_paths for path in workspace.analysis.surveys}
    )


def _reference_choice(workspace: Workspace, rounds: pd.DataFrame) -> None:
    names = {
        source: figures.name_of(list(rows["file"].unique()))
        for source, rows in rounds.groupby("source", sort=False)
    }
    is_marked = [workspace.analysis.get(path).reference for path in rounds["path"]]
    marked_sources = rounds["source"][is_marked].unique()
    reference = marked_sources[0] if len(marked_sources) == 1 else None
    widgets.select(
        _("Which source sets the level?"),
        widgets.Binding(
            "reference", reference, lambda source: _mark_reference(workspace, rounds, source)
        ),
        names,
        none=_("Automatic: a sample survey, if there is one"),
        help=_("The reference. Choose the source whose overall rate you trust most."),
    )


def draw(workspace: Workspace, distinct_rounds: dict[Round, KeyPath] | None) -> None:
    """Draw the section, for the rounds that `survey_section.draw` returns.

    This fits the model, so it is drawn last.
    """
    with show.progress():
        rounds = _sources_of(workspace, distinct_rounds) if distinct_rounds else None
    if rounds is None:
        return
    st.header(_("What each source is trusted for"), anchor=False)
    text_column, chart_column = st.columns([2, 3])
    with text_column:
        lines = st.container()
        _reference_choice(workspace, rounds)
    with chart_column:
        try:
            with show.progress():
                result = workspace.runner.run(workspace.analysis)
        except Refusal as refusal:
            show.error(refusal.notice)
            return
        source_list = sources.source_table(result)
        if source_list.empty:  # too few areas for a model
            show.warnings(result.outcome.notices)
            return
        description = _(
            "Each source's own overall rate, over the areas it covers, beside the model's."
        )
        show.chart(figures.rates_by_year(result), description)
        st.caption(show.plain(description))
    with lines:
        for files, trusted_for in zip(
            source_list["files"], sources_text.trusted_for(result), strict=True
        ):
            st.markdown(f"**{show.plain(figures.name_of(files))}**  \n{show.plain(trusted_for)}")
    show.warnings(result.outcome.notices)
