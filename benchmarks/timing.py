"""The time and memory of a function or a command, and the rows in which they are printed."""

import os
import platform
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil


@dataclass(frozen=True)
class Usage:
    """What a command took: its wall time, and its highest resident memory."""

    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def median_seconds(task: Callable[[], object], repeats: int = 5) -> float:
    """The task's median wall time, after one run to warm up."""
    task()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return median(times)


def peak_gigabytes(process: psutil.Process) -> float:
    """A running process's highest resident memory so far (Linux)."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    kilobytes = int(status.split("VmHWM:")[1].split()[0])
    return kilobytes * 1024 / 1e9


def command_usage(arguments: Sequence[object], cap_gigabytes: float | None = None) -> Usage:
    """Run a command and measure it. Past the cap, its allocations fail."""
    command = [str(argument) for argument in arguments]
    if cap_gigabytes:
        command = ["prlimit", f"--data={int(cap_gigabytes * 1e9)}", *command]
    with tempfile.TemporaryDirectory() as folder:
        # Through GNU time, because a forked child starts with its parent's peak.
        report = Path(folder) / "report"
        command = ["/usr/bin/time", "-f", "%e %M", "-o", str(report), *command]
        process = subprocess.run(command, capture_output=True, text=True, check=False)
        if process.returncode:
            raise RuntimeError(process.stderr[-2000:])
        elapsed, kilobytes = report.read_text().split()
    return Usage(seconds=float(elapsed), gigabytes=int(kilobytes) * 1024 / 1e9)


def hardware() -> str:
    """This machine's cores, memory and Python."""
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GiB, "
        f"Python {platform.python_version()}"
    )


def print_row(*cells: str) -> None:
    """Print a row of a Markdown table: usually the task, our figure, the peer's and their ratio."""
    print(f"| {' | '.join(cells)} |", flush=True)
