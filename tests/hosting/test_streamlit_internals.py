import asyncio
import re
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import pytest
from starlette import formparsers
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime import (
    forward_msg_queue,
    media_file_manager,
    memory_media_file_storage,
    secrets,
)
from streamlit.runtime.media_file_storage import MediaFileStorageError
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.runtime.state import SafeSessionState

from fertility_atlas.hosting import (
    housekeeping,
    request_guard,
    state_folder,
    streamlit_internals,
    user_sessions,
)
from fertility_atlas.hosting.access import Portal
from tests.helpers import ROOT


def test_one_module_alone_imports_the_insides_of_streamlit():
    """Import contracts cannot tell the parts of an outside package from one another."""
    sources = [ROOT / "app.py", *ROOT.glob("pages/*.py"), *ROOT.glob("fertility_atlas/**/*.py")]
    inner_import = re.compile(r"^\s*(from streamlit\b|import streamlit\.)", re.MULTILINE)
    importers = [path.name for path in sources if inner_import.search(path.read_text("utf-8"))]
    assert importers == ["streamlit_internals.py"]


@pytest.fixture
def server(monkeypatch):
    """Streamlit's store of downloads with one button in it, on a clock that the test moves."""
    internals, manager_class = streamlit_internals, media_file_manager.MediaFileManager
    storage = MemoryMediaFileStorage("/media")
    server = SimpleNamespace(
        now=0,
        is_connected=True,
        files=storage._files_by_id,
        media_file_mgr=manager_class(storage),
        is_active_session=lambda _session: server.is_connected,
    )
    monkeypatch.setattr(internals, "time", SimpleNamespace(monotonic=lambda: server.now))
    monkeypatch.setattr(
        internals, "runtime", SimpleNamespace(exists=lambda: True, get_instance=lambda: server)
    )
    for owner, name in (  # so that what `adapt` changes is put back
        (secrets.Secrets, "_parse_file_path"),
        (formparsers, "SpooledTemporaryFile"),
        (forward_msg_queue, "_is_retained_on_clear"),
        (media_file_manager, "MediaFileMetadata"),
        (SafeSessionState, "on_script_will_rerun"),
        (manager_class, "_remove_orphaned_deferred_callables"),
        (memory_media_file_storage, "_calculate_file_id"),
    ):
        monkeypatch.setattr(owner, name, vars(owner)[name])
    internals.adapt(read_secrets=None, name_download=lambda *_: "estimates")
    button = server.media_file_mgr.add_deferred(lambda: b"area,estimate", "text/csv", "button")
    server.click = partial(server.media_file_mgr.execute_deferred, button)
    return server


def test_a_rerun_does_not_lose_the_answer_that_a_download_is_ready(server):
    queue, answer, paragraph = forward_msg_queue.ForwardMsgQueue(), ForwardMsg(), ForwardMsg()
    answer.backend_operation_response.deferred_file.url = "/media/estimates.csv"
    paragraph.delta.new_element.markdown.body = "From the run before"
    queue.enqueue(answer)
    queue.enqueue(paragraph)
    queue.clear(retain_lifecycle_msgs=True)
    assert queue.flush() == [answer]


class Superseded(Exception):
    pass


class CallingState(dict):
    """A session's state, to which a run brings its callback."""

    def on_script_will_rerun(self, callback, **_options):
        callback()


def test_a_click_neither_stops_nor_overtakes_the_change_before_it(server, monkeypatch):
    monkeypatch.setattr(streamlit_internals, "_SECONDS_FOR_CALLBACKS", 60)
    state, limits_at_the_click = CallingState(limit=0), []
    has_begun, has_clicked = threading.Event(), threading.Event()

    def stop_after_the_click():
        if has_clicked.is_set():
            raise Superseded

    def set_limit():
        has_begun.set()
        has_clicked.wait(60)
        typing["limit"] = 500

    typing = SafeSessionState(state, stop_after_the_click)
    clicking = SafeSessionState(state, lambda: None)
    with ThreadPoolExecutor() as pool:
        change = pool.submit(typing.on_script_will_rerun, set_limit)
        has_begun.wait(60)
        click = pool.submit(
            clicking.on_script_will_rerun, lambda: limits_at_the_click.append(clicking["limit"])
        )
        with pytest.raises(TimeoutError):
            click.result(0.05)
        has_clicked.set()
        change.result()
    assert limits_at_the_click == [500]
    with pytest.raises(Superseded):  # its page is still stopped
        typing["limit"]


def test_slow_callbacks_do_not_hold_up_the_next_run(server, monkeypatch):
    monkeypatch.setattr(streamlit_internals, "_SECONDS_FOR_CALLBACKS", 0)
    state = CallingState()
    slow, later = (SafeSessionState(state, lambda: None) for _run in range(2))
    slow.on_script_will_rerun(partial(later.on_script_will_rerun, partial(state.update, ran=True)))
    assert state == {"ran": True}


def test_a_download_outlasts_other_users_runs_and_is_deleted_later(server):
    server.click()
    for server.now, count in ((0, 1), (1, 1), (59, 1), (60, 0)):
        server.media_file_mgr.remove_orphaned_files()
        assert len(server.files) == count


def test_a_quiet_server_frees_a_download_too(server, monkeypatch):
    monkeypatch.setattr(user_sessions, "users", {})
    monkeypatch.setattr(tempfile, "tempdir", tempfile.tempdir)  # which the chores set
    server.click()
    for server.now, count in ((59, 1), (60, 0)):
        with housekeeping.running():
            pass
        assert len(server.files) == count
    assert server.click().endswith("estimates.csv")  # its button is still on the page


@pytest.mark.parametrize("cause", ["the page is drawn again", "the tab is closed"])
def test_a_button_that_has_gone_works_for_a_minute_and_is_then_freed(server, cause):
    server.now = 500
    if cause == "the tab is closed":
        server.is_connected = False
    else:
        server.media_file_mgr.clear_session_refs()
    server.media_file_mgr.remove_orphaned_files()  # another user's run ends
    assert server.click().endswith("estimates.csv")
    server.now += 60
    streamlit_internals.forget_old_downloads()
    with pytest.raises(MediaFileStorageError, match="not found"):
        server.click()


def test_signing_out_frees_that_person_s_downloads_alone(server, monkeypatch, tmp_path):
    monkeypatch.setenv(state_folder.HOME_VARIABLE, str(tmp_path))
    monkeypatch.setattr(user_sessions, "users", {})
    names = {}
    for owner in ("leaver", "stayer"):
        names[owner] = user_sessions.session_of(owner, Portal()).download_prefix + "estimates"
        streamlit_internals.adapt(None, lambda *_, name=names[owner]: name)
        server.click()
    with ThreadPoolExecutor() as pool:  # the browser's tests may have a loop in this thread
        pool.submit(asyncio.run, request_guard.Guard(None)._sign_out("leaver")).result()
    assert list(server.files) == [names["stayer"]]
