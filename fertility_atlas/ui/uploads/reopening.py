"""Opening a saved analysis, and the files that it did not bring."""

from contextlib import suppress
from pathlib import Path

from estimators.notices import Refusal, warning
from fertility_atlas.files.locations import MissingFile, base_name, sha256
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline.automatic_setup import with_files_recognised
from fertility_atlas.pipeline.saved_summaries import SavedSummaries
from fertility_atlas.saved import atlas_file

_LARGEST_TOML = 1_000_000


def _recognise(workspace: Workspace) -> None:
    """Set up the surveys that name no layout, once their files are there."""
    with suppress(MissingFile):
        workspace.analysis, notices = with_files_recognised(workspace.runner, workspace.analysis)
        workspace.messages += notices


def add_missing(workspace: Workspace, name: str, path: Path) -> None:
    """Take a file that the open analysis names but did not bring."""
    matching_files = [file for file in workspace.analysis.files() if base_name(file) == name]
    if not matching_files:
        raise Refusal(
            "This analysis has no file named {file}. Upload the files under the names that it "
            "lists.",
            file=name,
        )
    workspace.files[name] = path
    _recognise(workspace)
    saved_hash = workspace.runner.saved.hashes.get(matching_files[0])
    if saved_hash and saved_hash != sha256(path):
        workspace.messages.append(
            warning(
                "{file} is not the same as when this analysis was saved, so the numbers may "
                "differ.",
                file=name,
            )
        )


def open_saved(workspace: Workspace, name: str, path: Path) -> None:
    """Open a saved analysis, or an analysis file whose data files are then asked for."""
    if name.lower().endswith(".toml"):
        with path.open("rb") as file:
            analysis = atlas_file.read_settings(file.read(_LARGEST_TOML), name)
        names = [base_name(file) for file in analysis.files()]
        if len(set(names)) < len(names):
            raise Refusal(
                "{file} names two files that differ only in their folder. Rename one.", file=name
            )
        workspace.open_saved(atlas_file.SavedAnalysis(analysis, workspace.files, SavedSummaries()))
        _recognise(workspace)
    else:
        workspace.open_saved(atlas_file.load(name, path, workspace.uploads.new_folder()))
    workspace.roles_unconfirmed = False
