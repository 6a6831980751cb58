"""Threads share a table, and a passing failure in one of them is not remembered."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import pytest

from fertility_atlas.files.formats import delimited
from fertility_atlas.files.formats.binary import FrameTable
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.storage.temporary_files import NoRoom
from fertility_atlas.surveys.groups import group_rates
from tests.helpers import WOMEN, women


def overlapping(work, calls):
    """`work`, which first gives a second thread the time to reach it too."""
    meeting = threading.Barrier(2)

    def go(*arguments):
        calls.append(arguments)
        with suppress(threading.BrokenBarrierError):
            meeting.wait(0.2)
        return work(*arguments)

    return go


def in_two_threads(work, first, second):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, [first, second]))


def test_two_threads_make_one_working_copy(tmp_path, monkeypatch):
    women(count=50).to_csv(tmp_path / "s.csv", index=False)
    table, copies = open_table(tmp_path / "s.csv", TableFile(file="s.csv")), []
    monkeypatch.setattr(delimited, "WorkingCopy", overlapping(delimited.WorkingCopy, copies))
    tallies = in_two_threads(table.tally, ["age"], ["area"])
    assert ([tally.sum() for tally in tallies], len(copies)) == ([50, 50], 1)


def test_two_threads_keep_each_others_columns():
    cells, reads = pd.DataFrame({"a": [1, 2], "b": [3, 4]}), []
    table = FrameTable("s.sav", ["a", "b"], overlapping(lambda names, _most: cells[names], reads))
    in_two_threads(table.prefetch, ["a"], ["b"])
    assert table.frame(["a", "b"]).to_numpy().tolist() == [[1, 3], [2, 4]]
    assert len(reads) == 2


def test_groups_are_read_again_once_the_disk_has_room(run, monkeypatch):
    def on_a_full_disk(*_arguments):
        raise NoRoom("The disk is full.")

    result = run(women(count=600).assign(residence=["a", "b"] * 300), "women", f"{WOMEN} residence")
    with monkeypatch.context() as patch:
        patch.setattr(group_rates, "_read_characteristic", on_a_full_disk)
        with pytest.raises(NoRoom):
            result.groups()
    assert len(result.groups().table.query("indicator == 'tfr'")) == 2
