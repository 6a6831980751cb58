"""Text that is read in blocks, and stored as numbers, gives what reading it row by row gives."""

import random

import pandas as pd
import pytest

from estimators.notices import Refusal
from fertility_atlas.files.formats import delimited, text_rows, working_copy
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.files.grid.data_rows import body_rows
from fertility_atlas.files.grid.find_header import find_header
from fertility_atlas.files.grid.row_kinds import Block
from fertility_atlas.files.parsed_columns import AmbiguousFile
from fertility_atlas.settings.sources import TableFile
from tests.helpers import WOMEN, notices_text, women

ODD_CELLS = [
    *[
        "007",
        "00",
        "-0",
        "+7",
        "-9",
        "1.000",
        "1.234",
        "1e3",
        "0x1F",
        "0xFFFFF",
        "0b1",
        "1_0",
        "²",
        "٣",
    ],
    *["9" * 20, "", " ", " 7 ", "\xa07", "7\u200b", "\ufeff7", "NA", "null", "x", "é", "\0"],
    *['"1,5"', '"7"', '""', ' "7"', '"a""b"', '5"', '"open', '"two\nlines"', '"7"x', "1,5", "7\r"],
]
ODD_LINES = ["", ",,,", " , , ,", "a,b,c,d", "Sumber: BPS", "Note: x,y,z,w", "7", "7,,,", "1,2"]
ODD_LINES += ["1,2,3,4,5", "1,2,3,4,", "(1),(2),(3),(4)", ",,," + "long " * 20, "#1,2,3,4"]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text_rows, "BLOCK_CHARACTERS", 150)
    monkeypatch.setattr(text_rows, "FEW_CHARACTERS", 20)
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)


def _text(cell):
    return "" if cell is None else str(cell)


def _cells_and_notices(path, header, in_blocks):
    rows, notices = [], []
    try:
        pieces = text_rows.read_rows("f", path, "utf-8", ",", header if in_blocks else None)
        for piece in body_rows("f", pieces, header, notices):
            if isinstance(piece, Block):
                cells = [list(map(_text, row.values())) for row in piece.cells.to_pylist()]
                rows += enumerate(cells, piece.first_row)
            else:
                rows.append(piece)
    except Refusal as refusal:
        return str(refusal)
    return rows, notices


@pytest.mark.parametrize("ending", ["\n", "\r\n", ",\n"])
def test_blocks_hold_what_rows_do(tmp_path, small_blocks, ending):
    draw, path = random.Random(1), tmp_path / "s.csv"
    header = find_header("f", [(1, list("abcd")), (2, list("1234"))])
    oddities = [*(f"1,{cell},3,4" for cell in ODD_CELLS), *ODD_LINES]
    oddities += [line for cell in ODD_CELLS for line in (f"{cell},2,3,4", f"1,2,3,{cell}")]
    for oddity in oddities:
        lines = ["a,b,c,d", *(f"{k},{k % 7},{k / 8},0" for k in range(50))]
        place = draw.randrange(20, 52)
        lines[place:place] = [*draw.choice([[], [], [""]]), oddity]
        path.write_bytes((ending.join(lines) + draw.choice(["", ending])).encode())
        by_rows = _cells_and_notices(path, header, in_blocks=False)
        assert _cells_and_notices(path, header, in_blocks=True) == by_rows, oddity


def test_titles_and_notes_leave_the_rest_in_blocks(put, tmp_path, small_blocks):
    lines = women(count=400).to_csv(index=False).splitlines()
    lines = ["Table 1", "", *lines[:200], "Note: x", *lines[200:], "", "Prepared by the team"]
    path = tmp_path / put("\n".join(lines))
    table = open_table(path, TableFile(file=path.name))
    pieces = text_rows.read_rows("f", path, "utf-8", ",", table.header)
    assert sum(not isinstance(piece, Block) for piece in pieces) < 15
    assert list(table.frame(["age"]).index) == [*range(4, 203), *range(204, 405)]
    assert "“Table 1”, “Note: x”" in str(table.notices[0])


def test_the_working_copy_keeps_every_spelling(tmp_path, monkeypatch):
    monkeypatch.setattr(text_rows, "BLOCK_CHARACTERS", 3000)
    monkeypatch.setattr(working_copy, "_BATCH_CELLS", 0)
    monkeypatch.setattr(working_copy, "_LEAST_BATCH_ROWS", 40)
    late = ["007", "00", "-0", "+7", "1.000", "1e3", "0x1F", "1_0", "1,5", "٣", "9" * 20, "x", "0"]
    cells = pd.DataFrame("7", range(1300), [f"v{k}" for k in range(len(late))])
    for position, cell in enumerate(late):
        cells.iloc[100 * position + 90, position] = cell
    cells.to_csv(tmp_path / "s.csv", index=False)
    table = open_table(tmp_path / "s.csv", TableFile(file="s.csv"))
    assert table.frame(table.columns).to_numpy().tolist() == cells.to_numpy().tolist()


@pytest.fixture
def run_with_late_weight(run, monkeypatch):
    """Whole weights, and then one other in row 1402, beyond the rows that are sampled."""
    monkeypatch.setattr(text_rows, "BLOCK_CHARACTERS", 5000)
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    monkeypatch.setattr(working_copy, "_BATCH_CELLS", 0)
    monkeypatch.setattr(working_copy, "_LEAST_BATCH_ROWS", 100)

    def go(cell, **options):
        sample = women().assign(weight="150")
        sample.loc[1400, "weight"] = cell
        return run(sample, "women", WOMEN, options)

    return go


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "options", "value"),
    [("007", {}, 7), ("1,5", {}, 1.5), ("1e3", {}, 1000), ("1.234", {"decimal": ","}, 1234)],
)
def test_a_late_spelling_gives_its_number(run, run_with_late_weight, cell, options, value):
    sample = women().assign(weight=150.0)
    sample.loc[1400, "weight"] = value
    found = run_with_late_weight(cell, **options)
    pd.testing.assert_frame_equal(found.table, run(sample, "women", WOMEN).table)


@pytest.mark.parametrize("cell", ["1.234", "1.000", "0x1F", "heavy", "", "-"])
def test_a_late_doubt_names_its_row(run_with_late_weight, cell):
    with pytest.raises(AmbiguousFile if "." in cell else Refusal, match="row 1402"):
        run_with_late_weight(cell)


def test_a_late_weight_of_zero_is_told_of(run_with_late_weight):
    assert "(row 1402)" in notices_text(run_with_late_weight("0"))
