"""Keeping text from being read as Markdown."""

import re

from estimators.notices import Notice
from fertility_atlas.i18n import say

_JOINER = "\u2060"


def plain(text: str | Notice) -> str:
    """Text that Markdown, and Streamlit's additions to it, will leave alone."""
    text = " ".join((text if isinstance(text, str) else say(text)).split())
    # Emoji codes, links and arrows are found after escapes are undone, so break them invisibly.
    text = re.sub(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])", _JOINER, text)
    # No more is escaped than must be, because screen readers get a widget's label as it is.
    text = re.sub(r"[#$&*<>\[\\\]_`|~]|^[-+=:]", r"\\\g<0>", text)
    return re.sub(r"^(\d+)([.)])(?= |$)", r"\1\\\2", text)
