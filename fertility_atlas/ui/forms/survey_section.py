"""The Data page's account of each survey."""

from functools import partial

import pandas as pd
import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.figures import drawing
from fertility_atlas.figures.charts.first_look import first_look
from fertility_atlas.files.formats import opening
from fertility_atlas.files.locations import MissingFile, base_name
from fertility_atlas.hosting import access
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.models.catalogue import request_of
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.places.clusters.cluster_points import NeedsBoundaries
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import route_of
from fertility_atlas.surveys.rounds.combining import check_rounds
from fertility_atlas.surveys.rounds.round_notices import notices_of_rounds
from fertility_atlas.surveys.rounds.survey_round import Round
from fertility_atlas.surveys.scanning.birth_dates_sql import NeedsBirths
from fertility_atlas.text import survey_overview
from fertility_atlas.ui import canvas, page_frame, show, widgets
from fertility_atlas.ui.forms import boundary_form, survey_form
from fertility_atlas.ui.forms.source_form import SourceForm
from fertility_atlas.ui.uploads import reopening, survey_roles, survey_uploads
from fertility_atlas.ui.views import check_list

# A survey's rounds, or why it was refused, or None if its file is missing.
_Outcome = list[Round] | Refusal | None


def ask_for_missing_files(workspace: Workspace) -> list[str]:
    """Ask for the files that an opened analysis names and did not bring, and return their names."""
    shared = access.settings().shared_files()
    for name in workspace.analysis.files():
        if name in shared and workspace.runner.version(name) is None:
            workspace.files[name] = shared[name]
    missing = [
        base_name(name)
        for name in workspace.analysis.files()
        if workspace.runner.version(name) is None
    ]
    if missing and workspace.runner.saved.hashes:
        st.info(
            show.plain(
                _(
                    "This analysis was saved without its microdata. Its results and models work as "
                    "they are; to change how the survey is read, upload: {files}.",
                    files=missing,
                )
            )
        )
    elif missing:
        st.warning(show.plain(_("To run this analysis, upload: {files}.", files=missing)))
    if missing:
        widgets.upload(
            _("A missing file"),
            "missing",
            sorted({*opening.SUFFIXES, *boundary_files.SUFFIXES}),
            reopening.add_missing,
        )
    return missing


def _form_of(workspace: Workspace, path: KeyPath, refusal: Refusal) -> SourceForm:
    """The form of the file that a refusal is about."""
    survey = workspace.analysis.get(path)
    file = refusal.notice.values.get("file")
    for key in ("clusters", "births"):
        source = getattr(survey, key)
        if source and file == base_name(source.file):
            return SourceForm(workspace, (*path, key))
    return SourceForm(workspace, path, partial(survey_roles.read_afresh, workspace, path))


def _overview(workspace: Workspace, survey: Survey, rounds: list[Round]) -> None:
    analysis = workspace.analysis
    geography = workspace.runner.geography(analysis)
    map_level = geography.level if geography else "area"
    for survey_round in rounds:
        size = show.plain(
            survey_overview.size_sentence(survey_round, map_level, analysis.simulated)
        )
        level = survey_overview.level_sentence(survey_round.evidence, analysis.indicator)
        st.markdown(f"**{size}** {show.plain(level) if level else ''}")
    if not analysis.rounds:
        _method_account(workspace, survey)
    show.notices(
        notice for notice in notices_of_rounds(rounds) if notice.is_warning or not analysis.rounds
    )


def _method_account(workspace: Workspace, survey: Survey) -> None:
    request = request_of(workspace.analysis, survey)
    st.markdown(" ".join(map(show.plain, route_of(request).account(request))))


def _read_survey(workspace: Workspace, survey: Survey) -> _Outcome:
    try:
        with show.progress():
            return workspace.runner.rounds(workspace.analysis, survey)
    except MissingFile:  # the page asks for it
        return None
    except Refusal as refusal:
        return refusal


def _reading_controls(
    workspace: Workspace, path: KeyPath, outcome: list[Round] | Refusal, expanded: bool
) -> None:
    survey = workspace.analysis.get(path)
    form = SourceForm(workspace, path, partial(survey_roles.read_afresh, workspace, path))
    label = (
        _("Change how {file} is read", file=base_name(survey.file))
        if workspace.analysis.rounds
        else _("Change how it is read")
    )
    with st.expander(show.plain(label), expanded=expanded):
        # With several rounds, these would crowd the page, so they stand here instead.
        if isinstance(outcome, list) and workspace.analysis.rounds:
            _method_account(workspace, survey)
            show.notices(notice for notice in notices_of_rounds(outcome) if not notice.is_warning)
        if table := form.open():
            survey_form.draw(form, table, isinstance(outcome, NeedsBirths))
        if isinstance(outcome, list):
            form_with_areas = (
                SourceForm(workspace, (*path, "clusters")) if survey.clusters else form
            )
            form_with_areas.areas(outcome[-1].evidence.matching)


def _file_opens(workspace: Workspace, survey: Survey) -> bool:
    try:
        return len(workspace.runner.table(survey).sample) > 0
    except Refusal:
        return False


def _age_chart(rounds: list[Round], curves: dict[str, pd.Series], simulated: bool) -> None:
    evidence = {
        str(survey_round.year or survey_round.file): survey_round.evidence
        for survey_round in rounds
    }
    picture = first_look({name: evidence[name] for name in curves}, simulated)
    svg = drawing.svg(picture, _("Fertility by age, in all areas together"))
    canvas.show("first look", f'<div class="atlas-chart">{svg}</div>')


def _distinct_rounds(
    workspace: Workspace, outcomes: dict[KeyPath, _Outcome]
) -> dict[Round, KeyPath] | None:
    """Say which rounds are copies, and give the others; None if they cannot be put together."""
    rounds: list[Round] = []
    references: list[Round] = []
    paths: dict[Round, KeyPath] = {}
    for path, outcome in outcomes.items():
        if isinstance(outcome, list):
            rounds += outcome
            paths |= dict.fromkeys(outcome, path)
            if workspace.analysis.get(path).reference:
                references += outcome
    try:
        distinct, copies = check_rounds(rounds, references)
    except Refusal as refusal:
        show.error(refusal.notice)
        return None
    show.notices(copies)
    return {survey_round: paths[survey_round] for survey_round in distinct}


def _age_curves_of(rounds: list[Round]) -> dict[str, pd.Series]:
    curves = {}
    for survey_round in rounds:
        curve = survey_overview.age_curve(survey_round.evidence)
        if len(curve) > 1:
            curves[str(survey_round.year or survey_round.file)] = curve
    return curves


def _overviews_and_refusals(workspace: Workspace, outcomes: dict[KeyPath, _Outcome]) -> None:
    for path, outcome in outcomes.items():
        survey = workspace.analysis.get(path)
        if isinstance(outcome, list):
            _overview(workspace, survey, outcome)
        elif outcome and _file_opens(workspace, survey):
            _form_of(workspace, path, outcome).refused(outcome)
            if isinstance(outcome, NeedsBirths):
                survey_form.births_file(workspace, path)
    if any(isinstance(outcome, NeedsBoundaries) for outcome in outcomes.values()):
        boundary_form.ask_for_boundaries()


def draw(workspace: Workspace) -> dict[Round, KeyPath] | None:
    """Draw every survey. If all are in order, return the rounds that count, with their paths."""
    analysis = workspace.analysis
    outcomes = {path: _read_survey(workspace, survey) for path, survey in analysis.surveys.items()}
    rounds: list[Round] = []
    for outcome in outcomes.values():
        if isinstance(outcome, list):
            rounds += outcome
    curves = _age_curves_of(rounds)
    text_column, chart_column = st.columns([3, 2]) if curves else (st.container(), st.empty())
    with text_column:
        _overviews_and_refusals(workspace, outcomes)
        distinct_rounds = _distinct_rounds(workspace, outcomes)
        check_list.draw(rounds)
    if curves:
        with chart_column:
            _age_chart(rounds, curves, analysis.simulated)
    for path, outcome in outcomes.items():
        survey = analysis.get(path)
        if outcome is None or not workspace.runner.version(survey.file):
            continue
        needs_another_file = isinstance(outcome, NeedsBirths | NeedsBoundaries)
        is_refused = isinstance(outcome, Refusal) and not needs_another_file
        is_guess = workspace.roles_unconfirmed and not survey.programme
        expanded = is_refused or distinct_rounds is None or is_guess
        _reading_controls(workspace, path, outcome, expanded)
    all_read = all(isinstance(outcome, list) for outcome in outcomes.values())
    _closing_buttons(workspace, all_read)
    return distinct_rounds if all_read else None


def _closing_buttons(workspace: Workspace, all_read: bool) -> None:
    def confirm_roles() -> None:
        workspace.roles_unconfirmed = False

    with st.container(horizontal=True, vertical_alignment="center"):
        if workspace.roles_unconfirmed and all_read:
            widgets.button(_("These roles are right"), confirm_roles, type="primary")
        removable_surveys = workspace.analysis.surveys if workspace.analysis.rounds else {}
        for path, survey in removable_surveys.items():
            widgets.button(
                _("Remove {file}", file=base_name(survey.file)),
                partial(survey_uploads.remove_round, workspace, path),
                key=f"remove {path}",
            )
        page_frame.link("map")
    widgets.upload(
        _("Add another year or survey, to see trends"),
        "round",
        opening.SUFFIXES,
        survey_uploads.add_round,
        access.settings().shared_files(),
    )
