"""Temporary files, which may be copies of microdata, and their removal however a process ends.

A process holds a lock in each working folder that it makes. The system frees a lock when its
process dies, so a later process can tell what was abandoned from what is in use.

A network drive may not carry locks between machines, so there the lock holds its machine's name,
and only that machine sweeps it. On a local disk the name, which may change, plays no part.
"""

import atexit
import os
import secrets
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from estimators.notices import N_, Refusal

_LOCK_NAME = "fertility-atlas.lock"
_ROOT_PREFIX = "fertility-atlas-process-"
_LOCAL_DISK_MARK = b"a local disk\n"
_root: "ClaimedFolder | None" = None
_making_root = threading.Lock()


def _lock(file: IO[bytes]) -> None:
    """Lock a file. This raises an OSError if another holds it, or if the disk has no locks."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_on_local_disk(path: Path) -> bool:
    """Whether a path is on the system's disk or, on Linux, on any disk that is attached."""
    with suppress(OSError):
        device = path.stat().st_dev
        if sys.platform == "win32":
            return device == Path(os.environ["SYSTEMROOT"]).stat().st_dev
        is_attached = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}").exists()
        return is_attached or device == Path("/tmp").stat().st_dev
    return False


def _host_mark() -> bytes:
    return socket.gethostname().encode() + b"\n"


def _remove(path: Path) -> None:
    """Delete a claimed folder. The lock goes last, so that a later sweep can finish the job."""
    with suppress(OSError):
        for entry in set(path.iterdir()) - {path / _LOCK_NAME}:
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry, ignore_errors=True)
            else:
                entry.unlink()
        if set(path.iterdir()) <= {path / _LOCK_NAME}:
            shutil.rmtree(path)


class ClaimedFolder:
    """A new folder that is this process's until it is released, or the process dies."""

    def __init__(self, parent: Path, prefix: str, mode: int) -> None:
        self.path = parent / (prefix + secrets.token_hex(6))
        self.path.mkdir(mode)
        self._process = os.getpid()
        self._file = (self.path / _LOCK_NAME).open("wb", buffering=0)
        with suppress(OSError):  # a lock that is left empty is never swept
            _lock(self._file)
            self._file.write(_LOCAL_DISK_MARK if _is_on_local_disk(self.path) else _host_mark())

    def release(self) -> None:
        if self._process == os.getpid():  # and not a fork of it
            self._file.close()
            _remove(self.path)


def _is_abandoned(path: Path) -> bool:
    try:
        is_another_users = sys.platform != "win32" and path.lstat().st_uid != os.getuid()
        if is_another_users or path.is_symlink() or not (path / _LOCK_NAME).stat().st_size:
            return False
        with (path / _LOCK_NAME).open("r+b") as file:
            _lock(file)
            holder = file.read()
        # Version 2 wrote a name on any disk. No other machine works in our temporary folder.
        is_ours = holder == _LOCAL_DISK_MARK or path.name.startswith(_ROOT_PREFIX)
        return holder == _host_mark() or (is_ours and _is_on_local_disk(path))
    except OSError:
        return False


def sweep(parent: Path, prefix: str, unless_holding: str | None = None) -> None:
    """Remove this user's claimed folders whose process has died.

    One that holds an entry called `unless_holding` is left.
    """
    with suppress(OSError):
        for path in parent.glob(prefix + "*"):
            if _is_abandoned(path) and not (unless_holding and (path / unless_holding).exists()):
                _remove(path)


def root() -> Path:
    """This process's private folder. Making it sweeps away those of dead processes."""
    global _root
    with _making_root:
        if _root is None or not _root.path.is_dir():  # systems delete old temporary files
            parent = _root.path.parent if _root else Path(tempfile.gettempdir())
            sweep(parent, _ROOT_PREFIX)
            _root = ClaimedFolder(parent, _ROOT_PREFIX, 0o700)
            atexit.register(_root.release)
        return _root.path


def release() -> None:
    """Delete this process's folder now: ending by a signal runs no exit handler."""
    if _root:
        _root.release()


@contextmanager
def confined() -> Iterator[None]:
    """Put every temporary file under the root, other libraries' too."""
    usual_folder = tempfile.tempdir
    tempfile.tempdir = str(root())
    try:
        yield
    finally:
        tempfile.tempdir = usual_folder


def _bytes_under(path: Path) -> int:
    with suppress(OSError):  # it may go while it is counted
        return sum(map(_bytes_under, path.iterdir())) if path.is_dir() else path.stat().st_size
    return 0


class NoRoom(Refusal):
    """A refusal for want of disk or memory. It ends once space is freed, so it is never cached."""


class Allowance:
    """What one person may hold on a shared server's disk: uploads, and the copies made of them."""

    def __init__(self, most_bytes: int | None) -> None:
        self.most_bytes = most_bytes
        self._name = secrets.token_hex(6)

    def folder(self) -> Path:
        path = root() / self._name
        path.mkdir(exist_ok=True)
        return path

    def check(self, more_bytes: int) -> None:
        if (
            self.most_bytes is not None
            and _bytes_under(self.folder()) + more_bytes > self.most_bytes
        ):
            raise NoRoom(
                N_(
                    "This would take your files, with their unpacked copies, past the {limit} MB "
                    "that one person may keep on this server. Remove a file or a recent analysis "
                    "on the Data page, upload fewer columns, or ask the administrator for more "
                    "room."
                ),
                limit=self.most_bytes // 10**6,
            )


allowance: ContextVar[Allowance | None] = ContextVar("allowance", default=None)


def user_folder() -> Path:
    """Where to make a temporary folder, so that it counts towards the present user's allowance."""
    user_allowance = allowance.get()
    return user_allowance.folder() if user_allowance else root()


def new_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder that counts towards the present user's allowance."""
    return tempfile.TemporaryDirectory(prefix="fertility-atlas-", dir=user_folder())


def check_room(more_bytes: int = 0) -> None:
    """Refuse to write `more_bytes`, if that would pass the present user's allowance."""
    if user_allowance := allowance.get():
        user_allowance.check(more_bytes)
