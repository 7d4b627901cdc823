"""Reads a job's group, finished or not."""

import math
import os
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from zarr.abc.store import Store
from zarr.storage import LocalStore, ObjectStore

from valleysweep.solver import Cell, Diagnostic

from .._designs import DesignWording
from .._diagnostics import as_data, from_json, in_context
from .._errors import DamageError, StoreError, refusal
from .._job import CheckedJob
from .._spec.fields import with_article
from .._types import Flags
from .group import MISSING, laid_out_root
from .xarray_backend import CheckedBackend

STATUSES = ("done", "invalid", "failed", "pending")

_CAUTIONS = {
    "invalid": ("is invalid", "are invalid"),
    "failed": ("has failed", "have failed"),
    "warned": ("has a warning", "have a warning"),
}
_Kind = TypeVar("_Kind")


def open_results(location: str | os.PathLike[str] | Store) -> xr.Dataset:
    """Open the results of a job, whether or not it has finished.

    Parameters
    ----------
    location
        The folder of the Zarr group, or a Zarr store that holds it.

    Returns
    -------
    xarray.Dataset
        Its variables have `design` as their first dimension, and are read only when they are used. The variable
        `status` is "done", "invalid", "failed" or "pending", and the attribute `spec` holds the spec.

    Raises
    ------
    StoreError
        If the location holds no results. Reading a corrupt or missing part of a variable raises it too, with the names
        of the variable and the chunk and the numbers of the designs.
    """
    if type(location) is ObjectStore:
        from .bucket import safe_at_exit

        location = safe_at_exit(location)
    return _opened(location, text_as_objects=True)


def read_results(store: Store) -> "Results":
    """For views, which fill no gaps: text stays as Zarr gives it, which is twice as quick to read and compare."""
    return Results(_opened(store, text_as_objects=False))


def _opened(location: str | os.PathLike[str] | Store, *, text_as_objects: bool) -> xr.Dataset:
    # After a change of directory, a relative path would find no chunks, and every array would read as empty.
    store = location if isinstance(location, Store) else LocalStore(Path(location).absolute(), read_only=True)
    try:
        root = laid_out_root(store)
    except DamageError:
        raise
    except StoreError as error:
        raise StoreError(f"cannot open {location}: {error}") from None
    return xr.open_dataset(store, engine=CheckedBackend, root=root, text_as_objects=text_as_objects)  # type: ignore[arg-type]


def evenly(count: int, most: int) -> list[int]:
    """Up to `most` of the places in a list, from its first to its last."""
    return list(np.linspace(0, count - 1, min(most, count)).round().astype(int).tolist())


class Results:
    """A dataset with the job that made it. `status` is read first, so a design that it calls done has its data."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = dataset
        self.status: np.ndarray = dataset["status"].values
        self.kind: str = dataset.attrs["spec"]["kind"]

    @cached_property
    def job(self) -> CheckedJob:
        """The job. If it is an optimise job, its designs have their optimised values."""
        job = CheckedJob.accepted(self.dataset.attrs["spec"])
        if job.spec.chooses_free:
            job.designs.take_choices(self.dataset["box"].values)
        return job

    @cached_property
    def tally(self) -> dict[str, int]:
        """How many designs have each status."""
        return {status: int((self.status == status).sum()) for status in STATUSES}

    @cached_property
    def reasons(self) -> np.ndarray:
        return np.asarray(self.dataset["reason"].values)

    def having(self, status: str) -> Flags:
        """Which designs have a status. Those that are done, but with a warning, are `warned` too."""
        is_warned = status == "warned"
        return np.asarray((self.status == "done") & (self.reasons != "") if is_warned else self.status == status)

    @property
    def warned(self) -> int:
        """How many designs are done, but with a warning."""
        return int(self.having("warned").sum())

    def cautions(self) -> list[str]:
        """A sentence each for the invalid designs, the failed ones and those with a warning, with the first reason."""
        sentences = []
        for status, (one, many) in _CAUTIONS.items():
            if count := int((among := self.having(status)).sum()):
                first = f"{(design := int(among.argmax()))} ({self.label(design)})"
                lead = f"Design {first} {one}" if count == 1 else f"{count:,} designs {many}, such as design {first}"
                sentences.append(f"{lead}: {self.reasons[design]}")
        return sentences

    @property
    def failure(self) -> str:
        """Why the job as a whole has failed, if every design has been tried and none is done."""
        if self.tally["done"] or self.partial:
            return ""
        return f"no design could be solved: {self.reasons[np.argmax(self.status == 'failed')]}"

    @property
    def partial(self) -> bool:
        return self.tally["pending"] > 0

    def variable(self, name: str) -> xr.DataArray:
        """One that the job stores. If an earlier version made these results and lacked it, all of it is missing."""
        if name in self.dataset:
            return self.dataset[name]
        layout = self.job.layout
        variable = layout.variables[name]
        dims = ("design", *variable.dims)
        shape = [self.dataset.sizes.get(dim) or layout.sizes[dim] for dim in dims]
        return xr.DataArray(np.broadcast_to(MISSING[variable.dtype], shape), dims=dims)

    def require(self, *kinds: str) -> None:
        if self.kind not in kinds:
            needed, found = with_article(" or ".join(kinds)), with_article(self.kind)
            raise refusal("kind", f"this needs the results of {needed} job, and these are of {found} job")

    def design(self, number: int | None) -> int:
        """Check a design's number. By default, the first that is done, or else the first that is not invalid."""
        if number is None:
            done = self.status == "done"
            return int(np.argmax(done if done.any() else self.status != "invalid"))
        if not 0 <= number < len(self.status):
            raise refusal("design", f"must be from 0 to {len(self.status) - 1}, not {number}")
        return number

    def position(self, dim: str, number: int | None, first: int = 0) -> int:
        """Check a number along a dimension that counts from `first`, and give its place. By default, the first."""
        last = self.dataset.sizes[dim] - 1 + first
        if number is not None and not first <= number <= last:
            raise refusal(dim, f"is an index, and must be from {first} to {last}, not {number}")
        return 0 if number is None else number - first

    def kind_as(self, name: str, kind: type[_Kind]) -> _Kind:
        """The job's work, which must be of this kind."""
        self.require(name)
        assert isinstance(self.job.kind, kind)
        return self.job.kind

    def spread(self, most: int) -> tuple[list[int], str]:
        """Up to `most` designs from all over the job, done ones if there are any, and a note if some are left out."""
        done = self.status == "done"
        able = np.flatnonzero(done if done.any() else self.status != "invalid")
        chosen = able[evenly(len(able), most)].tolist()
        total = len(self.status)
        note = f"{len(chosen)} of the {total:,} designs {'is' if len(chosen) == 1 else 'are'} shown."
        return chosen, note if len(chosen) < total else ""

    def cell(self, design: int) -> Cell:
        (cell,) = self.job.designs.cells([design])
        if not isinstance(cell, Cell) or self.status[design] == "invalid":
            cause = DesignWording(self.job.designs, design).reworded(getattr(cell, "cause", self.reasons[design]))
            raise refusal("design", in_context(f"design {design} is invalid: ", cause))
        return cell

    def parameters(self, design: int) -> dict[str, float]:
        """The swept parameters that a design has."""
        row = self.job.designs.coordinates(np.array([design]))
        return {name: float(row[name][0]) for name in self.job.designs.swept if not np.isnan(row[name][0])}

    def label(self, design: int) -> str:
        """Such as `DNDNDN, radius 0.03`."""
        row = self.job.designs.coordinates(np.array([design]))
        family = [row["family"][0]] if len({block.crystal.family for block in self.job.designs.blocks}) > 1 else []
        values = (
            f"{name} {value:.6g} {self.job.designs.unit_of(name)}".strip()
            for name, value in self.parameters(design).items()
        )
        return ", ".join([" ".join([*family, row["mask"][0]]), *values])

    def diagnostics(self, design: int) -> list[Diagnostic]:
        """The parts of a design's reason, each with its code."""
        reason = str(self.dataset["reason"][[design]].values[0])
        return from_json(reason and str(self.variable("diagnostics")[[design]].values[0]), reason)

    def verdict(self, design: int) -> dict[str, Any]:
        """What a design is, and how far its numbers can be trusted."""
        row = self.dataset[["family", "mask", "reason", "order", "error_estimate"]].isel(design=[design])
        text = {name: str(row[name].values[0]) for name in ("family", "mask", "reason")}
        order, error = float(row["order"].values[0]), float(row["error_estimate"].values[0])
        numbers = {"order": None if math.isnan(order) else int(order), "error_estimate": error}
        return {
            "design": design,
            **text,
            "diagnostics": as_data(self.diagnostics(design)) if text["reason"] else [],
            "parameters": self.parameters(design),
            "status": self.status[design],
            **numbers,
        }
