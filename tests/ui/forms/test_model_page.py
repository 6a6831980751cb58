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
    work = Workspace()
    work.use_example("roster")
    work.edit({("model", "estimator"): "auto", ("model", "joint"): False, ("indicator",): "tfr"})
    (button,) = offers(visit(work, ["model"]))
    assert "modelled_ages" not in work.runner.run(work.analysis).tables
    assert offers(button.click().run()) == []
    assert "modelled_ages" in work.runner.run(work.analysis).tables


@pytest.mark.slow
def test_it_is_not_offered_where_the_ages_were_not_saved():
    work, path = Workspace(), ROOT / "tests/outputs/version_1/without_microdata.atlas"
    reopening.open_saved(work, path.name, path)
    work.edit({("model", "estimator"): "auto"})
    assert not work.analysis.model.joint
    assert offers(visit(work, ["model"])) == []


@pytest.mark.slow
def test_the_same_button_lets_the_spread_differ_between_regions():
    work = Workspace()
    work.edit({("model", "estimator"): "auto"})
    assert offers(visit(work, ["model"])) == []
    work.edit({("model", "regional_spread"): False})
    (button,) = offers(visit(work, ["model"]))
    assert offers(button.click().run()) == []
    assert work.analysis.model.regional_spread
