"""A laptop's recent analyses, saved as they change and never with their microdata.

Each is KEY.json, with its name and settings, and KEY.atlas once its files have been understood.
Until then a file may hold anything, so none is copied.
"""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from estimators.notices import Refusal
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.hosting import state_folder
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.pipeline.saved_summaries import SavedSummaries
from fertility_atlas.results.result import title_of
from fertility_atlas.saved import atlas_file
from fertility_atlas.settings.analysis import Analysis


@dataclass(frozen=True)
class Recent:
    """An entry in the list of recent analyses. `changed` is a time in seconds since the epoch."""

    key: str
    name: str
    changed: float


def key_of(workspace: Workspace, analysis: Analysis) -> str:
    """An analysis's key. Another survey gives another, so an upload never overwrites the last."""
    return state_folder.digest(workspace.lineage, analysis.survey.file)


def _path(key: str, suffix: str) -> Path:
    return state_folder.folder("recent") / (key + suffix)


def listed() -> list[Recent]:
    """The recent analyses on disk, the latest first."""
    entries = []
    with suppress(OSError):
        for path in state_folder.folder("recent").glob("*.json"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                card = json.loads(path.read_bytes())
                entries.append(Recent(path.stem, str(card["name"]), float(card["changed"])))
    return sorted(entries, key=lambda recent: -recent.changed)


def delete(key: str) -> None:
    for path in state_folder.folder("recent").glob(f"{key}.*"):
        path.unlink(missing_ok=True)


def _atlas_content(workspace: Workspace, saved: atlas_file.SavedAnalysis) -> bytes | None:
    runner = Runner(files_by_name(saved.files))  # the page may change its files meanwhile
    runner.cache = workspace.runner.cache
    runner.saved = saved.saved_summaries
    with suppress(Refusal):
        runner.areas(saved.analysis)
        return atlas_file.save_for_reopening(saved.analysis, runner)
    return None


def save(workspace: Workspace, saved: atlas_file.SavedAnalysis, most: int) -> None:
    """Save an analysis, and keep only the `most` latest.

    Settings that do not run never replace the last ones that did.
    """
    key = key_of(workspace, saved.analysis)
    card = {
        "name": title_of(saved.analysis),
        "changed": time.time(),
        "lineage": workspace.lineage,
        "unconfirmed": workspace.roles_unconfirmed,
        "settings": saved.analysis.to_toml(),
    }
    content = _atlas_content(workspace, saved)
    if workspace.closed:  # it was deleted meanwhile
        return
    if content:
        state_folder.write_whole(_path(key, atlas_file.SUFFIX), content)
    if content or not _path(key, atlas_file.SUFFIX).exists():
        state_folder.write_whole(_path(key, ".json"), json.dumps(card).encode())
    for recent in listed()[most:]:
        delete(recent.key)


def reopen(key: str) -> Workspace:
    """A new workspace that holds a recent analysis."""
    try:
        card = json.loads(_path(key, ".json").read_bytes())
        name = card["name"]
        lineage = card["lineage"]
        settings = card["settings"].encode()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise Refusal("That analysis is no longer kept. Upload its files again.") from None
    workspace = Workspace()
    path = _path(key, atlas_file.SUFFIX)
    if path.exists():
        workspace.open_saved(atlas_file.load(name, path, workspace.uploads.new_folder()))
    else:
        workspace.open_saved(
            atlas_file.SavedAnalysis(atlas_file.read_settings(settings, name), {}, SavedSummaries())
        )
    workspace.lineage = lineage
    workspace.roles_unconfirmed = bool(card.get("unconfirmed"))
    return workspace
