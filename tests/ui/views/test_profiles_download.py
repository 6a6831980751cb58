"""The PDF of profiles that the Export page keeps for its download."""

import pytest

from fertility_atlas.export import output_files
from fertility_atlas.hosting import housekeeping, state_folder
from fertility_atlas.hosting.access import Portal
from fertility_atlas.hosting.user_sessions import Tab, UserSession
from tests.ui.test_pages import open_page


def draw_buttons(app):
    return [button for button in app.button if button.label == "Draw 22 pages"]


@pytest.mark.slow
@pytest.mark.parametrize(("memory_mb", "is_kept"), [(120, True), (40, False)])
def test_it_counts_towards_a_person_s_memory(monkeypatch, tmp_path, memory_mb, is_kept):
    monkeypatch.setenv(state_folder.HOME_VARIABLE, str(tmp_path))
    monkeypatch.setattr(UserSession, "transfer_bytes", lambda _user: 0)
    monkeypatch.setattr(output_files, "profiles_pdf", lambda *_: bytes(50_000_000))
    user = UserSession("owner", Portal(("office.example",), memory_mb=memory_mb))
    app = open_page(user.give_work(Tab(user, ["tab"])).workspace, "export")
    workspace = app.session_state["workspace"]
    housekeeping.limit_memory(user)
    assert workspace.messages == []  # all else fits

    (draw,) = draw_buttons(app)
    draw.click().run()
    housekeeping.limit_memory(user)
    assert (draw_buttons(app.run()) == []) == is_kept
