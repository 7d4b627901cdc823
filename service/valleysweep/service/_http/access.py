"""Access control: the bearer token, and checks that stop pages of other sites from using a local service."""

import contextlib
import hmac
import socket
from urllib.parse import urlsplit

from fastapi import Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from valleysweep.sweeps import Problem

from .._addresses import as_ip, is_loopback
from .._settings import Settings
from .prefix import route_path
from .problems import problem

_OPEN_PATHS = ("/", "/health", "/docs", "/openapi.json")

# Pages load nothing from another host, and no other site may frame them. The plotting library needs inline styles.
_POLICY = "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"


class Access:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._names = {_host_of(name) for name in settings.allowed_hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                policy = _POLICY + "; script-src 'self' 'unsafe-inline'" * (route_path(scope) == "/docs")
                MutableHeaders(scope=message).update(
                    {"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff"}
                )
            await send(message)

        refusal = self._refusal(scope, Headers(scope=scope)) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope, headers: Headers) -> Response | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._is_own_name(_host_of(host)):
            return problem(
                403, [Problem("Host", "is not a name of this service; an operator adds one with --allowed-host")]
            )
        address = origin and origin.lower().partition("://")[2]
        foreign = origin is not None and address != host and _host_of(address or "") not in self._names
        # A browser sends no Origin with a picture or a script, but it does say which site asks. A link may be followed.
        embedded = (
            headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
            and headers.get("sec-fetch-mode") != "navigate"
        )
        if foreign or embedded:
            return problem(403, [Problem("Origin", "another site's page may not use this service")])
        path = route_path(scope)
        if (token := self._settings.token) and not (path in _OPEN_PATHS or path.startswith("/static/")):
            scheme, _, given = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(given.strip().encode("latin-1"), token.encode()):
                cause = (
                    "the token is wrong" if given else "this service needs its token, as Bearer; set VALLEYSWEEP_TOKEN"
                )
                return problem(401, [Problem("Authorization", cause)], {"WWW-Authenticate": "Bearer"})
        return None

    def _is_own_name(self, name: str) -> bool:
        """Guard against DNS rebinding: another site can point its host name at this machine, but cannot own an IP
        address.
        """
        listening = self._settings.host
        if is_loopback(name) or name in self._names:
            return True
        return not is_loopback(listening) and (
            bool(as_ip(name)) or name in (listening.lower(), socket.gethostname().lower())
        )


def _host_of(address: str) -> str:
    """Without its port."""
    with contextlib.suppress(ValueError):
        return (urlsplit(address if "//" in address else f"//{address}").hostname or "") if "@" not in address else ""
    return ""
