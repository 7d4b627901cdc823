"""What the kinds that work at given wavevectors share."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from valleysweep.solver import InputError, Lattice, named_points
from valleysweep.solver._inner import as_wavevectors

from .._designs import Designs
from .._errors import Problem, refusal
from .._spec.fields import Pair
from .._spec.rounding import rounding_of
from .kind import Kind, Variable

# In reciprocal lattice constants. The solver takes a wavevector that is this near a point of symmetry to be on it.
_AT_THE_POINT = 2e-8

WAVEVECTOR = Variable(("kappa", "xy"), "κ, Cartesian, in radians per length")
OMEGA = Variable(("kappa", "band"), "Ω in radians per length, rising and repeated by multiplicity")

ZonePoint = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[Pair, Tag("<list>")],
    Discriminator(lambda value: "<one>" if isinstance(value, str) else "<list>"),
]
ZonePoints = Annotated[list[ZonePoint], Field(min_length=1, fail_fast=True)]


def check_wavevectors(designs: Designs, points: ZonePoints, field: str = "wavevectors") -> None:
    """Refuse wavevectors that have no meaning on some lattice of the job."""
    try:
        for lattice in designs.lattices:
            as_wavevectors("wavevectors", lattice, points)
    except InputError as error:
        raise refusal(field, error.cause) from None


def rounded_points(lattice: Lattice, points: ZonePoints) -> Iterator[Problem]:
    """The wavevectors that are a named point typed to a few digits, and so lack its symmetry."""
    zone = lattice.reciprocal.constant
    typed = as_wavevectors("wavevectors", lattice, points)
    for name, exact in named_points(lattice).items():
        apart = np.abs(typed - exact)
        close = (apart.max(axis=1) < 0.01 * zone) & (np.hypot(*apart.T) > _AT_THE_POINT * zone)
        for place in np.flatnonzero(close) if name != "G" else ():
            if (apart[place] < rounding_of(typed[place], zone)).all():
                cause = f"is almost {name}, but lacks its symmetry labels; if that point is meant, write {name}"
                yield Problem(f"wavevectors[{place}]", cause)


def check_bands(kind: Kind[Any], count: int) -> None:
    """Refuse too many bands or plane waves, and write into the spec the cutoff that all its designs have."""
    spec, designs = kind.spec, kind.designs
    kind.limits.check("bands", count, "bands")
    if spec.model == "plane_wave":
        sizes = [spec.costs(cell).plane_wave_unknowns(count) for cell in designs.typical_cells]
        kind.limits.check("plane_waves", max(sizes), "cutoff")
        if len(designs.lattices) == 1 and not designs.lattice_varies:
            spec.cutoff = spec.cutoff or spec.costs(designs.typical_cells[0]).default_cutoff
