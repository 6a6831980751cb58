import shutil

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import fertility_atlas
from fertility_atlas.cli import main
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.ui.page_frame import PAGES
from geodata import indonesia
from tests.browser.driver import serving
from tests.covariates.test_auxiliary import SURVEY, VILLAGES, squares
from tests.surveys.simulated import as_spss, bali, dhs, mics


def test_from_uploads_to_estimates_that_equal_the_command_lines(server, visit, tmp_path):
    survey, auxiliary = (
        shutil.copy(path, tmp_path) for path in EXAMPLES["survey"].files().values()
    )
    analyst = visit(server)
    assert "in Sumba Barat Daya" in analyst.text()
    analyst.go("Data").upload("survey", survey).upload("auxiliary", auxiliary)
    assert "in 514 districts" in analyst.text()
    analyst.go("Model").click("Fay-Herriot").choose("Covariates", "latitude").choose(
        "Selection of covariates", "Backward"
    )
    assert "of 19 covariates" in analyst.text()
    for page, charts in (("Compare", 5), ("Diagnostics", 6), ("Map", 1)):
        analyst.go(page).expect_charts(charts)
    downloaded = pd.read_csv(analyst.download("Download the estimates", tmp_path))
    settings = analyst.go("Export").download("analysis.toml", tmp_path)
    assert 'estimator = "fay_herriot"' in settings.read_text()
    assert main(["run", str(settings), "--out", str(tmp_path / "out"), "--tables-only"]) == 0
    pd.testing.assert_frame_equal(
        downloaded, pd.read_csv(tmp_path / "out/estimates.csv"), rtol=1e-7
    )


def test_a_deep_link_into_a_freshly_started_server(visit, tmp_path):
    with serving(tmp_path) as fresh:
        analyst = visit(fresh, "compare?lang=id")
        expect(
            analyst.main.get_by_role("heading", name="Apa yang diperoleh dari model?")
        ).to_be_visible()
        analyst.settle().expect_charts(6)
        assert "Sumba Barat Daya" in analyst.go("Peta").text()


def test_a_susenas_file_and_a_national_table_need_nothing_typed(server, visit, tmp_path, put):
    names = indonesia.districts().areas["name"]
    table = "Wilayah,Lama sekolah (tahun)\n,2024\n" + "".join(
        f"{name},{8 + k % 7 / 4}\n" for k, name in enumerate(names)
    )
    analyst = visit(server, "data").upload(
        "survey", tmp_path / as_spss(bali(), tmp_path / "kor.sav")
    )
    women = len(bali().query("R405 == 2 and 15 <= R407 < 50"))
    assert f"SUSENAS 2020: {women:,} women aged 15-49 in 9 districts" in analyst.text()
    assert "What is a row?" not in analyst.text()
    analyst.upload("auxiliary", tmp_path / put(table, "schooling.csv"))
    assert "9 districts" in analyst.go("Map").text()
    assert "The AFR in Bali as a whole" in analyst.click("AFR").text()
    assert "Lama sekolah" in analyst.go("Model").text()


def test_mics_asks_for_its_births_and_a_second_round_may_be_removed(server, visit, tmp_path):
    wm, bh = (
        tmp_path / as_spss(table, tmp_path / name)
        for table, name in zip(mics(dhs()), ("wm.sav", "bh.sav"), strict=True)
    )
    analyst = visit(server, "data").upload("survey", bh)
    assert "a row for each birth" in analyst.errors()[0]
    analyst.upload("survey", wm).upload("births", bh)
    assert (analyst.errors(), "MICS 2016: 600 women" in analyst.text()) == ([], True)
    analyst.upload("round", wm).upload("rounds-0-births", bh)
    assert "the same data given twice" in analyst.text()
    assert "given twice" not in analyst.click("Remove wm (2).sav").text()
    assert analyst.errors() == []


def test_from_a_stata_birth_history_to_an_afr_map_of_all_districts(server, visit, tmp_path):
    files = EXAMPLES["history"].files()
    analyst = visit(server, "data").upload("survey", files["simulated_birth_histories.dta"])
    analyst.click("Change how it is read").click(
        "If the survey has no district column: add its GPS file, or a table of clusters"
    ).upload("clusters", files["simulated_clusters.csv"])
    analyst.go("Model").choose("Indicator", "Adolescent").click("Keep this fit to compare").click(
        "Poisson-Gamma"
    )
    analyst.go("Compare").expect_charts(6)  # with the kept fit beside it
    text = analyst.go("Map").text()
    assert all(
        words in text
        for words in (
            "of 514 districts",
            "Not sampled",
            "Simulated data",
        )
    )
    table = pd.read_csv(analyst.download("Download the estimates", tmp_path))
    assert (len(table), (table["lower"] > 0).all(), table["status"].nunique()) == (514, True, 3)
    analyst.click("Bands and target").type("Limits of the bands", "20; 40")
    assert "20 to 40" in analyst.text()
    assert (
        "Clearly above"
        in analyst.choose("Show", "Above or below the threshold of 30 per 1,000").text()
    )


def test_bad_input_is_explained_and_mended_on_the_page(server, visit, tmp_path, put, ntt):
    analyst = visit(server, "data").upload(
        "survey",
        tmp_path / put(ntt.replace({"Sumba Tengah": "Sumba"}).assign(rse=ntt["rse"] / 100)),
    )
    assert "did you mean 5316 Sumba Tengah" in analyst.errors()[0]
    assert "fractions" in analyst.click("Accept 5316 Sumba Tengah").errors()[0]
    assert analyst.click("Fraction").errors() == []
    assert (
        "empty.csv is empty"
        in analyst.upload("auxiliary", tmp_path / put(b"", "empty.csv")).errors()[0]
    )
    analyst.upload("auxiliary", tmp_path / put(VILLAGES, "villages.csv")).type(
        "Name", "clinic"
    ).choose("Kind", "Mean")
    analyst.choose("Column", "km").click("Add this covariate")
    assert "the value 99.9 in 1 row looks like a code" in analyst.text()
    assert "“clinic” is missing for 19 areas" in analyst.go("Map").errors()[0]
    analyst.go("Data").click("Remove this file")
    analyst.go("Map").expect_charts(1)


def test_own_boundaries_whose_names_stay_text(server, visit, tmp_path, put):
    name = "<b>x</b> **y** $z$ :smile: :red[a] [l](http://127.0.0.1)"
    squares().assign(label=["West", "Middle", "East", name]).to_crs(32736).to_file(
        tmp_path / "b.gpkg"
    )
    analyst = (
        visit(server, "data")
        .upload("boundaries", tmp_path / "b.gpkg")
        .upload("survey", tmp_path / put(SURVEY))
    )
    assert f"in {name}, at" in analyst.go("Map").text()
    analyst.expect_charts(1)


def test_the_demography_pages(server, visit):
    analyst = visit(server, "early_ages").click("How it was worked out, with plots")
    assert all(rate in analyst.text() for rate in ("0.079", "0.156", "0.272", "Lexis diagram"))
    analyst.main.get_by_role("radiogroup", name="Method").get_by_text("Quadratic spline").click()
    for parameter in ("Peak rate", "Starting age", "Age at the peak", "Age at half"):
        analyst.settle().type(parameter, "")
    assert "0.865" in analyst.text()
    analyst.go("Ages and groups").click("Open the example").choose("Fitting method", "Poisson")
    assert "Spacing: " in analyst.expect_charts(3).text()
    analyst.go("Data").choose("Or open an example", "Simulated census").go("Ages 10-14")
    analyst.click("How it was worked out, with plots")
    analyst.main.get_by_role("radiogroup", name="Method").get_by_text("Own-children").click()
    assert "Whipple's index" in analyst.settle().expect_charts(5).text()


def test_save_reopen_and_switch_language(server, visit, tmp_path):
    first = (
        visit(server, "data")
        .choose("Or open an example", "Simulated demographic")
        .go("Model")
        .click("Fay-Herriot")
    )
    first.choose("Fitted by", "the method of moments").click("Bahasa Indonesia")
    expect(first.main.get_by_role("radio", name="Fay-Herriot", exact=True)).to_be_checked()
    assert "diduga dengan metode momen" in first.text()
    before = pd.read_csv(first.go("Ekspor").download("Estimasi (CSV)", tmp_path))
    assert '<html lang="id">' in first.download("Laporan (HTML)", tmp_path).read_text(
        encoding="utf-8"
    )
    saved = first.download("Simpan analisis", tmp_path)

    second = visit(server, "data").upload("saved", saved)
    assert "saved without its microdata" in second.text()
    pd.testing.assert_frame_equal(
        pd.read_csv(second.go("Map").download("Download the estimates", tmp_path)), before
    )
    assert list(fertility_atlas.run(saved)["estimate"]) == pytest.approx(list(before["estimate"]))


def test_a_control_on_two_pages_shows_its_value_on_both(server, visit):
    analyst = visit(server).choose("Show", "Finer scale").click("Bahasa Indonesia")
    for title in ("Ekspor", "Peta", "Ekspor"):
        page = analyst.go(title).main
        assert page.get_by_role("radio", name="Bahasa Indonesia").is_checked()
        assert (
            page.get_by_role("combobox", name="Tampilkan", exact=True).input_value()
            == "Skala lebih rinci"
        )
    assert "What do I take" in analyst.click("English").text()


def test_no_page_has_a_serious_accessibility_fault(server, visit):
    analyst, faults = visit(server), []
    for title in PAGES.values():
        violations = Axe().run(analyst.go(title).page).response["violations"]
        faults += [
            (title, violation["id"], node["html"][:200])
            for violation in violations
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"]
        ]
    assert faults == []
