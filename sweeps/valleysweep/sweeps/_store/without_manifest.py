"""Decides whether an absent chunk was lost, in results of the first two releases, which have no manifest.

Zarr does not write a chunk that holds only NaN. So a chunk is known to be lost only if it must have held a number.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store

from .._errors import is_failure_of_store

# Written when the group is made, and never empty.
_FROM_THE_START = {"design", "family", "mask", "inclusion", "xy"}
# Each chunk of these holds a value for every design that is done.
_OF_EVERY_KIND = {"order", "clearance", "radii"}
_WHEN_DONE = {
    "gaps": {"gap_width", "gap_state", "symmetry_class"},
    "bands": {"omega", "wavevector"},
    "modes": {"omega", "wavevector"},
    "berry": {"grid_wavevector", "wavevector"},
    "complex_bands": {"omega"},
    "scatter": {"omega"},
}
# The same, for a design that is done with no warning.
_WITHOUT_WARNING = {
    "gaps": {"stop_below"},
    "modes": {"field"},
    "berry": {"gap", "curvature"},
    "ribbon": {"window"},
    "interface": {"window", "phases"},
    "scatter": {"residual"},
    "optimise": {"gap_width", "gap_state", "objective", "box"},
}
# These hold a number wherever another variable, which has their leading dimensions, is neither zero nor NaN.
_OF_OPEN_GAPS = ("gap_lower", "gap_upper", "gap_relative", "gap_lower_wavevector", "gap_upper_wavevector")
_OF_MODES = dict.fromkeys(("velocity", "field"), "omega")
_WITNESSES = {
    "berry": {"curvature": "valley_chern"},
    "complex_bands": {"bloch_factor": "decay", "decay": "bloch_factor"},
    "gaps": dict.fromkeys(_OF_OPEN_GAPS, "gap_width"),
    "optimise": dict.fromkeys(_OF_OPEN_GAPS, "gap_width"),
    "ribbon": {**_OF_MODES, "omega": "middle_share"},
    "interface": {**_OF_MODES, "omega": "decay"},
    "scatter": {"field": "residual"},
}


class ChunkEvidence:
    def __init__(self, store: Store, kind: str, nodes: Mapping[str, Any]) -> None:
        self._store, self._nodes = store, nodes
        self._when_done = _OF_EVERY_KIND | _WHEN_DONE.get(kind, set())
        self._without_warning, self._witnesses = _WITHOUT_WARNING.get(kind, set()), _WITNESSES.get(kind, {})
        self._read: dict[tuple[str, int, int], np.ndarray | None] = {}

    def can_judge(self, name: str) -> bool:
        return name in {"status", *_FROM_THE_START, *self._when_done, *self._without_warning, *self._witnesses}

    def was_written(self, name: str, index: Sequence[int]) -> bool:
        if name in _FROM_THE_START or not self.can_judge(name):
            return name in _FROM_THE_START
        if name == "status":
            marks = self._values("tasks/done", slice(0, self._nodes.get("tasks/done", {"shape": [0]})["shape"][0]))
            return marks is not None and bool(marks.all())
        steps = self._nodes[name]["chunk_grid"]["configuration"]["chunk_shape"]
        region = [slice(place * step, (place + 1) * step) for place, step in zip(index, steps, strict=True)]
        if (status := self._values("status", region[0])) is None or not (done := status == "done").any():
            return False
        if name in self._when_done:
            return True
        if name in self._without_warning:
            reasons = self._values("reason", region[0])
            if reasons is not None and (done & (reasons == "")).any():
                return True
        if name not in self._witnesses or (witness := self._values(self._witnesses[name], region[0])) is None:
            return False
        return bool((np.abs(witness[done][(slice(None), *region[1 : witness.ndim])]) > 0).any())

    def _values(self, name: str, rows: slice) -> np.ndarray | None:
        """Return some rows of an array, or None if it is damaged. That damage is reported separately."""
        if (key := (name, rows.start, rows.stop)) not in self._read:
            values = None
            try:
                values = np.asarray(zarr.open_array(self._store, path=name, mode="r", zarr_format=3)[rows])
            except Exception as error:  # Each codec has errors of its own.
                if is_failure_of_store(error) and not isinstance(error, FileNotFoundError):
                    raise
            self._read[key] = values
        return self._read[key]
