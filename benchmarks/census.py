"""The command line on census-sized simulated files, beside bare DuckDB queries of them."""

import math
import sys
from pathlib import Path
from statistics import median

import duckdb
import pandas as pd

from benchmarks.simulated_women import analysis_of_women, national_survey
from benchmarks.timing import Usage, command_usage, print_row
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.settings.analysis import Analysis

_REPEATS = 3
_RUN_QUERY = (
    "import duckdb, sys; duckdb.sql('SET enable_progress_bar = false'); "
    "duckdb.sql(sys.argv[1]).to_arrow_table()"
)


def run_arguments(analysis_file: Path) -> list[object]:
    """Python's arguments for `run --tables-only`, which writes to `out` beside the file."""
    out = analysis_file.parent / "out"
    return ["-m", "fertility_atlas", "run", analysis_file, "--out", out, "--tables-only"]


def _product_usage(folder: Path, analysis: Analysis, cap_gigabytes: float | None = None) -> Usage:
    analysis_file = folder / "analysis.toml"
    analysis_file.write_text(analysis.to_toml())
    return command_usage([sys.executable, *run_arguments(analysis_file)], cap_gigabytes)


def _median_time_and_peak(runs: list[Usage]) -> Usage:
    return Usage(median(run.seconds for run in runs), max(run.gigabytes for run in runs))


def _print_beside_duckdb(task: str, runs: list[Usage], query: str) -> None:
    query_runs = [command_usage([sys.executable, "-c", _RUN_QUERY, query]) for _ in runs]
    product, bare = _median_time_and_peak(runs), _median_time_and_peak(query_runs)
    print_row(
        task, str(product), f"DuckDB {bare}", f"{product.seconds / bare.seconds:.1f}× the time"
    )


def write_women(path: Path) -> None:
    """Write a simulated survey 100 times over. Every four copies make new clusters of 40 women."""
    connection = duckdb.connect()
    connection.register("women", national_survey())
    connection.execute("SET enable_progress_bar = false")
    connection.sql(
        f"""COPY (
            SELECT R101, R102, STRATA, PSU + 100000 * (copy // 4) AS PSU, FWT,
                15 + (UMUR - 15 + copy % 4) % 35 AS UMUR, LAHIR
            FROM women, range(100) copies(copy) ORDER BY R101, R102, PSU
        ) TO '{path}'"""
    )


def _query_of_women(path: Path) -> str:
    return f"""SELECT R101, R102, STRATA, PSU, UMUR // 5, sum(FWT * LAHIR), sum(FWT)
        FROM '{path}' GROUP BY ALL"""


def bare_pass_over_women(path: Path) -> list[object]:
    """Python's arguments for summing the file's births and weights, and doing nothing else."""
    return ["-c", _RUN_QUERY, _query_of_women(path)]


def women(folder: Path) -> None:
    """Measure the time and memory of estimates from 31 million women."""
    path = folder / "women.csv"
    write_women(path)
    runs = [_product_usage(folder, analysis_of_women(path)) for _ in range(_REPEATS)]
    _print_beside_duckdb("`run --tables-only`, 31 million women, CSV", runs, _query_of_women(path))


def _write_roster(path: Path, people: int) -> None:
    """Write copies of one simulated district's households, streamed out over the 514 districts."""
    households = pd.read_csv(EXAMPLES["roster"].files()["simulated_roster.csv"])
    households = households[households["district"] == 5301]
    codes = list(pd.read_csv(EXAMPLES["survey"].files()["simulated_districts.csv"])["code"])
    copies = math.ceil(people / len(households))
    connection = duckdb.connect()
    connection.register("roster", households)
    connection.execute("SET enable_progress_bar = false; CREATE TABLE people AS FROM roster")
    connection.execute(
        f"""COPY (
            SELECT {codes}[1 + copy * 514 // {copies}] AS district,
                copy * 1000 + household // 16 AS cluster, copy * 10000 + household AS household,
                line, sex, age, mother_line, 10.0::DOUBLE + household // 16 % 7 AS weight
            FROM range({copies}) copies(copy), people
        ) TO '{path}'"""
    )


def _own_children_usage(path: Path, cap_gigabytes: float | None = None) -> Usage:
    changes: dict = {("survey", "columns", role): None for role in ("born", "interview", "births")}
    changes["survey", "file"] = path.name
    usage = _product_usage(path.parent, EXAMPLES["roster"].analysis.edited(changes), cap_gigabytes)
    assert pd.read_csv(path.parent / "out/estimates.csv")["se"].count() == 514
    return usage


def roster(folder: Path) -> None:
    """Measure own-children rates from 16 million people, beside a join of children to mothers."""
    path = folder / "roster.parquet"
    _write_roster(path, 16_000_000)
    query = f"""SELECT child.district, child.age, mother.age, sum(child.weight)
        FROM '{path}' child JOIN '{path}' mother
        ON child.district = mother.district AND child.household = mother.household
            AND child.mother_line = mother.line
        GROUP BY ALL"""
    runs = [_own_children_usage(path) for _ in range(_REPEATS)]
    _print_beside_duckdb("Own-children, 16 million people, Parquet", runs, query)


def full_census(folder: Path) -> None:
    """Measure own-children rates from as many people as Indonesia has, under a cap on memory."""
    path = folder / "roster.parquet"
    _write_roster(path, 270_000_000)
    usage = _own_children_usage(path, cap_gigabytes=8)
    file_size = f"file of {path.stat().st_size / 1e9:.1f} GB"
    print_row("Own-children, 270 million people, 8 GB cap", str(usage), file_size)
