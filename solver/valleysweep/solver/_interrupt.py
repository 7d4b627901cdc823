"""Lets the caller cancel a long solve, without having to kill a thread."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


def checkpoint() -> None:
    """Every solve calls this often. It raises if the solve has been cancelled."""
    _check.get()()


@contextlib.contextmanager
def cancellable(check: Callable[[], None]) -> Iterator[None]:
    """Within this context each `checkpoint` calls `check`, which ends the solve by raising."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)
