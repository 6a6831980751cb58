"""Which file a click on a download gives.

Someone who types a value and goes straight to a download clicks a button that was drawn before
the value changed. They must get the file of the button that replaces it.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakValueDictionary

import streamlit as st

_SECONDS_FOR_THE_CLICK = 3  # to reach the page's thread
_SECONDS_FOR_THE_PAGE = 120  # to be drawn again, which may take a fit


@dataclass(frozen=True)
class Offer:
    """What one button gives, and how many changes the analyst had made when it was drawn."""

    name: str
    content: Callable[[], bytes]
    change_count: int


class Offers:
    """One tab's downloads. The threads that draw its pages and make its files share them."""

    def __init__(self) -> None:
        self.change_count = 0
        self._latest: WeakValueDictionary[str, Offer] = WeakValueDictionary()  # buttons hold them
        self._added = threading.Condition()
        self._clicks = threading.Semaphore(0)

    def count_change(self) -> None:
        self.change_count += 1

    def count_click(self) -> None:
        """Record that the page has a click, and so has every change that was made before it."""
        self._clicks.release()

    def add(self, offer: Offer) -> None:
        with self._added:
            self._latest[offer.name] = offer
            self._added.notify_all()

    def is_current(self, offer: Offer) -> bool:
        return offer.change_count == self.change_count

    def current(self, clicked: Offer) -> Offer:
        """The offer that was clicked or, if a change has outdated it, the one that replaces it."""

        def up_to_date() -> Offer | None:
            candidates = (clicked, self._latest.get(clicked.name))
            return next((offer for offer in candidates if offer and self.is_current(offer)), None)

        self._clicks.acquire(timeout=_SECONDS_FOR_THE_CLICK)
        with self._added:
            offer = self._added.wait_for(up_to_date, _SECONDS_FOR_THE_PAGE)
        if offer is None:
            raise TimeoutError
        return offer


def of_this_tab() -> Offers:
    return st.session_state.setdefault("download offers", Offers())
