"""The beginning of a long text or list, which shows that more follows."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from estimators.notices import LISTED, Notice, note

T = TypeVar("T")


def excerpt(text: str, most_characters: int) -> str:
    """A text that ends in "…" where it is too long, after a whole word if one ends nearby."""
    if len(text) <= most_characters:
        return text
    last_space = text.rfind(" ", 0, most_characters)
    end = last_space if last_space > 0.75 * most_characters else most_characters - 1
    return text[:end].rstrip() + "…"


def first_few(items: Sequence[T], describe: Callable[[T], Notice]) -> Notice | list[Notice]:
    """A list for a message. Only the items that are printed are described; the rest are counted."""
    shown = [describe(item) for item in items[:LISTED]]
    if len(items) <= LISTED:
        return shown
    return note("{items} and {count} more", items=shown, count=len(items) - LISTED)
