"""What outlives the server's process: a private folder of small files, none of them microdata."""

import hashlib
import json
import os
import secrets
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

HOME_VARIABLE = "FERTILITY_ATLAS_HOME"
_LEDGER_SECONDS = 32 * 24 * 3600  # longer than a sign-in lasts


def digest(*parts: object) -> str:
    """A name that is safe for a file or a link, and does not give away what it stands for."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def folder(name: str) -> Path:
    """The path of a subfolder, which may not exist yet."""
    return Path(os.environ.get(HOME_VARIABLE) or os.path.expanduser("~/.fertility-atlas")) / name  # noqa: PTH111


def write_whole(path: Path, content: bytes) -> None:
    """Write a file in a subfolder, whole or not at all."""
    path.parent.parent.mkdir(0o700, parents=True, exist_ok=True)
    path.parent.mkdir(0o700, exist_ok=True)
    draft = path.with_suffix(f".{secrets.token_hex(4)}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class Ledger:
    """Notes by name, kept for a month. If they cannot be written, until a restart."""

    def __init__(self, ledger_folder: Path) -> None:
        self._folder = ledger_folder
        self.notes: dict[str, dict[str, Any]] = {}
        with suppress(OSError):
            for path in ledger_folder.glob("*.json"):
                with suppress(OSError, ValueError, KeyError, TypeError):
                    note = json.loads(path.read_bytes())
                    if note["time"] > time.time() - _LEDGER_SECONDS:
                        self.notes[path.stem] = note
                    else:
                        path.unlink()

    def write(self, name: str, **note: Any) -> None:
        self.notes[name] = note = note | {"time": time.time()}
        with suppress(OSError):
            write_whole(self._folder / f"{name}.json", json.dumps(note).encode())

    def erase(self, name: str) -> dict[str, Any]:
        with suppress(OSError):
            (self._folder / f"{name}.json").unlink()
        return self.notes.pop(name, {})


_ledger = cache(Ledger)


def ledger(name: str) -> Ledger:
    """The process's one ledger of this name."""
    return _ledger(folder(name))
