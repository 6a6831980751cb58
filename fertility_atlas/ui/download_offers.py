"""Which file a click on a download gives.

Someone who types a value and goes straight to a download clicks a button that was drawn before
the value changed. They must get the file of the button that replaces it.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakValueDictionary

import streamlit as st

from fertility_atlas.hosting import streamlit_internals

_SECONDS_FOR_THE_CLICK = 10  # to reach the page's thread, which a further click can prevent
_SECONDS_AHEAD = 1  # a click that is heard longer before a request belongs to an earlier one
_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Offer:
    """What one button gives, and how many changes the analyst had made when it was drawn."""

    name: str
    content: Callable[[], bytes]
    change_count: int


class Offers:
    """One tab's downloads. The threads that draw its pages and make its files share them."""

    def __init__(self, session: str | None) -> None:
        self.change_count = 0
        self._session = session
        self._latest: WeakValueDictionary[str, Offer] = WeakValueDictionary()  # buttons hold them
        self._click_times: dict[str, float] = {}  # by file name, until a request takes them
        self._news = threading.Condition()

    def count_change(self) -> None:
        self.change_count += 1

    def record_click(self, name: str) -> None:
        """Record that the page has a click, and so has every change that was made before it."""
        with self._news:
            self._click_times[name] = time.monotonic()
            self._news.notify_all()

    def add(self, offer: Offer) -> None:
        with self._news:
            self._latest[offer.name] = offer
            self._news.notify_all()

    def is_current(self, offer: Offer) -> bool:
        return offer.change_count == self.change_count

    def current(self, clicked: Offer) -> Offer:
        """The offer that was clicked or, if a change has outdated it, the one that replaces it.

        Raises LookupError if the page comes to rest without one, as when it refuses the change.
        """

        def up_to_date() -> Offer | None:
            candidates = (clicked, self._latest.get(clicked.name))
            return next((offer for offer in candidates if offer and self.is_current(offer)), None)

        self._wait_for_click(clicked.name)
        while True:
            was_drawing = streamlit_internals.is_drawing(self._session)
            with self._news:
                if offer := self._news.wait_for(up_to_date, _POLL_SECONDS):
                    return offer
            if not was_drawing and not streamlit_internals.is_drawing(self._session):
                raise LookupError(clicked.name)

    def _wait_for_click(self, name: str) -> None:
        earliest = time.monotonic() - _SECONDS_AHEAD

        def is_heard() -> bool:
            return name in self._click_times and self._click_times[name] >= earliest

        with self._news:
            self._news.wait_for(is_heard, _SECONDS_FOR_THE_CLICK)
            self._click_times.pop(name, None)


def of_this_tab() -> Offers:
    offers = Offers(streamlit_internals.running_session())
    return st.session_state.setdefault("download offers", offers)
