"""Berry curvature ∇ × i⟨u|∇u⟩, and the Chern and valley Chern numbers of a gap: methods.md §7."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._convergence import Accuracy
from .._diagnostics import Diagnostic
from .._errors import as_count
from .._gaps.gaps import Gap
from .._geometry.cell import Cell
from .._geometry.lattice import Lattice
from .._geometry.symmetry import symmetries
from .._geometry.zone import Wavevectors, as_wavevectors, lattice_shape, locate, named_points
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, TIGHTEST_TOLERANCE, Model
from .._modes.states import ModeFinder
from .._summary import counted, span
from .._types import Floats, Point
from .bundle import BandBundle
from .flux import TOUCHES, FluxMesh, Triangle
from .valley import SAME_POINT, conventional, least_direct_gap, valley_region

DEFAULT_GRID = 48

# The side of the square that gives a pointwise value, at most; and as a share of the distance to the next band.
_SIDE, _SIDE_OVER_SEPARATION = 1e-3, 0.02
_UNIT_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
_SQUARES_AT_ONCE = 128

# The least overlap of the modes along a triangle's side: to find the multiple of 2π, and for a plaquette's flux.
_ALIKE_FOR_TURNS, _ALIKE_FOR_MAPS = 0.75, 0.9
_DIVISIONS_FOR_TURNS, _DIVISIONS_FOR_MAPS = 6000, 150

# Null vectors mix bands that are closer than this, whatever the tolerance.
CLOSEST = 1e-6

# The error in a valley Chern number that is caused by tapering the Fourier series.
_SERIES_ERROR = 2e-4

# The flux through the whole zone over 2π is an integer. If it is further from one than this, it has not converged.
_NEARLY_WHOLE = 0.01


@dataclass(frozen=True, eq=False)
class Curvature:
    """The Berry curvature ∇ × i⟨u|∇u⟩ of single bands, as returned by `curvature` and `curvature_map`.

    Attributes
    ----------
    wavevectors
        Cartesian, in radians per length. Shape (…, 2).
    values
        The curvature in length², with the shape (…, band). It is NaN where a band touches another.
    accuracy
        The multipole order and the estimated error of the bands. Its warning explains any NaN.
    bands
        The number of each band along the last axis of `values`, counted from 1.
    lattice
        The crystal's lattice.
    """

    wavevectors: Floats
    values: Floats
    accuracy: Accuracy
    bands: tuple[int, ...] = field(default=(), kw_only=True)
    lattice: Lattice | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        size = f"{counted(self.values.shape[-1], 'band')} at {counted(self.wavevectors.size // 2, 'wavevector')}"
        return f"<Curvature: {size}, {span(self.values)}; {self.accuracy}>"


@dataclass(frozen=True)
class Topology:
    """The topological numbers of all the bands below a gap together, as returned by `topology`.

    Attributes
    ----------
    chern
        The Berry flux through the whole Brillouin zone, divided by 2π.
    valley_chern
        The same for the wavevectors nearer to `valley` than to −`valley`. It nears ±½ only as the gap closes.
    valley_chern_error
        The estimated absolute error of `valley_chern`.
    valley
        The Cartesian wavevector of the valley, in radians per length.
    reason
        Why a number is NaN, which it is if it is undefined or did not converge. Otherwise it is empty.
    accuracy
        The multipole order, the estimated error of the bands and any warnings.
    """

    chern: float
    valley_chern: float
    valley_chern_error: float
    valley: Point
    reason: str
    accuracy: Accuracy

    def __repr__(self) -> str:
        place = f"κ = ({self.valley[0]:.4g}, {self.valley[1]:.4g})"
        valley = f"{self.valley_chern:.4f} ± {self.valley_chern_error:.0e} at {place}"
        numbers = self.reason or f"Chern number {self.chern:g}, valley Chern number {valley}"
        return f"<Topology: {numbers}; {self.accuracy}>"


@lru_cache(maxsize=8)
def finder_for(cell: Cell, count: int, model: Model) -> ModeFinder:
    """Curvature goes as the inverse square of a gap, so the order is chosen for a tenth of the tolerance."""
    return ModeFinder(cell, count, replace(model, tolerance=max(model.tolerance / 10, TIGHTEST_TOLERANCE)))


def curvature(
    cell: Cell,
    wavevectors: Wavevectors,
    bands: Sequence[int] = (1, 2),
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Curvature:
    """Compute the Berry curvature of single bands at the given wavevectors.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    wavevectors
        One or several, in any Brillouin zone: each Cartesian in radians per length, or a name such as "K". A `ZonePath`
        may be given too.
    bands
        The numbers of the bands, counted from 1. The default is (1, 2).
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        By default 1e-5. The multipole order is chosen for a relative error in Ω of a tenth of this.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    Curvature
        Its `values` have the shape (wavevector, band).

    Raises
    ------
    SolverError
        If a band cannot be confirmed by counting the bands below it.
    """
    points = as_wavevectors("wavevectors", cell.lattice, wavevectors)
    numbers = [as_count("bands", number, 1) for number in bands]
    finder = finder_for(cell, max(numbers), Model(model, tolerance, order))
    length = finder.frame.length
    folded = finder.frame.lattice.reciprocal.fold(points * length)
    reach = np.hypot(*folded.T).max() + 0.1
    values = np.full((len(points), len(numbers)), np.nan)
    for column, number in enumerate(numbers):
        bundle = BandBundle(finder, number - 1, number, reach)
        omega, separation = bundle.separation(bundle.bands(folded))
        apart = np.flatnonzero(separation > max(tolerance, CLOSEST) * omega[:, 0])
        if not len(apart):
            continue
        for rows in np.array_split(apart, math.ceil(len(apart) / _SQUARES_AT_ONCE)):
            side = np.minimum(_SIDE, _SIDE_OVER_SEPARATION * separation[rows])
            values[rows, column] = _flux_through_squares(bundle, folded[rows], side) / side**2 * length**2
    touching = np.isnan(values).any(axis=0)
    accuracy = _flagged(finder.accuracy, numbers, touching, np.zeros_like(touching))
    return Curvature(points, values, accuracy, bands=tuple(numbers), lattice=cell.lattice)


def _flux_through_squares(bundle: BandBundle, centres: Floats, sides: Floats) -> Floats:
    """The Berry flux of one band, −arg Π ⟨u|u′⟩ anticlockwise around each square: methods.md (7.4)."""
    corners = centres[:, None] + sides[:, None, None] * _UNIT_SQUARE
    corners = corners.reshape(-1, 2)
    vectors = bundle.vectors(corners, bundle.separation(bundle.bands(corners))[0])
    here = vectors.reshape(len(centres), 4, 1, -1)
    links = bundle.overlaps(here, np.roll(here, -1, axis=1))
    return np.asarray(-np.angle(links.prod(axis=(1, 2, 3))))


def zone_grid(lattice: Lattice, grid: int) -> Floats:
    """The centres of `grid` × `grid` plaquettes that tile a reciprocal cell about Γ. Shape (i, j, 2)."""
    steps = (np.moveaxis(np.mgrid[:grid, :grid], 0, -1) - grid // 2) / grid
    return np.asarray(steps @ lattice.reciprocal.reduced.vectors)


def curvature_map(
    cell: Cell,
    bands: Sequence[int] = (1, 2),
    grid: int = DEFAULT_GRID,
    *,
    rows: slice | None = None,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Curvature:
    """Compute the mean Berry curvature in each plaquette of a grid over the reciprocal unit cell about Γ.

    Unlike values at points, the means keep the flux of a peak that is narrower than the grid.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    bands
        The numbers of the bands, counted from 1. The default is (1, 2).
    grid
        The number of plaquettes along each reciprocal vector, by default 48.
    rows
        A slice of successive rows of the grid to compute. The default is all of them.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        By default 1e-5. The multipole order is chosen for a relative error in Ω of a tenth of this.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    Curvature
        Its `values` have the shape (row, column, band), and its `wavevectors` are the centres of the plaquettes.

    Raises
    ------
    SolverError
        If a band cannot be confirmed by counting the bands below it.
    """
    grid = as_count("grid", grid, 2)
    numbers = [as_count("bands", number, 1) for number in bands]
    finder = finder_for(cell, max(numbers), Model(model, tolerance, order))
    centres = zone_grid(cell.lattice, grid)[rows or slice(None)]
    steps = cell.lattice.reciprocal.reduced.vectors / grid
    steps_to_corners = np.moveaxis(np.mgrid[: len(centres) + 1, : grid + 1], 0, -1) - 0.5
    corners = finder.frame.length * (centres[0, 0] + steps_to_corners @ steps)
    plaquettes = _plaquettes(len(centres), grid, acute=steps[0] @ steps[1] > 0)

    found = []
    for number in numbers:
        bundle = BandBundle(finder, number - 1, number, np.hypot(*corners.T).max())
        mesh = FluxMesh(bundle, corners.reshape(-1, 2), max(tolerance, CLOSEST))
        found.append(mesh.fluxes(plaquettes, _ALIKE_FOR_MAPS, _DIVISIONS_FOR_MAPS))
    fluxes = np.array([[math.nan if isinstance(flux, str) else flux for flux in own] for own in found])
    touching = np.array([TOUCHES in own for own in found])
    unresolved = np.isnan(fluxes).any(axis=1) & ~touching
    # The area is negative where the steps run clockwise, and then so do the loops.
    means = fluxes.T.reshape(len(centres), grid, -1) / np.linalg.det(steps)
    accuracy = _flagged(finder.accuracy, numbers, touching, unresolved)
    return Curvature(centres, means, accuracy, bands=tuple(numbers), lattice=cell.lattice)


def _plaquettes(rows: int, columns: int, acute: bool) -> list[list[Triangle]]:
    """Each plaquette as two triangles, cut along its shorter diagonal. Corners are counted row by row."""
    plaquettes = []
    for i, j in itertools.product(range(rows), range(columns)):
        here, next_row = i * (columns + 1) + j, (i + 1) * (columns + 1) + j
        a, b, c, d = here, next_row, next_row + 1, here + 1
        plaquettes.append([(b, c, d), (b, d, a)] if acute else [(a, b, c), (a, c, d)])
    return plaquettes


def _flagged(accuracy: Accuracy, numbers: list[int], touching: np.ndarray, unresolved: np.ndarray) -> Accuracy:
    """`touching` and `unresolved` have a flag for each of the bands' `numbers`."""
    bands = np.array(numbers)
    template = "band {band} {trouble}, and its curvature is NaN there"
    troubles = [("touches another", touching), ("comes too near another to be resolved", unresolved)]
    said = [(int(band), trouble) for trouble, flags in troubles for band in bands[flags]]
    return accuracy.warned(*(Diagnostic("bands_touch", template, band=band, trouble=why) for band, why in said))


def topology(
    cell: Cell,
    gap: int = 1,
    *,
    valley: str | ArrayLike | None = None,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Topology:
    """Compute the Chern and valley Chern numbers of all the bands below a gap.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    gap
        The number of the gap, by default 1. Bands 1 to `gap` are taken together, and need only a direct gap above.
    valley
        A name, or a Cartesian wavevector in radians per length. The default is K on a hexagonal lattice. On any other
        it is where the direct gap is least: of the pair ±κ, the one in the first zone with κx > 0, or else κy > 0.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        By default 1e-5. The multipole order is chosen for a relative error in Ω of a tenth of this.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    Topology
        Its numbers are NaN, with a `reason`, if the bands touch those above.

    Raises
    ------
    SolverError
        If a band cannot be confirmed by counting the bands below it.

    Examples
    --------
    >>> from valleysweep.solver import hexagonal, topology
    >>> found = topology(hexagonal("DNDNDN"), gap=1)
    >>> found.chern, round(found.valley_chern, 2)
    (0.0, 0.29)
    """
    chosen = Model(model, tolerance, order)
    finder = finder_for(cell, as_count("gap", gap, 1) + 1, chosen)
    place = _default_valley(cell, finder, gap) if valley is None else locate(cell.lattice, valley, "valley")[1]
    whole_zone = finder.frame.lattice.reciprocal.outline()
    turns, _, reason = _turns(finder, gap, np.zeros(2), whole_zone, tolerance)
    if not reason and abs(turns - round(turns)) > _NEARLY_WHOLE:
        template = "the flux through the zone did not converge: it is {turns:.3f} turns"
        reason = Diagnostic("flux_not_converged", template, turns=turns)
    if reason:
        return Topology(math.nan, math.nan, math.nan, (place[0], place[1]), reason, finder.accuracy)
    value, error, reason = _valley_chern(finder, gap, place, tolerance)
    return Topology(float(round(turns)), value, error, (float(place[0]), float(place[1])), reason, finder.accuracy)


@dataclass(frozen=True)
class GapValley:
    """An open gap's default valley and its valley Chern number, with the reason if that is NaN."""

    cell: Cell
    wavevector: Floats
    chern: float
    error: float
    reason: str

    @classmethod
    def of(cls, cell: Cell, gap: Gap, accuracy: Accuracy, model: Model) -> "GapValley":
        """The gap's own order is enough: a higher one moves the number by about the bands' relative error."""
        finder = ModeFinder(cell, gap.number + 1, model, known=(accuracy, gap.upper))
        valley = _default_valley(cell, finder, gap.number)
        return cls(cell, valley, *_valley_chern(finder, gap.number, valley, model.tolerance))

    def in_image(self, mask: str) -> tuple[Floats, float]:
        """Return the valley and its Chern number in the symmetric image of the cell that has this mask."""
        valley, sign = _carried_valley(self.cell, self.wavevector, mask)
        return valley, sign * self.chern


def _default_valley(cell: Cell, finder: ModeFinder, gap: int) -> Floats:
    if lattice_shape(cell.lattice) == "hexagonal":
        return named_points(cell.lattice)["K"]
    return _carried_valley(cell, least_direct_gap(finder, gap) / finder.frame.length, cell.mask)[0]


def _carried_valley(cell: Cell, valley: Floats, mask: str) -> tuple[Floats, int]:
    """Map a cell's default valley to that of a symmetric image, and give the factor ±1 on the valley Chern number."""
    matrices = [symmetry.matrix for symmetry in symmetries(cell) if symmetry.image(cell.mask) == mask]
    zone = cell.lattice.reciprocal
    if lattice_shape(cell.lattice) == "hexagonal":
        # The valley is always K, and a symmetry takes that to K or to K′.
        place, image = 0, valley
        stays = np.hypot(*zone.fold(matrices[0] @ valley - valley)) < 0.1 * zone.constant
        sign = 1 if stays else -1
    else:
        place, sign, image = conventional(zone, [matrix @ valley for matrix in matrices])
    # Curvature is odd under time reversal, and under a mirror.
    return image, sign * round(np.linalg.det(matrices[place]))


def _valley_chern(finder: ModeFinder, gap: int, valley: Floats, tolerance: float) -> tuple[float, float, str]:
    """Return the valley Chern number, its error, and the reason if it is NaN."""
    zone = finder.frame.lattice.reciprocal
    centre = zone.fold(valley * finder.frame.length)
    distance_to_partner = np.hypot(*zone.fold(2 * centre))
    if distance_to_partner < 2 * SAME_POINT:
        template = "gap {gap} has no valley Chern number: its valley is its own time-reversed partner"
        return math.nan, math.nan, Diagnostic("no_valley", template, gap=gap)
    return _turns(finder, gap, centre, valley_region(zone, centre), tolerance)


def _turns(finder: ModeFinder, gap: int, centre: Floats, corners: Floats, tolerance: float) -> tuple[float, float, str]:
    """The flux over 2π through a polygon. Its interior fixes the integer part, and its boundary the remainder."""
    bundle = BandBundle(finder, 0, gap, np.hypot(*corners.T).max())
    mesh = FluxMesh(bundle, np.vstack([corners, centre]), max(tolerance, CLOSEST))
    # Start from a fan of triangles about the centre, which is the mesh's last point, each cut into sixteen.
    sides = len(corners)
    triangles = [(k, (k + 1) % sides, sides) for k in range(sides)]
    for _ in range(2):
        triangles = [part for triangle in triangles for part in mesh.quartered(triangle)]
    (flux,) = mesh.fluxes([triangles], _ALIKE_FOR_TURNS, _DIVISIONS_FOR_TURNS)
    if isinstance(flux, str):
        why = "touch" if flux == TOUCHES else "come too near to be resolved"
        template = "bands {band} and {next} {trouble}, so gap {band} has no Chern or valley Chern number"
        return math.nan, math.nan, Diagnostic("bands_touch", template, band=gap, next=gap + 1, trouble=why)
    gain, error = mesh.edge_correction(range(sides))
    # Overlaps are kept in single precision, so later digits are noise. Adding zero turns −0 into 0.
    turns = round((flux + gain) / (2 * math.pi), 6) + 0.0
    return turns, error / (2 * math.pi) + _SERIES_ERROR, ""
