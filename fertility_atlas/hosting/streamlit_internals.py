"""All that relies on the insides of Streamlit, which any minor release may change."""

import io
import json
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import streamlit as st
from itsdangerous import BadData, URLSafeTimedSerializer
from starlette import formparsers
from streamlit import auth_util, cli_util, config, runtime
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime import (
    forward_msg_queue,
    media_file_manager,
    memory_media_file_storage,
    secrets,
)
from streamlit.runtime.media_file_storage import MediaFileKind
from streamlit.runtime.scriptrunner import add_script_run_ctx, get_script_run_ctx
from streamlit.runtime.state import SafeSessionState
from streamlit.web import cli
from streamlit.web.server import server_util
from streamlit.web.server.starlette import starlette_server_config as cookie_config

from estimators.notices import Refusal

command_line = cli.main
set_option = config.set_option
SECONDS_TO_FETCH = 60  # that a browser has to ask for a download, and then to fetch the file
_SECONDS_FOR_CALLBACKS = 2  # after which they are slow work, and the next run goes on beside them


class _UploadBuffer(io.BytesIO):
    """An upload's buffer that skips the disk, and hands over its bytes uncopied.

    Streamlit holds an upload in memory, but first passes it through the disk. If that is full,
    the browser shows only "AxiosError".
    """

    def read(self, _size: int | None = -1) -> bytes:
        return self.getvalue()


class _WaitingFile(media_file_manager.MediaFileMetadata):
    """Streamlit's record of a served file, changed so that a download waits to be fetched.

    Streamlit deletes a download when any two runs have ended, whoever they belong to. On a busy
    server, that can be before the browser has asked for it.
    """

    def __init__(self, kind: MediaFileKind = MediaFileKind.MEDIA) -> None:
        super().__init__(kind)
        self._made_at = time.monotonic()

    @property
    def is_marked_for_delete(self) -> bool:
        return time.monotonic() - self._made_at >= SECONDS_TO_FETCH


def _drop_old_buttons(manager: Any) -> None:
    """Forget how to make the file of each download button that has long been off its page.

    Streamlit does so at once, when anybody's run ends. A page that is being drawn again still
    shows its earlier buttons, and a click on one would fail.
    """
    now = time.monotonic()
    for file_id, button in list(manager._deferred_callables.items()):
        session = button["session_id"]
        is_drawn = file_id in manager._files_by_session_and_coord.get(session, {}).values()
        if is_drawn and runtime.get_instance().is_active_session(session):
            button.pop("gone_at", None)
        elif now - button.setdefault("gone_at", now) >= SECONDS_TO_FETCH:
            manager._drop_deferred_id(file_id)


_usually_outlives_a_rerun = forward_msg_queue._is_retained_on_clear


def _outlives_a_rerun(message: ForwardMsg, fragments: list[str] | None) -> bool:
    """Whether a message that is not yet sent is kept when a page starts to run again.

    Streamlit drops the answer that a download is ready. The click on a download also starts a run,
    so a file that is quickly made would at times never arrive.
    """
    is_answer = message.WhichOneof("type") == "backend_operation_response"
    return is_answer or _usually_outlives_a_rerun(message, fragments)


_usually_run_callbacks = SafeSessionState.on_script_will_rerun
_turns_by_state: WeakValueDictionary[int, Any] = WeakValueDictionary()
_turns_lock = threading.Lock()


def _run_callbacks_in_turn(state: SafeSessionState, *changes: Any, **options: Any) -> None:
    """Run a run's callbacks to their end, after those of the run before it.

    Streamlit stops a callback when the next click arrives, and never calls it again. A value that
    is typed and left by a click makes two runs in an instant, and would at times be lost.
    """
    with _turns_lock:
        turn = _turns_by_state.setdefault(id(state._state), threading.Lock())
    has_turn = turn.acquire(timeout=_SECONDS_FOR_CALLBACKS)
    check_for_newer_run = state._yield_callback
    try:
        check_for_newer_run()  # which brings the same changes
        vars(state)["_yield_callback"] = lambda: None
        _usually_run_callbacks(state, *changes, **options)
    finally:
        vars(state)["_yield_callback"] = check_for_newer_run
        if has_turn:
            turn.release()


def adapt(read_secrets: Callable[[Path], dict], name_download: Callable[..., str]) -> None:
    """Make Streamlit handle its secrets files, callbacks, downloads and uploads our way."""
    usual_parse = secrets.secrets_singleton._parse_file_path

    def parse(path: str) -> tuple[Mapping[str, Any], bool]:
        with suppress(Refusal):
            return read_secrets(Path(path)), True
        return usual_parse(path)

    setattr(secrets.Secrets, "_parse_file_path", staticmethod(parse))  # noqa: B010
    setattr(formparsers, "SpooledTemporaryFile", lambda **_: _UploadBuffer())  # noqa: B010
    setattr(forward_msg_queue, "_is_retained_on_clear", _outlives_a_rerun)  # noqa: B010
    setattr(media_file_manager, "MediaFileMetadata", _WaitingFile)  # noqa: B010
    setattr(SafeSessionState, "on_script_will_rerun", _run_callbacks_in_turn)  # noqa: B010
    manager_class = media_file_manager.MediaFileManager
    setattr(manager_class, "_remove_orphaned_deferred_callables", _drop_old_buttons)  # noqa: B010
    memory_media_file_storage._calculate_file_id = name_download


def open_browser() -> None:
    cli_util.open_browser(server_util.get_url(st.get_option("browser.serverAddress")))


def running_session() -> str | None:
    """The session whose page this thread is drawing."""
    context = get_script_run_ctx(suppress_warning=True)
    return context.session_id if context else None


def is_drawing(session: str | None) -> bool:
    """Whether a session is connected, and its callbacks or its page are running."""
    if session is None:
        return False
    connected = runtime.get_instance()._session_mgr.get_active_session_info(session)
    return connected is not None and connected.session._scriptrunner is not None


def drawing_thread(**options: Any) -> threading.Thread:
    """A thread that may draw on the running page. No click interrupts it."""
    return add_script_run_ctx(threading.Thread(**options))


def stop_if_superseded() -> None:
    """End this run if a newer one has begun. Streamlit checks at every use of the state."""
    st.session_state.get("workspace")


def earlier_session(headers: Mapping[str, str]) -> str:
    """The session that a reconnecting websocket last had, or else an empty string.

    A websocket offers its protocol, a token and, if it is reconnecting, that session.
    """
    offered = headers.get("sec-websocket-protocol", "").split(",")
    return offered[2].strip() if len(offered) > 2 else ""


def redirect_message(address: str) -> bytes:
    """The message that sends a connected page to another address."""
    message = ForwardMsg()
    message.auth_redirect.url = address
    return message.SerializeToString()


def sign_in_query() -> bytes:
    """The query string with which Streamlit starts a sign-in."""
    return f"provider={auth_util.encode_provider_token('default')}".encode()


def signed_in_user(cookies: Mapping[str, str]) -> tuple[dict[str, Any], float] | None:
    """The account in this server's cookie, and the time at which it signed in."""
    signing_times: list[float] = []

    def read(name: str) -> bytes | None:
        signer = URLSafeTimedSerializer(auth_util.get_signing_secret(), salt=name)
        max_age = cookie_config.AUTH_COOKIE_MAX_AGE_SECONDS
        with suppress(BadData):
            text, signed_at = signer.loads(cookies.get(name, ""), max_age, return_timestamp=True)
            signing_times.append(signed_at.timestamp())
            return str(text).encode()
        return None

    with suppress(ValueError):  # no cookie, or parts of two
        content = auth_util.get_cookie_with_chunks(read, cookie_config.USER_COOKIE_NAME)
        return json.loads(content or b""), min(signing_times)
    return None


def upload_bytes(session: str) -> int:
    """The size of the uploads that Streamlit holds in memory for a session."""
    manager: Any = runtime.get_instance().uploaded_file_mgr
    return sum(len(file.data) for file in list(manager.file_storage.get(session, {}).values()))


def forget_uploads(session: str) -> None:
    runtime.get_instance().uploaded_file_mgr.remove_session_files(session)


def forget_upload(file_id: str) -> None:
    """Free Streamlit's copy in memory of a file that the running page has taken."""
    context = get_script_run_ctx()
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        remove(context.session_id, file_id)


def download_sizes(prefix: str) -> dict[str, int]:
    """The sizes of the downloads in memory whose names have the prefix, the oldest first."""
    storage: Any = runtime.get_instance().media_file_mgr._storage
    return {
        name: file.content_size
        for name, file in list(storage._files_by_id.items())
        if name.startswith(prefix) and file.kind == MediaFileKind.DOWNLOADABLE
    }


def forget_download(name: str) -> None:
    runtime.get_instance().media_file_mgr._storage.delete_file(name)


def forget_old_downloads() -> None:
    """Free the downloads that have had their time. Streamlit looks only when a run ends."""
    if not runtime.exists():
        return
    manager = runtime.get_instance().media_file_mgr
    with manager._lock:
        for name in manager._get_inactive_file_ids():
            file = manager._file_metadata[name]
            if file.kind == MediaFileKind.DOWNLOADABLE and file.is_marked_for_delete:
                manager._delete_file(name)
        _drop_old_buttons(manager)
