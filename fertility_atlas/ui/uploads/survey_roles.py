"""Finding the layout of an uploaded survey, and the roles of its columns."""

from contextlib import suppress
from typing import Any

from estimators.notices import note
from fertility_atlas.files.formats.opening import SeveralMembers
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.models.catalogue import with_estimator, with_suitable_choices
from fertility_atlas.pipeline import automatic_setup
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.recognition import guesses
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.surveys.stacked_files.countries import country_column
from fertility_atlas.ui.uploads.auxiliary_uploads import drop_absent_covariates

FIRST_SURVEY: KeyPath = ("survey",)
_OPENING_SETTINGS = {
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
CLEARED_YEARS: dict[KeyPath, None] = {
    ("year",): None,
    ("model", "project_to"): None,
    ("model", "joint"): None,
    ("report", "change_from"): None,
}


def _choice_of_country(workspace: Workspace, survey: Survey) -> dict[str, Any]:
    """The settings that read one country of a stacked file, or make its countries the areas."""
    with suppress(SeveralMembers):
        for column in country_column(workspace.runner.table(survey)):
            if column in survey.filter:
                return {"filter": {column: survey.filter[column]}}
            if survey.columns.get("area") == [column]:
                return {"columns": {"area": [column]}}
    return {}


def read_afresh(
    workspace: Workspace, path: KeyPath = FIRST_SURVEY, layout: str | None = None
) -> None:
    """Recognise a survey or guess its roles, and its layout too unless one is given."""
    before = workspace.analysis
    old_survey = before.get(path)
    maps = automatic_setup.maps_to_try(
        workspace.runner, before, may_choose_map=path == FIRST_SURVEY
    )
    bare_survey = Survey(**old_survey.model_dump(include=_OPENING_SETTINGS, exclude_none=True))
    bare_survey = bare_survey.model_copy(update=_choice_of_country(workspace, old_survey))
    survey, geography = automatic_setup.set_up(
        workspace.runner, bare_survey, maps, layout, before.indicator if before.rounds else None
    )
    analysis = before.edited({path: survey.model_dump(), **CLEARED_YEARS})
    if path == FIRST_SURVEY:
        analysis = automatic_setup.with_map(analysis, geography, workspace.messages)
    changes = automatic_setup.defaults_for(workspace.runner, analysis, survey, {"indicator"})
    indicator = guesses.guess_indicator(survey)
    if analysis.rounds or (
        old_survey.layout == survey.layout and not layout_of(survey).row_is_area
    ):
        indicator = before.indicator
    workspace.analysis = with_suitable_choices(
        with_estimator(analysis.edited(changes), before.model.estimator, indicator)
    )
    is_guess = not (
        survey.programme or guesses.is_unambiguous(workspace.runner.table(survey), survey)
    )
    workspace.roles_unconfirmed = is_guess or (
        workspace.roles_unconfirmed and bool(analysis.rounds)
    )
    if survey.filter and not survey.programme:
        workspace.messages.append(
            note(
                "The file seems to hold men too, so it was filtered to {column} = 2. Check that 2 "
                "means female.",
                column=next(iter(survey.filter)),
            )
        )
    drop_absent_covariates(workspace)


def roles_for_clusters(workspace: Workspace, survey: Survey) -> dict[str, list[str]]:
    """The roles that a programme's survey needs once it has a GPS file.

    That file numbers clusters in its own way, and districts need the regions' factor.
    """
    if survey.programme not in PROGRAMMES:
        return {}
    bare_survey = Survey(
        **survey.model_dump(include={*_OPENING_SETTINGS, "filter"}, exclude_none=True)
    )
    recognised_survey, _map = automatic_setup.set_up(
        workspace.runner, bare_survey, iter(()), survey.layout
    )
    roles = {"cluster", "all_women_factor"}
    return {role: columns for role, columns in recognised_survey.columns.items() if role in roles}
