"""Bloch bands along a list of wavevectors, in any of the three models."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ._bloch.band_path import solve_along, unconfirmed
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
    """The lowest bands of one crystal, as returned by `bands`.

    Attributes
    ----------
    wavevectors
        Cartesian, in radians per length. Shape (wavevector, 2).
    omega
        The frequencies Ω in radians per length, in ascending order and repeated where they are degenerate. Shape
        (wavevector, band); column 0 is band 1.
    accuracy
        The multipole order, the estimated error and any warnings.
    path
        The `ZonePath`, if the wavevectors were given as one, or else None.
    """

    wavevectors: Floats
    omega: Floats
    accuracy: Accuracy
    path: ZonePath | None = field(default=None, kw_only=True)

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
    """Compute the lowest Bloch bands of a crystal at the given wavevectors.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    wavevectors
        One or several, in any Brillouin zone: each Cartesian in radians per length, or a name such as "K". A `ZonePath`
        may be given too.
    count
        The number of bands, by default 6.
    model
        "multipole" (the default) for exact circles; "point" or "plane_wave" for small D and N inclusions.
    tolerance
        The relative error of Ω that chooses the multipole order, from 1e-10 to 0.1. The default is 1e-5.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    cutoff
        The greatest |G| of the plane-wave model, in radians per length. The default is 40/√(cell area).

    Returns
    -------
    Bands
        Its `omega` has the shape (wavevector, band).

    Raises
    ------
    SolverError
        If a band cannot be confirmed by counting the bands below it.

    Examples
    --------
    >>> from valleysweep.solver import bands, hexagonal
    >>> bands(hexagonal("DNDNDN"), ["M", "K"], count=2).omega.round(2).tolist()
    [[4.21, 5.2], [4.48, 4.98]]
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
    """Compute the bands of many cells. Cells with the same lattice and positions share their lattice sums.

    Parameters
    ----------
    cells
        The unit cells, whose materials must be lossless.
    wavevectors
        One or several, in any Brillouin zone: each Cartesian in radians per length, or a name such as "K". A `ZonePath`
        may be given too.
    count
        The number of bands, by default 6.
    model
        "multipole" (the default) for exact circles; "point" or "plane_wave" for small D and N inclusions.
    tolerance
        The relative error of Ω that chooses the multipole order, from 1e-10 to 0.1. The default is 1e-5.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    cutoff
        The greatest |G| of the plane-wave model, in radians per length. The default is 40/√(cell area).

    Returns
    -------
    list of Bands or SolverError
        One for each cell. The error of a cell that fails is returned, not raised.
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
