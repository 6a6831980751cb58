from types import SimpleNamespace

from fertility_atlas.export.tables import CSV_FILES
from fertility_atlas.ui import show
from fertility_atlas.ui.views import export_views


def test_every_table_of_the_command_line_has_a_download(monkeypatch):
    offered = []
    monkeypatch.setattr(show, "download", lambda _label, name, _make: offered.append(name))
    export_views.table_downloads(SimpleNamespace(is_official=False), dict.fromkeys(CSV_FILES))
    assert sorted(offered) == sorted(CSV_FILES)
