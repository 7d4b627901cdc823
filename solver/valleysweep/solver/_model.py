"""The choice of model and of its accuracy."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from ._errors import InputError, as_count, as_positive, as_real
from ._materials.material import Material
from ._materials.response import ScattererModel

BandModel = Literal["multipole", "point", "plane_wave"]

DEFAULT_TOLERANCE = 1e-5
# The lattice sums are tabulated to about 1e-12, and a root is confirmed on a bracket a tenth of the tolerance wide.
TIGHTEST_TOLERANCE = 1e-10
# Beyond this the estimate of the error, which assumes steady convergence, means little.
LOOSEST_TOLERANCE = 1e-1
# Only circles that almost touch need a higher order. Factorials of twice this order still fit a double easily.
HIGHEST_ORDER = 40
# The same for other shapes. Symmetry can hide the effect of several orders in a row, so their truncation is compared
# with the second number of orders more.
HIGHEST_SHAPE_ORDER, FURTHER_SHAPE_ORDERS = 24, 4


PLANE_WAVE_LIMIT = (
    "plane_wave serves bands and modes only: its cut-off splits degenerate bands, which would pass for a gap, and it "
    "describes no finite array. The model point has the same scatterers with the sums converged"
)


@dataclass(frozen=True)
class Model:
    """`tolerance` picks the order of `multipole` unless `order` pins it. `point` has no order to choose."""

    name: ScattererModel = "multipole"
    tolerance: float = DEFAULT_TOLERANCE
    order: int | None = None

    def __post_init__(self) -> None:
        if str(self.name) == "plane_wave":
            raise InputError("model", PLANE_WAVE_LIMIT)
        if self.name not in ("multipole", "point"):
            raise InputError("model", f"must be 'multipole' or 'point', not {self.name!r}")
        if not TIGHTEST_TOLERANCE <= as_real("tolerance", self.tolerance) <= LOOSEST_TOLERANCE:
            raise InputError("tolerance", f"must lie between {TIGHTEST_TOLERANCE:g} and {LOOSEST_TOLERANCE:g}")
        if self.order is not None:
            if self.name != "multipole":
                raise InputError("order", "applies to the multipole model only")
            if as_count("order", self.order, 0) > HIGHEST_ORDER:
                raise InputError("order", f"must be at most {HIGHEST_ORDER}")

    def check_serves(self, materials: Iterable[Material], shapes: bool) -> None:
        """`shapes` says whether any inclusion that scatters is not a circle."""
        if shapes and self.name == "point":
            raise InputError("model", "point and plane_wave serve circles only; use multipole for other shapes")
        if shapes and (self.order or 0) > HIGHEST_SHAPE_ORDER:
            raise InputError("order", f"must be at most {HIGHEST_SHAPE_ORDER} for shapes other than circles")
        if self.name == "point" and not all(material.has_point_model for material in materials):
            raise InputError("model", "point and plane_wave serve D, N and V only; use multipole for other materials")

    @property
    def keywords(self) -> dict[str, Any]:
        """The model as keyword arguments of the public functions."""
        return {"model": self.name, "tolerance": self.tolerance, "order": self.order}


def checked_cutoff(model: str, order: int | None, cutoff: float | None) -> float | None:
    """`cutoff` belongs to the plane-wave model, and `order` does not."""
    if model == "plane_wave" and order is not None:
        raise InputError("order", "applies to the multipole model only")
    if model != "plane_wave" and cutoff is not None:
        raise InputError("cutoff", "applies to the plane_wave model only")
    return None if cutoff is None else as_positive("cutoff", cutoff)
