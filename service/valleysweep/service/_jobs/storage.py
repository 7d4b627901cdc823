"""Opens a service's store and its records, as their only owner."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from valleysweep.sweeps._errors import refusal
from valleysweep.sweeps._store.shelf import FolderShelf, Shelf

from .._settings import Settings
from .records import Records

RECORDS_NAME = "jobs.sqlite"


@contextlib.contextmanager
def opened(settings: Settings) -> Iterator[tuple[Shelf, Records]]:
    if "://" in settings.store:
        raise refusal("store", "must be a folder")
    shelf = FolderShelf(Path(settings.store).expanduser().resolve())
    with shelf.claimed(""), contextlib.closing(Records(shelf.folder / RECORDS_NAME)) as records:
        yield shelf, records
