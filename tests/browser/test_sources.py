import pandas as pd

from tests.ui.sources import GAP, OFFICIAL, REGISTER, SURVEY, table


def test_from_three_sources_to_a_map_of_the_registers_gaps(server, visit, tmp_path, put):
    analyst = visit(server, "data")
    for box, name in (("survey", SURVEY), ("round", OFFICIAL), ("round", REGISTER)):
        analyst.upload(box, tmp_path / put(table(name), name))
    analyst.expect_in_legends("Model", SURVEY, OFFICIAL, REGISTER)
    analyst.choose("Which source sets the level?", OFFICIAL)
    assert "Sets the level. Each figure may be a few percent off" in analyst.text()

    analyst.go("Map").choose("Show", "Completeness").choose("Year", "2019")
    assert "Share of births registered, 2019" in analyst.text()
    assert "least complete in Karang Asem" in analyst.text() and analyst.errors() == []
    rows = pd.read_csv(
        analyst.download("the register's completeness", tmp_path), dtype={"area": str}
    )
    assert (len(rows), rows["area"][rows["estimate"].idxmin()]) == (27, GAP)
