"""The kinds of job. Each says its spec, its tasks and its arrays in one module, and is listed here."""

from typing import Any

from .bands import BandsKind
from .gaps import GapsKind
from .kind import Kind
from .scatter import ScatterKind

KINDS: dict[str, type[Kind[Any]]] = {"gaps": GapsKind, "bands": BandsKind, "scatter": ScatterKind}

__all__: list[str] = []
