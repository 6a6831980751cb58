"""The tables of an analysis, opened once and remembered."""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from functools import partial
from pathlib import Path

from estimators.notices import Notice, Progress, note
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.files.locations import FileFinder, MissingFile, base_name
from fertility_atlas.files.table import Table
from fertility_atlas.settings.sidecars import sidecar_of
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.storage.cache import Cache

MOST_ROUNDS = 20  # that are remembered
# Told what is being done, and what share of it is done.
watcher: ContextVar[Callable[[Notice, float], None]] = ContextVar(
    "watcher", default=lambda _doing, _share: None
)


def needs_sidecar(file: str) -> MissingFile:
    return MissingFile(
        "{file} cannot be read without {sidecar}, which says what its columns are. It "
        "comes with the download (at IPUMS, as the link “DDI”). Put it in the same "
        "folder, or upload it on the Data page.",
        file=base_name(file),
        sidecar=base_name(sidecar_of(file) or ""),
    )


class OpenedFiles:
    """Opens tables by name, and caches them and what is worked out from them."""

    def __init__(self, files: FileFinder) -> None:
        self.files = files
        self.cache = Cache()

    def progress(self, doing: Notice) -> Progress:
        """Names a step for whoever is waiting, and takes the share of it that is done."""
        return partial(watcher.get(), doing)

    def version(self, name: str) -> Hashable:
        """Changes whenever the file of that name does."""
        try:
            path = self.files(name)
        except MissingFile:
            return None
        return path, path.stat().st_size, path.stat().st_mtime_ns

    def _sidecar(self, file: str) -> Path | None:
        if (name := sidecar_of(file)) is None:
            return None
        if self.version(name) is None:
            raise needs_sidecar(file)
        return self.files(name)

    def table(self, source: TableFile) -> Table:
        path, sidecar = self.files(source.file), self._sidecar(source.file)
        key = (
            source.file,
            self.version(source.file),
            sidecar and self.version(sidecar_of(source.file) or ""),
            source.member,
            source.sheet,
            source.header_row,
            source.encoding,
        )
        doing = note("Reading {file}", file=base_name(source.file))

        def opened() -> Table:
            self.progress(doing)(0)
            table = open_table(path, source, sidecar)
            table.progress = lambda share: watcher.get()(doing, share)  # whoever waits by then
            return table

        return self.cache.recall("table", key, opened, most=2 * MOST_ROUNDS)
