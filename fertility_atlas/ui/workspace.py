"""One analyst's work: the analysis, its files and its results. No other session can reach it."""

import gc
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import IO, Any

from estimators.notices import Notice
from fertility_atlas.examples.catalogue import EXAMPLES, Example, is_example
from fertility_atlas.export.saved import Saved
from fertility_atlas.files.locations import among
from fertility_atlas.models.catalogue import suited
from fertility_atlas.results.result import Result
from fertility_atlas.runner import Runner
from fertility_atlas.settings.analysis import Analysis, KeyPath
from fertility_atlas.stand_ins import StandIns

MOST_KEPT_FITS = 6


@cache
def _untouched(key: str) -> Runner:
    """An example as it opens, run once for all sessions. No analyst's choice ever reaches it."""
    runner = Runner(among(EXAMPLES[key].files()))
    runner.run(EXAMPLES[key].analysis)
    return runner


class Workspace:
    analysis: Analysis

    def __init__(self) -> None:
        self.files: dict[str, Path] = {}
        self.runner = Runner(among(self.files))
        self.language = "en"
        self.choices: dict[str, Any] = {}  # how to show things, which changes no number
        self.kept: list[tuple[Notice, Result]] = []
        self.messages: list[Notice] = []  # shown once, on the next page that is drawn
        self.unconfirmed = False  # roles were guessed, and the analyst has not said yes
        self.uploads = 0  # changes the upload boxes' keys, which empties them
        self.closed = False
        self.aside: Saved | None = None  # the analyst's own work, while an example is open
        self.example: str | None = "ntt"
        self._folder = tempfile.TemporaryDirectory(prefix="fertility-atlas-")
        self._example_runners: dict[str, Runner] = {}
        self.use_example("ntt")

    def edit(self, changes: Mapping[KeyPath, Any]) -> None:
        self.analysis = suited(self.analysis.edited(changes))

    def adopt(self, analysis: Analysis) -> None:
        """With a file of the analyst's own in it, the analysis is no longer an example."""
        self.analysis, self.example = analysis, None

    def example_files(self) -> set[str]:
        return {name for name, path in self.files.items() if is_example(path)}

    def switch_files(self, files: Mapping[str, Path]) -> None:
        files = dict(files)
        self.files.clear()  # in place, because the runner looks files up here
        self.files.update(files)

    def switch(self, to: Saved) -> None:
        self.switch_files(to.files)
        self.analysis, self.runner.saved, self.example = to.analysis, to.stand_ins, None
        self.runner.memory.forget("result")  # two saved analyses may differ in stand-ins alone

    def use_example(self, key: str) -> None:
        if self.example is None:
            self.aside = Saved(self.analysis, dict(self.files), self.runner.saved)
        self.switch(Saved(EXAMPLES[key].analysis, EXAMPLES[key].files(), StandIns()))
        self.runner.memory.learn(_untouched(key).memory)
        self.example, self.unconfirmed = key, False

    def return_to_own(self) -> None:
        if self.aside:
            self.switch(self.aside)
            self.aside = None

    def runner_for(self, example: Example) -> Runner:
        """For showing an example without leaving the analysis that is open."""
        return self._example_runners.setdefault(example.title, Runner(among(example.files())))

    def keep(self, label: Notice, result: Result) -> None:
        self.kept = [*(own for own in self.kept if own[1] is not result), (label, result)][
            -MOST_KEPT_FITS:
        ]

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._folder.name))

    def store(self, content: IO[bytes]) -> Path:
        """An upload on disk, under a name of our own."""
        path = self.new_folder() / "upload"
        with path.open("wb") as file:
            shutil.copyfileobj(content, file)
        return path

    def tidy(self) -> None:
        """Delete the uploads that no analysis uses any more."""
        wanted = {
            self.runner.version(name) and self.runner.files(name) for name in self.analysis.files()
        }
        wanted |= set(self.aside.files.values()) if self.aside else set()
        for name in [name for name, path in self.files.items() if path not in wanted]:
            del self.files[name]
        for folder in set(Path(self._folder.name).iterdir()) - {
            path.parent for path in wanted if isinstance(path, Path)
        }:
            shutil.rmtree(folder, ignore_errors=True)

    def close(self) -> None:
        self.closed, self.kept, self.aside, self.runner.saved = True, [], None, StandIns()
        self.runner.memory.clear()
        gc.collect()  # opened tables hold temporary copies, which go with them
        self._folder.cleanup()
