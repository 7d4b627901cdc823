"""Folders on awkward file systems, and the guard. They hold for every way of writing that the installed Zarr has."""

import errno
import inspect
import os
import shutil
import stat
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from zarr.core.buffer import cpu
from zarr.core.sync import sync
from zarr.storage import LocalStore

from valleysweep.sweeps._errors import Stopped
from valleysweep.sweeps._store.keys import ReadHook
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.storage import FolderStorage

NEW = cpu.Buffer.from_bytes(b"new")
CHANGES = {
    "set": ("a/old", NEW),
    "set_sync": ("a/old", NEW),
    "set_if_not_exists": ("a/new", NEW),
    "_set_many": ([("a/old", NEW)],),
    "delete": ("a/old",),
    "delete_sync": ("a/old",),
    "delete_dir": ("a",),
}
# A method that a later Zarr adds has no entry above, and so fails until it is dealt with.
EVERY_CHANGE = [name for name in dir(LocalStore) if name.startswith(("set", "_set_", "delete"))]


@pytest.fixture
def store(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/old").write_bytes(b"old")
    return DurableStore(tmp_path)


def change(store, name):
    if inspect.iscoroutine(started := getattr(store, name)(*CHANGES[name])):
        sync(started)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def is_folder(handle):
    return stat.S_ISDIR(os.fstat(handle).st_mode)


@pytest.mark.parametrize("name", EVERY_CHANGE)
def test_every_change_is_synced_and_none_passes_a_stopped_guard(store, tmp_path, monkeypatch, name):
    synced, stop = [], threading.Event()
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append("folder" if is_folder(handle) else "file"))
    stop.set()
    with pytest.raises(Stopped):
        change(DurableStore(store.root, stop=stop), name)
    assert contents(tmp_path) == {"old": b"old"}
    stop.clear()
    change(DurableStore(store.root, stop=stop), name)
    assert contents(tmp_path) != {"old": b"old"}
    assert synced == (["file", "folder"] if "set" in name else ["folder"])


@pytest.mark.parametrize(("name", "step", "left"), [("set", "replace", {"old": b"new"}), ("delete", "unlink", {})])
def test_a_file_that_a_reader_holds_is_changed_once_it_is_free(store, tmp_path, monkeypatch, name, step, left):
    real, refusals = getattr(Path, step), [PermissionError(errno.EACCES, "Access is denied")] * 3

    def held(*given, **options):
        if refusals:
            raise refusals.pop()
        return real(*given, **options)

    monkeypatch.setattr(Path, step, held)
    monkeypatch.setattr("valleysweep.sweeps._store.local._PAUSES_SECONDS", [0] * 5)
    change(store, name)
    assert contents(tmp_path) == left
    (tmp_path / "a/old").touch()
    refusals += [PermissionError(errno.EACCES, "Access is denied")] * 1000
    with pytest.raises(PermissionError):
        change(store, name)


def test_a_folder_that_has_no_sync_takes_writes_but_a_failed_sync_is_an_error(store, tmp_path, monkeypatch):
    def fsync(handle):
        if is_folder(handle):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fsync)
    number = errno.EINVAL
    change(store, "set")
    assert contents(tmp_path) == {"old": b"new"}
    number = errno.EIO
    with pytest.raises(OSError, match="Input/output"):
        change(store, "set")


def test_a_synchronous_read_passes_through_a_read_hook_too(store):
    if not hasattr(store, "get_sync"):  # Only later versions of Zarr have it.
        store.get_sync = lambda key: sync(store.get(key))
    absent = []
    hooked = ReadHook(store, absent.append)
    assert hooked.get_sync("a/old").to_bytes() == b"old"
    assert (sync(hooked.get("a/first", cpu.buffer_prototype)), hooked.get_sync("a/second")) == (None, None)
    assert absent == ["a/first", "a/second"]


@pytest.mark.parametrize(
    ("module", "name", "answer"),
    [(shutil, "disk_usage", SimpleNamespace(free=0)), (os, "statvfs", SimpleNamespace(f_files=100, f_favail=0))],
    ids=["bytes", "inodes"],
)
def test_a_store_on_a_full_disk_takes_no_job(tmp_path, monkeypatch, module, name, answer):
    storage = FolderStorage(tmp_path)
    assert not storage.refusal
    monkeypatch.setattr(module, name, lambda folder: answer, raising=False)
    assert storage.refusal == "the store's disk is full"
