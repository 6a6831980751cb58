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
from fertility_atlas.ui import show, widgets


def _sources_of(work: Workspace, paths: dict[Round, KeyPath]) -> pd.DataFrame | None:
    """Each round's `source`, `file` and `path` in the settings, if the model has several sources.

    It needs no fit, so the reference can still be changed when the fit is refused.
    """
    analysis = work.analysis
    if not analysis.rounds or not is_joint(analysis):
        return None
    table = table_of_rounds(list(paths), [])
    if table["source"].nunique() < 2 or (table["nature"] == "official").all():
        return None
    return table.assign(path=list(paths.values()))


def mark_reference(work: Workspace, rounds: pd.DataFrame, source: str | None) -> None:
    marked = list(rounds["path"][rounds["source"] == source])
    work.edit({(*path, "reference"): path in marked for path in work.analysis.surveys})


def _reference_choice(work: Workspace, rounds: pd.DataFrame) -> None:
    names = {
        source: figures.name_of(list(rows["file"].unique()))
        for source, rows in rounds.groupby("source", sort=False)
    }
    is_marked = [work.analysis.get(path).reference for path in rounds["path"]]
    marked = rounds["source"][is_marked].unique()
    chosen = marked[0] if len(marked) == 1 else None
    widgets.select(
        _("Which source sets the level?"),
        widgets.Bound("reference", chosen, lambda source: mark_reference(work, rounds, source)),
        names,
        none=_("Automatic: a sample survey, if there is one"),
        help=_("The reference. Choose the source whose overall rate you trust most."),
    )


def draw(work: Workspace, distinct: dict[Round, KeyPath] | None) -> None:
    """Of the rounds that `data_forms.surveys` gives. This fits the model, so it is drawn last."""
    with show.progress():
        rounds = _sources_of(work, distinct) if distinct else None
    if rounds is None:
        return
    st.header(_("What each source is trusted for"), anchor=False)
    words, picture = st.columns([2, 3])
    with words:
        lines = st.container()
        _reference_choice(work, rounds)
    with picture:
        try:
            with show.progress():
                result = work.runner.run(work.analysis)
        except Refusal as refusal:
            show.error(refusal.notice)
            return
        listed = sources.listed(result)
        if listed.empty:  # too few areas for a model
            show.warnings(result.outcome.notices)
            return
        about = _("Each source's own overall rate, over the areas it covers, beside the model's.")
        show.chart(figures.rates_by_year(result), about)
        st.caption(show.plain(about))
    with lines:
        for files, trusted_for in zip(listed["files"], listed["trusted_for"], strict=True):
            st.markdown(f"**{show.plain(figures.name_of(files))}**  \n{show.plain(trusted_for)}")
    show.warnings(result.outcome.notices)
