"""The output folder of a run, written whole or not at all."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from estimators.notices import Refusal
from fertility_atlas.export.folder import OURS


def _swap_in(stage: Path, target: Path) -> None:
    """Replace an earlier run's files, or put every one back. Other files are not touched."""
    earlier = stage / "earlier"
    names = [path.name for path in stage.iterdir()]
    earlier.mkdir()
    moves = [(target / name, earlier / name) for name in OURS if (target / name).is_file()]
    moves += [(stage / name, target / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, destination in moves:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        raise


def write(files: dict[str, Callable[[], bytes]], target: Path, inputs: list[Path]) -> None:
    if clashes := [
        path.name
        for path in inputs
        if path.resolve() in {(target / name).resolve() for name in OURS}
    ]:
        raise Refusal(
            "The output would replace the input file {file}. Choose another output folder.",
            file=clashes[0],
        )
    contents = {name: make() for name, make in files.items()}
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        exists = target.is_dir()
        with tempfile.TemporaryDirectory(
            prefix=".writing-", dir=target if exists else target.parent
        ) as scratch:
            stage = Path(scratch) / "out"
            stage.mkdir()
            for name, content in contents.items():
                (stage / name).write_bytes(content)
            if exists:
                _swap_in(stage, target)
            else:
                stage.rename(target)
    except OSError as error:
        raise Refusal(
            "The folder {folder} could not be written ({reason}). Close its files in other "
            "programs, or choose another folder.",
            folder=str(target),
            reason=error.strerror or "",
        ) from error
