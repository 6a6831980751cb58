"""What a new file does to the analysis. A file that cannot be read changes nothing."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from estimators.notices import Refusal, note
from fertility_atlas.covariates.pool import FROM_THE_MAP
from fertility_atlas.files.formats.opening import SeveralMembers
from fertility_atlas.files.table import Table
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.models.catalogue import method_of
from fertility_atlas.pipeline import covariate_defaults
from fertility_atlas.pipeline.file_kinds import could_be_source
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.places.boundaries.boundary_columns import guess_columns, guess_layer
from fertility_atlas.places.clusters.cluster_roles import refuse_cluster_points
from fertility_atlas.settings.analysis import Analysis, KeyPath
from fertility_atlas.settings.sources import Boundaries, TableFile
from geodata.geography import Geography


def opened(work: Workspace, name: str, path: Path) -> Table | None:
    """Put the file among the workspace's if it opens. None for a zip that needs a choice."""
    before = dict(work.files)
    work.files[name] = path
    try:
        table = work.runner.table(TableFile(file=name))
        table.sample  # noqa: B018
    except SeveralMembers:
        return None
    except Refusal:
        work.replace_files(before)
        raise
    return table


def map_of(work: Workspace, analysis: Analysis) -> Geography | None:
    with suppress(Refusal):
        return work.runner.map_and_notices(analysis)[0]
    return None


def guess_auxiliary(work: Workspace, position: int) -> None:
    source, notices = covariate_defaults.guessed_auxiliary(work.runner, work.analysis, position)
    work.edit({("auxiliary", position): source.model_dump()})
    work.messages += notices
    _keep_to_surveyed_provinces(work)
    drop_absent_covariates(work)
    work.choices[_waiting(source)] = True
    offer_file(work, position)


def add_auxiliary(work: Workspace, name: str, path: Path) -> None:
    table = opened(work, name, path)
    if table:
        refuse_cluster_points(table)
    sources = work.analysis.auxiliary
    if name not in [source.file for source in sources]:
        work.adopt(work.analysis.edited({("auxiliary",): [*sources, {"file": name}]}))
        if table:
            guess_auxiliary(work, len(sources))
        if table and could_be_source(table):
            work.messages.append(
                note(
                    "{file} seems to hold births or fertility rates. Here it can only give "
                    "covariates. To make it a source of the estimates, remove it and add it "
                    "above, as another year or survey.",
                    file=name,
                )
            )
    if "simulated" in name.lower():
        work.edit({("simulated",): True})


def _waiting(source: TableFile) -> str:
    return f"candidates of {source.file}"


def _keep_to_surveyed_provinces(work: Workspace) -> None:
    """A national table beside one province's survey does not ask for a map of the nation."""
    geography = map_of(work, work.analysis)
    if work.analysis.coverage == "files" and geography and geography.areas["province"].any():
        work.edit({("coverage",): "provinces"})


def _add_candidates(work: Workspace, names: list[str]) -> None:
    chosen = work.analysis.model.covariates
    if method_of(work.analysis.model).weighs_covariates:
        work.edit({("model", "covariates"): list(dict.fromkeys([*chosen, *names]))})


def offer_file(work: Workspace, position: int) -> None:
    """Make a new file's columns candidates, once, as soon as it and the survey can be read."""
    analysis = work.analysis
    source = analysis.auxiliary[position]
    if not work.choices.get(_waiting(source)):
        return
    with suppress(Refusal):
        names, notices = covariate_defaults.file_defaults(work.runner, analysis, source)
        del work.choices[_waiting(source)]
        _add_candidates(work, names)
        work.messages += notices


def offer_candidates(work: Workspace) -> None:
    """For a new survey with no covariates chosen: those of the files, and the map's own."""
    if work.analysis.auxiliary:
        _keep_to_surveyed_provinces(work)
    if work.analysis.model.covariates:
        return
    for position, source in enumerate(work.analysis.auxiliary):
        work.choices[_waiting(source)] = True
        offer_file(work, position)
    _add_candidates(work, covariate_defaults.map_defaults(work.runner, work.analysis))


def drop_absent_covariates(work: Workspace) -> None:
    """After a file has gone, so that the analysis does not ask for its columns."""
    analysis = work.analysis
    if (pool := covariate_defaults.pool_if_readable(work.runner, analysis)) is None:
        # Until the files can be read, only the map's own covariates are known to be gone.
        geography = map_of(work, analysis)
        absent = set(FROM_THE_MAP) - set(geography.covariates if geography else ())
        kept = [name for name in analysis.model.covariates if name not in absent]
        work.edit({("model", "covariates"): kept})
    else:
        present = set(pool.frame.columns)
        if gone := [name for name in analysis.model.covariates if name not in present]:
            work.messages.append(
                note("No longer in the files, so no longer covariates: {names}.", names=gone)
            )
        lists: dict[KeyPath, Any] = {
            ("model", key): [n for n in analysis.get(("model", key)) if n in present]
            for key in ("covariates", "categorical")
        }
        singles = [("population",), ("report", "published"), ("report", "truth")]
        work.edit(lists | {path: None for path in singles if analysis.get(path) not in present})


def add_model_table(key: str, work: Workspace, name: str, path: Path) -> None:
    opened(work, name, path)
    others: dict[KeyPath, None] = (
        {("model", "life_table_level"): None, ("model", "life_expectancy"): None}
        if key == "life_table"
        else {}
    )
    work.adopt(work.analysis.edited({("model", key): name, **others}))


def _guessed_boundaries(name: str, path: Path, settings: Boundaries) -> dict[str, Any]:
    guessed = settings.model_dump(include={"layer", "epsg"})
    with suppress(boundary_files.NoProjection):
        shapes = boundary_files.read_shapes(name, path, settings)
        if not settings.layer and (layer := guess_layer(shapes.layers)):
            return _guessed_boundaries(name, path, settings.model_copy(update={"layer": layer}))
        guessed |= guess_columns(shapes.attributes)
    return guessed


def guess_boundaries(work: Workspace, unless_chosen: bool = False) -> None:
    name, settings = work.analysis.geography, work.analysis.boundaries
    if not (unless_chosen and settings.key):
        work.edit({("boundaries",): _guessed_boundaries(name, work.runner.files(name), settings)})


def add_boundaries(work: Workspace, name: str, path: Path) -> None:
    guessed = _guessed_boundaries(name, path, Boundaries())
    work.files[name] = path
    work.adopt(work.analysis.edited({("geography",): name, ("boundaries",): guessed}))
    drop_absent_covariates(work)
