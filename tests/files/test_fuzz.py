"""Whatever a file holds, the answer is a result or a refusal, and no row vanishes unannounced."""

import csv
import io
import json
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from estimators.notices import Refusal
from fertility_atlas.covariates.auxiliary import read_auxiliary
from fertility_atlas.covariates.candidates import guess_auxiliary_settings
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.files.grid.data_rows import body_rows
from fertility_atlas.files.grid.find_header import find_header
from fertility_atlas.files.parsing.ages import parse_age
from fertility_atlas.files.parsing.dates import parse_month, parse_year
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.places.boundaries.boundary_columns import guess_columns
from fertility_atlas.places.boundaries.boundary_files import as_geography, read_shapes
from fertility_atlas.settings.sources import Auxiliary, Boundaries
from geodata import indonesia
from geodata.geography import Geography
from geodata.names.matching import NameColumn, match_areas

AREAS = "Alor Kupang JAMBI Jambi Gorontalo Merauke Kota Kabupaten Jumlah 5301 53.01 96.04 5300 0"
VALUES = "1 2.5 1,234 1.234 - 2023 2024 (1) -1 99 1e400 ² ٣ tahun Sumber: nan"
WORDS = st.sampled_from([*AREAS.split(), *VALUES.split(), "", "", "/", "(", '"', "\n", "*"])
CELLS = WORDS | WORDS | st.tuples(WORDS, WORDS).map(" ".join) | st.text(max_size=6)
NUMERALS = st.text("0123456789²٣１.,-−/eE%+ '’:t", max_size=14) | st.text("019", min_size=300)
with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.slow
@settings(max_examples=300)
@example("1" + ",000" * 110)
@given(NUMERALS | CELLS)
def test_numbers_ages_and_dates(text):
    number, year = parse_number(text), parse_year(text)
    assert number is None or abs(number.read_with(",")) != float("inf")
    assert year is None or 1900 <= year < 2100
    assert (age := parse_age(text)) is None or len(age) == 2
    assert (month := parse_month(text)) is None or {month.day_first, month.month_first} != {None}


@given(
    st.lists(st.lists(CELLS.map(str.strip), max_size=4), max_size=8), st.none() | st.integers(1, 4)
)
def test_headers(grid, header_row):
    rows = list(enumerate(grid, 1))
    with suppress(Refusal):
        header = find_header("f", rows, header_row)
        assert len(set(header.names)) == len(header.positions) > 0
        widths = {len(cells) for _, cells in body_rows("f", rows, header, [])}
        assert widths <= {len(header.names)}


OWN = Geography(indonesia.districts().areas.loc["5301":"5371"], "")


@pytest.mark.slow
@given(
    st.lists(st.tuples(CELLS), min_size=1, max_size=6, unique=True)
    | st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=6, unique=True),
    st.lists(CELLS, min_size=6, max_size=6),
    st.sampled_from(["districts", "provinces", "own"]),
    st.sampled_from(["auto", "bps", "kemendagri"]),
    st.sampled_from(["declared", "headed", "none"]),
)
def test_area_labels(labels, names, level, scheme, claim):
    geography = OWN if level == "own" else getattr(indonesia, level)()
    column = NameColumn({label: [name] for label, name in zip(labels, names, strict=False)}, claim)
    matches = match_areas(labels, geography, name_columns=[column], scheme=scheme).matches
    assert len(matches) == len(labels)
    assert all((m.area in geography.areas.index) == (m.how in ("code", "name")) for m in matches)


@pytest.mark.slow
@with_files
@given(
    st.lists(st.sampled_from(["nama", "tahun", "x", "kode", ""]), min_size=2, max_size=2),
    st.lists(st.tuples(st.sampled_from(AREAS.split()) | CELLS, CELLS, CELLS), max_size=6),
    st.booleans(),
)
def test_whole_tables(tmp_path, heading, rows, mapped):
    text = io.StringIO()
    csv.writer(text).writerows([["wilayah", *heading], *rows])
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode())
    geography = indonesia.districts() if mapped else None
    try:
        table = open_table(tmp_path / "t.csv", Auxiliary(file="t.csv"))
        found = read_auxiliary(
            table,
            Auxiliary(file="t.csv", **guess_auxiliary_settings(table, geography)[0]),
            geography,
        )
    except Refusal as refusal:
        assert "damaged" not in str(refusal)
    else:
        assert found.frame.index.is_unique


SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
JSON = st.recursive(
    st.none() | st.integers(-2, 2) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)
FEATURES = st.fixed_dictionaries(
    {
        "geometry": st.just(SQUARE)
        | st.fixed_dictionaries({"type": st.just("Polygon"), "coordinates": JSON})
        | JSON,
        "properties": st.dictionaries(st.sampled_from(["CC_2", "NAME_2"]), JSON) | JSON,
    }
)


@with_files
@given(st.lists(FEATURES, max_size=3))
def test_boundaries(tmp_path, features):
    square = {"geometry": SQUARE}
    (tmp_path / "b.json").write_text(json.dumps({"features": [*features, square]}))
    with suppress(Refusal):
        shapes = read_shapes("b.json", tmp_path / "b.json", Boundaries())
        geography, _ = as_geography(shapes, Boundaries(**guess_columns(shapes.attributes)))
        assert geography.areas.index.is_unique
