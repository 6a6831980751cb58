import io
import json
import zipfile

import pandas as pd
import pytest

import fertility_atlas
from estimators.notices import Refusal
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.files.locations import files_by_name, in_folder
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.saved import atlas_file
from fertility_atlas.settings.analysis import Analysis, validate_analysis
from fertility_atlas.ui.uploads import reopening
from tests.covariates.test_auxiliary import VILLAGES
from tests.helpers import ROOT, notices_text
from tests.surveys.simulated import bali

FIXTURES = ROOT / "tests" / "outputs" / "version_1"


@pytest.mark.slow
@pytest.mark.parametrize("key", ["ntt", "history", "marital", "roster"])
@pytest.mark.parametrize("with_microdata", [False, True])
def test_a_saved_analysis_reopens_to_the_same_result(tmp_path, put, key, with_microdata):
    example, runner = EXAMPLES[key], Runner(files_by_name(EXAMPLES[key].files()))
    before, content = (
        runner.run(example.analysis),
        atlas_file.save(example.analysis, runner, with_microdata),
    )
    with atlas_file.open_analysis(tmp_path / put(content, "a.atlas")) as (analysis, reopened):
        after = reopened.run(analysis)
        assert (analysis, notices_text(after), after.hashes()) == (
            example.analysis,
            notices_text(before),
            before.hashes(),
        )
        pd.testing.assert_frame_equal(after.table, before.table, check_exact=True)
        assert after.tables.keys() == before.tables.keys()
        again = zipfile.ZipFile(io.BytesIO(atlas_file.save(analysis, reopened, with_microdata)))
    archive = zipfile.ZipFile(io.BytesIO(content))
    survey = example.files()[analysis.survey.file].read_bytes()
    assert (survey in map(archive.read, archive.namelist())) == (with_microdata or key == "ntt")
    assert again.namelist() == archive.namelist()


@pytest.mark.parametrize("name", ["with_files", "without_microdata", "roster", "villages"])
def test_version_1_files_open_to_their_recorded_numbers(name):
    recorded = pd.read_csv(FIXTURES / f"{name}.csv", dtype={"area": str})
    pd.testing.assert_frame_equal(
        fertility_atlas.run(FIXTURES / f"{name}.atlas")[recorded.columns],
        recorded,
        check_dtype=False,
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    "name",
    ["rounds", "table", "counts", "other", "one_indicator", "roster", "benchmark", "projection"],
)
def test_a_version_2_file_opens_whole_and_says_that_its_estimates_moved(name):
    """All but `table` are simulated. Every direct figure stays as it was.

    The estimates move because one engine now fits them all, with a spread for each region and a
    trend for teenagers. A projection moves further, because it is now damped.
    """
    folder = FIXTURES.with_name("version_2")
    recorded = pd.read_csv(folder / f"{name}.csv", dtype={"area": str})
    found = fertility_atlas.run(folder / f"{name}.atlas")
    # Where the bands are quintiles, a column of probabilities is named after their limits.
    named_by_limits = recorded.filter(regex=r"^p_.*\d").columns
    assert set(recorded.drop(columns=named_by_limits)) <= set(found)
    direct = ["area", "direct", "direct_se"]
    pd.testing.assert_frame_equal(found[direct], recorded[direct], check_dtype=False, rtol=1e-9)
    se = recorded.get("se", (recorded["upper"] - recorded["lower"]) / 3.92)
    assert ((found["estimate"] - recorded["estimate"]).abs() < se / 2).all()
    assert "differ from those that version 2.0.0 saved" in " ".join(found.attrs["warnings"])


def test_without_microdata_models_can_change_but_the_indicator_cannot():
    with atlas_file.open_analysis(FIXTURES / "without_microdata.atlas") as (analysis, runner):
        assert (
            runner.run(analysis.edited({("model", "estimator"): "auto"}))
            .table["estimate"]
            .notna()
            .all()
        )
        with pytest.raises(Refusal, match=r"needs the file simulated_women\.csv"):
            runner.run(analysis.edited({("indicator",): "afr"}))


def test_format_1_keeps_its_model_and_saves_as_format_2(tmp_path, put):
    with atlas_file.open_analysis(FIXTURES / "without_microdata.atlas") as (analysis, runner):
        assert analysis.model.joint is False
        before, content = runner.run(analysis), atlas_file.save(analysis, runner)
    assert json.loads(zipfile.ZipFile(io.BytesIO(content)).read("manifest.json"))["format"] == 2
    with atlas_file.open_analysis(tmp_path / put(content, "a.atlas")) as (again, runner):
        assert again == analysis
        pd.testing.assert_frame_equal(runner.run(again).table, before.table)


@pytest.fixture
def two_rounds(tmp_path, put):
    surveys = [{"file": put(bali(year, 20), f"{year}.csv")} for year in (2018, 2020)]
    runner = Runner(in_folder(tmp_path))
    return runner.run(validate_analysis({"survey": surveys}, "")).analysis, runner


@pytest.mark.slow
def test_without_microdata_every_round_year_and_both_rates_reopen(two_rounds, tmp_path, put):
    analysis, runner = two_rounds
    file = tmp_path / put(atlas_file.save(analysis, runner), "a.atlas")
    assert not [name for name in zipfile.ZipFile(file).namelist() if name.startswith("files/")]
    with atlas_file.open_analysis(file) as (reopened, other):
        for change in ({}, {("indicator",): "afr"}, {("year",): 2016}):
            before, after = runner.run(analysis.edited(change)), other.run(reopened.edited(change))
            pd.testing.assert_frame_equal(after.table, before.table)
            assert notices_text(after) == notices_text(before)


@pytest.mark.slow
def test_a_result_that_differs_from_the_saved_one_is_warned_of(two_rounds, tmp_path):
    old = zipfile.ZipFile(io.BytesIO(atlas_file.save(*two_rounds)))
    results = pd.read_csv(old.open("estimates.csv"))
    results.loc[0, "estimate"] += 0.25
    with zipfile.ZipFile(tmp_path / "a.atlas", "w") as new:
        for name in old.namelist():
            new.writestr(name, results.to_csv() if name == "estimates.csv" else old.read(name))
    warnings = " ".join(fertility_atlas.run(tmp_path / "a.atlas").attrs["warnings"])
    assert "in 1 area. The largest change of an estimate is 0.25" in warnings


def rewritten(member, change):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(FIXTURES / "with_files.atlas") as old,
        zipfile.ZipFile(content, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return content.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "words"),
    [
        ("files/0", lambda data: data.replace(b"3.927", b"2.927"), "damaged"),
        (
            "manifest.json",
            lambda data: json.dumps(json.loads(data) | {"format": 3}),
            "newer Fertility Atlas",
        ),
        ("manifest.json", lambda data: b"[]", "damaged"),
    ],
)
def test_a_changed_or_newer_file_is_refused(tmp_path, put, member, change, words):
    with pytest.raises(Refusal, match=words):
        fertility_atlas.run(tmp_path / put(rewritten(member, change), "a.atlas"))


@pytest.mark.parametrize(
    "path", [("survey", "file"), ("geography",), ("model", "neighbours"), ("auxiliary",)]
)
def test_an_uploaded_analysis_cannot_name_a_path_of_the_server(tmp_path, put, ntt, path):
    private, work = str(tmp_path / put(ntt, "private.csv")), Workspace()
    value = (
        {"file": private, "columns": {"area": "district"}} if path == ("auxiliary",) else private
    )
    analysis: Analysis = work.analysis.edited({path: value})
    reopening.open_saved(work, "a.toml", tmp_path / put(analysis.to_toml(), "a.toml"))
    with pytest.raises(Refusal, match=r"needs the file private\.csv"):
        work.runner.run(work.analysis)


def test_villages_are_microdata_too(run_ntt, ntt, put, tmp_path):
    source = {
        "file": put(VILLAGES, "v.csv"),
        "columns": {"area": ["R101", "R102"]},
        "aggregate": {"km": {"mean": "km"}},
    }
    before = run_ntt(
        ntt, model={"covariates": "km", "missing_covariates": "mean"}, auxiliary=source
    )
    content = atlas_file.save(before.analysis, Runner(in_folder(tmp_path)))
    archive = zipfile.ZipFile(io.BytesIO(content))
    assert VILLAGES.encode() not in map(archive.read, archive.namelist())
    with atlas_file.open_analysis(tmp_path / put(content, "a.atlas")) as (analysis, runner):
        pd.testing.assert_frame_equal(runner.run(analysis).table, before.table, check_exact=True)
        assert notices_text(runner.run(analysis)) == notices_text(before)
