from tests.surveys.simulated import as_spss, bali


def test_from_three_yearly_files_to_a_map_of_change_and_a_districts_trend(server, visit, tmp_path):
    analyst = visit(server, "data")
    for box, year in (("survey", 2020), ("round", 2021), ("round", 2022)):
        analyst.upload(box, tmp_path / as_spss(bali(year), tmp_path / f"kor_{year}.sav"))
    analyst.go("Map").choose("Show", "Change since")
    assert "Clearly fell" in analyst.text() and analyst.errors() == []

    analyst.go("Trends").choose("Area", "Tabanan").choose("Projection", "Project to 2025")
    assert "to 2020–2022" in analyst.text()
    analyst.expect_in_legends("Tabanan", "Bali", "Direct", "Replacement (2.1)", "Projection")

    analyst.go("Ages and groups").choose("Areas", "Badung").expect_charts(4)
    analyst.expect_in_legends("Tabanan", "Badung", "Bali")
