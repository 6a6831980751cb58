"""The analysis that a tab has open, with its files and its results."""

import gc
import secrets
from collections.abc import Hashable, Mapping
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

from estimators.notices import Notice, note
from fertility_atlas.examples.catalogue import EXAMPLES, is_example
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.hosting.example_runs import ExampleRuns
from fertility_atlas.hosting.kept_fits import KeptFits
from fertility_atlas.hosting.upload_store import UploadStore
from fertility_atlas.models.catalogue import with_suitable_choices
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.pipeline.saved_summaries import SavedSummaries
from fertility_atlas.saved.atlas_file import SavedAnalysis
from fertility_atlas.settings.analysis import Analysis, KeyPath

_FIRST_EXAMPLE = "ntt"


def _names_a_file_in(folders: set[Path], cache_key: Hashable) -> bool:
    if isinstance(cache_key, tuple):
        return any(_names_a_file_in(folders, part) for part in cache_key)
    return isinstance(cache_key, Path) and cache_key.parent in folders


class Workspace:
    """The analysis that is open, the analyst's or an example. It is in one tab at most."""

    analysis: Analysis

    def __init__(self) -> None:
        self.files: dict[str, Path] = {}
        self.runner = Runner(files_by_name(self.files))
        self.uploads = UploadStore()
        self.kept_fits = KeptFits()
        self.example_runs = ExampleRuns()
        self.example: str | None = _FIRST_EXAMPLE  # the key of the one that is open
        self.set_aside: SavedAnalysis | None = None  # the analyst's, while an example is open
        self.roles_unconfirmed = False  # they were guessed, and the analyst has not said yes
        self.lineage = ""  # tells apart analyses that were opened separately
        self.closed = False

        # What pages show, which changes no number.
        self.language = "en"
        self.choices: dict[str, Any] = {}
        self.messages: list[Notice] = []  # shown once, on the next page that is drawn
        self.upload_count = 0  # is in the upload boxes' keys, so a change empties them

        self.use_example(_FIRST_EXAMPLE)
        self.start_lineage()

    def copy(self) -> "Workspace":
        """The same work, for another tab."""
        twin = Workspace()
        twin._show(SavedAnalysis(self.analysis, self.files, self.runner.saved))
        twin.runner.cache.take_over(self.runner.cache)
        twin.runner.cache.forget("result")  # a result looks its files up in its own workspace
        twin.uploads = self.uploads.copy()
        twin.kept_fits = KeptFits(self.kept_fits)
        twin.example_runs.pending_key = self.example
        twin.example = self.example
        twin.set_aside = self.set_aside
        twin.roles_unconfirmed = self.roles_unconfirmed
        twin.lineage = self.lineage
        twin.language = self.language
        twin.choices = deepcopy(self.choices)
        twin.upload_count = self.upload_count
        return twin

    def start_lineage(self) -> None:
        """Count this from now on as a new entry among the recent analyses."""
        self.lineage = secrets.token_hex(8)

    def analysts_work(self) -> SavedAnalysis | None:
        """The analyst's own work as it stands, whether it is shown or an example is."""
        if self.example is None:
            return SavedAnalysis(self.analysis, dict(self.files), self.runner.saved)
        return self.set_aside

    def edit(self, changes: Mapping[KeyPath, Any]) -> None:
        """Change settings, and keep the estimator suited to them."""
        self.analysis = with_suitable_choices(self.analysis.edited(changes))

    def adopt(self, analysis: Analysis) -> None:
        """Take an analysis that holds a file of the analyst's, and so is no longer an example."""
        self.analysis = analysis
        self.example = None

    def replace_files(self, files: Mapping[str, Path]) -> None:
        files = dict(files)  # they may be the very ones that are cleared
        self.files.clear()  # in place, because the runner looks files up here
        self.files.update(files)

    def open_saved(self, saved: SavedAnalysis) -> None:
        self._show(saved)
        self.start_lineage()

    def _show(self, saved: SavedAnalysis) -> None:
        self.replace_files(saved.files)
        self.adopt(saved.analysis)
        self.runner.saved = saved.saved_summaries
        self.runner.cache.forget("result")  # two saved analyses may differ in summaries alone
        self.example_runs.pending_key = None

    def use_example(self, key: str) -> None:
        """Open an example, and set the analyst's work aside."""
        self.runner.progress(note("Opening the example"))(0)
        self.set_aside = self.analysts_work()
        self._show(SavedAnalysis(EXAMPLES[key].analysis, EXAMPLES[key].files(), SavedSummaries()))
        self.example = key
        self.example_runs.pending_key = key
        self.roles_unconfirmed = False

    def take_prepared_example(self) -> None:
        """Take over the shared run of an example that has just been opened, if one has."""
        self.example_runs.take_prepared(self.runner)

    def leave_example(self) -> None:
        """Go back to the analyst's work, if any was set aside."""
        if self.set_aside:
            self._show(self.set_aside)
            self.set_aside = None

    def example_files(self) -> set[str]:
        """The names of the files that came with an example."""
        return {name for name, path in self.files.items() if is_example(path)}

    def is_changed_example(self) -> bool:
        """Whether an example is open, and changed in more than its indicator or year."""
        if not self.example:
            return False
        ignored = {"indicator", "year"}
        original = EXAMPLES[self.example].analysis
        return original.model_dump(exclude=ignored) != self.analysis.model_dump(exclude=ignored)

    def delete_unused_uploads(self) -> None:
        present_names = filter(self.runner.version, self.analysis.files())
        used_paths = set(map(self.runner.files, present_names))
        if self.set_aside:
            used_paths.update(self.set_aside.files.values())
        for name, path in list(self.files.items()):
            if path not in used_paths:
                del self.files[name]
        unused_folders = self.uploads.release_all_but({path.parent for path in used_paths})
        if unused_folders:
            self.runner.cache.drop(partial(_names_a_file_in, unused_folders))
            gc.collect()  # opened tables hold temporary copies, which go with them

    def free_memory(self) -> None:
        """Give up what can be worked out again."""
        self.runner.cache.clear()
        self.example_runs.free_memory()
        gc.collect()

    def close(self) -> None:
        """Give up everything, the uploads too."""
        self.closed = True
        self.kept_fits = KeptFits()
        self.set_aside = None
        self.runner.saved = SavedSummaries()
        self.uploads = UploadStore()
        self.free_memory()
