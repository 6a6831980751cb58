"""Starting and stopping the dashboard's server, from a clone or from an installed package."""

import os
import signal
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import click
import streamlit as st
from starlette.middleware import Middleware

from estimators.notices import Refusal, warning
from fertility_atlas.hosting import (
    access,
    housekeeping,
    prepared_examples,
    request_guard,
    streamlit_internals,
)
from fertility_atlas.i18n import _
from fertility_atlas.storage import temporary_files

_PACKAGE = Path(__file__).resolve().parents[1]


def dashboard_folder() -> Path:
    """Where app.py, pages and .streamlit are. A wheel carries them inside the package."""
    in_wheel = _PACKAGE / "dashboard"
    return in_wheel if (in_wheel / "app.py").is_file() else _PACKAGE.parent


def announce() -> None:
    """Print what is wrong with the settings, apply the limit on uploads, and open a browser."""
    try:
        rules = access.settings()
    except Refusal as refusal:  # the guard keeps everyone out
        print(_("Error: {text}", text=refusal.notice), file=sys.stderr, flush=True)
        return
    host = st.get_option("server.address")
    if rules.allow:  # so that an upload box states the limit, and the browser keeps to it
        largest_upload_mb = min(st.get_option("server.maxUploadSize"), rules.memory_mb)
        streamlit_internals.set_option("server.maxUploadSize", largest_upload_mb)
    elif not access.is_loopback(host):
        exposure_warning = warning(
            "The server listens on {host} with no sign-in, so anyone who can reach it can use it "
            "and its shared data. See the manual's page on deployment.",
            host=host or "0.0.0.0",
        )
        print(_("Warning: {text}", text=exposure_warning), file=sys.stderr, flush=True)
    if not st.get_option("server.headless"):
        threading.Thread(target=streamlit_internals.open_browser, daemon=True).start()


@asynccontextmanager
async def lifespan(_app: object) -> AsyncIterator[None]:
    """Set up and clear up around the server's life, however it was started."""
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        with suppress(ValueError):  # off the main thread. A closed terminal is a request to stop.
            signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    try:
        with temporary_files.confined(), housekeeping.running():
            announce()
            prepared_examples.run_ahead()
            yield
    finally:
        temporary_files.release()


def middleware() -> list[Middleware]:
    """The guard, for app.py, which asks for it before Streamlit has read its secrets."""
    streamlit_internals.adapt(access.read_file, request_guard.name_download)
    return [Middleware(request_guard.Guard)]


def serve(
    host: str, port: int | None, base_path: str, settings: Path | None, open_browser: bool
) -> None:
    """Run the dashboard's server until it is stopped."""
    if settings:
        os.environ[access.SETTINGS_VARIABLE] = str(settings.resolve())
    folders = (Path.home(), Path.cwd(), dashboard_folder())
    access.read_portal(path / ".streamlit/secrets.toml" for path in folders)  # or refuse to start
    options = {
        "server.address": host,
        "browser.serverAddress": None if host in ("0.0.0.0", "::") else host,
        "server.port": port,
        "server.baseUrlPath": base_path.strip("/"),
        "server.headless": None if open_browser else "true",
        "secrets.files": os.environ.get(access.SETTINGS_VARIABLE),
    }
    flags = [f"--{name}={value}" for name, value in options.items() if value]
    with suppress(click.Abort):  # Ctrl-C is the ordinary way to stop
        arguments = ["run", str(dashboard_folder() / "app.py"), *flags]
        streamlit_internals.command_line(arguments, standalone_mode=False)
