"""No work is done twice or in vain, and whoever waits is told what is being done."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import shapely

from estimators.notices import Refusal, note
from fertility_atlas import i18n
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.files import limits
from fertility_atlas.files.locations import files_by_name
from fertility_atlas.hosting import prepared_examples
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline import preparation, progress_status
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sources import Boundaries
from fertility_atlas.storage.cache import Cache

PATIENCE = 30  # seconds, after which a thread counts as stuck


def test_a_slow_answer_is_worked_out_once_and_holds_up_no_other():
    cache, begun, may_end, runs = Cache(), threading.Event(), threading.Event(), []

    def slow():
        runs.append("slow")
        begun.set()
        assert may_end.wait(PATIENCE)
        return 1

    with ThreadPoolExecutor(2) as pool:
        askers = [pool.submit(cache.recall, "kind", "slow", slow) for _ in range(2)]
        assert begun.wait(PATIENCE)
        assert cache.recall("kind", "quick", lambda: 2) == 2
        learner = Cache()
        learner.take_over(cache)
        assert learner.recall("kind", "slow", lambda: "its own") == "its own"
        may_end.set()
        assert [asker.result() for asker in askers] == [1, 1]
    assert runs == ["slow"]


def test_an_interrupted_answer_is_worked_out_again():
    def interrupted():
        raise KeyboardInterrupt

    cache = Cache()
    with pytest.raises(KeyboardInterrupt):
        cache.recall("kind", "key", interrupted)
    assert cache.recall("kind", "key", lambda: 3) == 3


def test_work_that_reports_nothing_is_shown_in_its_language_and_quick_work_is_not():
    status, seen, drawn = (
        progress_status.ProgressStatus(note("Fitting the model")),
        [],
        threading.Event(),
    )

    def draw(doing, _share):
        seen.append(i18n.say(doing))
        drawn.set()

    with progress_status.showing(status, draw, lambda: seen.append("erased"), PATIENCE, PATIENCE):
        pass
    assert seen == []
    with i18n.speaking("id"):
        with progress_status.showing(status, draw, lambda: seen.append("erased"), 0, PATIENCE):
            assert drawn.wait(PATIENCE)
        assert seen[0].startswith(i18n.say(status.doing))
    assert "Fitting" not in seen[0]
    assert seen[1:] == ["erased"]


@pytest.mark.slow
def test_users_share_a_prepared_example_but_not_their_changes_to_it():
    first, second, example = Workspace(), Workspace(), EXAMPLES["ntt"]
    first.take_prepared_example()
    shared = first.runner.run(first.analysis)
    first.edit({("model", "covariates"): []})
    changed = first.runner.run(first.analysis)
    second.take_prepared_example()
    assert second.runner.run(second.analysis) is shared
    assert second.runner.run(first.analysis) is not changed
    fresh = Runner(files_by_name(example.files())).run(example.analysis)
    pd.testing.assert_frame_equal(shared.table, fresh.table, check_exact=True)


@pytest.mark.slow
def test_an_example_waits_while_a_page_is_drawn_unless_that_page_needs_it(monkeypatch):
    monkeypatch.setattr(prepared_examples, "_preparations", {})
    monkeypatch.setattr(prepared_examples, "_LONGEST_PAUSE_SECONDS", 10 * PATIENCE)
    begun = threading.Event()
    monkeypatch.setattr(Runner, "run", lambda *_: begun.set())
    with prepared_examples.pausing_examples():
        prepared_examples._preparation_of("ntt")
        assert not begun.wait(0.5)
        prepared_examples.prepared_cache_of("ntt")
        assert begun.is_set()


def test_too_many_years_are_refused_before_the_years_between_are_read(tmp_path, monkeypatch):
    years_read, read_survey = [], preparation.read_survey

    def noting(reading):
        years_read.append(reading.survey.year)
        return read_survey(reading)

    monkeypatch.setattr(preparation, "read_survey", noting)
    cells = [list("abcdefgh"), [1960, 1980, 2000, 2020], range(15, 50, 5)]
    table = pd.MultiIndex.from_product(cells, names=["area", "year", "age"]).to_frame(index=False)
    table.assign(births=8, exposure=100).to_csv(tmp_path / "counts.csv", index=False)
    analysis = Analysis.model_validate({"survey": {"file": str(tmp_path / "counts.csv")}})
    with pytest.raises(Refusal, match="from 1960 to 2020"):
        Runner(Path).run(analysis)
    assert years_read == [1960, 2020]


def test_a_geopackage_of_too_many_vertices_is_refused_before_it_is_decoded(tmp_path, monkeypatch):
    path, circle = tmp_path / "map.gpkg", shapely.Point(110, -7).buffer(1, quad_segs=250)
    geopandas.GeoDataFrame({"name": ["a"]}, geometry=[circle], crs=4326).to_file(path)
    monkeypatch.setattr(limits, "VERTICES", 1100)
    assert len(boundary_files.read_shapes(path.name, path, Boundaries()).geometry) == 1
    monkeypatch.setattr(limits, "VERTICES", 900)
    monkeypatch.setattr(boundary_files, "_read_with_gdal", None)
    with pytest.raises(Refusal, match="vertices"):
        boundary_files.read_shapes(path.name, path, Boundaries())


def test_three_areas_get_their_direct_estimates_however_many_the_years(tmp_path):
    cells = [list("abc"), [1960, 1990, 2020], range(15, 50, 5)]
    table = pd.MultiIndex.from_product(cells, names=["area", "year", "age"]).to_frame(index=False)
    table.assign(births=8, exposure=100).to_csv(tmp_path / "counts.csv", index=False)
    analysis = Analysis.model_validate({"survey": {"file": str(tmp_path / "counts.csv")}})
    assert list(Runner(Path).run(analysis).table["estimate"]) == pytest.approx([35 * 0.08] * 3)
