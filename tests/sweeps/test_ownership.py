"""A folder has one writer, with or without the system's locks, and a writer notices when its folder has gone."""

import errno
import os
import shutil
import time

import pytest
from zarr.core.buffer import cpu

from tests.support.processes import eventually
from tests.support.specs import TINY
from valleysweep.sweeps import StoreError, run
from valleysweep.sweeps._store import ownership
from valleysweep.sweeps._store.local import DurableStore, owned

fcntl = pytest.importorskip("fcntl")
ANOTHER_HOST = "4242\nanother-node\n"


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK], ids=errno.errorcode.get)
def no_locks(request, monkeypatch):
    def flock(*given):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def make_old(file):
    os.utime(file, (time.time() - 3600,) * 2)


def test_with_no_locks_the_marker_of_another_host_holds_until_it_is_no_longer_touched(no_locks, tmp_path):
    (marker := tmp_path / ".lock").write_text(ANOTHER_HOST)
    with pytest.raises(StoreError, match=r"in use .* try again in \d+ s"), owned(tmp_path):
        pass
    make_old(marker)
    with owned(tmp_path) as own:
        assert own.holds
    assert not marker.exists()


def test_with_no_locks_a_living_owner_keeps_its_marker_fresh(no_locks, tmp_path, monkeypatch):
    monkeypatch.setattr(ownership, "_TOUCH_SECONDS", 0.01)
    with owned(tmp_path):
        make_old(marker := tmp_path / ".lock")
        eventually(lambda: time.time() - marker.stat().st_mtime < 1800, 30)
        with pytest.raises(StoreError, match="in use"), owned(tmp_path):
            pass


def test_an_owner_that_was_taken_for_dead_writes_no_more_and_leaves_the_new_marker(no_locks, tmp_path):
    with owned(tmp_path) as own:
        (marker := tmp_path / ".lock").unlink()
        marker.write_text(ANOTHER_HOST)
        with pytest.raises(StoreError, match="taken over"):
            DurableStore(tmp_path, own).set_sync("a/c/0", cpu.Buffer.from_bytes(b"late"))
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]


@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_run_whose_folder_goes_says_so_and_writes_nothing_in_its_place(tmp_path, is_replaced):
    def remove(progress):
        shutil.rmtree(out)
        if is_replaced:
            out.mkdir()

    out = tmp_path / "out"
    with pytest.raises(StoreError, match="was deleted"):
        run(TINY, out, progress=remove)
    assert list(tmp_path.rglob("*")) == [out] * is_replaced


def test_a_write_that_fills_the_disk_gives_its_space_back(tmp_path, monkeypatch):
    def fsync(handle):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        DurableStore(tmp_path).set_sync("0", cpu.Buffer.from_bytes(b"large"))
    assert not list(tmp_path.iterdir())
