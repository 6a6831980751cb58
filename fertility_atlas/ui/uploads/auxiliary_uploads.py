"""What a new auxiliary file does to the analysis and to its covariates."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from estimators.notices import Refusal, note
from fertility_atlas.covariates.pool import FROM_THE_MAP
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.models.catalogue import method_of
from fertility_atlas.pipeline import covariate_defaults
from fertility_atlas.pipeline.file_kinds import could_be_source
from fertility_atlas.places.clusters.cluster_roles import refuse_cluster_points
from fertility_atlas.settings.analysis import Analysis, KeyPath
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.ui.uploads.table_uploads import open_upload
from geodata.geography import Geography


def _map_if_readable(workspace: Workspace, analysis: Analysis) -> Geography | None:
    with suppress(Refusal):
        return workspace.runner.map_and_notices(analysis)[0]
    return None


def guess_auxiliary(workspace: Workspace, position: int) -> None:
    """Guess the roles of an auxiliary file's columns, and offer the rest as covariates."""
    source, notices = covariate_defaults.guessed_auxiliary(
        workspace.runner, workspace.analysis, position
    )
    workspace.edit({("auxiliary", position): source.model_dump()})
    workspace.messages += notices
    _keep_to_surveyed_provinces(workspace)
    drop_absent_covariates(workspace)
    workspace.choices[_pending_offer_key(source)] = True
    offer_file(workspace, position)


def add_auxiliary(workspace: Workspace, name: str, path: Path) -> None:
    """Add an auxiliary file to the analysis, or replace the one of the same name."""
    table = open_upload(workspace, name, path)
    if table:
        refuse_cluster_points(table)
    sources = workspace.analysis.auxiliary
    if name not in [source.file for source in sources]:
        workspace.adopt(workspace.analysis.edited({("auxiliary",): [*sources, {"file": name}]}))
        if table:
            guess_auxiliary(workspace, len(sources))
        if table and could_be_source(table):
            workspace.messages.append(
                note(
                    "{file} seems to hold births or fertility rates. Here it can only give "
                    "covariates. To make it a source of the estimates, remove it and add it "
                    "above, as another year or survey.",
                    file=name,
                )
            )
    if "simulated" in name.lower():
        workspace.edit({("simulated",): True})


def _pending_offer_key(source: TableFile) -> str:
    """The key of the choice that says that a file's columns are yet to be made candidates."""
    return f"candidates of {source.file}"


def _keep_to_surveyed_provinces(workspace: Workspace) -> None:
    """A national table beside one province's survey does not ask for a map of the nation."""
    geography = _map_if_readable(workspace, workspace.analysis)
    if workspace.analysis.coverage == "files" and geography and geography.areas["province"].any():
        workspace.edit({("coverage",): "provinces"})


def add_candidates(workspace: Workspace, names: list[str]) -> None:
    """Add covariates to the model, if it weighs them itself."""
    covariates = workspace.analysis.model.covariates
    if method_of(workspace.analysis.model).weighs_covariates:
        workspace.edit({("model", "covariates"): list(dict.fromkeys([*covariates, *names]))})


def offer_file(workspace: Workspace, position: int) -> None:
    """Make a new file's columns candidates, once, as soon as it and the survey can be read."""
    analysis = workspace.analysis
    source = analysis.auxiliary[position]
    if not workspace.choices.get(_pending_offer_key(source)):
        return
    with suppress(Refusal):
        names, notices = covariate_defaults.file_defaults(workspace.runner, analysis, source)
        del workspace.choices[_pending_offer_key(source)]
        add_candidates(workspace, names)
        workspace.messages += notices


def offer_candidates(workspace: Workspace) -> None:
    """Give a new survey that has no covariates those of the files and of the map."""
    if workspace.analysis.auxiliary:
        _keep_to_surveyed_provinces(workspace)
    if workspace.analysis.model.covariates:
        return
    for position, source in enumerate(workspace.analysis.auxiliary):
        workspace.choices[_pending_offer_key(source)] = True
        offer_file(workspace, position)
    add_candidates(workspace, covariate_defaults.map_defaults(workspace.runner, workspace.analysis))


def drop_absent_covariates(workspace: Workspace) -> None:
    """Take out of the settings the columns of a file or map that has gone."""
    analysis = workspace.analysis
    pool = covariate_defaults.pool_if_readable(workspace.runner, analysis)
    if pool is None:
        # Until the files can be read, only the map's own covariates are known to be gone.
        geography = _map_if_readable(workspace, analysis)
        absent = set(FROM_THE_MAP) - set(geography.covariates if geography else ())
        covariates = [name for name in analysis.model.covariates if name not in absent]
        workspace.edit({("model", "covariates"): covariates})
        return
    columns = set(pool.frame.columns)
    lost_covariates = [name for name in analysis.model.covariates if name not in columns]
    if lost_covariates:
        workspace.messages.append(
            note("No longer in the files, so no longer covariates: {names}.", names=lost_covariates)
        )
    changes: dict[KeyPath, Any] = {}
    for key in ("covariates", "categorical"):
        changes["model", key] = [name for name in analysis.get(("model", key)) if name in columns]
    for path in [("population",), ("report", "published"), ("report", "truth")]:
        if analysis.get(path) not in columns:
            changes[path] = None
    workspace.edit(changes)
