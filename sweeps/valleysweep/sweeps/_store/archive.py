"""A group's own files, zipped."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from zarr.abc.store import Store

from .damage import Inspector, refuse_damage
from .group import laid_out_root
from .keys import keys_in


def zipped(store: Store) -> Iterator[bytes]:
    """Yield the group as a zip archive, one file at a time. A damaged file raises, and leaves the archive incomplete.

    A running job writes data, then statuses, then completion marks. They are listed and read in the opposite order, so
    that the archive has the data of every design that it calls done.
    """
    inspector, pipe = Inspector(store, laid_out_root(store)), _Pipe()
    refuse_damage(inspector.missing())
    with zipfile.ZipFile(pipe, "w") as archive:
        for prefix in ("tasks/", "status/", ""):
            keys = [key for key in keys_in(store, prefix) if prefix or not key.startswith(("tasks/", "status/"))]
            for key, content in inspector.contents(sorted(keys)):
                if (checked := inspector.verified(key, content)) is not None:
                    method = zipfile.ZIP_DEFLATED if key.endswith(".json") else zipfile.ZIP_STORED
                    archive.writestr(key, checked, method)
                    yield pipe.drain()
    yield pipe.drain()


class _Pipe(io.RawIOBase):
    """A file that cannot seek, so that zipfile writes strictly forwards."""

    def __init__(self) -> None:
        self._held = bytearray()

    def write(self, content: Any, /) -> int:
        self._held += content
        return len(content)

    def drain(self) -> bytes:
        content, self._held = bytes(self._held), bytearray()
        return content
