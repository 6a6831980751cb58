"""Several sources, official figures alone, and a level in doubt, on every page and in print."""

import html
import io
import re
from dataclasses import replace

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from fertility_atlas.export import output_files, printed_maps, profiles_pdf
from fertility_atlas.figures.chart_coordinates import visible_layers
from fertility_atlas.figures.charts import sources as source_figures
from fertility_atlas.figures.charts import trends as trend_figures
from fertility_atlas.figures.drawing import Inset
from fertility_atlas.figures.maps import layers, regions, registers
from fertility_atlas.figures.maps.map_description import NO_ESTIMATE
from fertility_atlas.figures.profiles.profile_page import Profiles
from fertility_atlas.figures.screen import markup, priority_list
from fertility_atlas.results.summaries import sources
from fertility_atlas.text.trends import why_none_stalls
from fertility_atlas.ui import focus, page_frame, show
from tests.ui.sources import FEW_YOUNG, GAP, OFFICIAL, REGISTER, SURVEY, opened, table
from tests.ui.test_pages import open_page, visit

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def three_sources():
    workspace = opened(SURVEY, REGISTER, OFFICIAL)
    workspace.runner.run(workspace.analysis)
    return workspace


@pytest.fixture
def workspace(three_sources):
    return three_sources.copy()


def result_of(workspace):
    return workspace.runner.run(workspace.analysis)


def text_of(app):
    parts = (*app.markdown, *app.caption, *app.info, *app.warning)
    return " ".join(part.value for part in parts).replace("\\", "").replace("\u2060", "")


def words_of(drawing):
    parts = [words_of(item.drawing) for item in drawing.items if isinstance(item, Inset)]
    return " ".join(filter(None, [drawing.words, *parts]))


def box(app, label):
    (selectbox,) = (select for select in app.selectbox if select.label == show.plain(label))
    return selectbox


def test_the_reference_marks_one_source_and_moves_the_level(workspace):
    app = visit(workspace, ["data"])
    assert "It may miss births" in text_of(app) and "Sets the level, and" in text_of(app)
    before = sources.overall_series(result_of(workspace)).set_index("year")["estimate"]
    for source, marks in (("/official", [False, False, True]), ("/counts", [False, True, False])):
        box(app, "Which source sets the level?").set_value(source).run()
        assert [survey.reference for survey in workspace.analysis.surveys.values()] == marks
    assert "so it is taken as complete" in text_of(app)
    after = sources.overall_series(result_of(workspace)).set_index("year")["estimate"]
    assert after[2020] < before[2020]
    box(app, "Which source sets the level?").set_value("").run()
    assert not any(survey.reference for survey in workspace.analysis.surveys.values())


def test_a_refused_fit_leaves_the_data_page_whole_and_can_be_mended_there(workspace):
    workspace.edit({("survey", "reference"): True, ("rounds", 0, "reference"): True})
    app = open_page(workspace, "data")
    assert "Only one source can set the level" in app.error[0].value
    assert "Title and source" in [header.value for header in app.header]
    box(app, "Which source sets the level?").set_value("susenas/roster").run()
    assert not app.error and len(workspace.analysis.surveys) == 3


def test_the_chart_has_each_sources_own_rate(workspace):
    drawn = {
        layer.name: layer
        for layer in visible_layers(source_figures.rates_by_year(result_of(workspace)))
    }
    assert {"Model", "95% interval", SURVEY, OFFICIAL, REGISTER} == set(drawn)
    sums = table(REGISTER).groupby(["year", "age"])[["births", "women"]].sum()
    registered = 5 * (sums["births"] / sums["women"]).groupby("year").sum()
    assert list(drawn[REGISTER].x) == [2018, 2019, 2020]
    assert list(drawn[REGISTER].y) == approx(registered.to_numpy())


def test_the_map_of_completeness_finds_the_gap_and_follows_the_year(workspace):
    shown = {}
    for year in (2018, 2020, 2025):
        focus._set_year(workspace, year)
        result = result_of(workspace)
        region = regions.find_region(result)
        shown[year] = layers.offered_maps(result)["completeness"].make(layers.MapChoices(region))
        assert shown[year].register.within(result, region).index[0] == GAP
    assert [view.title[-4:] for view in shown.values()] == ["2018", "2020", "2020"]
    assert ["its nearest" in view.note for view in shown.values()] == [False, False, True]
    gap = {year: view.register.rows.loc[GAP] for year, view in shown.items()}
    assert gap[2020]["lower"] < 0.5 < gap[2020]["upper"] < 1
    assert gap[2018]["estimate"] > gap[2020]["estimate"]
    card = markup.register_card(result, shown[2020].register, GAP, False)
    assert f">{gap[2020]['estimate']:.0%}<" in card and "Under 60%" in card
    assert GAP not in shown[2020].panels[0].marks.get("could_be_complete", [])


@pytest.mark.parametrize(
    ("share", "name"),
    [(0.594, "Under 60%"), (0.596, "60–74%"), (0.894, "75–89%"), (1.104, "90–"), (1.106, "Over")],
)
def test_a_printed_share_lies_in_its_class(workspace, share, name):
    rows = registers.in_view(result_of(workspace))["completeness"].rows.assign(estimate=share)
    position = registers.Completeness("", 2020, True, rows).classes.iloc[0]
    assert registers.class_names()[position].startswith(name)


def test_a_gap_that_may_be_chance_is_hatched_and_an_absent_area_is_grey(workspace):
    result = result_of(workspace)
    register = registers.in_view(result)["completeness"]
    rows = register.rows.drop("5101").assign(estimate=0.8, upper=0.99)
    rows.loc[GAP, "upper"] = 1.01
    register = replace(register, rows=rows)
    (panel,) = layers._completeness(
        result, register, layers.MapChoices(regions.find_region(result))
    ).panels
    assert list(panel.marks["could_be_complete"]) == [GAP]
    assert panel.fill["5101"] == NO_ESTIMATE
    assert "Not in the register" in markup.register_card(result, register, "5101", False)


def test_completeness_is_in_the_workbook_and_the_report(workspace):
    files = output_files.outputs(result_of(workspace))
    book = openpyxl.load_workbook(io.BytesIO(files["estimates.xlsx"]()))
    rows = list(book["Completeness of the register"].values)[2:]
    assert [row[6] for row in rows] == approx(
        100 * sources.completeness(result_of(workspace))["estimate"]
    )
    assert sum(row[4] for row in rows) == approx(table(REGISTER)["births"].sum())
    assert 'alt="Completeness of the register"' in files["report.html"]().decode()


def test_an_official_figure_beside_a_survey_is_not_called_the_surveys(workspace):
    result = result_of(workspace)
    card = markup.card(result, GAP, False)
    assert "Official figure" in card and "Its survey alone" not in card
    drawn = visible_layers(trend_figures.area_trend(result, GAP))
    points = {layer.name: list(layer.x) for layer in drawn if layer.name}
    assert points["Official figure"] == [2025] and max(points["Direct"]) == 2020
    workspace.choices.update({"main view": "completeness", "area": GAP})
    visit(workspace, page_frame.PAGES)
    app = visit(workspace, ["model"])
    assert app.multiselect[0].label.startswith("Candidate covariates")
    assert any(upload.label.startswith("Neighbours") for upload in app.get("file_uploader"))
    assert not visit(workspace, ["compare"]).metric


def test_official_figures_alone_have_no_precision_anywhere():
    workspace = opened(OFFICIAL)
    for page in page_frame.PAGES:
        app = visit(workspace, [page])
        assert "Official figures" in text_of(app) or page == "early_ages", page
    assert not visit(workspace, ["model"]).multiselect
    result = result_of(workspace)
    region = regions.find_region(result)
    assert list(layers.offered_maps(result)) == ["categories", "continuous"]
    report = re.sub(
        "<(img|pre|style).*?(>|</pre>)", "", output_files.outputs(result)["report.html"]().decode()
    )
    for text in (
        report,
        priority_list.html(result, region, priority_list.ranked(result, region), False),
        markup.card(result, GAP, False),
        words_of(profiles_pdf.page(Profiles(result), GAP)),
    ):
        assert "fficial figure" in text
        assert not re.search(r"95%|RSE|uncertain|Reliability|\bnan\b|>–<|Recommended", text)
    assert f"{table(OFFICIAL).set_index('area')['tfr'][GAP]:.2f}" in markup.card(result, GAP, False)


def test_a_doubt_of_the_level_comes_before_the_figures():
    workspace = opened(FEW_YOUNG)
    result = result_of(workspace)
    doubt = str(result.level_in_doubt[0])
    for page in ("map", "district"):
        app = visit(workspace, [page])
        assert app.warning[0].value.startswith("**The level of these rates is in doubt.**")
        assert text_of(app).count(doubt) == 1
    files = output_files.outputs(result)
    page = html.unescape(files["report.html"]().decode())
    assert page.index(doubt) < page.index("<h2>")
    paragraphs = [
        part.text for part in docx.Document(io.BytesIO(files["report.docx"]())).paragraphs
    ]
    assert paragraphs.index(doubt) < paragraphs.index("Findings")
    printed_map = printed_maps.map_page(
        result, "categories", layers.MapChoices(regions.find_region(result))
    )
    for drawing in (profiles_pdf.page(Profiles(result), GAP), printed_map):
        assert doubt in words_of(drawing)


def test_trends_starts_a_change_in_the_chosen_year_and_lists_no_stall_from_one_survey():
    workspace = opened(SURVEY)
    app = visit(workspace, ["trends"])
    assert "No area is listed, because one survey" in text_of(app)
    assert "Every area has" not in text_of(app) and "cannot foresee turns" not in text_of(app)
    box(app, "First year of the change").set_value(2015).run()
    assert workspace.analysis.report.change_from == result_of(workspace).change_from == 2015
    box(app, "Projection").set_value(2023).run()
    assert "cannot foresee a turn" in text_of(app)


def test_every_area_has_fallen_only_if_each_has_data_at_both_ends(workspace, monkeypatch):
    result = result_of(workspace)
    monkeypatch.setattr(trend_figures.trends, "rests_on_one_survey", lambda _result: False)
    for chances, has_data, is_said in (
        (0.8, True, True),
        (np.nan, True, False),
        (0.8, False, False),
    ):
        changed = replace(result, table=result.table.assign(p_fell=0.8))
        changed.table.loc[GAP, "p_fell"] = chances
        seen = pd.Series(True, result.table.index).mask(result.table.index == GAP, has_data)
        monkeypatch.setattr(
            trend_figures.trends, "seen_at_both_ends", lambda _result, seen=seen: seen
        )
        assert str(why_none_stalls(changed)).startswith("In every area") == is_said


def test_under_a_benchmark_every_view_is_a_row_of_the_series():
    workspace = opened(SURVEY)
    workspace.edit({("benchmark",): {"level": "province", "targets": {"Bali": 2.6}}})
    assert (result_of(workspace).shift.table["factor"] != 1).all()
    series = (
        result_of(workspace).tables["series"].set_index(["indicator", "year", "area"]).sort_index()
    )
    app = visit(workspace, ["map"])
    for indicator, year in (("tfr", 2016), ("afr", 2016), ("afr", 2020), ("tfr", 2019)):
        app.get("button_group")[0].set_value(indicator).run()
        box(app, "Year").set_value(year).run()
        shown = result_of(workspace).table[["estimate", "lower", "upper"]]
        assert shown.to_numpy() == approx(
            series.loc[indicator, year].loc[shown.index, shown.columns].to_numpy()
        )
    assert "the estimates after benchmarking" in text_of(visit(workspace, ["compare"]))
    app = visit(workspace, ["model"])
    assert "This benchmark is for TFR, 2018–2020" in text_of(app)
    assert {field.label: field.value for field in app.text_input}[
        "Official figure (TFR, 2018–2020)"
    ] == "2.6"
