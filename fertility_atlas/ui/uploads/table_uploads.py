"""Opening an uploaded table. A file that cannot be read changes nothing."""

from pathlib import Path

from estimators.notices import Refusal
from fertility_atlas.files.formats.opening import SeveralMembers
from fertility_atlas.files.table import Table
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.sources import TableFile


def open_upload(workspace: Workspace, name: str, path: Path) -> Table | None:
    """Put a file among the workspace's if it opens, and return its table.

    There is no table yet for a zip in which the analyst must choose one.
    """
    files_before = dict(workspace.files)
    workspace.files[name] = path
    try:
        table = workspace.runner.table(TableFile(file=name))
        table.sample  # noqa: B018
    except SeveralMembers:
        return None
    except Refusal:
        workspace.replace_files(files_before)
        raise
    return table


def add_model_table(key: str, workspace: Workspace, name: str, path: Path) -> None:
    """Take a file as the model's table of neighbours or its life table, which `key` names."""
    open_upload(workspace, name, path)
    changes: dict[KeyPath, str | None] = {("model", key): name}
    if key == "life_table":
        changes |= {("model", "life_table_level"): None, ("model", "life_expectancy"): None}
    workspace.adopt(workspace.analysis.edited(changes))
