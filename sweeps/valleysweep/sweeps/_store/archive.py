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
    """The group as a zip archive, a file at a time. At the first damaged file it raises, and leaves the archive open.

    A running job writes data, then statuses, then marks. They are read in the opposite order, so that the archive never
    calls done what it does not hold. Data is listed only then, for the same reason.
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
