"""Files as a survey programme hands them out, put in the page's boxes with nothing typed."""

import gzip

import pandas as pd
from pytest import approx

from tests.helpers import HISTORY
from tests.surveys.simulated import (
    DISTRICTS,
    census,
    dhs,
    district_map,
    fixed_width,
    gps,
    zipped_shapefile,
)


def test_a_dhs_its_gps_file_and_boundaries_become_a_district_map(server, visit, tmp_path, put, run):
    women = dhs(count=2400).assign(v000="XX7", v024=lambda rows: (rows["v021"] > 12) + 1)
    women.to_stata(tmp_path / "XXIR71FL.DTA", write_index=False)
    points = tmp_path / zipped_shapefile(gps(), tmp_path)
    boundaries = put(district_map(districts=DISTRICTS | {"Elder": "East"}), "districts.geojson")

    analyst = visit(server, "data").upload("survey", tmp_path / "XXIR71FL.DTA")
    assert "A DHS names regions, but no districts" in analyst.text()
    analyst.upload("survey", points)
    assert "need a map" in analyst.text()
    analyst.upload("districts", tmp_path / boundaries)
    assert analyst.errors() == []
    assert "placed 24 clusters in 4 areas" in analyst.text()

    analyst.go("Map").expect_charts(1)
    mapped = pd.read_csv(analyst.download("Download the estimates", tmp_path), index_col="name")
    district = (women["v021"] - 1) // 6
    by_hand = run(women.assign(area=district), "birth_history", HISTORY).table
    assert list(mapped["direct"][list(DISTRICTS)]) == approx(list(by_hand["direct"]))
    assert mapped["estimate"]["Elder"] > 0  # it has no cluster


def test_an_ipums_extract_asks_for_its_codebook(server, visit, tmp_path, put):
    lines, codebook = fixed_width(census())
    data = tmp_path / put(gzip.compress(lines.encode()), "extract_00001.dat.gz")
    analyst = visit(server, "data").upload("survey", data)
    assert "To run this analysis, upload: extract_00001.xml" in analyst.text()
    analyst.upload("missing", tmp_path / put(codebook, "extract_00001.xml"))
    assert (analyst.errors(), "IPUMS 2010" in analyst.text()) == ([], True)


def test_another_country_of_a_stacked_file_may_be_chosen(server, visit, tmp_path, put):
    both = pd.concat([dhs(1).assign(v000="AA7"), dhs(2, 500).assign(v000="BB7")])
    analyst = visit(server, "data").upload("survey", tmp_path / put(both, "stacked.csv"))
    assert "600 women" in analyst.text()
    analyst.click("Change how it is read").choose("Country", "BB")
    assert "500 women" in analyst.text()
    assert (analyst.errors(), "only BB was read" in analyst.text()) == ([], True)
    analyst.choose("Country", "All, side by side")
    assert (analyst.errors(), "1,100 women aged 15-49 in 2 areas" in analyst.text()) == ([], True)
