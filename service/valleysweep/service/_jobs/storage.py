"""Opens a service's store and its records, as their only owner."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from valleysweep.sweeps._inner import FolderStorage, Storage, locked, refusal

from .._settings import Settings
from .records import Records


@contextlib.contextmanager
def opened(settings: Settings) -> Iterator[tuple[Storage, Records]]:
    storage: Storage
    if settings.store.startswith("s3://"):
        from valleysweep.sweeps._inner import S3Storage

        storage, beside = S3Storage(settings.store), Path("valleysweep-jobs.sqlite")
    elif "://" in settings.store:
        raise refusal("store", "must be a folder, or s3://bucket/prefix")
    else:
        folder = Path(settings.store).expanduser().resolve()
        storage, beside = FolderStorage(folder), folder / "jobs.sqlite"
    path = (settings.records or beside).expanduser().resolve()
    with (
        storage.claimed(),
        locked(path, path.with_name(f"{path.name}.lock")),
        contextlib.closing(Records(path)) as records,
    ):
        yield storage, records
