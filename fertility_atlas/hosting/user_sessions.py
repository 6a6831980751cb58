"""Each user's work, which outlasts its tab. A user is whoever signed in, or else one browser.

A tab says what it has been called (see request_guard.py), and gets the work that it had. A new
tab gets the user's latest work. Either gets a copy if that work is open in another tab.
"""

import secrets
import threading
import time
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from estimators.notices import Refusal, note, warning
from fertility_atlas.hosting import recents, state_folder, streamlit_internals
from fertility_atlas.hosting.access import Portal
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.results.result import title_of
from fertility_atlas.storage import temporary_files

TAB_HEADER = "x-fertility-atlas-tab"  # set by the guard, which drops any that a client sends
# What a trace holds in place of a recent analysis's key.
_NOTHING = ""
_CHANGED_EXAMPLE = "example"
_MOST_EARLIER_NAMES = 15
_COPIED = note("This is a copy of the work in your other tab. Each keeps its own changes.")


@dataclass(eq=False)
class Tab:
    """One connection of a browser tab."""

    user: "UserSession"
    page_names: list[str] = field(default_factory=list)  # one for each load, the latest first
    earlier_session: str = ""  # Streamlit's, if the page is reconnecting
    on_laptop: bool = False
    session: str = ""
    left: float | None = None  # the time at which the connection ended
    signing_out: bool = False

    def leave(self) -> None:
        self.left = self.left or time.time()


@dataclass(eq=False)
class KeptWork:
    """A workspace, and the tab that it is in or was last in."""

    workspace: Workspace
    tab: Tab
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    tab_names: list[str] = field(default_factory=list)  # the latest few, as digests
    used: float = field(default_factory=time.time)
    changed: float = field(default_factory=time.time)
    state: Hashable = None  # of the analyst's work, when changes were last looked for
    saved_state: Hashable = None
    is_mere_copy: bool = False  # of another tab's work, and unchanged since
    is_memory_freed: bool = False

    @property
    def key(self) -> str | None:
        """Its key among the recent analyses. It has none while there is only an example."""
        saved = self.workspace.analysts_work()
        return recents.key_of(self.workspace, saved.analysis) if saved else None

    def notice_changes(self) -> None:
        """Record the time of any change to the work. A changed copy becomes separate work."""
        saved = self.workspace.analysts_work()
        state = None
        if saved:
            settings = saved.analysis.model_dump_json()
            state = (settings, *saved.files.items(), self.workspace.roles_unconfirmed)
        if state != self.state:
            if self.is_mere_copy:
                self.workspace.start_lineage()
            self.state = state
            self.changed = time.time()
            self.is_mere_copy = False

    def has_work(self) -> bool:
        """Whether it holds work of the analyst's that no other workspace has."""
        self.notice_changes()
        return self.state is not None and not self.is_mere_copy


class UserSession:
    """One user's kept work, and the rules for which tab gets which."""

    def __init__(self, owner: str, rules: Portal) -> None:
        self.owner = owner
        self.rules = rules
        self.allowance = temporary_files.Allowance(None)
        self.kept_works: list[KeptWork] = []
        self.lock = threading.RLock()
        self.download_prefix = secrets.token_hex(16)
        self.arriving_bytes = 0
        # Which tab had which work, so that after a restart it is reopened or its loss is told.
        self._ledger = state_folder.ledger("tabs")

    def tabs(self) -> list[Tab]:
        return [tab for tab in list(open_tabs.values()) if tab.user is self and not tab.left]

    def upload_bytes(self) -> int:
        waiting = (streamlit_internals.upload_bytes(tab.session) for tab in self.tabs())
        return self.arriving_bytes + sum(waiting)

    def transfer_bytes(self) -> int:
        """The memory that the user's uploads and downloads take."""
        downloads = streamlit_internals.download_sizes(self.download_prefix)
        return self.upload_bytes() + sum(downloads.values())

    def _traces(self) -> dict[str, dict[str, Any]]:
        notes = list(self._ledger.notes.items())
        return {work_id: trace for work_id, trace in notes if trace.get("owner") == self.owner}

    def leave_trace(self, kept_work: KeptWork) -> None:
        """Write in the ledger which tabs have had this work, if that has changed."""
        key = kept_work.key
        if not key:
            key = _CHANGED_EXAMPLE if kept_work.workspace.is_changed_example() else _NOTHING
        trace = {"key": key, "sessions": kept_work.tab_names, "changed": kept_work.changed}
        is_recorded = trace.items() <= self._ledger.notes.get(kept_work.id, {}).items()
        if not is_recorded:
            self._ledger.write(kept_work.id, owner=self.owner, **trace)

    def _last_work_id(self, tab: Tab) -> str | None:
        for name in tab.page_names or [tab.earlier_session]:
            for work_id, trace in self._traces().items():
                if state_folder.digest(name) in trace["sessions"]:
                    return work_id
        return None

    def work_for(self, tab: Tab) -> KeptWork | None:
        """What a tab had or, if it is new, the latest work: at best one that no tab has open."""
        work_id = self._last_work_id(tab)
        if work_id or tab.earlier_session:
            return next(
                (kept_work for kept_work in self.kept_works if kept_work.id == work_id), None
            )
        best_last = sorted(
            self.kept_works,
            key=lambda kept_work: (kept_work.has_work(), kept_work.tab.left or 0, kept_work.used),
        )
        return best_last[-1] if best_last else None

    def give_work(self, tab: Tab) -> KeptWork:
        """Give a tab its work: what it had, the user's latest, or else the example."""
        with self.lock:
            work_id = self._last_work_id(tab)
            kept_work = self.work_for(tab)
            if work_id and kept_work:
                return self._give_to_tab(kept_work, tab)
            if work_id:
                return self._restore(self._ledger.erase(work_id)["key"], tab)
            if tab.earlier_session:  # from before a restart that left no trace
                return self._restore(_CHANGED_EXAMPLE, tab)
            if kept_work and kept_work.has_work():
                if kept_work.tab.left:
                    kept_work.workspace.messages.append(note("This is your work, as you left it."))
                return self._give_to_tab(kept_work, tab)
            key = self._latest_lost_key()
            if not key and kept_work and kept_work.tab.left:
                return self._give_to_tab(kept_work, tab)  # an example, perhaps changed
            return self._restore(key, tab)

    def _latest_lost_key(self) -> str:
        """The key of the latest work that is kept no longer, and that no tab has been told of.

        The analyst's own work comes before a changed example.
        """
        kept_ids = {kept_work.id for kept_work in self.kept_works}
        losses = []
        for work_id, trace in self._traces().items():
            if trace["key"] and work_id not in kept_ids and not trace.get("told"):
                self._ledger.write(work_id, **trace, told=True)
                is_analysts = trace["key"] != _CHANGED_EXAMPLE
                losses.append((is_analysts, trace["changed"], trace["key"]))
        if not losses:
            return _NOTHING
        _is_analysts, _changed, key = max(losses)
        return key

    def _restore(self, key: str, tab: Tab) -> KeptWork:
        """Reopen work that is kept no longer; or start from the example, and tell of the loss."""
        if key and tab.on_laptop:
            with suppress(Refusal):
                kept_work = self._reopen(key, tab)
                reopened = note(
                    "Your last analysis was reopened. The Data page lists the recent ones."
                )
                kept_work.workspace.messages.append(reopened)
                return kept_work
        kept_work = self._add(Workspace(), tab)
        if key:
            loss = warning(
                "The work that you had open is gone, and this is the example. Work is kept for "
                "{hours:hour|hours} after its tab is closed, or until the server restarts. Reopen "
                "a saved analysis, or upload your files again, on the Data page.",
                hours=self.rules.keep_hours,
            )
            kept_work.workspace.messages.append(loss)
        return kept_work

    def _add(self, workspace: Workspace, tab: Tab) -> KeptWork:
        if self.rules.allow and len(self.kept_works) >= self.rules.most_tabs:
            disposable = [
                kept_work
                for kept_work in self.kept_works
                if kept_work.tab.left and not kept_work.has_work()
            ]
            if not disposable:
                raise Refusal(
                    "One person may have {most:analysis|analyses} open on this server, counting "
                    "work kept from closed tabs. In another tab, delete one under “Recent "
                    "analyses” on the Data page; or close a tab that holds only an example or a "
                    "copy. Then reload this page.",
                    most=self.rules.most_tabs,
                )
            self.close(disposable[0])
        kept_work = KeptWork(workspace, tab)
        self.kept_works.append(kept_work)
        kept_work.notice_changes()
        kept_work.saved_state = kept_work.state
        return self._give_to_tab(kept_work, tab)

    def _reopen(self, key: str, tab: Tab) -> KeptWork:
        in_memory = next(
            (
                kept_work
                for kept_work in self.kept_works
                if kept_work.key == key and kept_work.has_work()
            ),
            None,
        )
        if in_memory is None and not tab.on_laptop:
            raise Refusal("That analysis is no longer kept. Upload its files again.")
        return (
            self._give_to_tab(in_memory, tab) if in_memory else self._add(recents.reopen(key), tab)
        )

    def _give_to_tab(self, kept_work: KeptWork, tab: Tab) -> KeptWork:
        """Put the work in a tab; or a copy of it, if another tab is using it."""
        if kept_work.tab is not tab and kept_work.tab.left is None:
            copy = self._add(kept_work.workspace.copy(), tab)
            copy.is_mere_copy = True
            copy.changed = kept_work.changed
            if copy.key:
                copy.workspace.messages.append(_COPIED)
            return copy
        name = state_folder.digest(tab.page_names[0] if tab.page_names else tab.session)
        for other in self.kept_works:
            if other.tab is tab and other is not kept_work:
                other.tab = Tab(self, on_laptop=tab.on_laptop, left=time.time())
            other.tab_names = [earlier for earlier in other.tab_names if earlier != name]
            self.leave_trace(other)
        kept_work.tab = tab
        kept_work.tab_names = [*kept_work.tab_names[-_MOST_EARLIER_NAMES:], name]
        kept_work.is_memory_freed = False
        self.leave_trace(kept_work)
        return kept_work

    def recent(self, tab: Tab) -> list[recents.Recent]:
        """The analyses that are kept here, and on a laptop those on disk. The latest first."""
        by_key = {recent.key: recent for recent in recents.listed()} if tab.on_laptop else {}
        for kept_work in list(self.kept_works):
            saved = kept_work.workspace.analysts_work() if kept_work.has_work() else None
            if saved:
                key = recents.key_of(kept_work.workspace, saved.analysis)
                if key not in by_key or kept_work.state != kept_work.saved_state:
                    by_key[key] = recents.Recent(key, title_of(saved.analysis), kept_work.changed)
        return sorted(by_key.values(), key=lambda recent: -recent.changed)

    def open(self, key: str, tab: Tab, language: str) -> None:
        """Bring a recent analysis into a tab. The one that was there is kept for its usual time."""
        with self.lock:
            workspace = self._reopen(key, tab).workspace
            workspace.leave_example()
            workspace.language = language

    def delete(self, key: str, tab: Tab) -> None:
        """Delete a recent analysis. A tab that has it open goes back to the example."""
        with self.lock:
            for kept_work in list(self.kept_works):
                kept_work.notice_changes()
                if kept_work.key == key:
                    self.close(kept_work)
                    self._ledger.erase(kept_work.id)
                    if kept_work.tab.left is None:
                        fresh = self._add(Workspace(), kept_work.tab).workspace
                        fresh.language = kept_work.workspace.language
                        fresh.messages.append(note("The analysis that was open has been deleted."))
            for work_id, trace in list(self._ledger.notes.items()):
                if trace.get("key") == key:
                    self._ledger.erase(work_id)
            if tab.on_laptop:
                recents.delete(key)

    def close(self, kept_work: KeptWork) -> None:
        self.kept_works.remove(kept_work)
        kept_work.workspace.close()


users: dict[str, UserSession] = {}
open_tabs: dict[str, Tab] = {}  # by the value of TAB_HEADER


def session_of(owner: str, rules: Portal) -> UserSession:
    """A user's session, which is made if need be, under the rules as they now stand."""
    user = users.get(owner) or users.setdefault(owner, UserSession(owner, rules))
    user.rules = rules
    user.allowance.most_bytes = rules.disk_mb * 10**6 if rules.allow else None
    return user


def current_tab() -> Tab | None:
    """The tab whose page is being drawn. None where the page was not reached through the guard."""
    tab = st.session_state.get("tab")
    if tab is None or tab.left:
        session = streamlit_internals.running_session()
        connected = open_tabs.get(st.context.headers.get(TAB_HEADER, "")) if session else None
        if session and connected:
            connected.session = session
            tab = st.session_state["tab"] = connected
    return tab
