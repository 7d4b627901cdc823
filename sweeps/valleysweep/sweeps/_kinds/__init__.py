"""The kinds of job. Each says its spec, its tasks and its arrays in one module, and is listed here."""

from typing import Any

from .bands import BandsKind
from .berry import BerryKind
from .gaps import GapsKind
from .kind import Kind
from .modes import ModesKind
from .ribbon import RibbonKind
from .scatter import ScatterKind

KINDS: dict[str, type[Kind[Any]]] = {
    "gaps": GapsKind,
    "bands": BandsKind,
    "modes": ModesKind,
    "berry": BerryKind,
    "ribbon": RibbonKind,
    "scatter": ScatterKind,
}

__all__: list[str] = []
