"""Whoever waits is told what is being done."""

import threading

from estimators.notices import note
from fertility_atlas import i18n
from fertility_atlas.pipeline import progress_status

PATIENCE = 30  # seconds, after which a thread counts as stuck


def test_work_that_reports_nothing_is_shown_in_its_language_and_quick_work_is_not():
    status, seen, drawn = (
        progress_status.ProgressStatus(note("Fitting the model")),
        [],
        threading.Event(),
    )

    def draw(doing, _share):
        seen.append(i18n.say(doing))
        drawn.set()

    with progress_status.showing(status, draw, lambda: seen.append("erased"), PATIENCE, PATIENCE):
        pass
    assert seen == []
    with i18n.speaking("id"):
        with progress_status.showing(status, draw, lambda: seen.append("erased"), 0, PATIENCE):
            assert drawn.wait(PATIENCE)
        assert seen[0].startswith(i18n.say(status.step))
    assert "Fitting" not in seen[0]
    assert seen[1:] == ["erased"]
