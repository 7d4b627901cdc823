"""Tells this machine's own addresses from others."""

import contextlib
import ipaddress

DEFAULT_URL = "http://127.0.0.1:8000"


def as_ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host)
    return None


def is_loopback(host: str) -> bool:
    address = as_ip(host)
    return address.is_loopback if address else host.lower() == "localhost"
