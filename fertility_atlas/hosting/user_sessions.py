"""Each user's work, which outlasts its tab. A user is whoever signed in, or else one browser.

A tab says what it has been called (see guard.py), and gets the work that it had. A new tab gets
the user's latest work. Either gets a copy if that work is open in another tab.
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
_NOTHING, _CHANGED_EXAMPLE = "", "example"
_COPIED = note("This is a copy of the work in your other tab. Each keeps its own changes.")


@dataclass(eq=False)
class Tab:
    """One connection of a browser tab."""

    user: "UserSession"
    page_names: list[str] = field(default_factory=list)  # one for each load, the latest first
    earlier_session: str = ""  # Streamlit's, if the page is reconnecting
    on_laptop: bool = False
    session: str = ""
    left: float | None = None
    signing_out: bool = False

    def leave(self) -> None:
        self.left = self.left or time.time()


@dataclass(eq=False)
class KeptWork:
    """A workspace, and the tab that it is in or was last in."""

    work: Workspace
    tab: Tab
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    tab_names: list[str] = field(default_factory=list)  # the latest few, as digests
    used: float = field(default_factory=time.time)
    changed: float = field(default_factory=time.time)
    state: Hashable = None  # of the analyst's work, when changes were last looked for
    saved_state: Hashable = None
    is_mere_copy: bool = False  # of another tab's work, and unchanged since
    resting: bool = False

    @property
    def key(self) -> str | None:
        """Among the recent analyses. None while there is only an example."""
        saved = self.work.analysts_work()
        return recents.key_of(self.work, saved.analysis) if saved else None

    def notice_changes(self) -> None:
        saved, unconfirmed = self.work.analysts_work(), self.work.roles_unconfirmed
        state = saved and (saved.analysis.model_dump_json(), *saved.files.items(), unconfirmed)
        if state != self.state:
            if self.is_mere_copy:
                self.work.start_lineage()
            self.state, self.changed, self.is_mere_copy = state, time.time(), False

    def has_work(self) -> bool:
        self.notice_changes()
        return self.state is not None and not self.is_mere_copy


class UserSession:
    def __init__(self, owner: str, rules: Portal) -> None:
        self.owner, self.rules = owner, rules
        self.allowance = temporary_files.Allowance(None)
        self.kept: list[KeptWork] = []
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
        downloads = streamlit_internals.download_sizes(self.download_prefix)
        return self.upload_bytes() + sum(downloads.values())

    def _traces(self) -> dict[str, dict[str, Any]]:
        notes = list(self._ledger.notes.items())
        return {work_id: trace for work_id, trace in notes if trace.get("owner") == self.owner}

    def leave_trace(self, kept: KeptWork) -> None:
        key = kept.key or (_CHANGED_EXAMPLE if kept.work.is_changed_example() else _NOTHING)
        trace = {"key": key, "sessions": kept.tab_names, "changed": kept.changed}
        if not trace.items() <= self._ledger.notes.get(kept.id, {}).items():
            self._ledger.write(kept.id, owner=self.owner, **trace)

    def _last_work_id(self, tab: Tab) -> str | None:
        for name in tab.page_names or [tab.earlier_session]:
            for work_id, trace in self._traces().items():
                if state_folder.digest(name) in trace["sessions"]:
                    return work_id
        return None

    def work_for(self, tab: Tab) -> KeptWork | None:
        """What a tab had or, if it is new, the latest work: at best one that no tab has open."""
        if (work_id := self._last_work_id(tab)) or tab.earlier_session:
            return next((kept for kept in self.kept if kept.id == work_id), None)
        order = sorted(self.kept, key=lambda kept: (kept.has_work(), kept.tab.left or 0, kept.used))
        return order[-1] if order else None

    def give_work(self, tab: Tab) -> KeptWork:
        with self.lock:
            work_id, kept = self._last_work_id(tab), self.work_for(tab)
            if work_id and kept:
                return self._take(kept, tab)
            if work_id:
                return self._restore(self._ledger.erase(work_id)["key"], tab)
            if tab.earlier_session:  # from before a restart that left no trace
                return self._restore(_CHANGED_EXAMPLE, tab)
            if kept and kept.has_work():
                if kept.tab.left:
                    kept.work.messages.append(note("This is your work, as you left it."))
                return self._take(kept, tab)
            if not (key := self._latest_lost_key()) and kept and kept.tab.left:
                return self._take(kept, tab)  # an example, perhaps changed
            return self._restore(key, tab)

    def _latest_lost_key(self) -> str:
        """Of work that is kept no longer, and that no new tab has been told of."""
        lost, kept_ids = [], {kept.id for kept in self.kept}
        for work_id, trace in self._traces().items():
            if trace["key"] and work_id not in kept_ids and not trace.get("told"):
                self._ledger.write(work_id, **trace, told=True)
                lost.append((trace["key"] != _CHANGED_EXAMPLE, trace["changed"], trace["key"]))
        return max(lost)[-1] if lost else _NOTHING

    def _restore(self, key: str, tab: Tab) -> KeptWork:
        """Reopen work that is kept no longer; or start from the example, and tell of the loss."""
        if key and tab.on_laptop:
            with suppress(Refusal):
                kept = self._reopen(key, tab)
                told = note("Your last analysis was reopened. The Data page lists the recent ones.")
                kept.work.messages.append(told)
                return kept
        kept = self._add(Workspace(), tab)
        if key:
            loss = warning(
                "The work that you had open is gone, and this is the example. Work is kept for "
                "{hours:hour|hours} after its tab is closed, or until the server restarts. Reopen "
                "a saved analysis, or upload your files again, on the Data page.",
                hours=self.rules.keep_hours,
            )
            kept.work.messages.append(loss)
        return kept

    def _add(self, work: Workspace, tab: Tab) -> KeptWork:
        if self.rules.allow and len(self.kept) >= self.rules.most_tabs:
            spare = [kept for kept in self.kept if kept.tab.left and not kept.has_work()]
            if not spare:
                raise Refusal(
                    "One person may have {most:analysis|analyses} open on this server. Close "
                    "another tab, or delete a recent analysis on its Data page. Then reload this "
                    "one.",
                    most=self.rules.most_tabs,
                )
            self.close(spare[0])
        self.kept.append(kept := KeptWork(work, tab))
        kept.notice_changes()
        kept.saved_state = kept.state
        return self._take(kept, tab)

    def _reopen(self, key: str, tab: Tab) -> KeptWork:
        twin = next((kept for kept in self.kept if kept.key == key and kept.has_work()), None)
        if twin is None and not tab.on_laptop:
            raise Refusal("That analysis is no longer kept. Upload its files again.")
        return self._take(twin, tab) if twin else self._add(recents.reopen(key), tab)

    def _take(self, kept: KeptWork, tab: Tab) -> KeptWork:
        """The work itself; or a copy, if another tab is using it."""
        if kept.tab is not tab and kept.tab.left is None:
            copy = self._add(kept.work.copy(), tab)
            copy.is_mere_copy, copy.changed = True, kept.changed
            if copy.key:
                copy.work.messages.append(_COPIED)
            return copy
        name = state_folder.digest(tab.page_names[0] if tab.page_names else tab.session)
        for other in self.kept:
            if other.tab is tab and other is not kept:
                other.tab = Tab(self, on_laptop=tab.on_laptop, left=time.time())
            other.tab_names = [known for known in other.tab_names if known != name]
            self.leave_trace(other)
        kept.tab, kept.tab_names, kept.resting = tab, [*kept.tab_names[-15:], name], False
        self.leave_trace(kept)
        return kept

    def recent(self, tab: Tab) -> list[recents.Recent]:
        """What is kept here, and on a laptop what is saved too. The latest first."""
        found = {recent.key: recent for recent in recents.listed()} if tab.on_laptop else {}
        for kept in list(self.kept):
            if kept.has_work() and (saved := kept.work.analysts_work()):
                key = recents.key_of(kept.work, saved.analysis)
                if key not in found or kept.state != kept.saved_state:
                    found[key] = recents.Recent(key, title_of(saved.analysis), kept.changed)
        return sorted(found.values(), key=lambda recent: -recent.changed)

    def open(self, key: str, tab: Tab, language: str) -> None:
        """Bring a recent analysis into a tab. The one that was there is kept for its usual time."""
        with self.lock:
            work = self._reopen(key, tab).work
            work.leave_example()
            work.language = language

    def delete(self, key: str, tab: Tab) -> None:
        """A tab that has it open goes back to the example."""
        with self.lock:
            for kept in list(self.kept):
                kept.notice_changes()
                if kept.key == key:
                    self.close(kept)
                    self._ledger.erase(kept.id)
                    if kept.tab.left is None:
                        fresh = self._add(Workspace(), kept.tab).work
                        fresh.language = kept.work.language
                        fresh.messages.append(note("The analysis that was open has been deleted."))
            for work_id, trace in list(self._ledger.notes.items()):
                if trace.get("key") == key:
                    self._ledger.erase(work_id)
            if tab.on_laptop:
                recents.delete(key)

    def close(self, kept: KeptWork) -> None:
        self.kept.remove(kept)
        kept.work.close()


users: dict[str, UserSession] = {}
open_tabs: dict[str, Tab] = {}  # by the value of TAB_HEADER


def session_of(owner: str, rules: Portal) -> UserSession:
    user = users.get(owner) or users.setdefault(owner, UserSession(owner, rules))
    user.rules = rules
    user.allowance.most_bytes = rules.disk_mb * 10**6 if rules.allow else None
    return user


def current_tab() -> Tab | None:
    """The tab whose page is being drawn. None where the page was not reached through the guard."""
    tab = st.session_state.get("tab")
    if tab is None or tab.left:
        session = streamlit_internals.running_session()
        if session and (connected := open_tabs.get(st.context.headers.get(TAB_HEADER, ""))):
            connected.session = session
            tab = st.session_state["tab"] = connected
    return tab
