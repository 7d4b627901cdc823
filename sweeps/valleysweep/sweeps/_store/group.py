"""Lays out a job's group, so that xarray reads it with no code of ours, and recognises one that exists."""

import contextlib
import json
import math
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.core.sync import sync

from .._errors import DamageError, SpecError, StoreError
from .._job import CheckedJob
from .._plan.plan import Plan
from .._version import VERSION
from .._work.kind import Variable
from .keys import read_key
from .manifest import MANIFEST, Manifest

# Raised only if an earlier release would misread a group. All releases read checksums and ignore the manifest.
FORMAT_VERSION = 1
# Zarr's usual compression, and then a checksum of the compressed bytes, which can be verified without decoding them.
CODECS = (ZstdCodec(), Crc32cCodec())

# A chunk costs over a millisecond however small it is, and is rewritten by each task that touches it.
_CHUNK_BYTES = 2**18
# An array that would have more chunks than this has larger ones, up to a size that is still quick to read.
_MANY_CHUNKS, _LARGEST_CHUNK_BYTES = 256, 2**20
_MOST_DESIGNS_PER_CHUNK = 4096
_WRITES_AT_ONCE = 8
MISSING: dict[type, Any] = {float: math.nan, complex: complex(math.nan, math.nan), int: -1, str: ""}
_DESIGN_COORDINATES = {
    "design": Variable((), "the design's number, from 0", int),
    "family": Variable((), "the crystal's family", str),
    "mask": Variable((), "for each inclusion: D (Dirichlet), N (Neumann), V (vacant) or a material's letter", str),
    "radii": Variable(("inclusion",), "the radius of each inclusion or its bounding circle, after radius_scale"),
}


def read_root(store: Store) -> dict[str, Any] | None:
    """The metadata of a group of ours, or None if the store has none at all."""
    if (content := read_key(store, "zarr.json")) is None:
        return None
    try:
        root: dict[str, Any] = json.loads(content)
    except ValueError:
        advice = "A service solves the job again on `resume --retry`; `run` needs a new folder"
        raise DamageError.of("zarr.json, which holds the spec, cannot be read", advice) from None
    try:
        stored, _ = int(root["attributes"]["format_version"]), root["attributes"]["spec"]["kind"]
    except (ValueError, KeyError, TypeError):
        raise StoreError("it holds Zarr data that is not a valleysweep result") from None
    if stored > FORMAT_VERSION:
        raise StoreError(f"it has format version {stored}, and this valleysweep reads up to {FORMAT_VERSION}; upgrade")
    return root


def is_laid_out(root: dict[str, Any] | None) -> bool:
    """The metadata is consolidated last, so a group without it was interrupted while being made."""
    return bool(root and root.get("consolidated_metadata"))


def laid_out_root(store: Store) -> dict[str, Any]:
    if (root := read_root(store)) is None or not is_laid_out(root):
        raise StoreError("it holds no results")
    return root


def discard_unreadable_root(store: Store) -> None:
    """Delete unreadable root metadata, so that the group is created again. The caller must know whose group it is."""
    try:
        read_root(store)
    except DamageError:
        sync(store.delete("zarr.json"))


def check_same_job(store: Store, job: CheckedJob) -> None:
    """Refuse a store that holds the results of another spec."""
    if (root := read_root(store)) is None:
        return
    try:
        spec = CheckedJob.accepted(root["attributes"]["spec"]).spec
        stored = spec.as_data()
        if getattr(spec, "port_names", None) != getattr(job.spec, "port_names", None):
            stored["ports"] = "in another order"  # Equal dictionaries need not have one order, which numbers the ports.
    except SpecError:
        stored = root["attributes"]["spec"]
    wanted = job.spec.as_data()
    if differing := [key for key in wanted | stored if wanted.get(key) != stored.get(key)]:
        raise StoreError(f"it holds the results of another spec, which differs in {', '.join(differing)}")


def lay_out(store: Store, plan: Plan, manifest: Manifest) -> zarr.Group:
    """Make the job's group, in a store that adds what is written to `manifest`."""
    job = plan.job
    if read_key(store, "tasks/zarr.json") is not None:  # The marks of a group that has lost its metadata.
        sync(store.delete_dir("tasks"))
    attributes: Any = {"format_version": FORMAT_VERSION, "valleysweep_version": VERSION, "spec": job.spec.as_data()}
    group = zarr.open_group(store, mode="a", zarr_format=3, attributes=attributes, use_consolidated=False)
    _create_arrays(group, job, plan.shares[0].designs_together)
    group.create_group(MANIFEST)
    manifest.save()
    consolidate(store)
    return group


def consolidate(store: Store) -> None:
    """Reading over HTTP needs this, and it must be redone whenever an array's shape changes."""
    with without_zarr_warnings():
        zarr.consolidate_metadata(store)


def all_at_once(writes: Iterable[Callable[[], object]]) -> None:
    """Each write waits on the disk or the network. All have ended when this returns or raises."""
    with ThreadPoolExecutor(_WRITES_AT_ONCE) as pool:
        list(pool.map(lambda write: write(), writes))


@contextlib.contextmanager
def without_zarr_warnings() -> Iterator[None]:
    """Zarr warns that consolidated metadata is an extension, and of the lock file. Neither is for users to act on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zarr.errors.ZarrUserWarning)
        yield


def shared_coordinates(job: CheckedJob) -> dict[str, tuple[tuple[str, ...], Any]]:
    """Those that do not depend on the design, each with its dimensions."""
    return {**job.layout.coordinates, "inclusion": (("inclusion",), np.arange(1, job.designs.inclusions + 1))}


def _chunk_rows(row_bytes: int, designs: int, together: int) -> int:
    """The number of designs in a chunk, of which each takes `row_bytes`.

    Where it can, it divides the number that are solved `together`, or is that times a power of two. Tasks and bundles
    of tasks then fill whole chunks.
    """
    size = min(max(_CHUNK_BYTES, designs * row_bytes // _MANY_CHUNKS), _LARGEST_CHUNK_BYTES)
    wanted = min(max(1, size // row_bytes), _MOST_DESIGNS_PER_CHUNK)
    if designs <= wanted:
        return designs
    near = range(min(wanted * 5 // 4, _MOST_DESIGNS_PER_CHUNK, designs), wanted // 2, -1)
    return next((rows for rows in near if together % rows == 0 or math.log2(rows / together).is_integer()), wanted)


def _create_arrays(group: zarr.Group, job: CheckedJob, together: int) -> None:
    designs, layout = job.designs, job.layout
    sizes = {**layout.sizes, "inclusion": designs.inclusions}
    per_design = _DESIGN_COORDINATES | {
        name: Variable((), "a swept parameter" if name in designs.swept else "a parameter") for name in designs.stored
    }
    shared = shared_coordinates(job)
    labels = " ".join([*list(per_design)[1:], *(name for name, (dims, _) in shared.items() if dims != (name,))])

    arrays = {}
    for name, variable in {**per_design, **layout.variables}.items():
        inner = [1 if dim in variable.apart else max(1, layout.chunks.get(dim, sizes[dim])) for dim in variable.dims]
        arrays[name] = group.create_array(
            name,
            shape=(len(designs), *(1 if dim in layout.growing_dims else sizes[dim] for dim in variable.dims)),
            chunks=(_chunk_rows(8 * math.prod(inner), len(designs), together), *inner),
            dtype=variable.dtype,
            fill_value="pending" if name == "status" else MISSING[variable.dtype],
            dimension_names=("design", *variable.dims),
            attributes={"long_name": variable.description} | ({"coordinates": labels} if name == "status" else {}),
            compressors=CODECS,
            overwrite=True,
        )
    _check_names_apart(group, arrays)
    for name, (dims, given) in shared.items():
        values = np.asarray(given)
        dtype = str if values.dtype == object else values.dtype
        options: Any = {"dimension_names": dims, "compressors": CODECS, "overwrite": True}
        group.create_array(name, shape=values.shape, dtype=dtype, **options)[...] = values
    step = arrays["design"].chunks[0]
    for start in range(0, len(designs), step):
        stop = min(start + step, len(designs))
        for name, values in designs.coordinates(np.arange(start, stop)).items():
            arrays[name][start:stop] = values


def _check_names_apart(group: zarr.Group, names: Collection[str]) -> None:
    """Detect a file system that ignores letter case, on which the arrays R and r have overwritten each other."""
    if len({name.lower() for name in names}) < len(names) and (lost := set(names) - set(group.array_keys())):
        raise StoreError(f"it cannot tell {min(lost)} from the same name in another letter case; rename the parameter")
