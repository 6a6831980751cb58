import gc
import io
import weakref

import pytest

from estimators.notices import Refusal
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.files import opened_files
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.storage.cache import Cache, cache_of
from fertility_atlas.surveys import route_steps
from fertility_atlas.ui.uploads import auxiliary_uploads, survey_uploads
from tests.helpers import women


@pytest.fixture
def work():
    workspace = Workspace()
    yield workspace
    workspace.close()


def upload(work, add, name, content):
    content = content if isinstance(content, bytes) else content.to_csv(index=False).encode()
    try:
        add(work, name, work.uploads.store(io.BytesIO(content)))
    finally:
        work.delete_unused_uploads()


@pytest.mark.slow
def test_an_upload_takes_nothing_over_from_the_example(work, ntt):
    work.use_example("survey")
    upload(work, survey_uploads.add_survey, "mine.csv", ntt)
    assert (
        work.analysis.simulated,
        work.analysis.auxiliary,
        work.analysis.population,
        work.example,
    ) == (False, [], None, None)
    assert len(work.runner.run(work.analysis).table) == 22


@pytest.mark.slow
def test_a_survey_from_elsewhere_is_not_forced_onto_indonesia(work, ntt):
    upload(work, survey_uploads.add_survey, "abroad.csv", women(areas=("North", "South")))
    assert list(work.runner.run(work.analysis).table.index) == ["North", "South"]
    assert "not on the map of Indonesia" in str(work.messages[-1])
    upload(work, survey_uploads.add_survey, "mine.csv", ntt)
    assert work.analysis.geography == "indonesia"


@pytest.mark.slow
def test_a_bad_upload_loses_nothing_and_a_corrected_one_keeps_every_choice(work, ntt):
    upload(work, survey_uploads.add_survey, "mine.csv", ntt)
    work.edit(
        {
            ("model", "estimator"): "fay_herriot",
            ("model", "covariates"): ["city"],
            ("survey", "codes"): "bps",
        }
    )
    before = work.analysis
    with pytest.raises(Refusal, match="is empty"):
        upload(work, survey_uploads.add_survey, "mine.csv", b"")
    assert work.runner.run(work.analysis).table["direct"]["5301"] == 3.927
    upload(work, survey_uploads.add_survey, "mine.csv", ntt.replace(3.927, 3.5))
    assert work.analysis == before
    assert work.runner.run(work.analysis).table["direct"]["5301"] == 3.5


@pytest.mark.slow
def test_the_analysts_own_work_survives_a_look_at_an_example(work, ntt):
    upload(work, survey_uploads.add_survey, "ntt_tfr_2019.csv", ntt.replace(3.927, 3.5))
    work.use_example("ntt")
    work.delete_unused_uploads()
    assert work.runner.run(work.analysis).table["direct"]["5301"] == 3.927
    work.leave_example()
    assert work.runner.run(work.analysis).table["direct"]["5301"] == 3.5


@pytest.mark.slow
def test_a_survey_whose_first_rows_are_one_district_is_recognised(work):
    upload(
        work,
        survey_uploads.add_survey,
        "w.csv",
        EXAMPLES["survey"].files()["simulated_susenas_2020.csv"].read_bytes(),
    )
    upload(
        work,
        auxiliary_uploads.add_auxiliary,
        "d.csv",
        EXAMPLES["survey"].files()["simulated_districts.csv"].read_bytes(),
    )
    expected = EXAMPLES["survey"].analysis.survey.columns
    assert work.analysis.survey.columns == expected
    assert "poverty_pct" in work.analysis.model.covariates
    assert "true_tfr" not in work.analysis.model.covariates


@pytest.mark.slow
def test_a_change_of_model_indicator_or_match_does_not_read_the_file_again(work, monkeypatch):
    calls = []

    def spy(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or real(*given))

    spy(route_steps, "run_scan")
    spy(opened_files, "open_table")
    upload(
        work, survey_uploads.add_survey, "w.csv", women(areas=[5301, 5302, 5303, 5304, 5305, 5371])
    )
    for change in (
        {},
        {("model", "covariates"): ["city"]},
        {("indicator",): "afr"},
        {("survey", "codes"): "kemendagri"},
        {("survey", "variance"): "jackknife"},
    ):
        work.edit(change)
        work.runner.run(work.analysis)
    assert calls == ["open_table", "run_scan"]


def test_memory_is_bounded():
    cache, computed = Cache(), []
    for key in (1, 2, 1, 3, 2):
        cache.recall("kind", key, lambda key=key: computed.append(key), most=2)
    assert computed == [1, 2, 3, 2]


def test_an_owner_has_one_cache_and_it_goes_with_its_owner():
    class Owner:
        pass

    owner, another = Owner(), Owner()
    assert cache_of(owner).recall("kind", "key", lambda: 1) == 1
    assert cache_of(owner).recall("kind", "key", lambda: 2) == 1
    assert cache_of(another).recall("kind", "key", lambda: 3) == 3
    cache = weakref.ref(cache_of(owner))
    del owner
    gc.collect()
    assert cache() is None
