"""What the boxes of the Data page do with the files of DHS, MICS and IPUMS."""

import io
import itertools
import zipfile
from contextlib import closing
from functools import partial

import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.ui.uploads import boundary_uploads, survey_roles, survey_uploads
from tests.surveys.simulated import DISTRICTS, dhs, district_map, gps, mics

add_clusters = partial(survey_uploads.add_clusters, survey_roles.FIRST_SURVEY)


@pytest.fixture
def workspace():
    with closing(Workspace()) as workspace:
        yield workspace


def upload(workspace, add, name, content):
    text = content.to_csv(index=False) if hasattr(content, "to_csv") else content
    add(
        workspace,
        name,
        workspace.uploads.store(io.BytesIO(text.encode() if isinstance(text, str) else text)),
    )
    workspace.delete_unused_uploads()


def direct(workspace):
    return workspace.runner.evidence(workspace.analysis).areas["direct"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "order",
    [order for order in itertools.permutations("sgb") if order.index("s") < order.index("g")],
)
def test_boundaries_may_come_at_any_time(workspace, order):
    files = {
        "s": (survey_uploads.add_survey, "women.csv", dhs()),
        "g": (add_clusters, "gps.csv", gps()),
        "b": (boundary_uploads.add_boundaries, "map.geojson", district_map()),
    }
    for step in order:
        upload(workspace, *files[step])
    assert list(direct(workspace).index) == list(DISTRICTS)


@pytest.mark.slow
def test_a_gps_file_brings_the_all_women_factor_of_regions(workspace):
    women = dhs().drop(columns="v024").assign(v020=1, awfactt=110, awfactr=130)
    upload(workspace, survey_uploads.add_survey, "women.csv", women)
    upload(workspace, survey_uploads.add_round, "gps.csv", gps())
    assert workspace.analysis.survey.columns["all_women_factor"] == ["awfactr"]


def test_a_gps_file_with_no_survey_is_refused_and_changes_nothing(workspace):
    before = workspace.analysis
    with pytest.raises(Refusal, match="positions of a survey's clusters"):
        upload(workspace, survey_uploads.add_survey, "gps.csv", gps())
    assert workspace.analysis == before


@pytest.mark.slow
def test_a_mics_as_a_zip_or_with_its_births_added_to_its_last_births(workspace):
    women, births = mics(dhs())
    women["WDOBLC"] = dhs().filter(like="b3_").max(axis=1)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("wm.csv", women.to_csv(index=False))
        archive.writestr("bh.csv", births.to_csv(index=False))
    upload(workspace, survey_uploads.add_survey, "women.csv", dhs())
    wanted = list(direct(workspace))
    upload(workspace, survey_uploads.add_survey, "mics.zip", packed.getvalue())
    assert list(direct(workspace)) == approx(wanted)
    upload(workspace, survey_uploads.add_survey, "wm.csv", women)
    assert list(direct(workspace)) != approx(wanted)
    upload(
        workspace, partial(survey_uploads.add_births, survey_roles.FIRST_SURVEY), "bh.csv", births
    )
    assert list(direct(workspace)) == approx(wanted)
