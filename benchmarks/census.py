"""The command line on census-sized simulated files, beside bare DuckDB queries of them."""

import sys
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks import simulated
from benchmarks.common import command, row
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.settings.analysis import Analysis

_BARE = (
    "import duckdb, sys; duckdb.sql('SET enable_progress_bar = false'); "
    "duckdb.sql(sys.argv[1]).to_arrow_table()"
)


def _ours(folder: Path, analysis: Analysis, cap: float | None = None) -> tuple[float, float]:
    (folder / "a.toml").write_text(analysis.to_toml())
    return command(
        [
            sys.executable,
            "-m",
            "fertility_atlas",
            "run",
            folder / "a.toml",
            "--out",
            folder / "out",
            "--tables-only",
        ],
        cap,
    )


def _compare(
    work: str, ours: list[tuple[float, float]], query: str, most_times: float, most_memory: float
) -> None:
    time, memory = sorted(ours)[len(ours) // 2][0], max(own[1] for own in ours)
    bare, bare_memory = sorted(command([sys.executable, "-c", _BARE, query]) for _ in ours)[
        len(ours) // 2
    ]
    met = time / bare <= most_times and memory < most_memory
    row(
        work,
        f"{time:.1f} s, {memory:.2f} GB",
        f"DuckDB {bare:.1f} s, {bare_memory:.2f} GB",
        f"{time / bare:.1f}× the time",
        met,
    )


def write_women(path: Path) -> None:
    """A simulated survey 100 times over; every four copies make new clusters, of about 40 women."""
    connection = duckdb.connect()
    connection.register("women", simulated.women())
    connection.execute("SET enable_progress_bar = false")
    connection.sql(
        "COPY (SELECT R101, R102, STRATA, PSU + 100000 * (copy // 4) AS PSU, FWT, 15 + (UMUR - 15 "
        "+ copy % 4) % 35 AS UMUR, LAHIR "
        "FROM women, range(100) copies(copy) ORDER BY R101, R102, PSU) "
        f"TO '{path}'"
    )


def _query_of_women(path: Path) -> str:
    return (
        f"SELECT R101, R102, STRATA, PSU, UMUR // 5, sum(FWT * LAHIR), sum(FWT) FROM '{path}' "
        "GROUP BY ALL"
    )


def bare_pass_over_women(path: Path) -> list[object]:
    """The arguments of a Python that does nothing else."""
    return ["-c", _BARE, _query_of_women(path)]


def women(folder: Path) -> None:
    write_women(path := folder / "women.csv")
    ours = [_ours(folder, simulated.analysis_of_women(path)) for _ in range(3)]
    _compare("`run --tables-only`, 31 million women, CSV", ours, _query_of_women(path), 2, 2)
    path.unlink()


def _write_roster(path: Path, people: int) -> None:
    """Copies of one simulated district's households, streamed out over the 514 districts."""
    roster = pd.read_csv(EXAMPLES["roster"].files()["simulated_roster.csv"]).query(
        "district == 5301"
    )
    codes = list(pd.read_csv(EXAMPLES["survey"].files()["simulated_districts.csv"])["code"])
    copies, connection = -(-people // len(roster)), duckdb.connect()
    connection.register("roster", roster)
    connection.execute("SET enable_progress_bar = false; CREATE TABLE people AS FROM roster")
    connection.execute(
        f"COPY (SELECT {codes}[1 + copy * 514 // {copies}] AS district, copy * 1000 + household // "
        "16 AS cluster, copy * 10000 + household AS household, line, sex, age, mother_line, "
        "10.0::DOUBLE + household // 16 % 7 AS weight "
        f"FROM range({copies}) copies(copy), people) TO '{path}'"
    )


def _roster_run(folder: Path, cap: float | None = None) -> tuple[float, float]:
    unused: dict = {("survey", "columns", role): None for role in ("born", "interview", "births")}
    measured = _ours(
        folder,
        EXAMPLES["roster"].analysis.edited({("survey", "file"): "roster.parquet", **unused}),
        cap,
    )
    assert pd.read_csv(folder / "out/estimates.csv")["se"].count() == 514
    return measured


def roster(folder: Path) -> None:
    _write_roster(path := folder / "roster.parquet", 16_000_000)
    query = (
        f"SELECT child.district, child.age, mother.age, sum(child.weight) FROM '{path}' child JOIN "
        f"'{path}' mother "
        "ON child.district = mother.district AND child.household = mother.household AND "
        "child.mother_line = mother.line GROUP BY ALL"
    )
    _compare(
        "Own-children, 16 million people, Parquet",
        [_roster_run(folder) for _ in range(3)],
        query,
        2,
        4,
    )


def full_census(folder: Path) -> None:
    _write_roster(path := folder / "roster.parquet", 270_000_000)
    time, memory = _roster_run(folder, cap=8)
    row(
        "Own-children, 270 million people, 8 GB cap",
        f"{time:.0f} s, {memory:.2f} GB",
        f"file of {path.stat().st_size / 1e9:.1f} GB",
        "–",
        memory < 8,
    )
