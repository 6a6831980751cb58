"""The Data page's list of recent analyses."""

from datetime import UTC, datetime, timedelta
from functools import partial

import streamlit as st

from fertility_atlas import i18n
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.ui import session, show, widgets


def draw(workspace: Workspace) -> None:
    tab_work = session.kept_work()
    if tab_work is None:
        return
    tab = tab_work.tab
    recents = tab.user.recent(tab)
    if not recents:
        return
    behind_utc = timedelta(minutes=st.context.timezone_offset or 0)
    with st.expander(_("Recent analyses")):
        retention_note = _(
            "Work and uploads are kept for {hours:hour|hours} after their tab is closed.",
            hours=tab.user.rules.keep_hours,
        )
        if tab.on_laptop:
            retention_note += " " + _(
                "After that, or after a restart, you can reopen your latest work (at most "
                "{most:analysis|analyses}), without the microdata.",
                most=tab.user.rules.recent_analyses,
            )
        else:
            retention_note += " " + _("To keep an analysis longer, save it on the Export page.")
        st.caption(show.plain(retention_note))
        for recent in recents:
            changed_at = datetime.fromtimestamp(recent.changed, UTC) - behind_utc
            is_open = recent.key == tab_work.key and not workspace.example
            with st.container(horizontal=True, vertical_alignment="center"):
                name = show.plain(i18n.translate(recent.name))
                st.markdown(f"**{name}** · {changed_at:%Y-%m-%d %H:%M}", width="stretch")
                widgets.button(
                    _("In this tab") if is_open else _("Reopen"),
                    partial(tab.user.open, recent.key, tab, workspace.language),
                    key=f"reopen {recent.key}",
                    disabled=is_open,
                )
                with st.popover(_("Delete"), key=f"ask {recent.key}"):
                    widgets.button(
                        _("Delete this analysis and its uploads"),
                        partial(tab.user.delete, recent.key, tab),
                        key=f"delete {recent.key}",
                    )
