"""Connects to a Dask scheduler with the right credentials, and explains a failure to connect."""

import asyncio
import json
import os
import re
import socket
import ssl
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import dask.config
from distributed import Client, Security
from distributed.comm.addressing import get_address_host_port
from distributed.comm.core import CommClosedError, connect

from .._errors import ClusterError, first_line, refusal

_CONNECT_SECONDS = 5
# A batch script starts the scheduler and the run together, and the scheduler needs a moment to write its file.
_FILE_SECONDS = 15.0
_CREDENTIALS = "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, …__TLS__CLIENT__CERT and …__TLS__CLIENT__KEY"


@dataclass(frozen=True)
class Scheduler:
    address: str = ""
    file: Path | None = None
    """In place of an address. It is read at each connection, since a scheduler that restarts may move."""
    security: Security | None = None
    """By default, what Dask's own configuration gives."""

    @classmethod
    def given(cls, scheduler: object, file: str | os.PathLike[str] | None) -> "Scheduler | None":
        """The scheduler that a user's arguments name, if they name one."""
        if file is not None:
            if scheduler is not None:
                raise refusal("scheduler_file", "names a scheduler, so it cannot be combined with scheduler")
            return cls(file=Path(file).expanduser())
        if scheduler is None:
            return None
        if isinstance(scheduler, str):
            return cls(scheduler) if scheduler else None
        if isinstance(scheduler, Client):
            if not (scheduler.scheduler and scheduler.scheduler.address):
                raise refusal("scheduler", "is a Dask client that has been closed")
            return cls(scheduler.scheduler.address, security=scheduler.security)
        # The clusters of some libraries have Dask's attributes without its base class.
        if isinstance(address := getattr(scheduler, "scheduler_address", None), str):
            return cls(address, security=getattr(scheduler, "security", None))
        raise refusal("scheduler", f"must be an address, a Dask cluster or a Dask client, not {scheduler!r}")

    def wait_for_file(self) -> None:
        deadline = time.monotonic() + _FILE_SECONDS
        while self.file and not _is_written(self.file) and time.monotonic() < deadline:
            time.sleep(0.1)

    def connect(self, embedded: bool = False) -> Client:
        address = _address_in(self.file) if self.file else self.address
        try:
            if not embedded:
                with ThreadPoolExecutor(1) as thread:  # A notebook's own thread already runs an event loop.
                    thread.submit(asyncio.run, _probe(address, self.security)).result()
            return Client(
                address,
                security=self.security,
                timeout=_CONNECT_SECONDS,
                set_as_default=False,
                direct_to_workers=embedded or None,  # Results are then encrypted once, and not twice.
            )
        except Exception as error:  # Dask reports a scheduler that it cannot reach in many ways.
            raise ClusterError(
                f"the Dask scheduler at {address} cannot be reached: {_cause(error, address)}"
            ) from error


async def _probe(address: str, security: Security | None) -> None:
    """Test the connection first, since Dask's client waits for ever on an open port that never answers."""
    if not (security or dask.config.get("distributed.client.security-loader")):
        security = Security()
    if security is None or address.startswith("inproc://"):  # Only the client knows how to reach these.
        return
    try:
        connecting = connect(address, timeout=_CONNECT_SECONDS, **security.get_connection_args("client"))
        (await asyncio.wait_for(connecting, _CONNECT_SECONDS + 1)).abort()
    except OSError as error:
        # Dask keeps only the error of its last try, which may have had no time left to meet the real one.
        if isinstance(error.__cause__, TimeoutError):
            socket.create_connection(get_address_host_port(address), timeout=1).close()
        raise


def _is_written(file: Path) -> bool:
    return file.exists() and file.stat().st_size > 0


def _address_in(file: Path) -> str:
    try:
        return str(json.loads(file.read_bytes())["address"])
    except OSError as error:
        why = error.strerror
    except (ValueError, KeyError, TypeError):
        why = "it is not what `dask scheduler --scheduler-file` writes"
    raise ClusterError(f"the Dask scheduler cannot be reached: its file {file} cannot be read: {why}")


def _cause(error: Exception, address: str) -> str:
    """Dask retries until its time is up and reports only that, so the cause is sought at the root of the chain."""
    for link in reversed(list(_chain(error))):
        if isinstance(link, socket.gaierror):
            return "its host name is not known"
        if isinstance(link, ConnectionRefusedError):
            return "the connection was refused, so nothing listens there"
        if isinstance(link, ssl.SSLCertVerificationError):
            return f"its TLS certificate is not trusted ({link.verify_message}); check {_CREDENTIALS}"
        if re.search("WRONG_VERSION_NUMBER|cannot convert to SSL", str(link)):  # The second, if it speaks first.
            return "it does not use TLS; try tcp:// in place of tls://"
        if isinstance(link, TypeError) and "ssl_context" in str(link):
            return f"it needs TLS credentials; set {_CREDENTIALS}, or in Python pass the cluster itself as scheduler"
        if isinstance(link, TimeoutError):
            return f"it gave no answer in {_CONNECT_SECONDS} s"
    if any(isinstance(link, CommClosedError) for link in _chain(error)):
        if address.startswith("tls://"):
            return f"it closed the connection, so it may not accept the client's TLS certificate; check {_CREDENTIALS}"
        return "it closed the connection, so it may need TLS; try tls:// in place of tcp://"
    if isinstance(error, FileNotFoundError | PermissionError | ssl.SSLError):
        return f"the TLS credentials cannot be loaded ({first_line(error)}); check {_CREDENTIALS}"
    return first_line(error)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
