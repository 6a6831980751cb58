"""How far a long computation has come, for whoever is waiting for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(done: float, total: float) -> None:
    """Say that `done` of `total` steps are finished. Nothing happens if nobody listens."""
    listener = _listener.get()
    if listener is not None and total > 0:
        listener(min(done / total, 1.0))


@contextmanager
def reported_to(listener: Listener | None) -> Iterator[None]:
    """Pass the finished share of the work inside, from 0 to 1, to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def step(position: int, steps: int) -> Iterator[None]:
    """Count the work inside as one of `steps` equal steps, of which `position` came before."""
    outer = _listener.get()
    if outer is None:
        yield
        return
    outer(position / steps)
    with reported_to(lambda share: outer((position + share) / steps)):
        yield
