"""What a page knows of its visitor: whether they may enter, and the work that their tab has."""

import time

import streamlit as st

from estimators.notices import Refusal
from fertility_atlas import i18n
from fertility_atlas.hosting import access
from fertility_atlas.hosting.user_sessions import KeptWork, current_tab
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.storage import temporary_files
from fertility_atlas.ui import show


def kept_work() -> KeptWork | None:
    """The work that the server keeps for this tab, or None where the server knows no tabs."""
    tab = current_tab()
    if tab is None:
        return None
    tab_work = next((candidate for candidate in tab.user.kept_works if candidate.tab is tab), None)
    if tab_work is None:
        if tab.left:  # the run of a page whose tab has gone
            st.stop()
        language = preferred_language()
        tab_work = tab.user.give_work(tab)
        tab_work.workspace.language = language
    return tab_work


def workspace() -> Workspace:
    """This tab's workspace. Text from here on is in its language."""
    if tab := current_tab():
        temporary_files.allowance.set(tab.user.allowance)
    if tab_work := kept_work():
        tab_work.used = time.time()
        st.session_state["workspace"] = tab_work.workspace
    elif "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
        st.session_state["workspace"].language = preferred_language()
    tab_workspace: Workspace = st.session_state["workspace"]
    i18n.language.set(tab_workspace.language)
    return tab_workspace


def preferred_language() -> str:
    """The language for a new workspace.

    It is the first of these: that of the work that a reconnecting tab had, ?lang= in the address,
    that of the user's other work, and the browser's.
    """
    tab = current_tab()
    earlier_work = tab.user.work_for(tab) if tab else None
    if tab and tab.earlier_session and earlier_work:
        return earlier_work.workspace.language
    earlier_language = earlier_work.workspace.language if earlier_work else None
    language = st.query_params.get("lang") or earlier_language or (st.context.locale or "")[:2]
    return language if language in i18n.LANGUAGES else "en"


@st.fragment(run_every=24 * 3600)
def _redraw_on_reconnection() -> None:
    """A browser runs its page again after reconnecting only if it has a timer. This is one."""


def sign_out() -> None:
    if tab := current_tab():
        tab.signing_out = True
    st.logout()


def stop_unless_admitted() -> None:
    """Stop here if the settings have changed against this user since the guard let them in."""
    try:
        rules = access.settings()
        if rules.allow and current_tab() is None:
            raise Refusal(
                "This server was not started in a way that guards a portal, so nobody can enter. "
                "An administrator must start it with fertility-atlas or streamlit run app.py."
            )
    except Refusal as refusal:
        show.error(refusal.notice)
        st.stop()
    if rules.allow and not rules.admits(st.user.to_dict()):
        if st.user.get("is_logged_in"):
            show.error(access.NOT_ALLOWED)
            st.button(_("Sign out"), on_click=sign_out)
        else:
            st.info(_("Reload this page to sign in."))
        st.stop()
    with st.container(key="reconnection"):
        _redraw_on_reconnection()
