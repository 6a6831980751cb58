"""What a new survey file does to the analysis. A file that cannot be used changes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from estimators.notices import Refusal, note
from fertility_atlas.files.formats.opening import SeveralMembers, open_table
from fertility_atlas.files.locations import base_name
from fertility_atlas.files.opened_files import needs_sidecar
from fertility_atlas.files.table import Table
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline import automatic_setup
from fertility_atlas.pipeline.file_kinds import is_companion, is_table_of_people
from fertility_atlas.places.clusters.cluster_roles import holds_cluster_points
from fertility_atlas.settings.analysis import BUILT_IN_MAPS, Analysis, KeyPath
from fertility_atlas.settings.sidecars import sidecar_of
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import LAYOUTS, layout_of
from fertility_atlas.surveys.recognition import guesses
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES, programme_of
from fertility_atlas.surveys.recognition.zip_downloads import with_zip_members
from fertility_atlas.ui.uploads import reopening
from fertility_atlas.ui.uploads.auxiliary_uploads import (
    add_auxiliary,
    drop_absent_covariates,
    offer_candidates,
)
from fertility_atlas.ui.uploads.survey_roles import (
    CLEARED_YEARS,
    FIRST_SURVEY,
    read_afresh,
    roles_for_clusters,
)
from fertility_atlas.ui.uploads.table_uploads import open_upload


@contextmanager
def _all_or_nothing(workspace: Workspace) -> Iterator[None]:
    """Put the workspace back as it was if the work within is refused."""
    analysis = workspace.analysis
    example = workspace.example
    roles_unconfirmed = workspace.roles_unconfirmed
    files = dict(workspace.files)
    try:
        yield
    except Refusal:
        workspace.analysis = analysis
        workspace.example = example
        workspace.roles_unconfirmed = roles_unconfirmed
        workspace.replace_files(files)
        raise


def _unused_name(workspace: Workspace, name: str) -> str:
    """A file's name, numbered if it is in use: each year's file often has the same name."""
    names_in_use = workspace.analysis.files()
    stem = PurePosixPath(name.removesuffix(".gz")).stem
    suffixes = name.removeprefix(stem)
    number = 1
    while name in names_in_use:
        number += 1
        name = f"{stem} ({number}){suffixes}"
    return name


def _open_survey_file(workspace: Workspace, name: str, path: Path) -> Table | None:
    """A survey file's table, or None until it has a second file, such as a codebook.

    The page asks for that file, or for the choice of a table in a zip.
    """
    sidecar = sidecar_of(name)
    if sidecar and workspace.runner.version(sidecar) is None:
        workspace.files[name] = path
        request = replace(needs_sidecar(name).notice, is_warning=False)
        if request not in workspace.messages:
            workspace.messages.append(request)
        return None
    table = open_upload(workspace, name, path)
    if table is None:
        with suppress(SeveralMembers):
            return workspace.runner.table(with_zip_members(workspace.runner, Survey(file=name)))
    return table


def _added_to_open_survey(workspace: Workspace, name: str, path: Path) -> bool:
    """Add a codebook or a GPS file to the open survey, and say whether the file was one."""
    analysis = workspace.analysis
    if name in map(sidecar_of, analysis.files()):
        reopening.add_missing(workspace, name, path)
        return True
    survey_path, survey = list(analysis.surveys.items())[-1]
    if workspace.example or not layout_of(survey).microdata or sidecar_of(name):
        return False
    try:
        table = open_table(path, TableFile(file=name))
        is_gps_file = holds_cluster_points(table) and not programme_of(table)
    except Refusal:
        return False
    if is_gps_file:
        add_clusters(survey_path, workspace, name, path)
    return is_gps_file


def _is_a_copy(table: Table | None, old_survey: Survey) -> bool:
    """Whether a table is a corrected copy of the open survey, which keeps every choice.

    A programme's file never is, as its columns change their meaning by year.
    """
    columns_in_use = [column for columns in old_survey.columns.values() for column in columns]
    if table is None or not columns_in_use or old_survey.programme or programme_of(table):
        return False
    try:
        return bool(table.resolve(columns_in_use))
    except Refusal:
        return False


def _is_of_same_kind(table: Table, old_survey: Survey) -> bool:
    """Whether both are microdata, or both are summed tables."""
    is_microdata = bool(programme_of(table)) or LAYOUTS[guesses.guess_layout(table)].microdata
    return is_microdata == layout_of(old_survey).microdata


def _added_in_another_role(
    workspace: Workspace, name: str, path: Path, beside_survey: bool
) -> bool:
    """Add a file that should replace no survey, and say whether it was one.

    A table of people is auxiliary. Official figures and registers push no microdata out.
    """
    files_before = dict(workspace.files)
    surveys = workspace.analysis.surveys.values()
    table = _open_survey_file(workspace, name, path)
    is_people = table is not None and is_table_of_people(table)
    has_microdata = any(layout_of(survey).microdata for survey in surveys)
    goes_beside_survey = (
        table is not None and beside_survey and has_microdata and is_companion(table)
    )
    workspace.replace_files(files_before)
    if is_people:
        add_auxiliary(workspace, name, path)
        message = note("{file} counts people, so it was added to the auxiliary files.", file=name)
    elif goes_beside_survey and name != workspace.analysis.survey.file:
        add_round(workspace, name, path)
        message = note(
            "{file} was added beside the survey. To map it alone, remove the survey.", file=name
        )
    else:
        return False
    workspace.messages.append(message)
    return True


def _with_corrected_copy(analysis: Analysis, name: str) -> Analysis:
    is_same_name = name == analysis.survey.file
    changes: dict[KeyPath, Any] = {("survey", "file"): name, ("survey", "member"): None}
    if not is_same_name:
        changes |= {("survey", "year"): None, ("rounds",): None, **CLEARED_YEARS}
        changes["survey", "indicator"] = None
    changes[("simulated",)] = "simulated" in name.lower() or (analysis.simulated and is_same_name)
    return analysis.edited(changes)


def _without_the_example(workspace: Workspace) -> Analysis:
    """The open example's survey, with only the files that the analyst has added to it."""
    analysis = workspace.analysis
    example_files = workspace.example_files()
    return Analysis(
        survey=analysis.survey,
        auxiliary=[source for source in analysis.auxiliary if source.file not in example_files],
        geography="indonesia" if analysis.geography in BUILT_IN_MAPS else analysis.geography,
        boundaries=analysis.boundaries,
    )


def add_survey(workspace: Workspace, name: str, path: Path) -> None:
    """Take a file as the survey, in place of every survey that is open."""
    if _added_to_open_survey(workspace, name, path):
        return
    analysis = workspace.analysis
    old_survey = analysis.survey
    from_example = old_survey.file in workspace.example_files()
    if _added_in_another_role(workspace, name, path, beside_survey=not from_example):
        return
    with _all_or_nothing(workspace):
        table = _open_survey_file(workspace, name, path)
        if from_example:
            analysis = _without_the_example(workspace)
        elif _is_a_copy(table, old_survey):
            workspace.adopt(_with_corrected_copy(analysis, name))
            return
        elif table and not _is_of_same_kind(table, old_survey):
            workspace.messages.append(
                note(
                    "{file} took the place of {old}. To use both, add {old} below, as another "
                    "year or survey.",
                    file=name,
                    old=base_name(old_survey.file),
                )
            )
        changes: dict[KeyPath, Any] = {
            ("rounds",): None,
            ("title",): None,
            ("source",): None,
            ("report", "published"): None,
            FIRST_SURVEY: {"file": name},
            ("simulated",): "simulated" in name.lower(),
        }
        workspace.adopt(analysis.edited(changes))
        if table:
            read_afresh(workspace)
            offer_candidates(workspace)


def add_round(workspace: Workspace, name: str, path: Path) -> None:
    """Add a file as another year or survey, beside those that are open."""
    if _added_to_open_survey(workspace, name, path):
        return
    if _added_in_another_role(workspace, name, path, beside_survey=False):
        return
    name = _unused_name(workspace, name)
    rounds = workspace.analysis.rounds
    with _all_or_nothing(workspace):
        table = _open_survey_file(workspace, name, path)
        simulated = workspace.analysis.simulated or "simulated" in name.lower()
        workspace.adopt(
            workspace.analysis.edited(
                {("rounds",): [*rounds, {"file": name}], ("simulated",): simulated}
            )
        )
        if table:
            read_afresh(workspace, ("rounds", len(rounds)))


def remove_round(workspace: Workspace, path: KeyPath) -> None:
    """Remove one survey. If it was the first, the next takes its place."""
    first, *others = (
        survey for survey_path, survey in workspace.analysis.surveys.items() if survey_path != path
    )
    workspace.edit({FIRST_SURVEY: first, ("rounds",): others, **CLEARED_YEARS})


def add_births(survey_path: KeyPath, workspace: Workspace, name: str, path: Path) -> None:
    """Add a file with a row for each birth to the survey at `survey_path` in the settings."""
    name = _unused_name(workspace, name)
    survey = workspace.analysis.get(survey_path)
    with _all_or_nothing(workspace):
        table = open_upload(workspace, name, path)
        programme = PROGRAMMES.get(survey.programme or "")
        roles = programme.births(table) if table and programme else {}
        columns_by_role = {role: columns for role, columns in roles.items() if columns}
        births = {"file": name, "columns": columns_by_role}
        workspace.adopt(workspace.analysis.edited({(*survey_path, "births"): births}))
        if programme and not survey.columns.get("woman"):
            read_afresh(workspace, survey_path)
        offer_candidates(workspace)


def add_clusters(survey_path: KeyPath, workspace: Workspace, name: str, path: Path) -> None:
    """Add a GPS file or a table of clusters to the survey at `survey_path` in the settings."""
    name = _unused_name(workspace, name)
    with _all_or_nothing(workspace):
        table = _open_survey_file(workspace, name, path)
        analysis = workspace.analysis.edited(
            {(*survey_path, "clusters"): {"file": name}, (*survey_path, "columns", "area"): None}
        )
        if table:
            maps = automatic_setup.maps_to_try(
                workspace.runner, analysis, may_choose_map=survey_path == FIRST_SURVEY
            )
            survey, geography = automatic_setup.with_clusters(
                workspace.runner, analysis.get(survey_path), maps
            )
            columns = survey.columns | roles_for_clusters(workspace, survey)
            analysis = analysis.edited({survey_path: survey.model_dump() | {"columns": columns}})
            if survey_path == FIRST_SURVEY:
                analysis = automatic_setup.with_map(analysis, geography, workspace.messages)
        workspace.adopt(analysis)
        survey = analysis.get(survey_path)
        workspace.edit(
            automatic_setup.defaults_for(workspace.runner, analysis, survey, {"indicator"})
        )
        if "area" not in survey.clusters.columns:  # some districts of the map have no point
            workspace.edit({("coverage",): "provinces"})
        drop_absent_covariates(workspace)
        offer_candidates(workspace)
