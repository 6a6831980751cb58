"""Who may come in: the portal's settings, and sign-in."""

import os
import sys
from functools import cache

import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.i18n import _
from fertility_atlas.ui import portal, server, show


def settings() -> portal.Portal:
    return portal.read_portal(st.get_option("secrets.files"))


@cache
def _warn_if_exposed(rules: portal.Portal) -> None:
    """`streamlit run` has no earlier moment than the first visit."""
    exposed = portal.exposure_warning(st.get_option("server.address"), rules)
    if exposed and server.WARNED_VARIABLE not in os.environ:
        print(exposed, file=sys.stderr)


def admit() -> None:
    """Stop here, unless there is no sign-in or this user is on the list."""
    try:
        rules = settings()
    except Refusal as refusal:
        show.error(refusal.notice)
        st.stop()
    _warn_if_exposed(rules)
    if not rules.allow or rules.admits(st.user.to_dict()):
        return
    st.title("Fertility Atlas", anchor=False)
    if st.user.get("is_logged_in"):
        st.error(_("This account may not use this portal. Ask its administrator for access."))
        st.button(_("Sign out"), on_click=st.logout)
    else:
        st.write(_("Sign in to continue."))
        st.button(_("Sign in"), on_click=st.login, type="primary")
    st.stop()
