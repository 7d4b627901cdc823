"""Sizes, times and frequencies in words."""

import math

_PREFIXES = dict(enumerate(["n", "µ", "m", "", "k", "M", "G", "T", "P"], -3))


def hertz_prefix(hertz: float) -> tuple[float, str]:
    """The multiple of a hertz in which this frequency lies between 1 and 1000, and its symbol."""
    power = math.floor(math.log10(hertz) / 3) if 0 < hertz < math.inf else 0
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return 1000.0**power, f"{_PREFIXES[power]}Hz"


def in_bytes(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.{int(size < 10 * scale)}f} {unit}"
    return f"{max(size / 1e3, 1):.0f} kB"


def in_time(seconds: float) -> str:
    for unit, scale in (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 2 * scale:
            return f"{seconds / scale:,.0f} {unit}"
    return "a second"
