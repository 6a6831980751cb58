"""Every page on every example, without a browser."""

from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from fertility_atlas import i18n
from fertility_atlas.examples.catalogue import EXAMPLES
from fertility_atlas.figures.maps import layers, map_drawing, regions
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.models.catalogue import METHODS, with_estimator
from fertility_atlas.ui import page_frame, show


def started(workspace):
    app = AppTest.from_file(str(Path(__file__).parents[2] / "app.py"), default_timeout=300)
    app.session_state["workspace"] = workspace
    return app.run()


def open_page(workspace, page):
    """It may show an error."""
    return started(workspace).switch_page(f"pages/{page}.py").run()


def visit(workspace, pages):
    app = started(workspace)
    for page in pages:
        app.switch_page(f"pages/{page}.py").run()
        assert [element.value for element in (*app.error, *app.exception)] == [], page
        assert len(app.title) == 1
    return app


@pytest.mark.slow
@pytest.mark.parametrize("key", EXAMPLES)
def test_every_page_draws_in_both_languages(key):
    workspace = Workspace()
    workspace.use_example(key)
    for workspace.language in i18n.LANGUAGES:
        visit(workspace, page_frame.PAGES)
    assert workspace.analysis == EXAMPLES[key].analysis  # looking changes nothing


@pytest.mark.slow
@pytest.mark.parametrize("indicator", ["tfr", "afr_10_14"])
def test_every_estimator_that_is_offered_is_served_by_every_page(indicator):
    workspace = Workspace()
    workspace.use_example("roster")
    workspace.choices["area"] = "5301"
    workspace.edit({("indicator",): indicator})
    offered = visit(workspace, ["model"]).radio[1].options
    assert len(offered) == {"tfr": 6, "afr_10_14": 8}[indicator]
    for name in (name for name, method in METHODS.items() if show.plain(method.label) in offered):
        workspace.analysis = with_estimator(workspace.analysis, name)
        visit(workspace, ["map", "district", "model", "compare", "diagnostics"])
        result = workspace.runner.run(workspace.analysis)
        look = layers.MapChoices(regions.find_region(result), beside=True)
        sheet = map_drawing.panel_sheet(result, look.region, 1, (900, 410), 12)
        for view in (offer.make(look) for offer in layers.offered_maps(result).values()):
            assert all(map_drawing.panel_drawing(view, panel, sheet).items for panel in view.panels)
