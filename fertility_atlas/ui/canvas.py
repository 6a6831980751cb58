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
    """Whether this is a phone's screen, as the first canvas that `measures_screen` finds out."""
    return st.session_state.get("narrow screen", False)


def show(
    key: str,
    body: str,
    side: str = "",
    tips: Mapping[str, str] | None = None,
    actions: Mapping[str, Callable[[], object]] | None = None,
    measures_screen: bool = False,
) -> None:
    """Draw HTML with a side panel, and with `tips` for the areas under the pointer.

    A click on `data-area` chooses that area, and one on `data-action` calls that action.
    """

    def handle_event() -> None:
        event = st.session_state[key].get("event") or {}
        if "narrow" in event:
            st.session_state["narrow screen"] = bool(event["narrow"])
        elif "area" in event:
            widgets.choice("area").write(str(event["area"]))
        elif actions and event.get("action") in actions:
            actions[event["action"]]()

    mount = st.components.v2.component("canvas", html=FRAME, js=SCRIPT, isolate_styles=False)
    data = {
        "body": body,
        "side": side,
        "tips": tips or {},
        "chosen": widgets.choice("area").value,
        "narrow": is_narrow() if measures_screen else None,
    }
    mount(key=key, data=data, on_event_change=widgets.guarded_callback(handle_event))
