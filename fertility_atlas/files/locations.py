"""Where the files that an analysis names are found."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path

from estimators.notices import Refusal

FileFinder = Callable[[str], Path]  # finds a file by its name in the analysis


class MissingFile(Refusal):
    """An analysis names a file that is not there."""


def base_name(name: str) -> str:
    """A file's name without its folders, whichever system's slashes it has."""
    return name.replace("\\", "/").rsplit("/", 1)[-1]


def in_folder(folder: Path) -> FileFinder:
    """A finder of paths that are relative to an analysis file on the user's own machine."""

    def find(name: str) -> Path:
        path = folder / name.replace("\\", "/")
        if "\0" in name or not path.is_file():
            raise MissingFile(
                "The file {file} does not exist. Correct its name or its path, which starts from "
                "the analysis file's folder.",
                file=name,
            )
        return path

    return find


def files_by_name(paths: Mapping[str, Path]) -> FileFinder:
    """A finder of only those files that were handed over. A name is never used as a path."""

    def find(name: str) -> Path:
        path = paths.get(name) or paths.get(base_name(name))
        if path is None or not path.is_file():
            raise MissingFile(
                "This analysis needs the file {file}. Upload it on the Data page.",
                file=base_name(name),
            )
        return path

    return find


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
