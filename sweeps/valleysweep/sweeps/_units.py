"""Sizes and times in words."""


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
