"""How a workspace comes by the results of the examples."""

from fertility_atlas.examples.catalogue import Example
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.hosting import prepared_examples
from fertility_atlas.pipeline.runner import Runner


class ExampleRuns:
    """One workspace's runs of examples: the one that is open, and any that is shown beside it."""

    def __init__(self) -> None:
        self.pending_key: str | None = None  # of the open example, until its run is taken over
        self._side_runners: dict[str, Runner] = {}

    def take_prepared(self, runner: Runner) -> None:
        """Give the runner the pending example's shared run, waiting for it if need be."""
        key = self.pending_key
        if not key:
            return
        prepared_cache = prepared_examples.prepared_cache_of(key)
        if key == self.pending_key:  # or else another was opened meanwhile
            runner.cache.take_over(prepared_cache)
            self.pending_key = None

    def runner_for(self, example: Example) -> Runner:
        """A runner that shows an example without leaving the analysis that is open."""
        return self._side_runners.setdefault(example.title, Runner(files_by_name(example.files())))

    def free_memory(self) -> None:
        self._side_runners.clear()
