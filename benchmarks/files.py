"""The command line on large simulated files, beside a plainer file or a bare reading of it.

    python -m benchmarks.files [NAME ...] [--against CHECKOUT]

The names are titles, wide, spss, stacked, census and histories. With `--against`, another checkout
of the project is timed in the same run. Times are the wall and CPU seconds of whole commands: the
least of three runs (`--repeats`), taken in turns.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.census import bare_pass_over_women, run_arguments, write_women
from benchmarks.simulated_susenas import USED_COLUMNS, write_susenas
from benchmarks.simulated_women import analysis_of_women, national_survey
from benchmarks.timing import hardware, print_row
from fertility_atlas.examples.surveys import demographic_survey
from fertility_atlas.examples.truth import COVARIATES, simulate_truth
from geodata import indonesia

_THIS_CHECKOUT = Path(__file__).resolve().parents[1]
_WOMEN = 10_000_000
_READ_SPSS = "import pyreadstat, sys; pyreadstat.read_sav(sys.argv[1], usecols=sys.argv[2:])"


@dataclass(frozen=True)
class Duration:
    """A command's seconds on the clock, and of CPU over all its threads."""

    wall: float
    cpu: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s wall, {self.cpu:.1f} s CPU"


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _time_python(arguments: list[object], checkout: Path) -> Duration:
    started, cpu_before = time.perf_counter(), _cpu_seconds_of_children()
    subprocess.run(
        [sys.executable, "-P", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        check=True,
        capture_output=True,
    )
    return Duration(time.perf_counter() - started, _cpu_seconds_of_children() - cpu_before)


def _print_comparison(task: str, duration: Duration, peer: str, peer_duration: Duration) -> None:
    wall_ratio, cpu_ratio = duration.wall / peer_duration.wall, duration.cpu / peer_duration.cpu
    ratios = f"{wall_ratio:.2f}× the wall time, {cpu_ratio:.2f}× the CPU"
    print_row(task, str(duration), f"{peer}: {peer_duration}", ratios)


@dataclass(frozen=True)
class Stopwatch:
    """A timer of Python commands, in this checkout and perhaps in another."""

    other_checkout: Path | None = None
    repeats: int = 3

    def least_durations(self, *commands: tuple[list[object], Path]) -> list[Duration]:
        """The least times of each command, which is Python's arguments and a checkout."""
        turns = [[_time_python(*command) for command in commands] for _ in range(self.repeats)]
        return [
            Duration(wall=min(run.wall for run in runs), cpu=min(run.cpu for run in runs))
            for runs in zip(*turns, strict=True)
        ]

    def compare(
        self, task: str, arguments: list[object], peer: str, peer_arguments: list[object]
    ) -> None:
        """Print a command's times beside its peer's, in a row for each checkout."""
        checkouts = {task: _THIS_CHECKOUT}
        if self.other_checkout:
            checkouts[f"The same, in {self.other_checkout.name}"] = self.other_checkout
        for label, checkout in checkouts.items():
            duration, peer_duration = self.least_durations(
                (arguments, checkout), (peer_arguments, checkout)
            )
            _print_comparison(label, duration, peer, peer_duration)


_DEFAULT_STOPWATCH = Stopwatch()


def _survey_run(file: Path, settings: str) -> list[object]:
    """Write an analysis of the survey file, and return the arguments that run it."""
    analysis_file = file.with_suffix(".toml")
    analysis_file.write_text(f'[survey]\nfile = "{file.name}"\ncodes = "bps"\n{settings}')
    return run_arguments(analysis_file)


def titles(folder: Path, stopwatch: Stopwatch = _DEFAULT_STOPWATCH) -> None:
    """Time a large CSV with title rows and a footnote, beside the clean file."""
    clean_file, titled_file = folder / "clean.csv", folder / "titled.csv"
    areas = indonesia.districts().areas.index.astype(int).tolist()
    duckdb.sql(
        f"""COPY (
            SELECT {areas}[1 + k * 514 // {_WOMEN}] AS area, k // 40 AS cluster,
                50 + hash(k // 40) % 10000 / 100 AS weight, 15 + hash(k) % 35 AS age,
                (hash(k, 1) % 15 = 0)::INT AS births
            FROM range({_WOMEN}) women(k)
        ) TO '{clean_file}'"""
    )
    with titled_file.open("wb") as target, clean_file.open("rb") as source:
        target.write(b"Simulated women,,,,\nby district,,,,\n\n")
        shutil.copyfileobj(source, target)
        target.write(b"\nSource: simulated,,,,\n")
    roles = ("area", "cluster", "weight", "age", "births")
    columns = "".join(f'{role} = "{role}"\n' for role in roles)
    settings = f'layout = "women"\n[survey.columns]\n{columns}'
    stopwatch.compare(
        "A CSV of 10 million women with title rows and a footnote",
        _survey_run(titled_file, settings),
        "The clean file",
        _survey_run(clean_file, settings),
    )


def wide(folder: Path, stopwatch: Stopwatch = _DEFAULT_STOPWATCH) -> None:
    """Time a table of 8,000 columns, beside one of 30."""
    random = np.random.default_rng(1)
    areas = indonesia.districts().areas.index.rename("area")
    table = pd.DataFrame(random.normal(50, 10, (514, 7999)).round(3), areas)
    table = table.add_prefix("x").assign(x0=random.normal(2.3, 0.3, 514).round(4), x1=0.2)
    table.to_csv(folder / "wide.csv")
    table.iloc[:, :29].to_csv(folder / "narrow.csv")
    settings = 'layout = "area_estimates"\ncolumns = { area = "area", estimate = "x0", se = "x1" }'
    stopwatch.compare(
        "514 districts × 8,000 columns, of which 3 are used",
        _survey_run(folder / "wide.csv", settings),
        "30 columns",
        _survey_run(folder / "narrow.csv", settings),
    )


def spss(folder: Path, stopwatch: Stopwatch = _DEFAULT_STOPWATCH) -> None:
    """Time a national SUSENAS with no settings, beside a bare reading of the columns used."""
    path = folder / "susenas.sav"
    write_susenas(path)
    stopwatch.compare(
        "A national SUSENAS in SPSS, 1.2 million rows × 304 columns, to estimates",
        _survey_run(path, ""),
        "pyreadstat",
        ["-c", _READ_SPSS, path, *USED_COLUMNS],
    )


def stacked(folder: Path, stopwatch: Stopwatch = _DEFAULT_STOPWATCH) -> None:
    """Time 20 stacked rounds, beside the same rows as one round.

    Estimates are direct, so that a model over 20 years is not set against one of a single year.
    """
    path = folder / "rounds.csv"
    connection = duckdb.connect()
    connection.register("women", national_survey())
    connection.sql(
        f"""COPY (
            SELECT 2001 + round AS TAHUN, R101, R102, STRATA, PSU + 100000 * round AS PSU, FWT,
                15 + (UMUR - 15 + round) % 35 AS UMUR, LAHIR
            FROM women, range(20) rounds(round)
            WHERE (PSU + round) % 2 = 0 ORDER BY TAHUN, R101, R102, PSU
        ) TO '{path}'"""
    )
    settings = (
        'layout = "women"\n[model]\nestimator = "direct"\n[survey.columns]\n'
        'area = ["R101", "R102"]\nage = "UMUR"\nbirths = "LAHIR"\nweight = "FWT"\n'
        'cluster = "PSU"\nstratum = "STRATA"\n'
    )
    one_round = folder / "one_round.csv"  # under a heading that suggests no rounds
    one_round.write_bytes(path.read_bytes().replace(b"TAHUN", b"X", 1))
    stopwatch.compare(
        "3 million women in 20 stacked rounds, CSV",
        _survey_run(path, settings + 'year = "TAHUN"'),
        "As one round",
        _survey_run(one_round, settings),
    )


def census(folder: Path, stopwatch: Stopwatch = _DEFAULT_STOPWATCH) -> None:
    """Time estimates from 31 million women, beside a bare query of them."""
    path, analysis_file = folder / "women.csv", folder / "women.toml"
    write_women(path)
    analysis_file.write_text(analysis_of_women(path).to_toml())
    stopwatch.compare(
        "31 million women, CSV", run_arguments(analysis_file), "DuckDB", bare_pass_over_women(path)
    )


def histories(folder: Path, stopwatch: Stopwatch = _DEFAULT_STOPWATCH) -> None:
    """Time birth histories, with the recommended model and three covariates."""
    truth = simulate_truth(1)
    women, clusters = demographic_survey(truth, 1)
    districts = truth.districts.iloc[:473][list(COVARIATES)[:3]]
    districts.rename_axis("code").to_csv(folder / "districts.csv")
    women = women.merge(clusters, left_on="v021", right_on="cluster").convert_dtypes()
    women = women[women["district"].astype(str).isin(districts.index)]
    women.to_csv(folder / "histories.csv", index=False)
    arguments = _survey_run(
        folder / "histories.csv",
        'layout = "birth_history"\n[survey.columns]\narea = "district"\nborn = "v011"\n'
        'interview = "v008"\nbirth_dates = "b3_*"\nweight = "v005"\ncluster = "v021"\n'
        f'stratum = "v022"\n[model]\ncovariates = {list(districts)}\n'
        '[auxiliary]\nfile = "districts.csv"\ncodes = "bps"\ncolumns = { area = "code" }',
    )
    task = "`run --tables-only`, birth histories of 473 areas"
    if stopwatch.other_checkout:
        duration, other_duration = stopwatch.least_durations(
            (arguments, _THIS_CHECKOUT), (arguments, stopwatch.other_checkout)
        )
        _print_comparison(task, duration, stopwatch.other_checkout.name, other_duration)
    else:
        [duration] = stopwatch.least_durations((arguments, _THIS_CHECKOUT))
        print_row(task, str(duration))


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    functions = (titles, wide, spss, stacked, census, histories)
    benchmarks = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--against", type=lambda path: Path(path).resolve(), metavar="CHECKOUT")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - benchmarks.keys():
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(benchmarks)}")
    stopwatch = Stopwatch(arguments.against, arguments.repeats)
    print(hardware(), flush=True)
    for name in arguments.names or benchmarks:
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder), stopwatch)


if __name__ == "__main__":
    main()
