"""The Data page asks the analyst to confirm roles that were guessed."""

import pytest

from fertility_atlas.hosting.workspace import Workspace
from tests.ui.test_pages import visit

CONFIRM = "These roles are right"


@pytest.mark.slow
def test_confirming_the_roles_takes_the_question_away():
    workspace = Workspace()
    workspace.roles_unconfirmed = True
    app = visit(workspace, ["data"])
    (button,) = (button for button in app.button if button.label == CONFIRM)
    button.click().run()
    assert not workspace.roles_unconfirmed
    assert CONFIRM not in [button.label for button in app.button]
