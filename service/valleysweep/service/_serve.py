"""Starts the service, and stops it in good order."""

import contextlib
import logging
import socket

import uvicorn

from valleysweep.sweeps._errors import refusal
from valleysweep.sweeps._running.cluster import Cluster

from ._addresses import is_loopback
from ._http.app import create_app
from ._jobs.manager import Manager
from ._jobs.storage import opened
from ._settings import Settings

# An open stream of events never ends by itself, so it is cut after this long.
_SHUTDOWN_SECONDS = 2

_log = logging.getLogger("valleysweep.service")


def serve(settings: Settings, port: int) -> None:
    if not (is_loopback(settings.host) or settings.token or settings.allow_no_token):
        why = "anyone who reaches it could use the service; set VALLEYSWEEP_TOKEN, or pass --allow-no-token"
        raise refusal("host", f"{settings.host} is beyond this machine, so {why}")
    cluster = Cluster(settings.workers, settings.scheduler, patient=True)
    with opened(settings) as (shelf, records), _bound(settings.host, port) as listener, cluster:
        manager = Manager(records, shelf, cluster, settings.limits)
        config = uvicorn.Config(
            create_app(manager, settings),
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        with contextlib.closing(manager):
            manager.start()
            listener.listen()
            host = f"[{settings.host}]" if ":" in settings.host else settings.host
            _log.info("serving on http://%s:%d, with results in %s", host, listener.getsockname()[1], settings.store)
            uvicorn.Server(config).run([listener])


def _bound(host: str, port: int) -> socket.socket:
    """The port is taken first, so that one in use is reported before a cluster has started."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise refusal("port", f"cannot listen on {host}:{port}: {error.strerror}") from None
    return listener
