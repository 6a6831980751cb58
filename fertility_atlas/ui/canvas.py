"""Our own HTML and SVG on a page, with clicks that reach Python.

The HTML is shown as it is, so whoever builds it must escape every text in it.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

import streamlit as st

from fertility_atlas.ui import widgets

FRAME = (
    '<div class="atlas"><div class="atlas-body"></div><div class="atlas-side"></div>'
    '<div class="atlas-tip" hidden></div></div>'
)
SCRIPT = Path(__file__).with_name("canvas.js").read_text(encoding="utf-8")


def is_narrow() -> bool:
    """Whether this is a phone's screen. The first canvas that is `measured` finds out."""
    return st.session_state.get("narrow screen", False)


def show(
    key: str,
    body: str,
    side: str = "",
    tips: Mapping[str, str] | None = None,
    actions: Mapping[str, Callable[[], object]] | None = None,
    measured: bool = False,
) -> None:
    """A click on `data-area` chooses that area, and one on `data-action` calls that action."""

    def react() -> None:
        event = st.session_state[key].get("event") or {}
        if "narrow" in event:
            st.session_state["narrow screen"] = bool(event["narrow"])
        elif "area" in event:
            widgets.choice("area").write(str(event["area"]))
        elif action := (actions or {}).get(event.get("action", "")):
            action()

    mount = st.components.v2.component("canvas", html=FRAME, js=SCRIPT, isolate_styles=False)
    data = {
        "body": body,
        "side": side,
        "tips": tips or {},
        "chosen": widgets.choice("area").value,
        "narrow": is_narrow() if measured else None,
    }
    mount(key=key, data=data, on_event_change=widgets.guarded(react))
