"""The output folder of a run, written whole or not at all."""

from pathlib import Path

from estimators.notices import Progress, Refusal, no_progress
from fertility_atlas.export.output_files import OUTPUT_NAMES, Files
from fertility_atlas.storage import temporary_files

_STAGING_PREFIX = ".writing-"


def _swap_in(stage: Path, target: Path) -> None:
    """Replace an earlier run's files, or put every one back. Other files are not touched."""
    earlier = stage / "earlier"
    names = [path.name for path in stage.iterdir()]
    earlier.mkdir()
    moves = [(target / name, earlier / name) for name in OUTPUT_NAMES if (target / name).is_file()]
    moves += [(stage / name, target / name) for name in names]
    moved: list[tuple[Path, Path]] = []
    try:
        for source, destination in moves:
            source.rename(destination)
            moved.append((source, destination))
    except BaseException:
        for source, destination in reversed(moved):
            destination.rename(source)
        raise


def clear_leftovers(target: Path) -> None:
    """Remove what a killed run left. Results that it had moved aside wait for new ones."""
    for folder in (target, target.parent):
        temporary_files.sweep(folder, _STAGING_PREFIX, unless_holding="out/earlier")


def _refuse_to_replace_inputs(target: Path, inputs: list[Path]) -> None:
    outputs = {(target / name).resolve() for name in OUTPUT_NAMES}
    for path in inputs:
        if path.resolve() in outputs:
            raise Refusal(
                "The output would replace the input file {file}. Choose another output folder.",
                file=path.name,
            )


def write(files: Files, target: Path, inputs: list[Path], progress: Progress = no_progress) -> None:
    """Make every file, write them to a staging folder, and only then move them into `target`."""
    _refuse_to_replace_inputs(target, inputs)
    contents: dict[str, bytes] = {}
    for name, make in files.items():
        progress(len(contents) / len(files))
        contents[name] = make()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        exists = target.is_dir()
        # Not a private folder: on Windows, a file keeps the permissions of where it was made.
        claim = temporary_files.ClaimedFolder(
            target if exists else target.parent, _STAGING_PREFIX, 0o777
        )
        try:
            stage = claim.path / "out"
            stage.mkdir()
            for name, content in contents.items():
                (stage / name).write_bytes(content)
            if exists:
                _swap_in(stage, target)
            else:
                stage.rename(target)
        finally:
            claim.release()
        temporary_files.sweep(target, _STAGING_PREFIX)
    except OSError as error:
        raise Refusal(
            "The folder {folder} could not be written ({reason}). Close its files in other "
            "programs, or choose another folder.",
            folder=str(target),
            reason=error.strerror or "",
        ) from error
