"""Checks datasets from users, which may have been sliced, sorted or joined, since views index designs by position."""

import json

import numpy as np
import xarray as xr

from .._errors import refusal
from .results import Results

_ADVICE = "give them as they were opened"


def as_stored(dataset: xr.Dataset) -> Results:
    """Return the results, or raise `SpecError` if their designs or coordinates have been reordered."""
    results = _checked(dataset)
    count, total = dataset.sizes["design"], len(results.job.designs)
    if not np.array_equal(dataset["design"], np.arange(total if results.kind == "gaps" else min(count, total))):
        raise refusal("results", f"designs have been left out or reordered; {_ADVICE}")
    return results


def with_designs_in_place(dataset: xr.Dataset) -> Results:
    """Takes any selection of a job's designs, in any order. Those that are left out count as pending."""
    results = _checked(dataset)
    every = np.arange(len(results.job.designs))
    if np.array_equal(dataset["design"], every):
        return results
    whole = results.dataset.reindex(design=every)
    return Results(whole.assign(status=whole["status"].fillna("pending")))


def _checked(dataset: xr.Dataset) -> Results:
    if isinstance(dataset.attrs.get("spec"), str):  # As NetCDF holds it.
        dataset = dataset.assign_attrs(spec=json.loads(dataset.attrs["spec"]))
    if "spec" not in dataset.attrs or "status" not in dataset or "design" not in dataset.indexes:
        raise refusal("results", f"these lack their spec, their status or their dimension `design`; {_ADVICE}")
    if not dataset.indexes["design"].is_unique:
        raise refusal("results", "a design's number is repeated; give the results of one job at a time")
    results = Results(dataset)
    layout = results.job.layout
    for name, variable in layout.variables.items():
        if name in dataset and dataset.variables[name].dims != ("design", *variable.dims):
            raise refusal("results", f"the dimensions of {name} have been changed; {_ADVICE}")
    for name, (dims, values) in layout.coordinates.items():
        if dims == (name,) and name in dataset.indexes and not _starts(np.asarray(values), dataset[name].values):
            raise refusal("results", f"entries of {name} have been left out or reordered; {_ADVICE}")
    for dim, size in layout.sizes.items():
        if dim not in {*dataset.indexes, *layout.growing_dims} and dataset.sizes.get(dim, size) != size:
            raise refusal("results", f"entries of {dim} have been left out; {_ADVICE}")
    return results


def _starts(whole: np.ndarray, part: np.ndarray) -> bool:
    """Numbers that another machine worked out may differ in their last digits."""
    start = whole[: len(part)]
    if len(start) < len(part) or whole.dtype.kind != "f":
        return np.array_equal(start, part)
    return bool(np.abs(start - part).max(initial=0) <= 1e-12 * np.abs(whole).max())
