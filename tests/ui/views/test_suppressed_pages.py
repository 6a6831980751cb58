"""The pages when suppression has hidden some of their figures, or all."""

import pytest

from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.pipeline import early_ages
from tests.ui.test_pages import started, visit

pytestmark = pytest.mark.slow


def suppressed(example, fewest_women):
    workspace = Workspace()
    workspace.use_example(example)
    workspace.edit({("report", "suppress_below"): fewest_women})
    return workspace


def captions(app):
    return " ".join(caption.value for caption in app.caption)


def early_details(workspace, method):
    workspace.choices["early method"] = method
    app = started(workspace).switch_page("pages/early_ages.py")
    app.session_state["early details"] = True
    app.run()
    assert [element.value for element in (*app.error, *app.exception)] == [], method
    return app


def test_the_page_on_ages_10_14_says_why_it_has_no_rates():
    workspace = suppressed("roster", 1_000_000)
    for method in early_ages.LIMITATIONS:
        assert "Suppression hides this rate" in captions(early_details(workspace, method))


def test_the_yearly_rates_of_all_areas_keep_their_thin_age_groups():
    workspace = suppressed("roster", 0)
    every_row = early_details(workspace, "own_children").dataframe[-1].value
    analysis = early_ages.analyses_by_method(workspace.analysis)["own_children"]
    result = workspace.runner.run(analysis)
    fewest_women = int(result.table["women"].min())  # so that no whole area is hidden
    workspace.edit({("report", "suppress_below"): fewest_women})
    shown = early_details(workspace, "own_children").dataframe[-1].value
    assert shown["TFR"].notna().any()
    assert shown.equals(every_row.where(shown.notna()))


def test_the_one_province_whose_groups_are_left_is_named():
    workspace = suppressed("rounds", 0)
    table = workspace.runner.run(workspace.analysis).table
    thinnest = table.groupby("province")["women"].min().sort_values()
    workspace.edit({("report", "suppress_below"): int(thinnest.iloc[-1])})
    app = visit(workspace, ["age_patterns"])
    (region,) = (box for box in app.selectbox if box.label == "Region")
    assert region.options == [thinnest.index[-1]]
    assert "No group's rate can be shown" in captions(app)
