"""The Data page's account of each survey."""

from functools import partial

import pandas as pd
import streamlit as st

from estimators.notices import Notice, Refusal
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
from fertility_atlas.surveys.rounds.survey_round import Round
from fertility_atlas.surveys.scanning.birth_dates_sql import NeedsBirths
from fertility_atlas.text import survey_overview
from fertility_atlas.ui import canvas, page_frame, show, widgets
from fertility_atlas.ui.forms import boundary_form, survey_form
from fertility_atlas.ui.forms.source_form import SourceForm
from fertility_atlas.ui.uploads import reopening, survey_uploads
from fertility_atlas.ui.views import check_list


def missing_files(work: Workspace) -> list[str]:
    """Ask for the files that an opened analysis names and did not bring."""
    shared = access.settings().shared_files()
    work.files.update(
        {
            name: shared[name]
            for name in work.analysis.files()
            if name in shared and work.runner.version(name) is None
        }
    )
    missing = [
        base_name(name) for name in work.analysis.files() if work.runner.version(name) is None
    ]
    if missing and work.runner.saved.hashes:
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
        st.warning(show.plain(_("This analysis needs these files: {files}.", files=missing)))
    if missing:
        widgets.upload(
            _("A missing file"),
            "missing",
            sorted({*opening.SUFFIXES, *boundary_files.SUFFIXES}),
            reopening.add_missing,
        )
    return missing


def _form_of(work: Workspace, path: KeyPath, refusal: Refusal) -> SourceForm:
    """The form of the file that a refusal is about."""
    survey, file = work.analysis.get(path), refusal.notice.values.get("file")
    for key in ("clusters", "births"):
        if (source := getattr(survey, key)) and file == base_name(source.file):
            return SourceForm(work, (*path, key))
    return SourceForm(work, path, partial(survey_uploads.read_afresh, work, path))


def _account(work: Workspace, survey: Survey, rounds: list[Round]) -> None:
    analysis = work.analysis
    geography = work.runner.geography(analysis)
    for own in rounds:
        size = show.plain(
            survey_overview.size_of(
                own, geography.level if geography else "area", analysis.simulated
            )
        )
        level = survey_overview.level_of(own.evidence, analysis.indicator)
        st.markdown(f"**{size}** {show.plain(level) if level else ''}")
    if not analysis.rounds:
        _route(work, survey)
    show.notices(own for own in _notices(rounds) if own.is_warning or not analysis.rounds)


def _notices(rounds: list[Round]) -> list[Notice]:
    return list({str(notice): notice for own in rounds for notice in own.evidence.notices}.values())


def _route(work: Workspace, survey: Survey) -> None:
    request = request_of(work.analysis, survey)
    st.markdown(" ".join(map(show.plain, route_of(request).account(request))))


def _read(work: Workspace, survey: Survey) -> list[Round] | Refusal | None:
    """None for a file that is missing, which the page asks for."""
    try:
        with show.progress():
            return work.runner.rounds(work.analysis, survey)
    except MissingFile:
        return None
    except Refusal as refusal:
        return refusal


def _controls(work: Workspace, path: KeyPath, found: list[Round] | Refusal, in_doubt: bool) -> None:
    survey = work.analysis.get(path)
    form = SourceForm(work, path, partial(survey_uploads.read_afresh, work, path))
    label = (
        _("Change how {file} is read", file=base_name(survey.file))
        if work.analysis.rounds
        else _("Change how it is read")
    )
    with st.expander(show.plain(label), expanded=in_doubt):
        if isinstance(found, list) and work.analysis.rounds:  # too much to show of every round
            _route(work, survey)
            show.notices(own for own in _notices(found) if not own.is_warning)
        if table := form.open():
            survey_form.reading(form, table, isinstance(found, NeedsBirths))
        if isinstance(found, list):
            placed = SourceForm(work, (*path, "clusters")) if survey.clusters else form
            placed.areas(found[-1].evidence.matching)


def _opens(work: Workspace, survey: Survey) -> bool:
    try:
        return len(work.runner.table(survey).sample) > 0
    except Refusal:
        return False


def _picture(rounds: list[Round], curves: dict[str, pd.Series], simulated: bool) -> None:
    evidence = {str(survey.year or survey.file): survey.evidence for survey in rounds}
    picture = first_look({name: evidence[name] for name in curves}, simulated)
    svg = drawing.svg(picture, _("Fertility by age, in all areas together"))
    canvas.show("first look", f'<div class="atlas-chart">{svg}</div>')


def _distinct_rounds(
    work: Workspace, found: dict[KeyPath, list[Round] | Refusal | None]
) -> dict[Round, KeyPath] | None:
    """Say which rounds are copies, and give the others; None if they cannot be put together."""
    rounds, references, paths = list[Round](), list[Round](), dict[Round, KeyPath]()
    for path, read in found.items():
        if isinstance(read, list):
            rounds += read
            paths |= dict.fromkeys(read, path)
            if work.analysis.get(path).reference:
                references += read
    try:
        distinct, copies = check_rounds(rounds, references)
    except Refusal as refusal:
        show.error(refusal.notice)
        return None
    show.notices(copies)
    return {survey: paths[survey] for survey in distinct}


def surveys(work: Workspace) -> dict[Round, KeyPath] | None:
    """Draw them. If all are in order, give the rounds that count, with their settings' paths."""
    analysis = work.analysis
    found = {path: _read(work, survey) for path, survey in analysis.surveys.items()}
    rounds = [own for read in found.values() if isinstance(read, list) for own in read]
    curves = {
        str(own.year or own.file): curve
        for own in rounds
        if len(curve := survey_overview.age_curve(own.evidence)) > 1
    }
    words, picture = st.columns([3, 2]) if curves else (st.container(), st.empty())
    with words:
        for path, read in found.items():
            if isinstance(read, list):
                _account(work, analysis.get(path), read)
            elif read and _opens(work, analysis.get(path)):
                _form_of(work, path, read).refused(read)
                if isinstance(read, NeedsBirths):
                    survey_form.births_file(work, path)
        if any(isinstance(read, NeedsBoundaries) for read in found.values()):
            boundary_form.ask_for_boundaries()
        distinct = _distinct_rounds(work, found)
        check_list.draw(rounds)
    if curves:
        with picture:
            _picture(rounds, curves, analysis.simulated)
    for path, read in found.items():
        survey = analysis.get(path)
        if read is not None and work.runner.version(survey.file):
            refused = isinstance(read, Refusal) and not isinstance(
                read, NeedsBirths | NeedsBoundaries
            )
            is_guess = work.roles_unconfirmed and not survey.programme
            _controls(work, path, read, refused or distinct is None or is_guess)
    all_read = all(isinstance(read, list) for read in found.values())
    _actions(work, all_read)
    return distinct if all_read else None


def _actions(work: Workspace, all_read: bool) -> None:
    def confirm_roles() -> None:
        work.roles_unconfirmed = False

    with st.container(horizontal=True, vertical_alignment="center"):
        if work.roles_unconfirmed and all_read:
            widgets.button(_("These roles are right"), confirm_roles, type="primary")
        for path, survey in work.analysis.surveys.items() if work.analysis.rounds else ():
            widgets.button(
                _("Remove {file}", file=base_name(survey.file)),
                partial(survey_uploads.remove_round, work, path),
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
