"""The Data page keeps the same one of two copied rounds wherever it speaks of them."""

import io

import pytest

from fertility_atlas.ui.uploads.survey_uploads import add_round
from tests.ui.sources import OFFICIAL, SURVEY, opened, table
from tests.ui.test_pages import open_page


@pytest.mark.slow
def test_a_copy_that_is_marked_as_the_reference_is_shown_as_the_reference():
    workspace = opened(SURVEY, OFFICIAL)
    add_round(
        workspace,
        "copy_2024.csv",
        workspace.uploads.store(io.BytesIO(table(OFFICIAL).to_csv(index=False).encode())),
    )
    workspace.edit({("rounds", 1, "reference"): True})
    app = open_page(workspace, "data")
    (choice,) = (box for box in app.selectbox if "sets the level" in box.label)
    assert choice.value == "/official"
    assert any("copy" in option for option in choice.options)
