"""The keys of a `bands` job."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from valleysweep.solver import zone_path

from ..._spec.base import Spec
from ..._spec.fields import Count, WrongField, default_of
from ..._work.wavevectors import ZonePoints


class BandsSpec(Spec):
    """Dispersion along a path, or at given wavevectors."""

    takes_plane_waves: ClassVar[bool] = True

    kind: Literal["bands"]
    bands: Count = 6
    path: ZonePoints | None = None
    """The corners, as names or wavevectors. By default G M K G on a hexagonal lattice, and G X M Y G on any other."""
    points: Count | None = None
    """How many wavevectors the whole path has, corners included."""
    wavevectors: ZonePoints | None = None
    """Cartesian, in radians per length, in place of a path."""

    @model_validator(mode="after")
    def _has_path_or_wavevectors(self) -> Self:
        if self.wavevectors is None:
            self.points = self.points or default_of(zone_path, "points")
        elif self.path is not None or self.points is not None:
            raise WrongField(
                "path" if self.path else "points", "cannot be combined with wavevectors; give one or the other"
            )
        return self
