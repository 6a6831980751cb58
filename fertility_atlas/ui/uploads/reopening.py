"""Opening a saved analysis, and the files that it did not bring."""

from contextlib import suppress
from pathlib import Path

from estimators.notices import Refusal, warning
from fertility_atlas.files.locations import MissingFile, base_name, sha256
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline.automatic_setup import recognised
from fertility_atlas.pipeline.saved_summaries import StandIns
from fertility_atlas.saved import atlas_file

_LARGEST_TOML = 1_000_000


def _recognise(work: Workspace) -> None:
    """Set up the surveys that name no layout, once their files are there."""
    with suppress(MissingFile):
        work.analysis, notices = recognised(work.runner, work.analysis)
        work.messages += notices


def add_missing(work: Workspace, name: str, path: Path) -> None:
    """A file that the open analysis names but did not bring."""
    wanted = [file for file in work.analysis.files() if base_name(file) == name]
    if not wanted:
        raise Refusal(
            "This analysis has no file named {file}. Upload the files under the names that it "
            "lists.",
            file=name,
        )
    work.files[name] = path
    _recognise(work)
    if work.runner.saved.hashes.get(wanted[0], "") not in ("", sha256(path)):
        work.messages.append(
            warning(
                "{file} is not the same as when this analysis was saved, so the numbers may "
                "differ.",
                file=name,
            )
        )


def open_saved(work: Workspace, name: str, path: Path) -> None:
    if name.lower().endswith(".toml"):
        with path.open("rb") as file:
            analysis = atlas_file.read_settings(file.read(_LARGEST_TOML), name)
        names = [base_name(file) for file in analysis.files()]
        if len(set(names)) < len(names):
            raise Refusal(
                "{file} names two files that differ only in their folder. Rename one.", file=name
            )
        work.open_saved(atlas_file.SavedAnalysis(analysis, work.files, StandIns()))
        _recognise(work)
    else:
        work.open_saved(atlas_file.load(name, path, work.uploads.new_folder()))
    work.roles_unconfirmed = False
