"""The portal's rules as each page meets them. The guard has met them first, for every request."""

import streamlit as st

from estimators.notices import Refusal
from fertility_atlas.i18n import _
from fertility_atlas.ui import portal, session, show


def settings() -> portal.Portal:
    return portal.read_portal(st.get_option("secrets.files"))


def sign_out() -> None:
    if tab := session.tab():
        tab.signing_out = True
    st.logout()


def admit() -> None:
    """Stop here if the settings have changed against this user since the tab connected."""
    try:
        rules = settings()
        if rules.allow and session.tab() is None:
            raise Refusal(
                "This server was not started in a way that guards a portal, so nobody can enter. "
                "An administrator must start it with fertility-atlas or streamlit run app.py."
            )
    except Refusal as refusal:
        show.error(refusal.notice)
        st.stop()
    if rules.allow and not rules.admits(st.user.to_dict()):
        if st.user.get("is_logged_in"):
            st.error(_("This account may not use this portal. Ask its administrator for access."))
            st.button(_("Sign out"), on_click=sign_out)
        else:
            st.info(_("Reload this page to sign in."))
        st.stop()
    with st.container(key="reconnection"):
        session.redraw_on_reconnection()
