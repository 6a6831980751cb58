"""From a Streamlit session to its tab, and to the work that is open there."""

import time

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from fertility_atlas import i18n, scratch
from fertility_atlas.ui import desks
from fertility_atlas.ui.workspace import Workspace

TAB_HEADER = "x-fertility-atlas-tab"  # set by the guard, which drops any that a client sends


def tab() -> desks.Tab | None:
    """None where the page was not reached through the guard."""
    known = st.session_state.get("tab")
    if known is None or known.left:
        context = get_script_run_ctx()
        if context and (found := desks.tabs.get(st.context.headers.get(TAB_HEADER, ""))):
            found.session = context.session_id
            known = st.session_state["tab"] = found
    return known


def held() -> desks.Held | None:
    if (own := tab()) is None:
        return None
    found = next((held for held in own.desk.held if held.tab is own), None)
    if found is None:
        if own.left:  # the run of a page whose tab has gone
            st.stop()
        language = asked_language()
        found = own.desk.seat(own)
        found.work.language = language
    return found


def workspace() -> Workspace:
    """This tab's workspace. Text from here on is in its language."""
    if own := tab():
        scratch.allowance.set(own.desk.allowance)
    if found := held():
        found.used = time.time()
        st.session_state["workspace"] = found.work
    elif "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
        st.session_state["workspace"].language = asked_language()
    work: Workspace = st.session_state["workspace"]
    i18n.language.set(work.language)
    return work


def asked_language() -> str:
    """From the work that a reconnecting tab had, ?lang= in the address, other work, the browser."""
    own = tab()
    earlier = own.desk.likeliest(own) if own else None
    if own and own.earlier_session and earlier:
        return earlier.work.language
    asked = st.query_params.get("lang") or (earlier.work.language if earlier else None)
    asked = asked or (st.context.locale or "")[:2]
    return asked if asked in i18n.LANGUAGES else "en"


@st.fragment(run_every=24 * 3600)
def redraw_on_reconnection() -> None:
    """A browser runs its page again after reconnecting only if it has a timer. This is one."""


def forget_upload(upload: UploadedFile) -> None:
    """Free Streamlit's copy in memory, once the workspace has the file."""
    context = get_script_run_ctx()
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        remove(context.session_id, upload.file_id)
