"""What a new file of boundaries does to the analysis."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.places.boundaries.boundary_columns import guess_columns, guess_layer
from fertility_atlas.settings.sources import Boundaries
from fertility_atlas.ui.uploads.auxiliary_uploads import drop_absent_covariates


def _guessed_boundaries(name: str, path: Path, settings: Boundaries) -> dict[str, Any]:
    guesses = settings.model_dump(include={"layer", "epsg"})
    with suppress(boundary_files.NoProjection):
        shapes = boundary_files.read_shapes(name, path, settings)
        layer = None if settings.layer else guess_layer(shapes.layers)
        if layer:
            return _guessed_boundaries(name, path, settings.model_copy(update={"layer": layer}))
        guesses |= guess_columns(shapes.attributes)
    return guesses


def guess_boundaries(workspace: Workspace, unless_chosen: bool = False) -> None:
    """Guess again the layer of the analyst's boundaries, and the roles of its columns."""
    name = workspace.analysis.geography
    settings = workspace.analysis.boundaries
    if not (unless_chosen and settings.key):
        workspace.edit(
            {("boundaries",): _guessed_boundaries(name, workspace.runner.files(name), settings)}
        )


def add_boundaries(workspace: Workspace, name: str, path: Path) -> None:
    """Take a file of boundaries as the analysis's map."""
    guesses = _guessed_boundaries(name, path, Boundaries())
    workspace.files[name] = path
    workspace.adopt(workspace.analysis.edited({("geography",): name, ("boundaries",): guesses}))
    drop_absent_covariates(workspace)
