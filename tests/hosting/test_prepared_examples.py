"""The examples are prepared once for all users, and hold up no page."""

import threading

import pandas as pd
import pytest

from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.hosting import prepared_examples
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline.runner import Runner

PATIENCE = 30  # seconds, after which a thread counts as stuck


@pytest.mark.slow
def test_users_share_a_prepared_example_but_not_their_changes_to_it():
    first, second, example = Workspace(), Workspace(), EXAMPLES["ntt"]
    first.take_prepared_example()
    shared = first.runner.run(first.analysis)
    first.edit({("model", "covariates"): []})
    changed = first.runner.run(first.analysis)
    second.take_prepared_example()
    assert second.runner.run(second.analysis) is shared
    assert second.runner.run(first.analysis) is not changed
    fresh = Runner(files_by_name(example.files())).run(example.analysis)
    pd.testing.assert_frame_equal(shared.table, fresh.table, check_exact=True)


@pytest.mark.slow
def test_an_example_waits_while_a_page_is_drawn_unless_that_page_needs_it(monkeypatch):
    monkeypatch.setattr(prepared_examples, "_preparations", {})
    monkeypatch.setattr(prepared_examples, "_LONGEST_PAUSE_SECONDS", 10 * PATIENCE)
    begun = threading.Event()
    monkeypatch.setattr(Runner, "run", lambda *_: begun.set())
    with prepared_examples.pausing_examples():
        prepared_examples._preparation_of("ntt")
        assert not begun.wait(0.5)
        prepared_examples.prepared_cache_of("ntt")
        assert begun.is_set()
