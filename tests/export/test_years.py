"""What the outputs and the map make of a model with several years."""

import io
import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fertility_atlas.export import output_files
from fertility_atlas.figures import drawing, style
from fertility_atlas.figures.chart_coordinates import visible_layers
from fertility_atlas.figures.charts import trends
from fertility_atlas.figures.maps import layers, regions
from fertility_atlas.figures.profiles.profile_page import profiles_of
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import from_toml
from tests.surveys.simulated import bali

AREAS = ["5101", "5102", "5103", "5104", "5105", "5106", "5107", "5108", "5171"]
RATES = dict(zip(range(15, 50, 5), (0.03, 0.11, 0.13, 0.1, 0.06, 0.02, 0.004), strict=True))
YEARLY = {"5101": 0.85, "5102": 1.15}  # the others stay as they are
ANALYSIS = """
[survey]
file = "counts.csv"
layout = "age_counts"
codes = "bps"

[survey.columns]
area = "area"
age = "age"
year = "year"
births = "births"
exposure = "exposure"
"""


@pytest.fixture(scope="module")
def four_years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    random = np.random.default_rng(1)
    rows = [
        (area, age, 2020 + year, women, random.poisson(women * rate * YEARLY.get(area, 1) ** year))
        for area in AREAS
        for women in [30 if area == "5171" else 8000]
        for age, rate in RATES.items()
        for year in range(4)
    ]
    table = pd.DataFrame(rows, columns=["area", "age", "year", "exposure", "births"])
    table.to_csv(folder / "counts.csv", index=False)
    (folder / "analysis.toml").write_text(ANALYSIS)
    result = Runner(in_folder(folder)).run(from_toml(ANALYSIS.encode(), "analysis.toml"))
    return SimpleNamespace(folder=folder, result=result)


def test_the_map_of_change_finds_who_fell_and_who_rose(four_years):
    result = four_years.result
    view = layers.offered_maps(result)["change"].make(
        layers.MapChoices(regions.find_region(result))
    )
    directions = view.panels[0].fill.map(view.labels.__getitem__)
    assert list(directions[["5101", "5102", "5171"]]) == ["Clearly fell", "Clearly rose", "Unclear"]
    assert view.title == "Change in TFR from 2020 to 2023"


def test_the_page_the_profile_and_the_brief_draw_the_series(four_years):
    result = four_years.result
    rows = result.tables["series"].query("indicator == 'tfr' and area == '5101'")
    for for_profile in (False, True):
        line, band, *_ = visible_layers(trends.area_trend(result, "5101", for_profile))
        assert (list(line.x), list(line.y)) == ([2020, 2021, 2022, 2023], list(rows["estimate"]))
        assert (list(band.lower), list(band.upper)) == (list(rows["lower"]), list(rows["upper"]))
    bali_now = result.provinces["estimate"].dropna().item()
    for chart in (trends.whole_trend(result, ["Bali"]), trends.observed_trend(result, None)):
        assert (chart.layers[0].name, chart.layers[0].y[-1]) == ("Bali", pytest.approx(bali_now))


def test_the_tables_agree_with_one_another(four_years):
    files = output_files.outputs(four_years.result, tables_only=True)
    estimates, series, ages, provinces = (
        pd.read_csv(io.BytesIO(files[f"{name}.csv"]()), index_col=0)
        for name in ("estimates", "series", "age_rates", "provinces")
    )
    last = series[(series["indicator"] == "tfr") & (series["year"] == 2023)]
    assert list(last["estimate"]) == pytest.approx(list(estimates["estimate"]))
    by_age = ages["estimate"].groupby(level=0).sum() * 5 / 1000
    assert list(by_age) == pytest.approx(list(estimates["estimate"]))
    assert ages.loc[5103].set_index("age")["estimate"][25] == pytest.approx(130, rel=0.05)
    assert list(provinces.index) == ["Bali"]
    model = json.loads(files["model.json"]())
    assert (model["years"], model["settings"]["survey"]["layout"]) == ([2023], "age_counts")
    book = openpyxl.load_workbook(
        io.BytesIO(output_files.outputs(four_years.result)["estimates.xlsx"]())
    )
    assert book["Every year"].max_row == 2 + 9 * 4


@pytest.mark.slow
def test_a_suppressed_districts_profile_has_no_direct_figure(put, tmp_path):
    runner, settings = (
        Runner(in_folder(tmp_path)),
        f'survey.file = "{put(bali(), "susenas_2020.csv")}"',
    )
    shown = runner.run(from_toml(settings.encode(), "analysis.toml"))
    women = shown.table["women"]
    hidden = runner.run(shown.analysis.edited({("report", "suppress_below"): int(women.min()) + 1}))

    def drawn(result):
        tiles = profiles_of(runner, result).tiles(women.idxmin())
        return {tile.title: style.DIRECT in drawing.svg(tile.drawing) for tile in tiles}

    assert sum(drawn(shown).values()) == 5  # two rates, two trends and the ages
    assert not any(drawn(hidden).values())
    assert set(drawn(shown)) - set(drawn(hidden)) == {"How the model reached its TFR"}


@pytest.mark.slow
def test_tables_only_loads_no_library_for_documents(four_years):
    script = (
        "import sys; from fertility_atlas import cli;"
        "assert cli.main(['run', 'analysis.toml', '--out', 'out', '--tables-only']) == 0;"
        "assert not {'matplotlib', 'docx', 'plotly', 'xlsxwriter', 'jinja2'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=four_years.folder, check=True)
    written = {path.name for path in (four_years.folder / "out").iterdir()}
    assert written >= {"series.csv", "provinces.csv", "age_rates.csv", "model.json"}
