"""The brief that opens the report: what it says, and that it prints on two pages."""

import io
import re
import shutil
import subprocess
import tomllib
from contextlib import contextmanager
from dataclasses import replace
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest

from estimators.notices import warning
from fertility_atlas import i18n
from fertility_atlas.export import output_files, provenance, workbook
from fertility_atlas.export.report import annex_tables, as_html, as_word, brief_pictures, contents
from fertility_atlas.export.report.brief import brief
from fertility_atlas.export.report.parts import Annex, Brief, ReportDocument, Section
from fertility_atlas.figures.maps import regions
from fertility_atlas.figures.profiles.profile_page import profiles_of
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.figures.tables.readable_tables import PRIORITY
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.summaries import groups
from fertility_atlas.saved import atlas_file
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.text.months import months_covered
from tests.helpers import HISTORY, histories, unavailable

METHOD = re.compile(r"RSE|MSE|γ|covariate|posterior|variance|interval|\bmodel|\bdirect\b", re.I)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Simulated birth histories of Bali's nine districts."""
    survey = histories(count=3000)
    folder = tmp_path_factory.mktemp("brief")
    survey["area"] = np.array([*range(5101, 5109), 5171])[survey["v021"] % 9]
    survey["place"] = np.where(survey["v021"] % 2, "urban", "rural")
    survey.loc[survey["place"] == "urban", "b3_03"] = np.nan  # a third fewer births
    columns = HISTORY | {"residence": "place"}
    survey.to_csv(folder / "survey.csv", index=False)
    source = {"file": "survey.csv", "layout": "birth_history", "columns": columns, "codes": "bps"}
    runner = Runner(in_folder(folder))
    result = runner.run(validate_analysis({"survey": source, "simulated": True}, "analysis.toml"))
    return runner, result, profiles_of(runner, result).others


@contextmanager
def opened(page):
    from playwright.sync_api import Error, sync_playwright

    from tests.browser.driver import launch

    with sync_playwright() as playwright:
        try:
            tab = launch(playwright).new_page()
        except Error:
            unavailable("no Chromium")
        tab.set_content(page)
        yield tab


def brief_of(result, others=()):
    return brief(result, regions.find_region(result), others)


def in_doubt(result, *reasons):
    evidence = replace(result.problem.evidence, level_in_doubt=reasons)
    return replace(result, problem=replace(result.problem, evidence=evidence))


@pytest.mark.slow
def test_the_brief_has_both_rates_each_with_its_map_and_no_term_of_method(history):
    _, result, (other,) = history
    opening = brief_of(result, [other])
    findings, maps = opening.pages[0]
    assert opening.title == "Fertility: Bali, 2014–2016"
    assert opening.simulated.startswith("Simulated data")
    assert 3 <= len(findings.points) <= 5
    for indicator_result in (result, other):
        digits = {"tfr": 2, "afr": 1}[indicator_result.analysis.indicator]
        (rate,) = indicator_result.provinces["estimate"].dropna()
        assert (
            f"The {indicator_result.indicator.short} in Bali as a whole is {rate:.{digits}f} "
            in opening.words
        )
    assert sorted(picture.title for picture in maps.maps) == [
        "Adolescent fertility rate",
        "Total fertility rate",
    ]
    assert [section.title for section in opening.pages[1]] == [
        "Where to look first",
        "The trend",
        "Who has the births",
        "What the figures cannot show",
    ]
    assert "Women in rural areas have more children than women in urban areas" in opening.words
    assert not METHOD.search(f"{opening.title} {opening.subtitle} {opening.words}")


@pytest.mark.slow
def test_the_months_are_those_of_the_interviews_and_survive_a_save(history, tmp_path):
    runner, result, _ = history
    # The interviews are of August to November 2016, months 1400 to 1403 of the century.
    expected = "from August 2013 to October 2016: the 36 months before each interview."
    assert expected in brief_of(result).subtitle
    (tmp_path / "a.atlas").write_bytes(atlas_file.save(result.analysis, runner, False))
    with atlas_file.open_analysis(tmp_path / "a.atlas") as (analysis, reopened):
        assert expected in str(months_covered(reopened.run(analysis)))


@pytest.mark.slow
@pytest.mark.parametrize(("language", "doubts"), [("en", 0), ("id", 0), ("id", 3)])
def test_the_brief_prints_on_two_pages_with_any_doubt_on_the_first(history, language, doubts):
    if not shutil.which("pdftotext"):
        unavailable("no pdftotext: install poppler-utils")
    _, result, others = history
    reasons = [warning("Reason{k} " + "takes many words " * 15, k=k) for k in range(doubts)]
    with i18n.speaking(language):
        opening = brief_of(in_doubt(result, *reasons), others)
        report = ReportDocument(opening, Annex("ANNEX", "", []))
        page, document = (
            as_html.html(report).decode(),
            docx.Document(io.BytesIO(as_word.docx(report))),
        )
    with opened(page) as tab:
        printed = tab.pdf(prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", "-", "-"], input=printed, capture_output=True, check=True)
    first, second, third = (part.strip() for part in text.stdout.decode().split("\f")[:-1])
    assert all(f"Reason{k}" in first for k in range(doubts))
    assert second.startswith(opening.pages[1][0].title)
    assert third.startswith("ANNEX")
    breaks = [part.text for part in document.paragraphs if part.paragraph_format.page_break_before]
    assert breaks == [opening.pages[1][0].title, "ANNEX"]


@pytest.mark.slow
def test_the_annex_repeats_no_picture_or_finding_and_names_no_folder(run_ntt, ntt):
    result = run_ntt(ntt)
    moved = result.analysis.edited({("survey", "file"): "C:\\Users\\analyst\\survey.csv"})
    report = contents.report(replace(result, analysis=moved), regions.find_region(result))
    sections = [*report.brief.sections, *report.annex.sections]
    pictures = [picture for section in sections for picture in (*section.maps, *section.charts)]
    points = [point for section in sections for point in section.points]
    assert len({picture.title for picture in pictures}) == len(pictures)
    assert len(set(points)) == len(points)
    assert "Nusa Tenggara Timur" in report.brief.title
    page = re.sub("<img[^>]*>", "", as_html.html(report).decode())
    assert "survey.csv" in page
    assert "analyst" not in page


@pytest.mark.slow
def test_a_map_of_one_colour_is_left_out(run_ntt, ntt):
    def maps(target):
        result = run_ntt(ntt, model={"estimator": "direct"}, report={"target": target})
        sections = contents.report(result, regions.find_region(result)).annex.sections
        return [picture.title for section in sections for picture in section.maps]

    assert "Above or below the target (3.5)" in maps(3.5)
    assert not [title for title in maps(11) if title.startswith("Above")]


@pytest.mark.slow
def test_a_control_character_breaks_no_file(run_ntt, ntt):
    result = run_ntt(ntt, model={"estimator": "direct"}, title="a\x00b\x0bc", source="d\x1be")
    result.table["name"] += "\x01--"
    files = {name: make() for name, make in output_files.outputs(result).items()}
    assert ElementTree.fromstring(files["map.svg"]).tag.endswith("svg")
    assert "a b c" in docx.Document(io.BytesIO(files["report.docx"])).paragraphs[1].text
    assert not re.search(b"[\x00\x01\x0b\x1b]", files["report.html"])


@pytest.mark.slow
def test_the_annex_does_not_repeat_the_one_provinces_figure(run_ntt, ntt):
    result = run_ntt(ntt)
    report = contents.report(result, regions.find_region(result))
    assert "as a whole" in report.brief.words
    assert "Provinces" not in [section.title for section in report.annex.sections]
    assert not any("as a whole" in point for part in report.annex.sections for point in part.points)


def test_a_place_is_named_once_in_a_subtitle(run_ntt, ntt):
    result = run_ntt(ntt, model={"estimator": "direct"}, title="Survey of Kepulauan Riau")
    assert provenance.subject_in("Kepulauan Riau", result).startswith("Survey of")
    assert provenance.subject_in("Bali", result).startswith("Bali · Survey of")


@pytest.mark.slow
def test_the_workbook_has_the_rates_of_groups_csv(history):
    _, result, _ = history
    sheet = pd.read_excel(
        io.BytesIO(workbook.xlsx(result)), "Rates by group", header=1, engine="openpyxl"
    )
    assert list(sheet["Direct estimate"]) == pytest.approx(list(groups.rates(result)["estimate"]))
    assert set(sheet["Group"]) == {"Urban", "Rural"}
    assert sheet["Province"].iloc[0] == "Whole sample"


def test_the_settings_in_the_annex_are_short_and_say_the_same(run_ntt, ntt):
    model = {"estimator": "fay_herriot", "covariates": ["log_area", "city"]}
    result = run_ntt(ntt, model=model, title='a = [\n    "b",\n]', report={"target": 3})
    text = provenance.settings(result)
    assert 'covariates = ["log_area", "city"]' in text
    assert tomllib.loads(text) == tomllib.loads(result.analysis.to_toml())


@pytest.mark.slow
def test_the_widest_table_fits_the_page(history):
    _, result, _ = history
    table = result.table.assign(name="Bolaang Mongondow Selatan", expected_births=123_456)
    table["province"] = np.resize(["Kepulauan Bangka Belitung", "Nusa Tenggara Timur"], len(table))
    with i18n.speaking("id"):
        ranked = annex_tables.first_rows(
            result, readable_tables.estimates(replace(result, table=table), PRIORITY), 9
        )
        annex = Annex("", "", [Section("", tables=[ranked])])
        page = as_html.html(ReportDocument(Brief("", "", "", [], []), annex)).decode()
    assert len(ranked.frame.columns) == 9
    with opened(page) as tab:
        assert tab.locator(".table").evaluate("box => box.scrollWidth <= box.clientWidth")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fewest_ranked", "title"), [(7, "Where to look first"), (1000, "The trend")]
)
def test_the_threshold_is_explained_under_the_first_chart_that_shows_it(
    history, monkeypatch, fewest_ranked, title
):
    monkeypatch.setattr(brief_pictures, "FEWEST_RANKED", fewest_ranked)
    _, result, (other,) = history
    tfr, afr = sorted([result, other], key=lambda one: one.analysis.indicator != "tfr")
    _first_page, second_page = brief_of(tfr, [afr]).pages
    explaining = [part for part in second_page if "threshold of 30" in " ".join(part.notes)]
    assert [section.title for section in explaining] == [title]
