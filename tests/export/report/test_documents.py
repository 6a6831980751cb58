"""The two reports and the profiles, read back with other software."""

import html
import io
import re
import shutil
import subprocess

import docx
import pytest

from estimators.notices import Refusal
from fertility_atlas.export import output_files
from fertility_atlas.files.locations import in_folder
from fertility_atlas.files.opened_files import watcher
from fertility_atlas.i18n import say, speaking
from fertility_atlas.pipeline.runner import Runner
from tests.helpers import WOMEN, unavailable, women

AREAS = ["5301", "5302", "5303", "5101", "5102", "5103"]


@pytest.fixture
def result(run):
    return run(
        women(areas=AREAS),
        "women",
        WOMEN,
        {"codes": "bps"},
        {"estimator": "fay_herriot"},
        geography="indonesia",
    )


@pytest.mark.slow
def test_word_and_html_have_the_same_content_and_keep_to_a_province(result):
    files = output_files.outputs(result, province="bali")
    page, word = files["report.html"]().decode(), docx.Document(io.BytesIO(files["report.docx"]()))
    headings = [
        paragraph.text for paragraph in word.paragraphs if paragraph.style.name == "Heading 1"
    ]
    assert headings == re.findall("<h2>(.*?)</h2>", page)
    assert headings[:3] == ["Findings", "Map", "Where to look first"]
    assert {"Women and births by age", "Estimates and covariates"} < set(headings)
    assert len(word.inline_shapes) == page.count("<img")
    tables = [table for table in word.tables if table.style and table.style.name != "Normal Table"]
    cells = [cell.text for table in tables for row in table.rows for cell in row.cells]
    assert cells == list(map(html.unescape, re.findall("<t[hd] [^>]*>(.*?)</t[hd]>", page)))
    assert "Tabanan" in cells
    assert "Sumba Timur" not in cells


def test_an_unknown_province_is_refused_with_the_known_ones(result):
    with pytest.raises(Refusal, match="Bali, Nusa Tenggara Timur"):
        output_files.outputs(result, province="Jambi")


@pytest.mark.slow
def test_each_district_has_an_a4_page_with_its_own_tfr_and_afr(result, tmp_path):
    if not shutil.which("pdftotext"):
        unavailable("no pdftotext: install poppler-utils")
    runner = Runner(in_folder(tmp_path))
    content = output_files.outputs(result, True, "Bali", runner)["profiles.pdf"]()
    text = subprocess.run(["pdftotext", "-", "-"], input=content, capture_output=True, check=True)
    pages = [" ".join(page.split()) for page in text.stdout.decode().split("\f")[:-1]]
    adolescent = runner.run(result.analysis.edited({("indicator",): "afr"})).table
    for page, area in zip(pages, ["5101", "5102", "5103"], strict=True):
        assert page.startswith(result.table["name"][area])
        for table, digits in ((result.table, 2), (adolescent, 1)):
            figures = table.loc[area, ["estimate", "lower", "upper"]]
            assert "{} ({}–{})".format(*(f"{figure:.{digits}f}" for figure in figures)) in page
    assert len(re.findall(rb"/MediaBox \[ 0 0 595\.2\d* 841\.8\d* \]", content)) == 3


@pytest.mark.slow
def test_a_report_says_how_far_it_is_and_is_made_once_for_each_place_and_language(result, tmp_path):
    runner = Runner(in_folder(tmp_path))

    def content_and_steps(name, province=None):
        steps = []
        token = watcher.set(lambda doing, _share: steps.append(say(doing).split(",")[0]))
        content = output_files.outputs(result, province=province, runner=runner)[name]()
        watcher.reset(token)
        return content, steps

    page, steps = content_and_steps("report.html")
    assert steps.index("Testing the model on unseen data") < steps.index("Writing the report")
    assert content_and_steps("report.html") == (page, [])
    assert content_and_steps("report.docx")[1] == []
    assert b"Sumba Timur" in page
    assert b"Sumba Timur" not in content_and_steps("report.html", "Bali")[0]
    with speaking("id"):
        assert b"Annex for the statistician" not in content_and_steps("report.html", "Bali")[0]
