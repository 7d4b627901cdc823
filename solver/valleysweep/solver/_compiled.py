"""Compiles kernels with Numba, caches them on disk, and tells the user when a compilation begins."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from ._kernel_cache import keep_on_disk

_Function = TypeVar("_Function", bound=Callable[..., Any])
_log = logging.getLogger("valleysweep.solver")


def kernel(function: _Function) -> _Function:
    """Compile on first use. A kernel of another file must be imported by name, so that the cache watches that file."""
    return _cached(function)


def inlined(function: _Function) -> _Function:
    """A helper that becomes part of the kernels that call it."""
    return cast(_Function, numba.njit(inline="always")(function))


def fused_kernel(function: _Function) -> _Function:
    """A kernel that may round a product and a sum as one, which suits a loop that does little else."""
    return _cached(function, fastmath={"contract"})


def _cached(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if is_jitted(dispatcher):  # With NUMBA_DISABLE_JIT it is the plain function.
        keep_on_disk(dispatcher)
    return cast(_Function, dispatcher)


def _announce_compilation() -> None:
    """Numba raises its compile event on a cache miss only, so a warm start stays silent."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, *started: Any, **options: Any) -> None:
            with contextlib.suppress(Exception):
                if not self.announced and started[0].data["dispatcher"].py_func.__module__.startswith("valleysweep."):
                    self.announced = True
                    _log.warning(
                        "Compiling the solver's kernels for this machine. This happens once, and may take a minute."
                    )

        def on_end(self, *ended: Any, **options: Any) -> None:
            """Numba requires the method; the end of a compilation needs no announcement."""

    event.register("numba:compile", Announcer())


# Numba makes no promise to keep its events as they are. If they change, only the announcement is lost.
with contextlib.suppress(Exception):
    _announce_compilation()
