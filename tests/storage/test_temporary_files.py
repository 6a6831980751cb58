import os
import signal
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from estimators.notices import Refusal
from fertility_atlas.export import output_folder
from fertility_atlas.storage import temporary_files

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and modes")

HOLDS_A_COPY = """
from fertility_atlas.storage import temporary_files as scratch
(scratch.user_folder() / "copy").write_text("microdata")
print(flush=True)
input()
"""
# The real command, made to wait once it has unpacked its input and begun to write.
STALLS_IN_WRITING = """
import sys
from fertility_atlas import cli
from fertility_atlas.export import output_folder as writing
writing._swap_in = lambda *_: (print(flush=True), input())
sys.exit(cli.main(["run", "a.toml", "--out", "out", "--tables-only"]))
"""
ANALYSIS = """[survey]
file = "survey.csv.gz"
layout = "area_estimates"
columns = { area = "district", estimate = "tfr", rse = "rse" }
[model]
estimator = "direct"
"""


@contextmanager
def waiting(program, folder):
    (folder / "tmp").mkdir(exist_ok=True)
    env = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder / "tmp"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=folder, env=env, **pipes) as process:
        assert process.stdout.readline()
        yield process
        process.kill()


def test_the_next_start_removes_a_dead_process_s_files_and_no_others(tmp_path):
    def copies():
        return set((tmp_path / "tmp").glob("*/copy"))

    with waiting(HOLDS_A_COPY, tmp_path):
        (live,) = copies()
        with waiting(HOLDS_A_COPY, tmp_path):
            (dead,) = copies() - {live}
        lookalike = tmp_path / "tmp/fertility-atlas-process-notes/copy"
        lookalike.parent.mkdir()
        lookalike.write_text("somebody's own")
        assert dead.exists()
        with waiting(HOLDS_A_COPY, tmp_path) as last:
            assert not dead.parent.exists()
            last.communicate(b"\n")
        assert copies() == {live, lookalike}


def claim_of(folder, host, is_local, monkeypatch, prefix):
    """A dead claim of a machine of that name, to which the folder's disk is local or is not."""
    with monkeypatch.context() as machine:
        machine.setattr(temporary_files.socket, "gethostname", lambda: host)
        machine.setattr(temporary_files, "_is_on_local_disk", lambda _path: is_local)
        claim = temporary_files.ClaimedFolder(folder, prefix, 0o700)
    claim._file.close()
    return claim


def test_a_computer_that_was_renamed_sweeps_its_dead_runs_and_not_its_live_ones(tmp_path):
    named = "import socket; socket.gethostname = lambda: {!r}\n" + HOLDS_A_COPY
    with waiting(named.format("at-the-office"), tmp_path):
        (live,) = tmp_path.glob("tmp/*/copy")
        with waiting(named.format("at-the-office"), tmp_path):
            (dead,) = set(tmp_path.glob("tmp/*/copy")) - {live}
        with waiting(named.format("at-home"), tmp_path):
            assert (live.exists(), dead.exists()) == (True, False)


@pytest.mark.parametrize(
    ("host", "local_to_it", "local_to_us", "prefix", "swept"),
    [
        ("our-old-name", True, True, ".writing-", True),
        ("our-old-name", False, True, "fertility-atlas-process-", True),  # left by version 2
        ("us", False, False, ".writing-", True),
        ("another", False, False, "fertility-atlas-process-", False),  # both on a network drive
        ("another", True, False, ".writing-", False),  # its disk, which we reach by the network
        ("another", False, True, ".writing-", False),  # our disk, which it reaches by the network
    ],
)
def test_a_free_lock_is_trusted_only_if_it_was_this_machine_s(
    tmp_path, monkeypatch, host, local_to_it, local_to_us, prefix, swept
):
    claim = claim_of(tmp_path, host, local_to_it, monkeypatch, prefix)
    monkeypatch.setattr(temporary_files.socket, "gethostname", lambda: "us")
    monkeypatch.setattr(temporary_files, "_is_on_local_disk", lambda _path: local_to_us)
    temporary_files.sweep(tmp_path, prefix)
    assert claim.path.exists() != swept


@posix_only
def test_a_link_is_not_swept(tmp_path):
    kept = temporary_files.ClaimedFolder(tmp_path, "kept", 0o700)
    kept._file.close()
    (tmp_path / "swept-link").symlink_to(kept.path)
    temporary_files.sweep(tmp_path, "swept")
    assert len(list(kept.path.iterdir())) == 1


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_stopped_run_leaves_nothing_or_the_next_one_clears_it(tmp_path, put, ntt, name):
    def left():
        return [*(tmp_path / "tmp").iterdir(), *(tmp_path / "out").iterdir()]

    ntt.to_csv(tmp_path / "survey.csv.gz", index=False)
    put(ANALYSIS, "a.toml")
    (tmp_path / "out").mkdir()
    with waiting(
        "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)" + STALLS_IN_WRITING, tmp_path
    ) as process:
        assert len(left()) == 2
        process.send_signal(getattr(signal, name))
        assert process.wait(60) != 0
    if name == "SIGKILL":
        assert len(left()) == 2
        put("not an analysis", "a.toml")
        with waiting("print(flush=True)" + STALLS_IN_WRITING, tmp_path) as process:
            assert process.wait(60) == 2
    assert left() == []


@posix_only
@pytest.mark.parametrize("exists", [False, True])
def test_outputs_are_never_made_in_a_private_folder(tmp_path, monkeypatch, exists):
    """Windows gives a file the permissions of the folder that it was made in, for good."""
    (tmp_path / "ordinary").mkdir()
    if exists:
        (tmp_path / "out").mkdir()
    modes, write = set(), Path.write_bytes

    def spy(path, content):
        inside = [entry for entry in path.parents if tmp_path in entry.parents]
        modes.update(stat.S_IMODE(entry.stat().st_mode) for entry in inside)
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", spy)
    output_folder.write({"estimates.csv": lambda: b"a"}, tmp_path / "out", [])
    assert modes == {stat.S_IMODE((tmp_path / "ordinary").stat().st_mode)}
    assert [entry.name for entry in (tmp_path / "out").iterdir()] == ["estimates.csv"]


def test_an_allowance_counts_only_its_own_person_s_files():
    mine, theirs = temporary_files.Allowance(2 * 10**6), temporary_files.Allowance(2 * 10**6)
    (mine.folder() / "unpacked").mkdir()
    (mine.folder() / "unpacked/copy").write_bytes(bytes(1_500_000))
    mine.check(500_000)
    theirs.check(2_000_000)
    with pytest.raises(Refusal, match="past the 2 MB"):
        mine.check(500_001)
