import io
import json
from xml.etree import ElementTree

import docx
import geopandas
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from fertility_atlas import i18n
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.export import output_files, printed_maps
from fertility_atlas.figures import style
from fertility_atlas.files.locations import files_by_name, sha256
from fertility_atlas.pipeline.runner import Runner
from tests.covariates.test_auxiliary import squares
from tests.helpers import WOMEN, notices_text, women

NAMES = ["=1+1", "<img src=x onerror=alert(1)>", "$x^2$ & {count}", "@SUM(A1)"]


def every_file(result):
    return {name: make() for name, make in output_files.outputs(result).items()}


@pytest.mark.slow
def test_a_users_text_stays_text_and_numbers_stay_numbers(run, put, tmp_path):
    squares().assign(label=NAMES).to_file(tmp_path / "b.geojson")
    survey = pd.DataFrame(
        {"area": [1, 2, 3, 4], "estimate": [-1.5, 2.5, 9, 4], "se": 0.5, "=x": [1, 2, 4, 3]}
    )
    result = run(
        survey,
        "area_estimates",
        "area estimate se",
        model={"estimator": "auto", "covariates": "=x"},
        indicator="other",
        title="</title><b>$t$",
        geography="b.geojson",
        boundaries={"key": "key", "name": "label"},
    )
    files = every_file(result)
    table = pd.read_csv(io.BytesIO(files["estimates.csv"]))
    assert list(table["name"]) == ["'=1+1", *NAMES[1:3], "'@SUM(A1)"]
    assert table["direct"][0] == -1.5
    assert files["auxiliary.csv"].startswith(b"area,'=x")

    book = openpyxl.load_workbook(io.BytesIO(files["estimates.xlsx"]))
    cells = {cell.value: cell.data_type for sheet in book for row in sheet for cell in row}
    assert [cells[value] for value in (*NAMES, -1.5)] == ["s", "s", "s", "s", "n"]
    assert "f" not in cells.values()

    report = files["report.html"].decode()
    assert "&lt;img src=x" in report
    assert "<img src=x" not in report
    assert "<b>$t$" not in report
    assert ElementTree.fromstring(files["map.svg"]).tag.endswith("svg")
    word = docx.Document(io.BytesIO(files["report.docx"]))
    assert word.paragraphs[0].text.endswith("</title><b>$t$")
    assert set(NAMES) <= {cell.text for row in word.tables[-1].rows for cell in row.cells}
    for name in ("estimates.gpkg", "estimates.geojson"):
        layer = geopandas.read_file(tmp_path / put(files[name], name))
        assert list(layer["name"]) == NAMES
        assert list(layer["estimate"]) == pytest.approx(list(result.table["estimate"]))
        assert list(layer.bounds["minx"]) == [30, 31, 32, 33]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "language"),
    [
        ("ntt", "en"),
        ("history", "id"),
        ("marital", "en"),
        ("roster", "id"),
        ("quadratic_spline", "en"),
    ],
)
def test_every_export_of_an_example(key, language):
    example = EXAMPLES[key]
    with i18n.speaking(language):
        files = every_file(Runner(files_by_name(example.files())).run(example.analysis))
        simulated = i18n._("Simulated data")
    report, title = (
        files["report.html"].decode(),
        openpyxl.load_workbook(io.BytesIO(files["estimates.xlsx"])).active["A1"].value,
    )
    assert all(sha256(path) in report for path in example.files().values())
    assert "http" not in report.replace("http-equiv", "").split("base64")[0]
    labelled = [
        simulated in report,
        simulated in title,
        b",simulated\n" in files["estimates.csv"],
        json.loads(files["model.json"])["simulated"],
    ]
    assert labelled == [example.analysis.simulated] * 4


def test_each_district_is_printed_in_its_categorys_colour(run_ntt, ntt):
    result = run_ntt(ntt, model={"estimator": "direct"})
    colours = style.class_colours(result.classes)
    picture = Image.open(io.BytesIO(printed_maps.map_picture(result, "png"))).convert("RGB")
    pixels = {
        "#{:02x}{:02x}{:02x}".format(*colour): count for count, colour in picture.getcolors(10**6)
    }
    assert picture.width > 2000
    assert pixels[colours[2]] > pixels[colours[3]] > pixels[colours[4]] > 3 * pixels[colours[0]]


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["direct", "fay_herriot", "poisson_gamma"])
def test_a_suppressed_figure_is_in_no_export(run, estimator):
    sample = women(areas="abcdef")
    sample = sample[(sample["area"] != "a") | (sample.index < 500)]
    shown, result = (
        run(
            sample,
            "women",
            WOMEN,
            model={"estimator": estimator},
            indicator="gfr",
            report={"suppress_below": least},
        )
        for least in (0, 100)
    )
    row = result.table.loc["a"]
    assert row[["direct", "direct_se", "gamma", "synthetic"]].isna().all()
    assert pd.isna(row["estimate"]) == (estimator == "direct")
    assert "suppressed" in row["flags"]
    assert result.table["direct"][1:].equals(shown.table["direct"][1:])
    files = every_file(result)
    assert b"\na," not in files["age_rates.csv"]
    assert f">{shown.table['direct']['a']:.1f}<" not in files["report.html"].decode()


def test_suppression_does_not_tell_that_an_area_had_no_births(run):
    counts = "area,births,exposure\nSecret,0,5\nb,0,400\nc,9,300\n"
    result = run(
        counts,
        "area_counts",
        "area births exposure",
        indicator="afr",
        report={"suppress_below": 25},
    )
    assert list(result.table["status"]) == [
        "sampled" if area != "b" else "no_events" for area in result.table.index
    ]
    assert "Secret" not in notices_text(result)


@pytest.mark.slow
def test_the_tables_are_written_when_suppression_hides_every_yearly_rate():
    example = EXAMPLES["roster"]
    runner = Runner(files_by_name(example.files()))
    assert "yearly_rates.csv" in output_files.outputs(runner.run(example.analysis), True)
    hidden = runner.run(example.analysis.edited({("report", "suppress_below"): 1_000_000}))
    files = output_files.outputs(hidden, tables_only=True)
    assert "yearly_rates.csv" not in files
    assert len(pd.read_csv(io.BytesIO(files["estimates.csv"]()))) == len(hidden.table)
