"""Whatever a saved analysis holds, the answer is a result or a refusal."""

import io
import json
import tomllib
import zipfile
from contextlib import suppress
from functools import cache

import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fertility_atlas
from estimators.notices import Refusal
from fertility_atlas.saved import atlas_file
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.model import Model
from fertility_atlas.settings.report import Benchmark, Report
from fertility_atlas.settings.survey import Survey
from tests.helpers import ROOT

FIXTURES = ROOT / "tests/outputs/version_1"
WORDS = "tfr afr tmfr other women age_rates birth_history direct lexis none province district rse"
LEAVES = st.sampled_from([*WORDS.split(), "", "../x", 0, 1, -1, 0.5, 2019, 1e300, True])
VALUES = (
    LEAVES
    | st.lists(LEAVES, max_size=2)
    | st.dictionaries(st.sampled_from(["file", "area", "year", "tfr"]), LEAVES, max_size=2)
)
TABLES = {"": Analysis, "survey": Survey, "model": Model, "benchmark": Benchmark, "report": Report}
KEYS = st.sampled_from(
    [(table, key) for table, model in TABLES.items() for key in model.model_fields]
)
with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@cache
def members(name):
    """Of a fixture; or, for "2", of one that was saved again in format 2."""
    if name == "2":
        with atlas_file.open_analysis(FIXTURES / "without_microdata.atlas") as opened:
            archive = zipfile.ZipFile(io.BytesIO(atlas_file.save(*opened)))
    else:
        archive = zipfile.ZipFile(FIXTURES / f"{name}.atlas")
    return {member: archive.read(member) for member in archive.namelist()}


def reopen(folder, contents):
    with zipfile.ZipFile(folder / "a.atlas", "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    with suppress(Refusal):
        assert fertility_atlas.run(folder / "a.atlas")["area"].is_unique


@pytest.mark.slow
@with_files
@given(st.sampled_from(["with_files", "without_microdata"]), KEYS, VALUES)
def test_any_setting(tmp_path, name, place, value):
    document = tomllib.loads(members(name)["analysis.toml"].decode())
    table, key = place
    (document.setdefault(table, {}) if table else document)[key] = value
    reopen(tmp_path, members(name) | {"analysis.toml": tomli_w.dumps(document)})


@pytest.mark.slow
@with_files
@given(st.sampled_from(["without_microdata", "2"]), st.data())
def test_any_member_cut_spliced_or_gone(tmp_path, name, data):
    contents = dict(members(name))
    member = data.draw(st.sampled_from(sorted(contents)))
    old = contents.pop(member)
    at, gone = data.draw(st.integers(0, len(old))), data.draw(st.sampled_from([0, 1, 20, len(old)]))
    new = (
        old[:at]
        + data.draw(st.sampled_from([b"", b"x", b"9", b",", b'"', b"\xff"]))
        + old[at + gone :]
    )
    reopen(tmp_path, contents | ({member: new} if new else {}))


def test_a_changed_summary_is_refused(tmp_path):
    rounds = json.loads(members("2")["rounds/0/tfr"])
    rounds[0]["evidence"]["overall"] = 9
    reopen(tmp_path, members("2") | {"rounds/0/tfr": json.dumps(rounds)})
    with pytest.raises(Refusal, match="damaged"):
        fertility_atlas.run(tmp_path / "a.atlas")
