"""Lets whoever runs a long solve give it up from outside, with no thread to kill."""

from collections.abc import Callable
from contextvars import ContextVar

watcher: ContextVar[Callable[[], None]] = ContextVar("watcher", default=lambda: None)
"""Called often during every solve. It ends the solve by raising."""


def checkpoint() -> None:
    watcher.get()()
