"""Which work a tab gets, what is kept of it, and for how long."""

import io
import time

import pytest

from estimators.notices import Refusal
from fertility_atlas.hosting import housekeeping, recents, state_folder
from fertility_atlas.hosting.access import Portal
from fertility_atlas.hosting.user_sessions import Tab, UserSession, session_of, users
from fertility_atlas.storage import temporary_files
from fertility_atlas.ui.uploads import survey_uploads

HOUR = 3600


@pytest.fixture(autouse=True)
def private_state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv(state_folder.HOME_VARIABLE, str(tmp_path / "home"))


def restarted(rules=None, owner="owner"):
    state_folder._ledger.cache_clear()
    users.clear()
    return session_of(owner, rules or Portal())


def open_tab(user, name, earlier=""):
    """A page that loads under `name`, in a tab that was called `earlier` before."""
    tab = Tab(user, [name, *earlier.split()], on_laptop=not user.rules.allow)
    return user.give_work(tab)


def upload(kept_work, name, frame):
    try:
        path = kept_work.workspace.uploads.store(io.BytesIO(frame.to_csv(index=False).encode()))
        survey_uploads.add_survey(kept_work.workspace, name, path)
    finally:
        kept_work.workspace.delete_unused_uploads()
    return path


def tend(user, later=2):
    housekeeping.tend(user, time.time() + later)


def survey(kept_work):
    return kept_work.workspace.analysis.survey.file


def messages_of(kept_work):
    return " ".join(map(str, kept_work.workspace.messages))


@pytest.mark.slow
@pytest.mark.parametrize("leaving", ["ab", "ba"])
@pytest.mark.parametrize("returning", ["ab", "ba"])
def test_tabs_that_reload_in_any_order_keep_their_work_even_after_a_restart(
    ntt, leaving, returning
):
    user, before = restarted(), {}
    for name in "ab":
        before[name] = open_tab(user, name)
        upload(before[name], f"{name}.csv", ntt)
    for name in leaving:
        before[name].tab.leave()
    for name in returning:
        assert open_tab(user, f"{name}2", earlier=name) is before[name]
    tend(user)
    user = restarted()
    open_tab(user, "new")
    for name in returning:
        reloaded = open_tab(user, f"{name}4", earlier=f"{name}3 {name}2")  # 3 never connected
        assert survey(reloaded) == f"{name}.csv"
    assert open_tab(restarted(owner="another"), "c", earlier="a4").workspace.example == "ntt"


@pytest.mark.slow
def test_a_duplicated_tab_gets_a_copy_and_keeps_it_through_a_restart(ntt):
    user = restarted()
    upload(original := open_tab(user, "a"), "a.csv", ntt)
    upload(duplicate := open_tab(user, "b", earlier="a"), "b.csv", ntt)
    assert (survey(original), survey(duplicate)) == ("a.csv", "b.csv")
    tend(user)
    user = restarted()
    assert survey(open_tab(user, "a")) == "a.csv"
    assert survey(open_tab(user, "b", earlier="a")) == "b.csv"


@pytest.mark.slow
def test_a_page_that_gives_no_name_is_known_by_the_session_that_it_had(ntt):
    """As is a page that version 2 served, and that stayed open through the upgrade."""
    user = restarted()
    for name in "ab":
        upload(user.give_work(Tab(user, on_laptop=True, session=name)), f"{name}.csv", ntt)
    tend(user)
    user = restarted()
    for name in "ab":
        tab = Tab(user, earlier_session=name, on_laptop=True, session=f"{name}2")
        assert survey(user.give_work(tab)) == f"{name}.csv"


@pytest.mark.slow
def test_a_copy_keeps_a_shared_upload_and_is_listed_only_once_it_differs(ntt):
    user = restarted()
    first = open_tab(user, "a")
    path = upload(first, "a.csv", ntt)
    second = open_tab(user, "b")
    assert len(user.recent(second.tab)) == 1
    second.workspace.edit({("title",): "Another"})
    assert {recent.name for recent in user.recent(second.tab)} == {"a.csv", "Another"}
    assert first.workspace.analysis.title != "Another"
    user.close(first)
    assert len(second.workspace.runner.run(second.workspace.analysis).table) == 22
    user.close(second)
    assert not path.exists()


@pytest.mark.slow
def test_work_waits_for_the_stated_time_and_its_loss_is_told_once(ntt):
    user = restarted(Portal(("office.example",), keep_hours=2))
    kept_work = open_tab(user, "a")
    path = upload(kept_work, "a.csv", ntt)
    tend(user, 100 * HOUR)
    kept_work.tab.leave()
    tend(user, 1.9 * HOUR)
    assert path.exists()
    tend(user, 2.1 * HOUR)
    assert not path.exists()
    assert "is gone, and this is the example. Work is kept for 2 hours" in messages_of(
        open_tab(user, "b")
    )
    assert messages_of(open_tab(restarted(user.rules), "c")) == ""


@pytest.mark.parametrize("earlier", ["", "a"])
@pytest.mark.parametrize("changes", [{}, {("model", "estimator"): "direct"}])
def test_an_example_is_called_lost_only_if_it_was_changed(earlier, changes):
    user = restarted()
    open_tab(user, "a").workspace.edit(changes)
    tend(user)
    assert ("is gone" in messages_of(open_tab(restarted(), "b", earlier))) == bool(changes)


def test_a_file_that_is_not_yet_understood_is_not_copied(ntt, tmp_path):
    user = restarted()
    kept_work = open_tab(user, "a")
    upload(kept_work, "people.csv", ntt.loc[ntt.index.repeat(30)].assign(name="Confidential"))
    kept_work.workspace.edit({("survey", "layout"): "area_estimates"})
    tend(user)
    (card,) = (tmp_path / "home/recent").iterdir()
    assert card.suffix == ".json"
    assert b"Confidential" not in card.read_bytes()
    assert open_tab(restarted(), "b").workspace.analysis == kept_work.workspace.analysis


@pytest.mark.slow
def test_only_the_latest_analyses_are_kept_and_a_deleted_one_stays_deleted(ntt):
    user = restarted(Portal(recent_analyses=2))
    kept_work = open_tab(user, "a")
    for name in "abc":
        upload(kept_work, f"{name}.csv", ntt)
        tend(user)
    assert [recent.name for recent in recents.listed()] == ["c.csv", "b.csv"]
    user.delete(kept_work.key, kept_work.tab)
    tend(user)
    assert [recent.name for recent in user.recent(kept_work.tab)] == ["b.csv"]
    assert open_tab(restarted(), "b").workspace.example == "ntt"


def test_a_home_that_cannot_be_written_is_told_and_loses_nothing(ntt, put):
    put("in the way", "home")
    user = restarted()
    kept_work = open_tab(user, "a")
    upload(kept_work, "a.csv", ntt)
    tend(user)
    assert "will not survive a restart" in messages_of(kept_work)
    kept_work.tab.leave()
    assert survey(open_tab(user, "b")) == "a.csv"


def test_a_portal_opens_nobody_else_s_analysis_by_its_key(ntt):
    laptop = restarted()
    upload(kept_work := open_tab(laptop, "a"), "a.csv", ntt)
    tend(laptop)
    user = UserSession("another", Portal(("office.example",)))
    tab = open_tab(user, "b").tab
    with pytest.raises(Refusal, match="no longer kept"):
        user.open(kept_work.key, tab, "en")
    user.delete(kept_work.key, tab)
    assert (user.recent(tab), len(recents.listed())) == ([], 1)


@pytest.mark.slow
def test_deleting_an_analysis_gives_its_room_back(ntt):
    user = restarted(Portal(("office.example",), disk_mb=1))
    kept_work, padded = open_tab(user, "a"), ntt.assign(remark="x" * 30_000)
    token = temporary_files.allowance.set(user.allowance)
    try:
        upload(kept_work, "a.csv", padded)
        with pytest.raises(Refusal, match="past the 1 MB"):
            upload(kept_work, "b.csv", padded)
        assert survey(kept_work) == "a.csv"
        user.delete(kept_work.key, kept_work.tab)
        upload(user.kept_works[0], "b.csv", padded)
    finally:
        temporary_files.allowance.reset(token)


def test_memory_past_the_limit_is_freed_from_the_tab_longest_unused(monkeypatch):
    monkeypatch.setattr(UserSession, "transfer_bytes", lambda _user: 0)
    user = restarted(Portal(("office.example",), memory_mb=10))
    older, newer = open_tab(user, "a"), open_tab(user, "b")
    older.used -= 1

    def hold(kept_work, key, size):
        return kept_work.workspace.runner.cache.recall("test", key, lambda: [{"rows": bytes(size)}])

    remembered = [hold(kept_work, 1, 6_000_000) for kept_work in (older, newer)]
    housekeeping.limit_memory(user)
    assert [hold(kept_work, 1, 0) in remembered for kept_work in (older, newer)] == [False, True]
    assert messages_of(newer) == ""
    hold(newer, 2, 6_000_000)
    housekeeping.limit_memory(user)
    assert "more than the 10 MB" in messages_of(newer)
    assert hold(newer, 1, 0) not in remembered
