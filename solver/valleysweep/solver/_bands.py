"""Bloch bands along a list of wavevectors, in any of the three models."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ._bloch.along import solve_along, unconfirmed
from ._bloch.order import grouped
from ._convergence import Accuracy
from ._errors import SolverError, as_count, only
from ._geometry.cell import Cell
from ._geometry.zone import Wavevectors, ZonePath, as_wavevectors
from ._model import DEFAULT_TOLERANCE, BandModel, Model, checked_cutoff
from ._modes.plane_wave import Pencil
from ._summary import counted, span
from ._types import Floats


@dataclass(frozen=True, eq=False)
class Bands:
    """The lowest bands of one cell."""

    wavevectors: Floats
    """Shape (wavevector, 2)."""
    omega: Floats
    """Shape (wavevector, band): rising, and repeated by multiplicity. Column 0 is band 1."""
    accuracy: Accuracy
    path: ZonePath | None = field(default=None, kw_only=True)
    """With its corners, if the wavevectors were given as one."""

    def __repr__(self) -> str:
        size = f"{counted(self.omega.shape[1], 'band')} at {counted(len(self.omega), 'wavevector')}"
        return f"<Bands: {size}, Ω = {span(self.omega)}; {self.accuracy}>"


def bands(
    cell: Cell,
    wavevectors: Wavevectors,
    count: int = 6,
    *,
    model: BandModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    cutoff: float | None = None,
) -> Bands:
    """The lowest `count` bands Ω at Cartesian wavevectors, in radians per length, which may lie in any zone.

    A wavevector may be a name, such as "K". `tolerance` is the relative error of Ω that picks the multipole order,
    unless `order` pins it. `cutoff` bounds |G| in the plane-wave model. Raises `SolverError` if a band cannot be
    confirmed.
    """
    return only(sweep_bands([cell], wavevectors, count, model=model, tolerance=tolerance, order=order, cutoff=cutoff))


def sweep_bands(
    cells: Sequence[Cell],
    wavevectors: Wavevectors,
    count: int = 6,
    *,
    model: BandModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    cutoff: float | None = None,
) -> list[Bands | SolverError]:
    """`bands` for many cells. Those with the same lattice and positions share their lattice sums, and cost far less.

    A cell that fails has its error in its place, and spoils no other.
    """
    on = {lattice: as_wavevectors("wavevectors", lattice, wavevectors) for lattice in {cell.lattice for cell in cells}}
    count, cutoff = as_count("count", count, 1), checked_cutoff(model, order, cutoff)
    path = wavevectors if isinstance(wavevectors, ZonePath) else None
    if model == "plane_wave":
        return [_by_plane_waves(Pencil(cell, cutoff), on[cell.lattice], count, path) for cell in cells]
    results: dict[int, Bands | SolverError] = {}
    for group in grouped(cells, count, Model(model, tolerance, order)):
        length, points = group.spectrum.batch.frame.length, on[cells[group.members[0]].lattice]
        omega = solve_along(group, points * length) / length
        for design, (place, accuracy) in enumerate(zip(group.members, group.accuracy, strict=True)):
            own = omega[:, design]
            if np.isnan(own).any():
                point, band = np.argwhere(np.isnan(own))[0]
                results[place] = unconfirmed(group.spectrum, band + 1, points[point], design)
            else:
                results[place] = Bands(points, np.sort(own, axis=1), accuracy, path=path)
    return [results[place] for place in range(len(cells))]


def _by_plane_waves(pencil: Pencil, wavevectors: Floats, count: int, path: ZonePath | None) -> Bands | SolverError:
    try:
        omega = np.sqrt([pencil.eigenvalues(point * pencil.length, count)[:count] for point in wavevectors])
        return Bands(wavevectors, omega / pencil.length, pencil.accuracy(wavevectors, omega / pencil.length), path=path)
    except SolverError as error:
        return error
