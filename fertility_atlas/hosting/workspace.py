"""One piece of work: the analysis, its files and its results. It is open in one tab at most."""

import gc
import io
import secrets
import shutil
import tempfile
import weakref
from collections.abc import Hashable, Mapping
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import IO, Any

from estimators.notices import Notice, Refusal, note
from fertility_atlas.examples.catalogue import EXAMPLES, Example, is_example
from fertility_atlas.files.locations import among
from fertility_atlas.hosting import prepared_examples
from fertility_atlas.models.catalogue import suited
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.pipeline.saved_summaries import StandIns
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.saved.atlas_file import Saved
from fertility_atlas.settings.analysis import Analysis, KeyPath
from fertility_atlas.storage import temporary_files

MOST_KEPT_FITS = 6


class _Folder:
    """A temporary folder that goes with the last workspace that holds it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(dir=temporary_files.place()))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def _names_a_file_in(folders: set[Path], key: Hashable) -> bool:
    if isinstance(key, tuple):
        return any(_names_a_file_in(folders, part) for part in key)
    return isinstance(key, Path) and key.parent in folders


class Workspace:
    analysis: Analysis

    def __init__(self) -> None:
        self.files: dict[str, Path] = {}
        self.runner = Runner(among(self.files))
        self.language = "en"
        self.choices: dict[str, Any] = {}  # how to show things, which changes no number
        self.kept: list[tuple[Notice, AnalysisResult]] = []
        self.messages: list[Notice] = []  # shown once, on the next page that is drawn
        self.unconfirmed = False  # roles were guessed, and the analyst has not said yes
        self.uploads = 0  # changes the upload boxes' keys, which empties them
        self.closed = False
        self.aside: Saved | None = None  # the analyst's own work, while an example is open
        self.example: str | None = "ntt"
        self.lineage = ""  # tells apart analyses that were opened separately
        self._folders: list[_Folder] = []
        self._example_runners: dict[str, Runner] = {}
        self._example_to_take: str | None = None
        self.use_example("ntt")
        self.branch()

    def copy(self) -> "Workspace":
        """For another tab. The two share their uploads, which never change."""
        twin = Workspace()
        twin._show(Saved(self.analysis, self.files, self.runner.saved))
        twin.runner.memory.learn(self.runner.memory)
        twin.runner.memory.forget("result")  # a result looks its files up in its own workspace
        twin._folders, twin.kept = list(self._folders), list(self.kept)
        twin.example, twin.aside, twin.lineage = self.example, self.aside, self.lineage
        twin._example_to_take = self.example
        twin.language, twin.choices = self.language, deepcopy(self.choices)
        twin.unconfirmed, twin.uploads = self.unconfirmed, self.uploads
        return twin

    def branch(self) -> None:
        self.lineage = secrets.token_hex(8)

    def analysts_work(self) -> Saved | None:
        """The analyst's own work as it stands, whether it is shown or an example is."""
        if self.example is None:
            return Saved(self.analysis, dict(self.files), self.runner.saved)
        return self.aside

    def is_changed_example(self) -> bool:
        """Changed by more than looking at another indicator or year."""
        looks = {"indicator", "year"}
        example = (
            EXAMPLES[self.example].analysis.model_dump(exclude=looks) if self.example else None
        )
        return example is not None and example != self.analysis.model_dump(exclude=looks)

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
        self._show(to)
        self.branch()

    def _show(self, to: Saved) -> None:
        self.switch_files(to.files)
        self.analysis, self.runner.saved, self.example = to.analysis, to.stand_ins, None
        self.runner.memory.forget("result")  # two saved analyses may differ in stand-ins alone
        self._example_to_take = None

    def use_example(self, key: str) -> None:
        self.runner.progress(note("Opening the example"))(0)
        self.aside = self.analysts_work()
        self._show(Saved(EXAMPLES[key].analysis, EXAMPLES[key].files(), StandIns()))
        self.example, self._example_to_take, self.unconfirmed = key, key, False

    def take_prepared_example(self) -> None:
        """Once after an example is opened: take over its shared run, waiting for it if need be."""
        if key := self._example_to_take:
            memory = prepared_examples.memory_of(key)
            if key == self._example_to_take:  # or else another was opened meanwhile
                self.runner.memory.learn(memory)
                self._example_to_take = None

    def return_to_own(self) -> None:
        if self.aside:
            self._show(self.aside)
            self.aside = None

    def runner_for(self, example: Example) -> Runner:
        """For showing an example without leaving the analysis that is open."""
        return self._example_runners.setdefault(example.title, Runner(among(example.files())))

    def keep(self, label: Notice, result: AnalysisResult) -> None:
        others = [(name, fit) for name, fit in self.kept if fit is not result]
        self.kept = [*others, (label, result)][-MOST_KEPT_FITS:]

    def new_folder(self) -> Path:
        self._folders.append(_Folder())
        return self._folders[-1].path

    def store(self, content: IO[bytes]) -> Path:
        """An upload on disk, under a name of our own."""
        temporary_files.check_room(content.seek(0, io.SEEK_END))
        content.seek(0)
        try:
            path = self.new_folder() / "upload"
            with path.open("wb") as file:
                shutil.copyfileobj(content, file)
        except OSError as error:
            raise Refusal(
                "The upload could not be stored ({reason}). Free some space on the disk that "
                "holds temporary files, and upload it again.",
                reason=error.strerror or "",
            ) from error
        return path

    def tidy(self) -> None:
        """Delete the uploads that no analysis uses any more."""
        present = filter(self.runner.version, self.analysis.files())
        wanted = set(map(self.runner.files, present))
        if self.aside:
            wanted.update(self.aside.files.values())
        for name in [name for name, path in self.files.items() if path not in wanted]:
            del self.files[name]
        used = {path.parent for path in wanted}
        if unused := {folder.path for folder in self._folders} - used:
            self._folders = [folder for folder in self._folders if folder.path in used]
            self.runner.memory.drop(partial(_names_a_file_in, unused))
            gc.collect()  # opened tables hold temporary copies, which go with them

    def rest(self) -> None:
        """Give up what can be worked out again."""
        self.runner.memory.clear()
        self._example_runners.clear()
        gc.collect()

    def close(self) -> None:
        self.closed, self.kept, self.aside, self.runner.saved = True, [], None, StandIns()
        self._folders = []
        self.rest()
