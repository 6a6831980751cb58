"""The middleware that every request passes. With sign-in on, what it does not list is closed."""

import hashlib
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from html import escape
from urllib.parse import quote, unquote, urlsplit

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas import i18n
from fertility_atlas.hosting import access, state_folder, streamlit_internals, user_sessions
from fertility_atlas.hosting.user_sessions import TAB_HEADER, Tab, UserSession
from fertility_atlas.i18n import _

_HEALTH = "/_stcore/health"
_UPLOAD = "/_stcore/upload_file/"
_DOWNLOAD = "/media/"
_SIGN_IN = "/auth/login"
_SIGNED_IN = "/oauth2callback"
_SIGN_OUT = "/auth/logout"
_BROWSER_COOKIE = "fertility_atlas_browser"
_WANTED_COOKIE = "fertility_atlas_wanted"  # the page to return to after signing in
_YEAR_SECONDS = 365 * 24 * 3600
_SIGN_IN_SECONDS = 3600
_MOST_PAGE_NAMES = 8  # as many as the script below keeps
_FORM_BYTES = 100_000  # around the file in an upload
# Only sessionStorage tells one tab from another through a reload. A duplicated tab inherits it, so
# each load takes a new name. The websocket's address carries the latest few.
_NAME_THE_TAB = b"""<script>{
const names = [crypto.getRandomValues(new Uint32Array(3)).join("-")];
names.push(...(sessionStorage.atlasTab?.split(".").slice(0, 7) ?? []));
sessionStorage.atlasTab = names.join(".");
window.WebSocket = class extends WebSocket {
  constructor(address, protocols) { super(`${address}?tab=${names.join(".")}`, protocols); }
};
}</script>"""
_CLOSED_PAGE = """<!doctype html><html lang="{language}"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><title>Fertility Atlas</title>
<link rel="icon" href="data:,"><style>
body {{ font: 16px/1.5 system-ui, sans-serif; color: #16202a; max-width: 32rem;
  margin: 20vh auto; padding: 0 1rem }}
button {{ font: inherit; color: white; background: #0f6b8f; border: 0; border-radius: 4px;
  padding: .5rem 1.5rem; cursor: pointer }}
</style><main><h1>Fertility Atlas</h1><p>{text}</p>{form}</main></html>"""
# A download is made in a thread that knows no page, but inherits its connection's context.
_connected_tab: ContextVar[Tab | None] = ContextVar("connection", default=None)


def _base_path() -> str:
    return ("/" + st.get_option("server.baseUrlPath").strip("/")).rstrip("/")


def _route(request: HTTPConnection) -> str:
    return request.scope["path"].removeprefix(_base_path())


def _cookie(name: str, value: str, seconds: int) -> str:
    return f"{name}={value}; Max-Age={seconds}; Path={_base_path() or '/'}; HttpOnly; SameSite=Lax"


def _with_headers(send: Send, change: Callable[[MutableHeaders], None]) -> Send:
    async def send_changed(message: Message) -> None:
        if message["type"] == "http.response.start":
            change(MutableHeaders(scope=message))
        await send(message)

    return send_changed


def _naming_the_tab(request: HTTPConnection, send: Send) -> Send:
    """Add the script to the end of a page, which is therefore asked for whole and uncompressed."""
    for name in ("accept-encoding", "if-none-match", "if-modified-since", "range"):
        del MutableHeaders(scope=request.scope)[name]
    script = b""

    async def with_script(message: Message) -> None:
        nonlocal script
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            if "text/html" in headers.get("content-type", ""):
                script = _NAME_THE_TAB
                del headers["content-length"]
        elif not message.get("more_body"):
            message["body"] = message.get("body", b"") + script
        await send(message)

    return with_script


def _on_laptop(request: HTTPConnection, rules: access.Portal) -> bool:
    """Whether the server is one person's own, and this request came straight from their browser."""
    headers = request.headers
    try:
        hosts = [urlsplit(url).hostname for url in (f"//{headers['host']}", headers["origin"])]
    except (KeyError, ValueError):
        return False
    return (
        not (rules.allow or rules.shared_folder or _base_path())
        and not any("forwarded" in name for name in headers)
        and all(map(access.is_loopback, [*hosts, st.get_option("server.address")]))
    )


class _Denied(Exception):
    """A request is turned away, with an HTTP status and a reason for the visitor."""

    def __init__(self, status: int, reason: Notice) -> None:
        self.status = status
        self.reason = reason

    def response(self, request: HTTPConnection) -> Response:
        asked_language = (
            request.query_params.get("lang") or request.headers.get("accept-language", "")[:2]
        )
        language = asked_language if asked_language in i18n.LANGUAGES else "en"
        headers = {"cache-control": "no-store"}
        form = ""
        with i18n.speaking(language):
            text = i18n.say(self.reason)
            buttons = {401: (_SIGN_IN, _("Sign in")), 403: (_SIGN_OUT, _("Sign out"))}
            if self.status in buttons:
                route, label = buttons[self.status]
                form = (
                    f'<form action="{escape(_base_path() + route)}"><button>{label}</button></form>'
                )
        if "text/html" not in request.headers.get("accept", ""):
            return PlainTextResponse(text, self.status, headers)
        query = request.scope["query_string"].decode("latin-1")
        wanted_page = quote(f"{_route(request)}?{query}".removesuffix("?"), "")
        headers["set-cookie"] = _cookie(_WANTED_COOKIE, wanted_page[:2000], _SIGN_IN_SECONDS)
        page = _CLOSED_PAGE.format(language=language, text=escape(text), form=form)
        return HTMLResponse(page, self.status, headers)


def _back_to_the_wanted_page(request: HTTPConnection, headers: MutableHeaders) -> None:
    wanted_page = unquote(request.cookies.get(_WANTED_COOKIE, ""))
    if "location" in headers and re.fullmatch(r"/\w*(\?[!-~]*)?", wanted_page, re.ASCII):
        headers["location"] = _base_path() + wanted_page
    headers.append("set-cookie", _cookie(_WANTED_COOKIE, "", 0))


def name_download(data: bytes, mimetype: str, filename: str | None = None) -> str:
    """A download's name. On a portal it has its owner's prefix, and the guard serves no other."""
    on_page = streamlit_internals.running_session() is not None
    tab = user_sessions.current_tab() if on_page else _connected_tab.get()
    name = state_folder.digest(hashlib.sha256(data).hexdigest(), mimetype, filename)
    if tab is None or not tab.user.rules.allow:
        return name
    if not on_page:  # earlier downloads, long since fetched, make way
        for earlier in streamlit_internals.download_sizes(tab.user.download_prefix):
            if tab.user.transfer_bytes() + len(data) > tab.user.rules.memory_mb * 10**6:
                streamlit_internals.forget_download(earlier)
    return tab.user.download_prefix + name


def _drop_uploads_if_gone(tab: Tab) -> None:
    if tab.user.rules.allow and all(other.session != tab.session for other in tab.user.tabs()):
        streamlit_internals.forget_uploads(tab.session)


class Guard:
    """The ASGI middleware that admits a request, and ties each connection to its user's tab."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._sockets: dict[Tab, Send] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_http = scope["type"] == "http"
        if scope["type"] == "lifespan" or (is_http and scope["path"] == _base_path() + _HEALTH):
            return await self.app(scope, receive, send)
        del MutableHeaders(scope=scope)[TAB_HEADER]
        request = HTTPConnection(scope)
        try:
            try:
                rules = access.settings()
            except Refusal as refusal:
                raise _Denied(503, refusal.notice) from None
            serve = self._serve_portal if rules.allow else self._serve_anyone
            is_page = scope.get("method") == "GET" and re.fullmatch(r"/?\w*", _route(request))
            reply = _naming_the_tab(request, send) if is_page else send
            await serve(request, rules, receive, reply)
        except _Denied as denial:
            if is_http:
                await denial.response(request)(scope, receive, send)
            else:
                await send({"type": "websocket.close", "code": 1008})

    async def _serve_anyone(
        self, request: HTTPConnection, rules: access.Portal, receive: Receive, send: Send
    ) -> None:
        browser = request.cookies.get(_BROWSER_COOKIE) or secrets.token_hex(16)
        if request.scope["type"] == "websocket":
            user = user_sessions.session_of(state_folder.digest(browser), rules)
            return await self._connect(request, user, receive, send)
        if "text/html" in request.headers.get("accept", ""):
            cookie = _cookie(_BROWSER_COOKIE, quote(browser, ""), _YEAR_SECONDS)
            send = _with_headers(send, lambda headers: headers.append("set-cookie", cookie))
        return await self.app(request.scope, receive, send)

    async def _serve_portal(
        self, request: HTTPConnection, rules: access.Portal, receive: Receive, send: Send
    ) -> None:
        scope = request.scope
        route = _route(request)
        account = access.account_of(request.cookies)
        if scope["type"] == "http" and route in (_SIGN_IN, _SIGNED_IN, _SIGN_OUT):
            if route == _SIGN_IN:
                scope["query_string"] = streamlit_internals.sign_in_query()
            elif route == _SIGNED_IN:
                send = _with_headers(
                    send, lambda headers: _back_to_the_wanted_page(request, headers)
                )
            elif account:
                await self._sign_out(access.owner_of(account))
            return await self.app(scope, receive, send)
        if account is None:
            raise _Denied(401, note("Sign in to continue."))
        if not rules.admits(account):
            raise _Denied(403, access.NOT_ALLOWED)
        user = user_sessions.session_of(access.owner_of(account), rules)
        if scope["type"] == "websocket":
            return await self._connect(request, user, receive, send)
        if route.startswith(_UPLOAD):
            return await self._upload(request, user, receive, send)
        if route.startswith(_DOWNLOAD):
            if not route.startswith(_DOWNLOAD + user.download_prefix):
                raise _Denied(
                    404,
                    note(
                        "This download is not yours, or is no longer kept. Download the file again "
                        "from its page."
                    ),
                )
            send = _with_headers(
                send, lambda headers: headers.update({"cache-control": "no-store"})
            )
        return await self.app(scope, receive, send)

    async def _upload(
        self, request: HTTPConnection, user: UserSession, receive: Receive, send: Send
    ) -> None:
        session = _route(request).removeprefix(_UPLOAD).partition("/")[0]
        tab = next((tab for tab in user.tabs() if tab.session == session), None)
        if tab is None:
            raise _Denied(
                403, note("This tab is not yours, or is no longer open. Reload the page.")
            )
        if request.scope["method"] != "PUT":
            return await self.app(request.scope, receive, send)
        size = request.headers.get("content-length", "")
        if not size.isdecimal() or "transfer-encoding" in request.headers:
            raise _Denied(411, note("An upload must state its size."))
        if user.upload_bytes() + int(size) > user.rules.memory_mb * 10**6 + _FORM_BYTES:
            too_much = warning(
                "One person may upload {limit} MB at a time on this server. Wait for your other "
                "uploads to finish, or zip the file, and try again.",
                limit=user.rules.memory_mb,
            )
            for kept_work in user.kept_works:
                if kept_work.tab is tab and too_much not in kept_work.workspace.messages:
                    kept_work.workspace.messages.append(too_much)
            raise _Denied(413, too_much)
        user.arriving_bytes += int(size)
        try:
            return await self.app(request.scope, receive, send)
        finally:
            user.arriving_bytes -= int(size)
            _drop_uploads_if_gone(tab)

    async def _connect(
        self, request: HTTPConnection, user: UserSession, receive: Receive, send: Send
    ) -> None:
        earlier_session = streamlit_internals.earlier_session(request.headers)
        for old_tab in user.tabs():
            if earlier_session and old_tab.session == earlier_session:
                old_tab.leave()  # its end may not have reached the server yet
        page_names = re.findall(r"[\d-]+", request.query_params.get("tab", ""))[:_MOST_PAGE_NAMES]
        on_laptop = _on_laptop(request, user.rules) and user.rules.recent_analyses > 0
        tab = Tab(user, page_names, earlier_session, on_laptop)
        token = secrets.token_hex(16)
        user_sessions.open_tabs[token] = tab
        self._sockets[tab] = send
        request.scope["headers"].append((TAB_HEADER.encode(), token.encode()))
        _connected_tab.set(tab)

        async def until_ended() -> Message:
            message = await receive()
            return {"type": "websocket.disconnect", "code": 1000} if tab.left else message

        async def unless_ended(message: Message) -> None:
            if not tab.left:
                await send(message)

        try:
            await self.app(request.scope, until_ended, unless_ended)
        finally:
            tab.leave()
            del user_sessions.open_tabs[token], self._sockets[tab]
            _drop_uploads_if_gone(tab)

    async def _sign_out(self, owner: str) -> None:
        """Send the person's other tabs to the sign-in page, and end their connections."""
        access.void_cookies(owner)
        if user := user_sessions.users.get(owner):
            for name in streamlit_internals.download_sizes(user.download_prefix):
                streamlit_internals.forget_download(name)
        redirect = streamlit_internals.redirect_message(_base_path() + "/")
        ended_sockets = {
            tab: send for tab, send in self._sockets.items() if tab.user.owner == owner
        }
        for tab in ended_sockets:
            tab.leave()
        for tab, send in ended_sockets.items():
            with suppress(OSError, RuntimeError):  # it has closed by itself
                if not tab.signing_out:
                    await send({"type": "websocket.send", "bytes": redirect})
                await send({"type": "websocket.close", "code": 1000})
