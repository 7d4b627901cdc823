"""Whether two jobs ask the same of a design, so that one's numbers can stand for the other's."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._job import CheckedJob
from .._spec.fields import with_article
from .identity import PARTNER_KEYS, ROUNDING

# These say what the designs are, and are compared design by design; but for `name`, which changes no number.
_NOT_SETTINGS = {"name", "crystal", "host", *PARTNER_KEYS}
_MOST_NAMED, _LONGEST_VALUE = 4, 80


def other_settings(old: CheckedJob, new: CheckedJob) -> str:
    """How the old job differs, in words; or nothing."""
    if old.spec.kind != new.spec.kind:
        return f"those results are of {with_article(old.spec.kind)} job, and this is {with_article(new.spec.kind)} job"
    there, here = ({k: v for k, v in job.spec.as_data().items() if k not in _NOT_SETTINGS} for job in (old, new))
    found = list(_differences(there, here))
    more = f"; and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
    return f"those results have other settings: {'; '.join(found[:_MOST_NAMED])}{more}" if found else ""


def other_layout(stored: xr.Dataset, new: CheckedJob) -> str:
    """How the stored arrays differ, if they do. They may depend on all of a job's designs, or on its version."""
    layout = new.layout
    if "free" in stored.coords and not _same_axis(stored["free"].values, np.array(new.designs.free, object)):
        return f"the free values are {', '.join(stored['free'].values)} there and {', '.join(new.designs.free)} here"
    # A design's clearance can be computed from its cell.
    needed = [name for name, variable in layout.variables.items() if not variable.optional and name != "clearance"]
    if lacking := [name for name in needed if name not in stored]:
        return f"those results were made by an earlier version, which did not store {', '.join(lacking)}"
    for dim, size in layout.sizes.items():
        if dim not in (*layout.growing_dims, "inclusion") and stored.sizes.get(dim, size) != size:
            return f"those results have {stored.sizes[dim]} values of {dim}, and this job has {size}"
    for name, (_, values) in layout.coordinates.items():
        if name in stored.coords and not _same_axis(stored[name].values, np.asarray(values)):
            return f"those results have other values of {name}, which all the designs of a job share"
    return ""


def _same_axis(old: np.ndarray, new: np.ndarray) -> bool:
    if old.shape != new.shape or new.dtype.kind != "f":
        return bool(old.tolist() == new.tolist())
    return bool(np.abs(old - new).max() <= ROUNDING * np.abs(new).max())


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], within: str = "") -> Iterator[str]:
    for key in {**old, **new}:
        there, here = old.get(key), new.get(key)
        if isinstance(there, dict) and isinstance(here, dict):
            yield from _differences(there, here, f"{within}{key}.")
        elif not _same(there, here):
            yield f"{within}{key} is {_shown(there)} there and {_shown(here)} here"


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=ROUNDING)
    return bool(old == new)


def _shown(value: Any) -> str:
    text = "left out" if value is None else json.dumps(value).replace('"', "")
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"
