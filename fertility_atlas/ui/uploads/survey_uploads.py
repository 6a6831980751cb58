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
from fertility_atlas.models.catalogue import suited, with_estimator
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
from fertility_atlas.surveys.stacked_files.countries import country_column
from fertility_atlas.ui.uploads import reopening
from fertility_atlas.ui.uploads.other_uploads import (
    add_auxiliary,
    drop_absent_covariates,
    offer_candidates,
    opened,
)

FIRST: KeyPath = ("survey",)
_HOW_TO_OPEN = {
    "file",
    "member",
    "sheet",
    "header_row",
    "encoding",
    "decimal",
    "dates",
    "calendar",
    "births",
    "clusters",
}
_NO_YEARS: dict[KeyPath, None] = {
    ("year",): None,
    ("model", "project_to"): None,
    ("model", "joint"): None,
    ("report", "change_from"): None,
}


@contextmanager
def _all_or_nothing(work: Workspace) -> Iterator[None]:
    before, files = (work.analysis, work.example, work.roles_unconfirmed), dict(work.files)
    try:
        yield
    except Refusal:
        work.analysis, work.example, work.roles_unconfirmed = before
        work.replace_files(files)
        raise


def _free_name(work: Workspace, name: str) -> str:
    """Each year's file often has the same name."""
    unpacked, taken = PurePosixPath(name.removesuffix(".gz")), work.analysis.files()
    suffixes = name.removeprefix(unpacked.stem)
    names = (name, *(f"{unpacked.stem} ({k}){suffixes}" for k in range(2, len(taken) + 3)))
    return next(free for free in names if free not in taken)


def _opened(work: Workspace, name: str, path: Path) -> Table | None:
    """None too for a file that needs a second one, such as a codebook: the page asks for it."""
    sidecar = sidecar_of(name)
    if sidecar and work.runner.version(sidecar) is None:
        work.files[name] = path
        if (needed := replace(needs_sidecar(name).notice, is_warning=False)) not in work.messages:
            work.messages.append(needed)
        return None
    table = opened(work, name, path)
    if table is None:
        with suppress(SeveralMembers):
            return work.runner.table(with_zip_members(work.runner, Survey(file=name)))
    return table


def _joins_open_survey(work: Workspace, name: str, path: Path) -> bool:
    """Take a codebook or a GPS file for what it is, in whichever box for surveys it was put."""
    analysis = work.analysis
    if name in map(sidecar_of, analysis.files()):
        reopening.add_missing(work, name, path)
        return True
    place, survey = list(analysis.surveys.items())[-1]
    if work.example or not layout_of(survey).microdata or sidecar_of(name):
        return False
    try:
        table = open_table(path, TableFile(file=name))
        is_gps_file = holds_cluster_points(table) and not programme_of(table)
    except Refusal:
        return False
    if is_gps_file:
        add_clusters(place, work, name, path)
    return is_gps_file


def _choice_of_country(work: Workspace, survey: Survey) -> dict[str, Any]:
    """The settings that read one country of a stacked file, or make its countries the areas."""
    with suppress(SeveralMembers):
        for column in country_column(work.runner.table(survey)):
            if column in survey.filter:
                return {"filter": {column: survey.filter[column]}}
            if survey.columns.get("area") == [column]:
                return {"columns": {"area": [column]}}
    return {}


def read_afresh(work: Workspace, path: KeyPath = FIRST, layout: str | None = None) -> None:
    """Recognise a survey or guess its roles, and its layout too unless one is given."""
    before, old = work.analysis, work.analysis.get(path)
    maps = automatic_setup.maps_to_try(work.runner, before, free=path == FIRST)
    bare = Survey(**old.model_dump(include=_HOW_TO_OPEN, exclude_none=True))
    bare = bare.model_copy(update=_choice_of_country(work, old))
    survey, geography = automatic_setup.set_up(
        work.runner, bare, maps, layout, before.indicator if before.rounds else None
    )
    analysis = before.edited({path: survey.model_dump(), **_NO_YEARS})
    if path == FIRST:
        analysis = automatic_setup.with_map(analysis, geography, work.messages)
    changes = automatic_setup.defaults_for(work.runner, analysis, survey, {"indicator"})
    indicator = guesses.guess_indicator(survey)
    if analysis.rounds or (old.layout == survey.layout and not layout_of(survey).row_is_area):
        indicator = before.indicator
    work.analysis = suited(
        with_estimator(analysis.edited(changes), before.model.estimator, indicator)
    )
    is_guess = not (survey.programme or guesses.is_unambiguous(work.runner.table(survey), survey))
    work.roles_unconfirmed = is_guess or (work.roles_unconfirmed and bool(analysis.rounds))
    if survey.filter and not survey.programme:
        work.messages.append(
            note(
                "The file seems to hold men too, so it was filtered to {column} = 2. Check that 2 "
                "means female.",
                column=next(iter(survey.filter)),
            )
        )
    drop_absent_covariates(work)


def _is_a_copy(table: Table | None, old: Survey) -> bool:
    """A corrected copy keeps every choice. A programme's columns change their meaning by year."""
    named = [column for columns in old.columns.values() for column in columns]
    if table is None or not named or old.programme or programme_of(table):
        return False
    try:
        return bool(table.resolve(named))
    except Refusal:
        return False


def _is_like(table: Table, old: Survey) -> bool:
    """Whether both are microdata, or both are summed tables."""
    is_microdata = bool(programme_of(table)) or LAYOUTS[guesses.guess_layout(table)].microdata
    return is_microdata == layout_of(old).microdata


def _went_elsewhere(work: Workspace, name: str, path: Path, beside_survey: bool) -> bool:
    """A table of people is auxiliary. Official figures and registers push no microdata out."""
    before, surveys = dict(work.files), work.analysis.surveys.values()
    table = _opened(work, name, path)
    is_people = table is not None and is_table_of_people(table)
    has_microdata = any(layout_of(survey).microdata for survey in surveys)
    joins = table is not None and beside_survey and has_microdata and is_companion(table)
    work.replace_files(before)
    if is_people:
        add_auxiliary(work, name, path)
        told = note("{file} counts people, so it was added to the auxiliary files.", file=name)
    elif joins and name != work.analysis.survey.file:
        add_round(work, name, path)
        told = note(
            "{file} was added beside the survey. To map it alone, remove the survey.", file=name
        )
    else:
        return False
    work.messages.append(told)
    return True


def add_survey(work: Workspace, name: str, path: Path) -> None:
    """In place of every survey that is open."""
    if _joins_open_survey(work, name, path):
        return
    before, old = work.analysis, work.analysis.survey
    from_example = old.file in work.example_files()
    if _went_elsewhere(work, name, path, beside_survey=not from_example):
        return
    with _all_or_nothing(work):
        table = _opened(work, name, path)
        if not from_example and _is_a_copy(table, old):
            changes: dict[KeyPath, Any] = {("survey", "file"): name, ("survey", "member"): None}
            if name != old.file:
                changes |= {("survey", "year"): None, ("rounds",): None, **_NO_YEARS}
                changes["survey", "indicator"] = None
            simulated = "simulated" in name.lower() or (before.simulated and name == old.file)
            work.adopt(before.edited(changes | {("simulated",): simulated}))
            return
        if from_example:
            own = [source for source in before.auxiliary if source.file not in work.example_files()]
            geography = "indonesia" if before.geography in BUILT_IN_MAPS else before.geography
            before = Analysis(
                survey=old, auxiliary=own, geography=geography, boundaries=before.boundaries
            )
        elif table and not _is_like(table, old):
            work.messages.append(
                note(
                    "{file} took the place of {old}. To use both, add {old} below, as another "
                    "year or survey.",
                    file=name,
                    old=base_name(old.file),
                )
            )
        forgotten = [("rounds",), ("title",), ("source",), ("report", "published")]
        fresh = {FIRST: {"file": name}, ("simulated",): "simulated" in name.lower()}
        work.adopt(before.edited(dict.fromkeys(forgotten) | fresh))
        if table:
            read_afresh(work)
            offer_candidates(work)


def add_round(work: Workspace, name: str, path: Path) -> None:
    if _joins_open_survey(work, name, path):
        return
    if _went_elsewhere(work, name, path, beside_survey=False):
        return
    name, rounds = _free_name(work, name), work.analysis.rounds
    with _all_or_nothing(work):
        table = _opened(work, name, path)
        simulated = work.analysis.simulated or "simulated" in name.lower()
        work.adopt(
            work.analysis.edited(
                {("rounds",): [*rounds, {"file": name}], ("simulated",): simulated}
            )
        )
        if table:
            read_afresh(work, ("rounds", len(rounds)))


def remove_round(work: Workspace, path: KeyPath) -> None:
    first, *others = (own for place, own in work.analysis.surveys.items() if place != path)
    work.edit({FIRST: first, ("rounds",): others, **_NO_YEARS})


def add_births(place: KeyPath, work: Workspace, name: str, path: Path) -> None:
    name, survey = _free_name(work, name), work.analysis.get(place)
    with _all_or_nothing(work):
        table, programme = opened(work, name, path), PROGRAMMES.get(survey.programme or "")
        roles = programme.births(table) if table and programme else {}
        work.adopt(
            work.analysis.edited(
                {
                    (*place, "births"): {
                        "file": name,
                        "columns": {r: c for r, c in roles.items() if c},
                    }
                }
            )
        )
        if programme and not survey.columns.get("woman"):
            read_afresh(work, place)
        offer_candidates(work)


def _roles_for_clusters(work: Workspace, survey: Survey) -> dict[str, list[str]]:
    """A GPS file numbers clusters in its own way, and districts need the regions' factor."""
    if survey.programme not in PROGRAMMES:
        return {}
    bare = Survey(**survey.model_dump(include={*_HOW_TO_OPEN, "filter"}, exclude_none=True))
    found, _map = automatic_setup.set_up(work.runner, bare, iter(()), survey.layout)
    roles = {"cluster", "all_women_factor"}
    return {role: columns for role, columns in found.columns.items() if role in roles}


def add_clusters(place: KeyPath, work: Workspace, name: str, path: Path) -> None:
    name = _free_name(work, name)
    with _all_or_nothing(work):
        table = _opened(work, name, path)
        analysis = work.analysis.edited(
            {(*place, "clusters"): {"file": name}, (*place, "columns", "area"): None}
        )
        if table:
            maps = automatic_setup.maps_to_try(work.runner, analysis, free=place == FIRST)
            survey, geography = automatic_setup.with_clusters(
                work.runner, analysis.get(place), maps
            )
            columns = survey.columns | _roles_for_clusters(work, survey)
            analysis = analysis.edited({place: survey.model_dump() | {"columns": columns}})
            if place == FIRST:
                analysis = automatic_setup.with_map(analysis, geography, work.messages)
        work.adopt(analysis)
        survey = analysis.get(place)
        work.edit(automatic_setup.defaults_for(work.runner, analysis, survey, {"indicator"}))
        if "area" not in survey.clusters.columns:  # some districts of the map have no point
            work.edit({("coverage",): "provinces"})
        drop_absent_covariates(work)
        offer_candidates(work)
