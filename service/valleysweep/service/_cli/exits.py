"""Turns what goes wrong into a message and an exit status."""

import contextlib
import signal
from collections.abc import Iterator
from typing import NoReturn

import typer

from valleysweep.sweeps import ClusterError, SpecError, StoreError
from valleysweep.sweeps._inner import DamageError, WriteError

FAILED, WRONG, INTERRUPTED = 1, 2, 130


def fail(message: object, status: int) -> NoReturn:
    for line in str(message).splitlines():
        typer.echo(f"error: {''.join(c if c.isprintable() else repr(c)[1:-1] for c in line)}", err=True)
    raise typer.Exit(status)


@contextlib.contextmanager
def reported(if_interrupted: str = "Interrupted.", status: int = INTERRUPTED) -> Iterator[None]:
    """SIGTERM counts as Ctrl-C, so that either one stops the workers too."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    except (WriteError, DamageError, ClusterError) as error:
        fail(error, FAILED)
    except (SpecError, StoreError) as error:
        fail(error, WRONG)
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else error, FAILED)
    except KeyboardInterrupt:
        typer.echo(if_interrupted, err=True)
        raise typer.Exit(status) from None
