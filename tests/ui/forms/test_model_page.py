"""The Model page offers the joint model to an analysis from before it."""

import pytest

from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.ui.uploads import reopening
from tests.helpers import ROOT
from tests.ui.test_pages import visit


def offers(app):
    return [button for button in app.button if "newer" in button.label]


@pytest.mark.slow
def test_one_button_brings_the_joint_model_to_data_with_ages():
    workspace = Workspace()
    workspace.use_example("roster")
    workspace.edit(
        {("model", "estimator"): "auto", ("model", "joint"): False, ("indicator",): "tfr"}
    )
    (button,) = offers(visit(workspace, ["model"]))
    assert "modelled_ages" not in workspace.runner.run(workspace.analysis).tables
    assert offers(button.click().run()) == []
    assert "modelled_ages" in workspace.runner.run(workspace.analysis).tables


@pytest.mark.slow
def test_it_is_not_offered_where_the_ages_were_not_saved():
    workspace, path = Workspace(), ROOT / "tests/outputs/version_1/without_microdata.atlas"
    reopening.open_saved(workspace, path.name, path)
    workspace.edit({("model", "estimator"): "auto"})
    assert not workspace.analysis.model.joint
    assert offers(visit(workspace, ["model"])) == []


@pytest.mark.slow
def test_the_same_button_lets_the_spread_differ_between_regions():
    workspace = Workspace()
    workspace.edit({("model", "estimator"): "auto"})
    assert offers(visit(workspace, ["model"])) == []
    workspace.edit({("model", "regional_spread"): False})
    (button,) = offers(visit(workspace, ["model"]))
    assert offers(button.click().run()) == []
    assert workspace.analysis.model.regional_spread
