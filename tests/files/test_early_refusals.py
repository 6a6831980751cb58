"""A refusal for size comes before the work: here, to begin the work is an error."""

import gzip

import numpy as np
import pyreadstat
import pytest

from estimators.notices import Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.formats import binary, opening, web_tables
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.files.grid import data_rows
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.surveys import route_steps
from tests.helpers import WOMEN, women


def _opened(path):
    return open_table(path, TableFile(file=path.name))


@pytest.mark.parametrize("name", ["s.csv", "s.parquet", "s.sav"])
def test_too_many_rows_for_a_table_of_areas(tmp_path, monkeypatch, name):
    sample, path = women(count=300), tmp_path / name
    write = {
        "s.csv": lambda: sample.to_csv(path, index=False),
        "s.parquet": lambda: sample.to_parquet(path),
        "s.sav": lambda: pyreadstat.write_sav(sample, str(path)),
    }
    write[name]()
    monkeypatch.setattr(limits, "AREA_LEVEL_ROWS", 300)
    assert len(_opened(path).frame(["age"])) == 300
    monkeypatch.setattr(limits, "AREA_LEVEL_ROWS", 290)
    table = _opened(path)
    monkeypatch.setattr(table, "query", None)
    monkeypatch.setattr(binary.FrameTable, "_from_file", None)
    with pytest.raises(Refusal, match="too many for a table of areas"):
        table.frame(["age"])


def test_too_many_cells_in_a_wide_text(tmp_path, monkeypatch):
    names = ",".join(f"x{k}" for k in range(300))
    np.savetxt(tmp_path / "s.csv", np.ones((50, 300)), "%d", ",", header=names, comments="")
    monkeypatch.setattr(limits, "SHEET_CELLS", 12_000)
    table = _opened(tmp_path / "s.csv")
    monkeypatch.setattr(data_rows, "body_rows", None)
    with pytest.raises(Refusal, match="spans more than"):
        table.frame(table.columns)


def test_too_many_cells_in_a_web_page(tmp_path, monkeypatch):
    (tmp_path / "s.xls").write_text("<table>" + "<tr><td>1<td>2" * 20)
    monkeypatch.setattr(limits, "SHEET_CELLS", 30)
    monkeypatch.setattr(web_tables._Grid, "feed", None)
    with pytest.raises(Refusal, match="spans more than"):
        _opened(tmp_path / "s.xls")


def test_too_many_areas_in_microdata(run, monkeypatch):
    monkeypatch.setattr(limits, "AREAS", 100)
    monkeypatch.setattr(route_steps, "tabulate", None)
    with pytest.raises(Refusal, match="has 300 different areas"):
        run(women(count=300).assign(area=range(300)), "women", WOMEN)


def test_a_gzip_file_that_unpacks_to_too_much(tmp_path, monkeypatch):
    digits = np.random.default_rng(1).integers(48, 58, 3_000_000, np.uint8).tobytes()
    (tmp_path / "s.csv.gz").write_bytes(gzip.compress(digits, 1))
    monkeypatch.setattr(opening, "_FORESEEN_FROM_BYTES", 500_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    monkeypatch.setattr(opening, "unpack", None)
    with pytest.raises(Refusal, match=r"holds about [23] MB"):
        _opened(tmp_path / "s.csv.gz")
