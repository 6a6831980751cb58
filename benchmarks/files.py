"""The command line on large simulated files, beside a plainer file or a bare reading of it.

    python -m benchmarks.files [NAME ...] [--against CHECKOUT]

The names are titles, wide, spss, stacked, census and histories. With `--against`, another checkout
of the project is timed in the same run. Times are the CPU seconds of whole commands: the least of
three runs (`--repeats`), taken in turns.
"""

import argparse
import os
import resource
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyreadstat

from benchmarks import simulated
from benchmarks.census import bare_pass_over_women, write_women
from benchmarks.common import hardware, row
from fertility_atlas.examples.surveys import demographic_survey
from fertility_atlas.examples.truth import COVARIATES, simulate_truth
from geodata import indonesia

_THIS_CHECKOUT = Path(__file__).resolve().parents[1]
_WOMEN, _PEOPLE, _SPSS_COLUMNS = 10_000_000, 1_200_000, 304
# The first eight hold numbers too large for the one-byte codes of a compressed SPSS file.
_SUSENAS = {
    "PSU": "Primary sampling unit",
    "SSU": "Secondary sampling unit",
    "STRATA": "Strata",
    "FWT": "Penimbang",
    "WI1": "No urut NKS",
    "WI2": "No urut Ruta",
    "RENUM": "Nomor urut unik rumah tangga",
    "R406C": "Tahun lahir",
    "R101": "Provinsi",
    "R102": "Kabupaten/Kota",
    "R401": "Nomor urut anggota rumah tangga",
    "R405": "Jenis kelamin",
    "R406B": "Bulan lahir",
    "R407": "Umur",
    "R601": "Nomor urut ibu kandung",
    "R1503": "Kapan melahirkan anak lahir hidup yang terakhir?",
}
_BARE_READ = "import pyreadstat, sys; pyreadstat.read_sav(sys.argv[1], usecols=sys.argv[2:])"


def _cpu_seconds(command: Sequence[object], checkout: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-P", *map(str, command)],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        check=True,
        capture_output=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@dataclass(frozen=True)
class Timing:
    against: Path | None = None
    repeats: int = 3

    def seconds(self, *runs: tuple[list[object], Path]) -> np.ndarray:
        return np.min([[_cpu_seconds(*run) for run in runs] for _ in range(self.repeats)], axis=0)

    def compare(
        self, work: str, ours: list[object], peer: str, other: list[object], most: float
    ) -> None:
        for checkout in filter(None, (_THIS_CHECKOUT, self.against)):
            times = self.seconds((ours, checkout), (other, checkout))
            named = work if checkout == _THIS_CHECKOUT else f"The same, in {checkout.name}"
            _print_row(named, peer, times, most)


_ALONE = Timing()


def _print_row(work: str, peer: str, times: np.ndarray, most: float) -> None:
    time, base = times
    ratio = time / base
    row(work, f"{time:.1f} s", f"{peer} {base:.1f} s", f"{ratio:.2f}× the time", ratio <= most)


def _run(file: Path, settings: str, name: str = "") -> list[object]:
    analysis = file.with_name(f"{name or file.stem}.toml")
    analysis.write_text(f'[survey]\nfile = "{file.name}"\ncodes = "bps"\n{settings}')
    return _run_analysis(analysis)


def _run_analysis(file: Path) -> list[object]:
    return ["-m", "fertility_atlas", "run", file, "--out", file.parent / "out", "--tables-only"]


def titles(folder: Path, timing: Timing = _ALONE) -> None:
    clean, titled = folder / "clean.csv", folder / "titled.csv"
    areas = indonesia.districts().areas.index.astype(int).tolist()
    duckdb.sql(
        f"COPY (SELECT {areas}[1 + k * 514 // {_WOMEN}] AS area, k // 40 AS cluster, "
        "50 + hash(k // 40) % 10000 / 100 AS weight, 15 + hash(k) % 35 AS age, "
        f"(hash(k, 1) % 15 = 0)::INT AS births FROM range({_WOMEN}) women(k)) TO '{clean}'"
    )
    with titled.open("wb") as target, clean.open("rb") as source:
        target.write(b"Simulated women,,,,\nby district,,,,\n\n")
        shutil.copyfileobj(source, target)
        target.write(b"\nSource: simulated,,,,\n")
    roles = ", ".join(f'{own} = "{own}"' for own in ("area", "cluster", "weight", "age", "births"))
    settings = f'layout = "women"\ncolumns = {{ {roles} }}'
    work = "A CSV of 10 million women with title rows and a footnote"
    timing.compare(work, _run(titled, settings), "the clean file", _run(clean, settings), 1.3)


def wide(folder: Path, timing: Timing = _ALONE) -> None:
    random, areas = np.random.default_rng(1), indonesia.districts().areas.index
    table = pd.DataFrame(random.normal(50, 10, (514, 7999)).round(3), areas.rename("area"))
    table = table.add_prefix("x").assign(x0=random.normal(2.3, 0.3, 514).round(4), x1=0.2)
    table.to_csv(folder / "wide.csv")
    table.iloc[:, :29].to_csv(folder / "narrow.csv")
    settings = 'layout = "area_estimates"\ncolumns = { area = "area", estimate = "x0", se = "x1" }'
    ours, narrow = (_run(folder / name, settings) for name in ("wide.csv", "narrow.csv"))
    timing.compare(
        "514 districts × 8,000 columns, of which 3 are used", ours, "30 columns", narrow, 3
    )


def _people() -> pd.DataFrame:
    """Households of a couple and two children, ten to a cluster."""
    random, count = np.random.default_rng(1), _PEOPLE // 4
    home, line = np.repeat(np.arange(count), 4), np.tile([1, 2, 3, 4], count)
    mother = random.integers(18, 60, count)
    children = (mother[:, None] - random.integers(17, 40, (count, 2))).clip(-1)
    children[children < 0] = 70  # a grandparent, where the child is not yet born
    age = np.column_stack([mother + 3, mother, children]).ravel()
    area = indonesia.districts().areas.index.astype(int).to_numpy()[home // 10 * 5140 // count]
    last_birth = np.where(children.min(axis=1) < 2, 1, 2)[home]
    columns: dict[str, np.ndarray] = dict.fromkeys(("PSU", "WI1"), home // 10 + 1)
    columns |= dict.fromkeys(("SSU", "WI2", "RENUM"), home + 1)
    columns |= {"STRATA": area * 10 + 1, "FWT": random.uniform(50, 400, count)[home]}
    columns |= {"R101": area // 100, "R102": area % 100, "R401": line, "R407": age}
    columns |= {"R405": 2 - line % 2, "R406B": np.full(_PEOPLE, 2), "R406C": 2020 - age}
    columns |= {"R601": 2 * ((line > 2) & (age < 70)), "R1503": last_birth * (line == 2)}
    return pd.DataFrame(columns)[list(_SUSENAS)].astype(float)


def _write_susenas(path: Path) -> None:
    """pyreadstat writes the labels. It would take minutes over the rows, so numpy packs those."""
    people, extra = _people(), [f"R{2000 + k}" for k in range(_SPSS_COLUMNS - len(_SUSENAS))]
    answers: dict[str, dict[float, str]] = {
        name: {1: "Ya", 5: "Tidak", 8: "Tidak tahu"} for name in extra
    }
    answers["R1503"] = {1: "2 tahun yang lalu atau kurang", 2: "Lebih dari 2 tahun yang lalu"}
    pyreadstat.write_sav(
        people[:1].reindex(columns=[*people, *extra]),
        str(path),
        column_labels={**_SUSENAS, **{name: f"Pertanyaan {name}" for name in extra}},
        variable_value_labels=answers | {"R405": {1: "Laki-laki", 2: "Perempuan"}},
        row_compress=True,
    )
    written, end = path.read_bytes(), struct.pack("<ii", 999, 0)
    header = bytearray(written[: written.rindex(end) + len(end)])
    header[80:84] = struct.pack("<i", _PEOPLE)
    follows, bias = 253, 100
    cells = [
        np.full((_PEOPLE, 8), follows, np.uint8),
        np.ascontiguousarray(people.iloc[:, :8], "<f8").view(np.uint8),
        (people.iloc[:, 8:].to_numpy() + bias).astype(np.uint8),
        np.full((_PEOPLE, len(extra)), 5 + bias, np.uint8),
    ]
    path.write_bytes(header + np.hstack(cells).tobytes())


def spss(folder: Path, timing: Timing = _ALONE) -> None:
    _write_susenas(path := folder / "susenas.sav")
    used = [name for name in _SUSENAS if name not in ("SSU", "WI1", "WI2", "R406B", "R406C")]
    work = "A national SUSENAS in SPSS, 1.2 million rows × 304 columns, to estimates"
    timing.compare(work, _run(path, ""), "pyreadstat", ["-c", _BARE_READ, path, *used], 1.5)


def stacked(folder: Path, timing: Timing = _ALONE) -> None:
    """Direct estimates, so that a model over 20 years is not set against one of a single year."""
    path, connection = folder / "rounds.csv", duckdb.connect()
    connection.register("women", simulated.women())
    connection.sql(
        "COPY (SELECT 2001 + round AS TAHUN, R101, R102, STRATA, PSU + 100000 * round AS PSU, FWT, "
        "15 + (UMUR - 15 + round) % 35 AS UMUR, LAHIR FROM women, range(20) rounds(round) "
        f"WHERE (PSU + round) % 2 = 0 ORDER BY TAHUN, R101, R102, PSU) TO '{path}'"
    )
    settings = (
        'layout = "women"\n[model]\nestimator = "direct"\n[survey.columns]\n'
        'area = ["R101", "R102"]\nage = "UMUR"\nbirths = "LAHIR"\nweight = "FWT"\n'
        'cluster = "PSU"\nstratum = "STRATA"\n'
    )
    one_round = path.with_name("one.csv")  # under a heading that suggests no rounds
    one_round.write_bytes(path.read_bytes().replace(b"TAHUN", b"X", 1))
    ours, other = _run(path, settings + 'year = "TAHUN"'), _run(one_round, settings)
    timing.compare("3 million women in 20 stacked rounds, CSV", ours, "as one round", other, 2)


def census(folder: Path, timing: Timing = _ALONE) -> None:
    write_women(path := folder / "women.csv")
    (analysis := folder / "women.toml").write_text(simulated.analysis_of_women(path).to_toml())
    bare = bare_pass_over_women(path)
    timing.compare("31 million women, CSV", _run_analysis(analysis), "DuckDB", bare, 2)


def histories(folder: Path, timing: Timing = _ALONE) -> None:
    """With the recommended model and three covariates."""
    truth = simulate_truth(1)
    women, clusters = demographic_survey(truth, 1)
    districts = truth.districts.iloc[:473][list(COVARIATES)[:3]]
    districts.rename_axis("code").to_csv(folder / "districts.csv")
    women = women.merge(clusters, left_on="v021", right_on="cluster").convert_dtypes()
    women = women[women["district"].astype(str).isin(districts.index)]
    women.to_csv(path := folder / "histories.csv", index=False)
    run = _run(
        path,
        'layout = "birth_history"\n[survey.columns]\narea = "district"\nborn = "v011"\n'
        'interview = "v008"\nbirth_dates = "b3_*"\nweight = "v005"\ncluster = "v021"\n'
        f'stratum = "v022"\n[model]\ncovariates = {list(districts)}\n'
        '[auxiliary]\nfile = "districts.csv"\ncodes = "bps"\ncolumns = { area = "code" }',
    )
    work = "`run --tables-only`, birth histories of 473 areas"
    if timing.against:
        times = timing.seconds((run, _THIS_CHECKOUT), (run, timing.against))
        _print_row(work, timing.against.name, times, 0.5)
    else:
        print(f"| {work} | {timing.seconds((run, _THIS_CHECKOUT))[0]:.1f} s |", flush=True)


MEASURES = (titles, wide, spss, stacked)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    named = {measure.__name__: measure for measure in (*MEASURES, census, histories)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - named.keys():
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(named)}")
    timing = Timing(arguments.against and arguments.against.resolve(), arguments.repeats)
    print(hardware(), flush=True)
    for name in arguments.names or named:
        with tempfile.TemporaryDirectory() as scratch:
            named[name](Path(scratch), timing)


if __name__ == "__main__":
    main()
