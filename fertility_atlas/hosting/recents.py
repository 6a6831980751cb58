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
from fertility_atlas.pipeline.saved_summaries import StandIns
from fertility_atlas.results.result import title_of
from fertility_atlas.saved import atlas_file
from fertility_atlas.settings.analysis import Analysis


@dataclass(frozen=True)
class Recent:
    key: str
    name: str
    changed: float


def key_of(work: Workspace, analysis: Analysis) -> str:
    """Another survey makes another analysis, so an upload never overwrites the last one."""
    return state_folder.digest(work.lineage, analysis.survey.file)


def _path(key: str, suffix: str) -> Path:
    return state_folder.folder("recent") / (key + suffix)


def listed() -> list[Recent]:
    """The latest first."""
    found = []
    with suppress(OSError):
        for path in state_folder.folder("recent").glob("*.json"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                card = json.loads(path.read_bytes())
                found.append(Recent(path.stem, str(card["name"]), float(card["changed"])))
    return sorted(found, key=lambda recent: -recent.changed)


def delete(key: str) -> None:
    for path in state_folder.folder("recent").glob(f"{key}.*"):
        path.unlink(missing_ok=True)


def _packed(work: Workspace, current: atlas_file.SavedAnalysis) -> bytes | None:
    runner = Runner(files_by_name(current.files))  # the page may change its files meanwhile
    runner.cache, runner.saved = work.runner.cache, current.stand_ins
    with suppress(Refusal):
        runner.areas(current.analysis)
        return atlas_file.save_for_reopening(current.analysis, runner)
    return None


def save(work: Workspace, current: atlas_file.SavedAnalysis, most: int) -> None:
    """Settings that do not run never replace the last ones that did."""
    key = key_of(work, current.analysis)
    card = {
        "name": title_of(current.analysis),
        "changed": time.time(),
        "lineage": work.lineage,
        "unconfirmed": work.roles_unconfirmed,
        "settings": current.analysis.to_toml(),
    }
    content = _packed(work, current)
    if work.closed:  # it was deleted meanwhile
        return
    if content:
        state_folder.put(_path(key, atlas_file.SUFFIX), content)
    if content or not _path(key, atlas_file.SUFFIX).exists():
        state_folder.put(_path(key, ".json"), json.dumps(card).encode())
    for recent in listed()[most:]:
        delete(recent.key)


def reopen(key: str) -> Workspace:
    try:
        card = json.loads(_path(key, ".json").read_bytes())
        name, lineage, settings = card["name"], card["lineage"], card["settings"].encode()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise Refusal("That analysis is no longer kept. Upload its files again.") from None
    work = Workspace()
    if (path := _path(key, atlas_file.SUFFIX)).exists():
        work.open_saved(atlas_file.load(name, path, work.uploads.new_folder()))
    else:
        work.open_saved(
            atlas_file.SavedAnalysis(atlas_file.read_settings(settings, name), {}, StandIns())
        )
    work.lineage, work.roles_unconfirmed = lineage, bool(card.get("unconfirmed"))
    return work
