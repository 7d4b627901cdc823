"""The results that are reused. Their job may still be running, and they may be deleted at any moment."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.abc.store import Store

from .._errors import Stopped, StoreError, first_line
from .._job import CheckedJob
from .._store.damage import Inspector, described
from .._store.group import is_laid_out, read_root
from .._store.keys import ReadHook, keys_in
from .._store.manifest import ListingStore
from .._store.results import Results
from .._types import Integers
from .._work.kind import Layout

# This many bytes are read and written at a time, though one design's field may be far larger.
SLAB_BYTES = 32e6
_ITEM_BYTES = 16

Piece = tuple[str, tuple[slice, ...], np.ndarray]
"""A variable's name, a region after its dimension `design`, and the values there."""


class SourceLost(StoreError):
    """The results that are reused cannot be read."""


@contextlib.contextmanager
def _losses_named() -> Iterator[None]:
    try:
        yield
    except Stopped:
        raise
    except Exception as error:  # A damaged chunk raises whatever its codec does.
        raise SourceLost(first_line(error)) from error


class Source:
    """Raises `SourceLost` wherever it cannot read. `is_kept` says whether nobody has begun to delete it."""

    @_losses_named()
    def __init__(
        self, store: Store, is_kept: Callable[[], bool] = lambda: True, check: Callable[[], None] = lambda: None
    ) -> None:
        """It reads all the results through, to find the damaged designs. `check` is called often, and may raise."""
        if (root := read_root(store)) is None or not is_laid_out(root):
            raise StoreError("no results are stored there")
        # Not the results' own job, whose free values stand at their optima.
        self.job = CheckedJob.accepted(root["attributes"]["spec"])
        found = [each for each in Inspector(store, root).everything(check) if not each.key.startswith("tasks/")]
        if vital := [each for each in found if not each.by_design]:
            raise StoreError(f"{described(vital)}; repair them with retry")
        # A design is known by the spec, so damage to its coordinates does not matter.
        self.damage = [each for each in found if each.variable in self.job.layout.variables]
        self.is_damaged = np.zeros(len(self.job.designs), dtype=bool)
        for each in self.damage:
            self.is_damaged[each.rows.start : each.rows.stop] = True
        sound = ListingStore(store, None, {each.key for each in found})
        self.results = Results(xr.open_zarr(sound, chunks=None, consolidated=True, zarr_format=3))
        self._store, self._is_kept = store, is_kept

    @cached_property
    def _group(self) -> zarr.Group:
        """Opened after the status was read, so that whatever that calls done is within the listing and the shapes."""
        keys = frozenset(keys_in(self._store))

        def refuse_if_listed(key: str) -> None:
            """Zarr would read a chunk that has been deleted as NaN."""
            if key in keys:
                raise StoreError("they have been deleted")

        listed = ReadHook(self._store, refuse_if_listed)
        root = read_root(listed)
        if not self._is_kept() or not root or root["attributes"]["spec"] != self.results.dataset.attrs["spec"]:
            raise StoreError("they have been deleted")
        return zarr.open_group(listed, mode="r", use_consolidated=False)

    @_losses_named()
    def room(self, layout: Layout, designs: Integers) -> int:
        """How much of the growing dimensions some designs fill. Pictures fill no more than their numbers do."""
        most = 0
        for name, variable in layout.variables.items():
            axes = [axis for axis, dim in enumerate(variable.dims, 1) if dim in layout.growing_dims]
            if axes and not variable.apart:
                filled = np.nonzero(~np.isnan(self._array(name).oindex[designs]))
                most = max(most, *(int(filled[axis].max(initial=-1)) + 1 for axis in axes))
        return most

    def pieces(self, layout: Layout, name: str, designs: Integers, room: int) -> Iterator[Piece]:
        """One variable of some designs, cut to what the new job has room for."""
        with _losses_named():
            array, dims = self._array(name), layout.variables[name].dims
            wanted = (room if dim in layout.growing_dims else layout.sizes[dim] for dim in dims)
            shape = list(map(min, array.shape[1:], wanted))
            is_small = _ITEM_BYTES * len(designs) * math.prod(shape) <= SLAB_BYTES
            steps = shape if is_small else array.chunks[1:]
            runs = (
                [slice(start, min(start + step, size)) for start in range(0, size, max(step, 1))]
                for size, step in zip(shape, steps, strict=True)
            )
            for region in itertools.product(*runs):
                yield name, region, array.oindex[(designs, *region)]

    def _array(self, name: str) -> Any:
        return self._group[name]
