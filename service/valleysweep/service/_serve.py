"""Starts the service as the only owner of its store and its records, and stops it in good order."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Iterator
from pathlib import Path

import uvicorn

from valleysweep.sweeps._inner import Cluster, FolderStorage, Storage, locked, refusal

from ._addresses import is_loopback
from ._http.app import create_app
from ._jobs.manager import Manager
from ._jobs.records import Records
from ._settings import Settings

# A reply that is still under way, such as a download, is cut after this long.
_SHUTDOWN_SECONDS = 2

_log = logging.getLogger("valleysweep.service")


def serve(settings: Settings, port: int) -> None:
    if not (is_loopback(settings.host) or settings.token or settings.allow_no_token):
        why = "anyone there could use the service; set VALLEYSWEEP_TOKEN, or pass --allow-no-token"
        raise refusal("host", f"{settings.host} can be reached from other machines, so {why}")
    cluster = Cluster(settings.workers, settings.scheduler, settings.scheduler_file, wait_for_scheduler=True)
    with _opened(settings) as (storage, records), _bound(settings.host, port) as listener, cluster:
        manager = Manager(records, storage, cluster, settings.limits)
        stopping = threading.Event()
        config = uvicorn.Config(
            create_app(manager, settings, stopping),
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        with contextlib.closing(manager):
            manager.start()
            with _port_refused(settings.host, port):  # Two services that start together can both bind one port.
                listener.listen()
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            url = f"http://{host}:{listener.getsockname()[1]}{settings.root_path}"
            _log.info("serving on %s, with results in %s", url, settings.store)
            _Server(config, stopping).run([listener])


class _Server(uvicorn.Server):
    """Tells the streams of events to end before it waits for them."""

    def __init__(self, config: uvicorn.Config, stopping: threading.Event) -> None:
        super().__init__(config)
        self._stopping = stopping

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._stopping.set()
        logging.getLogger("uvicorn.error").addFilter(_is_not_cancellation)
        await super().shutdown(sockets)


def _is_not_cancellation(record: logging.LogRecord) -> bool:
    """Uvicorn says in one line that it has cut replies short. A traceback for each adds nothing."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


@contextlib.contextmanager
def _bound(host: str, port: int) -> Iterator[socket.socket]:
    """The port is taken first, so that one in use is reported before a cluster has started."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        # SO_REUSEADDR lets a service restart at once on its port. On Windows it would let a second one share the port,
        # and SO_EXCLUSIVEADDRUSE, which only Windows has, prevents that.
        listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
        with _port_refused(host, port):
            listener.bind((host, port))
        yield listener


@contextlib.contextmanager
def _port_refused(host: str, port: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise refusal("port", f"cannot listen on {host}:{port}: {error.strerror}") from None


@contextlib.contextmanager
def _opened(settings: Settings) -> Iterator[tuple[Storage, Records]]:
    storage: Storage
    if settings.store.startswith("s3://"):
        from valleysweep.sweeps._inner import S3Storage

        storage, beside = S3Storage(settings.store), Path("valleysweep-jobs.sqlite")
    elif "://" in settings.store:
        raise refusal("store", "must be a folder, or s3://bucket/prefix")
    else:
        folder = Path(settings.store).expanduser().resolve()
        storage, beside = FolderStorage(folder), folder / "jobs.sqlite"
    path = (settings.records or beside).expanduser().resolve()
    with (
        storage.claimed(),
        locked(path, path.with_name(f"{path.name}.lock")),
        contextlib.closing(Records(path)) as records,
    ):
        yield storage, records
