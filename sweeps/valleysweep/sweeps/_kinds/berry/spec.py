"""The keys of a `berry` job."""

from typing import Annotated, Literal

from pydantic import Field

from valleysweep.solver import curvature_map

from ..._spec.base import Spec
from ..._spec.fields import Count, default_of
from ..._work.wavevectors import ZonePoint, ZonePoints


class BerrySpec(Spec):
    """Berry curvature of the bands on each side of a gap, with the Chern and valley Chern numbers."""

    kind: Literal["berry"]
    gap: Count | None = None
    """By default, each design's widest among six bands."""
    grid: Annotated[Count, Field(ge=2)] = default_of(curvature_map, "grid")
    """The plaquettes along each side of the zone."""
    wavevectors: ZonePoints | None = None
    """Where the pointwise curvature is wanted."""
    valley: ZonePoint | None = None
    """By default K on a hexagonal lattice, and elsewhere where the direct gap is least."""
