"""What an operator can set."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from urllib.parse import quote, unquote

from valleysweep.sweeps import Limits
from valleysweep.sweeps._inner import refusal

_PREFIX = "VALLEYSWEEP_MAX_"
_PLAIN_PATH = re.compile(r"(/(?!\.+(/|$))[\w.~@+=, -]+)*")
# Under one of these, a path could not be told from the same path with its prefix stripped.
_OWN_FOLDERS = re.compile(
    r"/(jobs|estimates|checks|partners|layouts|clashes|families|health|metrics|docs|static|static/docs)"
)


@dataclass(frozen=True, kw_only=True)
class ServiceLimits(Limits):
    queued_jobs: int = 1000
    """Jobs that are accepted and have not ended."""
    running_jobs: int = 8
    """Long jobs that share the cluster at one time. As many short ones may run beside them."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    store: str
    records: Path | None = None
    host: str = "127.0.0.1"
    token: str | None = None
    allow_no_token: bool = False
    allowed_hosts: Sequence[str] = ()
    root_path: str = ""
    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: Path | None = None
    limits: ServiceLimits = field(default_factory=ServiceLimits)


def read_root_path(given: str) -> str:
    """A proxy's prefix, as /user/me/proxy/8000; or nothing. Its escapes stay as given, since a proxy may go by them."""
    path = f"/{given.strip('/')}".rstrip("/")
    if not _PLAIN_PATH.fullmatch(unquote(path)):
        raise refusal("root-path", f"must be a plain path, such as /user/me/proxy/8000, and not {given!r}")
    if _OWN_FOLDERS.fullmatch(unquote(path)):
        raise refusal("root-path", f"{path} is a path of the service itself; choose another prefix")
    return quote(path, safe="/%@+=,")


def read_limits(options: Sequence[str] = ()) -> ServiceLimits:
    """The limits that VALLEYSWEEP_MAX_* variables set, and then options such as `designs=1e6`."""
    variables = {name: text for name, text in os.environ.items() if text}  # Compose passes an unset one as empty.
    given = [(name, name.removeprefix(_PREFIX), text) for name, text in variables.items() if name.startswith(_PREFIX)]
    given += [(f"--limit {option}", *option.partition("=")[::2]) for option in options]
    known, chosen = [limit.name for limit in fields(ServiceLimits)], {}
    for source, name, text in given:
        if (limit := name.lower().replace("-", "_")) not in known:
            raise refusal(source, f"is not a limit; the limits are {', '.join(known)}")
        try:
            chosen[limit] = int(float(text))
        except (ValueError, OverflowError):
            chosen[limit] = 0
        if chosen[limit] < 1:
            raise refusal(source, f"must be a positive whole number, not {text!r}")
    return ServiceLimits(**chosen)
