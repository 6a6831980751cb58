"""Each file ends up where it belongs, and the command line agrees with the dashboard."""

import io
from itertools import permutations

import pandas as pd
import pytest

from estimators.notices import Refusal
from fertility_atlas.files.locations import in_folder
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline.automatic_setup import with_files_recognised
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.ui.forms.source_form import SourceForm
from fertility_atlas.ui.uploads.auxiliary_uploads import add_auxiliary
from fertility_atlas.ui.uploads.survey_uploads import add_round, add_survey
from tests.helpers import women
from tests.people import DISTRICTS, across, people

AREAS = list(DISTRICTS)
FILES = {
    "survey_2020.csv": women(areas=AREAS, count=300),
    "official_2025.csv": pd.DataFrame({"area": AREAS, "tfr": [2.1, 2.4, 1.9]}),
    "births_2021.csv": pd.DataFrame({"area": AREAS, "births": [4500, 5000, 4200]}),
    "people.csv": across(people()),
    "schooling.csv": pd.DataFrame({"area": AREAS, "2024": [7.2, 6.6, 10.4]}),
}


@pytest.fixture
def workspace():
    workspace = Workspace()
    yield workspace
    workspace.close()


def upload(workspace, add, name):
    add(
        workspace,
        name,
        workspace.uploads.store(io.BytesIO(FILES[name].to_csv(index=False).encode())),
    )
    workspace.delete_unused_uploads()


def sources(workspace):
    return [
        (survey.file, survey.layout, survey.year) for survey in workspace.analysis.surveys.values()
    ]


def messages_of(workspace):
    return " ".join(map(str, workspace.messages))


@pytest.mark.slow
@pytest.mark.parametrize("add", [add_survey, add_round])
@pytest.mark.parametrize("order", list(permutations(["births_2021.csv", "people.csv"])))
def test_tables_join_a_survey_from_either_box_in_either_order(workspace, add, order):
    upload(workspace, add_survey, "survey_2020.csv")
    for name in (*order, "official_2025.csv"):
        upload(workspace, add, name)
    assert sources(workspace) == [
        ("survey_2020.csv", "women", 2020),
        ("births_2021.csv", "area_counts", 2021),
        ("official_2025.csv", "area_estimates", 2025),
    ]
    assert [source.file for source in workspace.analysis.auxiliary] == ["people.csv"]
    (births,) = workspace.runner.rounds(workspace.analysis, workspace.analysis.rounds[0])
    assert births.evidence.measure == "all_births"
    assert workspace.analysis.rounds[1].indicator == "tfr"


def test_a_survey_that_replaces_a_table_says_how_to_have_both(workspace):
    upload(workspace, add_survey, "official_2025.csv")
    upload(workspace, add_survey, "survey_2020.csv")
    assert "To use both, add official_2025.csv below" in messages_of(workspace)


@pytest.mark.parametrize("name", ["official_2025.csv", "births_2021.csv", "schooling.csv"])
def test_a_source_among_the_auxiliary_files_is_told_where_to_go(workspace, name):
    upload(workspace, add_survey, "survey_2020.csv")
    upload(workspace, add_auxiliary, name)
    assert ("add it above" in messages_of(workspace)) == (name != "schooling.csv")


def test_another_column_of_estimates_forgets_the_recognised_rate(workspace):
    upload(workspace, add_survey, "official_2025.csv")
    assert workspace.analysis.survey.indicator == "tfr"
    SourceForm(workspace, ("survey",)).choose_figures("estimate", ["area"])
    assert workspace.analysis.survey.indicator is None


@pytest.fixture
def spell_out(tmp_path, put):
    def go(**settings):
        for name, table in FILES.items():
            put(table, name)
        document = {"survey": {"file": "survey_2020.csv"}, "coverage": "files", **settings}
        return with_files_recognised(
            Runner(in_folder(tmp_path)), validate_analysis(document, "analysis.toml")
        )[0]

    return go


def test_the_command_line_has_the_dashboards_covariates(workspace, spell_out):
    upload(workspace, add_survey, "survey_2020.csv")
    for name in ("people.csv", "schooling.csv"):
        upload(workspace, add_auxiliary, name)
    from_command_line = spell_out(
        auxiliary=[{"file": "people.csv"}, {"file": "schooling.csv"}], coverage="provinces"
    )
    assert from_command_line.model.covariates == workspace.analysis.model.covariates
    assert from_command_line.auxiliary == workspace.analysis.auxiliary
    assert "log_density" in from_command_line.model.covariates
    within_files = spell_out(auxiliary=[{"file": "people.csv"}, {"file": "schooling.csv"}])
    assert within_files.model.covariates[-2:] == ["child_woman_ratio", "schooling 2024"]


def test_listed_covariates_and_a_named_layout_get_no_defaults(spell_out):
    assert spell_out(model={"covariates": []}).model.covariates == []
    listed = spell_out(auxiliary={"file": "schooling.csv"}, model={"covariates": ["2024"]})
    assert (listed.model.covariates, listed.auxiliary[0].rename) == (["2024"], {})
    roles = {role: role for role in ("area", "age", "births")}
    named = spell_out(survey={"file": "survey_2020.csv", "layout": "women", "columns": roles})
    assert named.model.covariates == []


def test_a_table_of_people_is_no_survey(spell_out):
    with pytest.raises(Refusal, match="Give it as an auxiliary file"):
        spell_out(survey={"file": "people.csv"})
