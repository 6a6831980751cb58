"""An administrator's settings: who may enter, what each may hold, and the shared data sets.

They live beside Streamlit's [auth] table, in its secrets file. A fault in them keeps everyone out.
"""

import codecs
import importlib.util
import ipaddress
import math
import os
import time
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.formats import opening
from fertility_atlas.hosting import state_folder, streamlit_internals
from fertility_atlas.places.boundaries import boundary_files

SETTINGS_VARIABLE = "FERTILITY_ATLAS_SETTINGS"
NOT_ALLOWED = note("This account may not use this portal. Ask its administrator for access.")
_AUTH_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
_LEAST_BY_LIMIT = {
    "keep_hours": 0,
    "recent_analyses": 0,
    "most_tabs": 1,
    "memory_mb": 1,
    "disk_mb": 1,
}
_MOST_SHARED_FILES = 2000


@dataclass(frozen=True)
class Portal:
    """The server's rules: the [portal] table of the settings, or a laptop's defaults."""

    allow: tuple[str, ...] = ()  # addresses and domains; empty where there is no sign-in
    shared_folder: Path | None = None
    keep_hours: float = 8  # how long work waits for its tab to come back
    recent_analyses: int = 10  # on a laptop
    most_tabs: int = 8  # this and the next two are for each person who signs in
    memory_mb: int = 3000
    disk_mb: int = 10_000

    def admits(self, account: Mapping[str, Any]) -> bool:
        """Whether an account is signed in, with a verified address that is allowed."""
        address = account.get("email")
        is_verified = str(account.get("email_verified", True)).lower() == "true"
        if not (account.get("is_logged_in") and is_verified and isinstance(address, str)):
            return False
        if not address.isascii() or address.count("@") != 1:
            return False
        _person, domain = address.lower().split("@")
        return address.lower() in self.allow or domain in self.allow

    def shared_files(self) -> dict[str, Path]:
        """The shared data sets, by path within their folder. A link out of it is left out."""
        if self.shared_folder is None:
            return {}
        root = self.shared_folder.resolve()
        suffixes = (*opening.SUFFIXES, *boundary_files.SUFFIXES)
        paths = sorted(path for path in root.rglob("*") if path.suffix.lower() in suffixes)
        paths = [path for path in paths if path.is_file() and path.resolve().is_relative_to(root)]
        return {path.relative_to(root).as_posix(): path for path in paths[:_MOST_SHARED_FILES]}


def _broken_settings(cause: Notice) -> Refusal:
    """The refusal of faulty settings. Strangers see it too, so a cause never quotes a value."""
    return Refusal(
        "The portal's settings are broken ({what}), so nobody can enter. An administrator must "
        "correct them.",
        what=cause,
    )


def read_file(path: Path) -> dict[str, Any]:
    """The tables of a settings file, in UTF-8 or UTF-16."""
    try:
        is_utf_16 = path.read_bytes().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(path.read_text("utf-16" if is_utf_16 else "utf-8-sig"))
    except OSError as error:
        cause = note("{file} cannot be opened: {reason}", file=path.name, reason=error.strerror)
    except UnicodeError:
        cause = note("{file} must be saved as UTF-8 text", file=path.name)
    except tomllib.TOMLDecodeError as error:
        cause = note("{file} is not valid TOML: {reason}", file=path.name, reason=str(error))
    raise _broken_settings(cause)


def _check_keys(place: str, table: object, valid_keys: list[str]) -> None:
    if not isinstance(table, dict):
        raise _broken_settings(
            note("{place} must be a table, with its name in brackets", place=place)
        )
    if unknown := sorted(table.keys() - valid_keys):
        raise _broken_settings(
            note("{place} takes {keys}, not {key}", place=place, keys=valid_keys, key=unknown)
        )


def _allow_list(auth: object, allow: object) -> tuple[str, ...]:
    if auth is None and allow is None:
        return ()
    for key in _AUTH_KEYS:
        if not (isinstance(auth, dict) and isinstance(auth.get(key), str) and auth[key]):
            raise _broken_settings(
                note("sign-in needs {key} under [auth], in quotation marks", key=key)
            )
    names = allow if isinstance(allow, list) else []
    if not names or not all(isinstance(name, str) and "." in name for name in names):
        raise _broken_settings(
            note('sign-in needs a list under [portal], like allow = ["office.example"]')
        )
    if not all(map(importlib.util.find_spec, ("authlib", "httpx"))):
        raise Refusal(
            "Sign-in needs the packages authlib and httpx, which are left out on an Intel Mac. "
            "Install them with pip, or run the portal on Linux."
        )
    return tuple(name.strip().lower().removeprefix("@") for name in names)


def read_portal(secrets_files: Iterable[str | Path]) -> Portal:
    """The rules in the file that was named at start, or else in Streamlit's secrets files."""
    tables: dict[str, Any] = {}
    if named_file := os.environ.get(SETTINGS_VARIABLE):
        tables = read_file(Path(named_file))
        if not tables:
            raise _broken_settings(note("{file} is empty", file=Path(named_file).name))
        _check_keys(Path(named_file).name, tables, ["auth", "portal"])
    else:
        for path in filter(Path.is_file, map(Path, secrets_files)):
            tables |= read_file(path)
    portal = tables.get("portal", {})
    _check_keys("[portal]", portal, ["allow", "shared_folder", *_LEAST_BY_LIMIT])
    limits = {key: portal[key] for key in _LEAST_BY_LIMIT if key in portal}
    for key, value in limits.items():
        least = _LEAST_BY_LIMIT[key]
        if type(value) not in (int, float) or not least <= value < math.inf:
            raise _broken_settings(
                note("{key} must be a number, {least} or more", key=key, least=least)
            )
        if isinstance(value, float) and key != "keep_hours":
            raise _broken_settings(note("{key} must be a whole number", key=key))
    folder = Path(str(portal["shared_folder"])) if "shared_folder" in portal else None
    if folder and not (folder.is_absolute() and folder.is_dir()):
        raise _broken_settings(note("shared_folder must be the full path of a folder that exists"))
    return Portal(_allow_list(tables.get("auth"), portal.get("allow")), folder, **limits)


def settings() -> Portal:
    """The server's rules as they now stand. They are read afresh each time."""
    return read_portal(st.get_option("secrets.files"))


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def owner_of(account: Mapping[str, Any]) -> str:
    """The digest by which a signed-in person's work is kept."""
    address = str(account.get("email")).lower()
    return state_folder.digest(account.get("iss"), account.get("sub"), address)


def account_of(cookies: Mapping[str, str]) -> dict[str, Any] | None:
    """The signed-in account, if the cookie is this server's and postdates any signing out."""
    signed_in = streamlit_internals.signed_in_user(cookies)
    if signed_in is None:
        return None
    account, signed_in_at = signed_in
    signed_out = state_folder.ledger("signed-out").notes.get(owner_of(account), {})
    return account if signed_in_at > signed_out.get("second", 0) else None


def void_cookies(owner: str) -> None:
    """Make every sign-in cookie that a person has been given so far useless."""
    state_folder.ledger("signed-out").write(owner, second=int(time.time()))
