"""Sources and options drawn together: a run is refused clearly, or all of its outputs agree.

TOGETHER_SEEDS=100-200 in the environment tries other draws.
"""

import io
import os

import pandas as pd
import pytest

from estimators.notices import Refusal
from fertility_atlas.export import painting, workbook
from fertility_atlas.export.report import contents
from fertility_atlas.figures.maps import regions
from fertility_atlas.figures.profiles.profile_page import profiles_of
from fertility_atlas.figures.tables import readable_tables
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import number
from fertility_atlas.models.catalogue import with_indicator_and_year
from fertility_atlas.saved import atlas_file
from tests.results import agreement
from tests.results.agreement import FIGURES, Written, equal
from tests.results.drawn import draw
from tests.results.simulated import warned
from tests.ui.test_pages import visit

SEEDS = range(*map(int, os.environ.get("TOGETHER_SEEDS", "5-18").split("-")))
# The refusals that these draws may meet, and the change that each advises.
REMEDIES = {
    "There is no survey of": {("year",): None},
    "Set model.project_to": {("model", "project_to"): None},
    "choose the indicator that the file holds": {("indicator",): "tfr", ("benchmark",): None},
    "does not suit this analysis": {("model", "estimator"): "auto"},
    "needs at least 4 areas": {("model", "estimator"): "direct"},
    "The benchmark names provinces": {("benchmark",): None},
    "Benchmarking needs the number of women": {("benchmark",): None},
    "Suppression needs the number of women": {("report", "suppress_below"): 0},
}


def women_of_the_reported_round(study, result):
    """By area and age, where one file of women gives the direct estimates."""
    of_the_year = [
        survey
        for survey in result.analysis.surveys.values()
        if survey.year == max(result.problem.years) and survey.layout != "area_estimates"
    ]
    if [survey.layout for survey in of_the_year] != ["women"]:
        return None
    women = pd.read_csv(study.folder / of_the_year[0].file, dtype={"area": str})
    return women.groupby(["area", women["age"] // 5 * 5]).size()


def holds_the_truth(drawn, result):
    """Loosely, for every draw must pass: no area is off by five standard errors."""
    name, table = result.analysis.indicator, result.table
    is_moved = result.analysis.benchmark.level != "none"
    if name == "gfr" or is_moved or not drawn.is_unbiased or "indicators" not in result.tables:
        return
    truth = getattr(drawn.country, name)(*result.problem.years)
    assert ((table["estimate"] - truth).abs() / table["se"]).max() < 5


def other_views_agree(study, written):
    """As the dashboard's switches make them, and back again."""
    result, analysis = written.result, written.result.analysis
    if "indicators" not in result.tables or "rounds" not in result.tables:
        return
    offered = set(result.tables["indicators"]["indicator"]) & {"tfr", "afr"}
    views = [(name, analysis.year) for name in sorted(offered - {analysis.indicator})]
    views += [(analysis.indicator, year) for year in result.problem.evidence.years[:1]]
    for view in views:
        switched = with_indicator_and_year(analysis, *view)
        agreement.views_agree(written, Written(study.runner.run(switched)))
        back = study.runner.run(
            with_indicator_and_year(switched, analysis.indicator, analysis.year)
        )
        equal(back.table[FIGURES], result.table[FIGURES], "after switching back")


def spelled(result, row):
    return [number(row[name], result.indicator.digits) for name in FIGURES if pd.notna(row[name])]


def profile_agrees(study, result, area):
    profiles = profiles_of(study.runner, result)
    sentences, tiles = " ".join(profiles.sentences(area)), profiles.tiles(area)
    for each in (result, *profiles.others):
        figures = spelled(each, each.table.loc[area])
        assert all(figure in sentences for figure in figures)
        assert not figures or any(all(f in tile.about for f in figures) for tile in tiles)
    if "indicators" in result.tables:
        fitted = result.tables["indicators"].set_index(["indicator", "area"])
        for other in profiles.others:
            if other.analysis.indicator in fitted.index:
                in_table = fitted.loc[other.analysis.indicator, FIGURES]
                equal(other.table[FIGURES], in_table, "the profile's second indicator")


def workbook_agrees(result):
    book = io.BytesIO(workbook.xlsx(result))
    sheet = pd.read_excel(book, "Estimates", header=1, dtype={"Code": str}, engine="calamine")
    rows = sheet.set_index("Code").reindex(result.table.index)
    figures = rows.reindex(columns=list(map(readable_tables.heading, FIGURES)))
    equal(figures, result.table[FIGURES], "the workbook")


def reopens_the_same(study, written):
    path = study.folder / "saved.atlas"
    path.write_bytes(atlas_file.save(written.result.analysis, study.runner))
    with atlas_file.open_analysis(path) as (analysis, runner):
        again = Written(runner.run(analysis))
    assert again.bytes.keys() == written.bytes.keys()
    assert warned(again.result) == warned(written.result)
    for name in (name.removesuffix(".csv") for name in written.bytes if name != "model.json"):
        pd.testing.assert_frame_equal(again.table(name), written.table(name), obj=name)
    assert again.model["methods"] == written.model["methods"]


def run_as_advised(study, drawn):
    """Each remedy is followed, and none may be needed twice. None with too few areas for a gap."""
    analysis, remedies = drawn.analysis, dict(REMEDIES)
    while True:
        try:
            return study.runner.run(analysis)
        except Refusal as refusal:
            if "Fewer than four areas" in str(refusal) and len(drawn.country.areas) < 4:
                return None
            advised = [words for words in remedies if words in str(refusal)]
            assert advised, str(refusal)
            analysis = analysis.edited(remedies.pop(advised[0]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_is_refused_clearly_or_all_its_outputs_agree(study, seed):
    drawn = draw(seed, study)
    if (result := run_as_advised(study, drawn)) is None:
        return
    written = Written(result)
    agreement.is_sane(written)
    agreement.years_agree(written)
    agreement.ages_agree(written)
    agreement.provinces_agree(written)
    agreement.official_figures_are_met(written)
    agreement.thin_figures_are_hidden(written, women_of_the_reported_round(study, result))
    holds_the_truth(drawn, result)
    profile_agrees(study, result, result.table.index[seed % len(result.table)])
    workbook_agrees(result)
    reopens_the_same(study, written)
    other_views_agree(study, written)


def report_agrees(result, province):
    report = contents.report(result, regions.find_region(result, province))
    listed = report.annex.sections[-1].tables[0].frame.set_index(readable_tables.heading("area"))
    assert sorted(listed.index) == sorted(result.within(province).index)
    equal(
        listed[readable_tables.heading("estimate")],
        result.table["estimate"][listed.index],
        "the report",
    )
    intervals = [spelled(result, row)[1:] for _, row in result.table.loc[listed.index].iterrows()]
    assert list(listed["95% interval"]) == list(map("–".join, intervals))


def workspace_of(study, analysis):
    work = Workspace()
    files = {name: study.folder / name for name in analysis.files()}
    work.open_saved(atlas_file.SavedAnalysis(analysis, files, study.runner.saved))
    return work


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[5::7])
def test_the_report_and_the_pages_give_the_tables_figures(study, monkeypatch, seed):
    monkeypatch.setattr(painting, "picture", lambda *_args, **_options: b"")
    drawn = draw(seed, study)
    if (result := run_as_advised(study, drawn)) is None or not result.is_modelled:
        return
    report_agrees(result, drawn.province)
    work, area = workspace_of(study, result.analysis), result.within(drawn.province).index[0]
    work.choices.update(area=area, province=drawn.province)
    app = visit(work, ["map", "trends", "age_patterns", "district"])
    page = " ".join(part.value for part in app.markdown).replace("\\", "")
    for each in (result, *profiles_of(study.runner, result).others):
        assert all(figure in page for figure in spelled(each, each.table.loc[area]))
