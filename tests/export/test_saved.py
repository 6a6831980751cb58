import io
import json
import zipfile

import pandas as pd
import pytest

import fertility_atlas
from estimators.notices import Refusal
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.export import saved
from fertility_atlas.files.locations import among, in_folder
from fertility_atlas.runner import Runner
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.ui import reopening
from fertility_atlas.ui.workspace import Workspace
from tests.covariates.test_auxiliary import VILLAGES
from tests.helpers import ROOT, said

FIXTURES = ROOT / "tests" / "outputs" / "version_1"


@pytest.mark.parametrize("key", ["ntt", "history", "marital", "roster"])
@pytest.mark.parametrize("with_microdata", [False, True])
def test_a_saved_analysis_reopens_to_the_same_result(tmp_path, put, key, with_microdata):
    example, runner = EXAMPLES[key], Runner(among(EXAMPLES[key].files()))
    before, content = (
        runner.run(example.analysis),
        saved.save(example.analysis, runner, with_microdata),
    )
    with saved.open_analysis(tmp_path / put(content, "a.atlas")) as (analysis, reopened):
        after = reopened.run(analysis)
        assert (analysis, said(after), after.hashes()) == (
            example.analysis,
            said(before),
            before.hashes(),
        )
        pd.testing.assert_frame_equal(after.table, before.table, check_exact=True)
        assert after.tables.keys() == before.tables.keys()
        again = zipfile.ZipFile(io.BytesIO(saved.save(analysis, reopened, with_microdata)))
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


def test_without_microdata_models_can_change_but_the_indicator_cannot():
    with saved.open_analysis(FIXTURES / "without_microdata.atlas") as (analysis, runner):
        assert (
            runner.run(analysis.edited({("model", "estimator"): "auto"}))
            .table["estimate"]
            .notna()
            .all()
        )
        with pytest.raises(Refusal, match=r"needs the file simulated_women\.csv"):
            runner.run(analysis.edited({("indicator",): "afr"}))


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
    content = saved.save(before.analysis, Runner(in_folder(tmp_path)))
    archive = zipfile.ZipFile(io.BytesIO(content))
    assert VILLAGES.encode() not in map(archive.read, archive.namelist())
    with saved.open_analysis(tmp_path / put(content, "a.atlas")) as (analysis, runner):
        pd.testing.assert_frame_equal(runner.run(analysis).table, before.table, check_exact=True)
        assert said(runner.run(analysis)) == said(before)
