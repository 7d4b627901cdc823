"""Named points of the Brillouin zone, and paths between them."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, as_count, as_points
from .._types import Floats, Integers
from .lattice import Lattice

Wavevectors = ArrayLike | Sequence[str | ArrayLike]
"""One or several, each Cartesian or a name such as "K"."""

# A lattice typed to four digits, such as (0.866, 0.5), is meant to be hexagonal. This only decides what points are
# called: each is then placed on the lattice as given.
NEARLY_REGULAR = 1e-4
# Folding a wavevector from further out than this many zones would lose more digits than the tightest tolerance allows.
FURTHEST_ZONE = 1e5

_ALIASES = {"Γ": "G", "GAMMA": "G", "K′": "K'", "K’": "K'"}
_HEXAGONAL_M = 2 * math.pi / math.sqrt(3)
_HEXAGONAL_K = complex(_HEXAGONAL_M, 2 * math.pi / 3)
_STANDARD_POINTS = {
    "hexagonal": {"G": 0j, "M": complex(_HEXAGONAL_M), "K": _HEXAGONAL_K, "K'": -_HEXAGONAL_K},
    "square": {"G": 0j, "X": complex(math.pi), "M": complex(math.pi, math.pi), "Y": complex(0, math.pi)},
}
# The angle of α₁, the angle from α₁ to α₂, and the smallest turn that leaves the lattice as it is.
_STANDARD_ANGLES = {"hexagonal": (math.pi / 6, 2 * math.pi / 3, math.pi / 3), "square": (0.0, math.pi / 2, math.pi / 2)}


def lattice_shape(lattice: Lattice) -> Literal["hexagonal", "square", "other"]:
    """Tell a hexagonal or a square lattice, in any basis, from the rest."""
    first, second = (complex(*vector) for vector in lattice.reduced.vectors)
    ratio = second / first
    if abs(abs(ratio) - 1) < NEARLY_REGULAR:
        if abs(abs(ratio.real) - 0.5) < NEARLY_REGULAR:
            return "hexagonal"
        if abs(ratio.real) < NEARLY_REGULAR:
            return "square"
    return "other"


def named_points(lattice: Lattice) -> dict[str, Floats]:
    """Return the high-symmetry points of the Brillouin zone.

    If the lattice's basis is the standard one rotated, the points rotate with it. For any other basis of a hexagonal or
    square lattice, they take the smallest rotation that fits.

    Parameters
    ----------
    lattice
        The lattice in real space.

    Returns
    -------
    dict
        Cartesian wavevectors in radians per length, by name: G (for Γ), M, K and K' on a hexagonal lattice, and G, X, M
        and Y on any other.
    """
    shape = lattice_shape(lattice)
    reciprocal = lattice.reduced.reciprocal.vectors
    if shape == "other":
        x, y = reciprocal / 2
        return {"G": np.zeros(2), "X": x, "M": x + y, "Y": y}
    turn = _turn_from_standard(lattice, shape)
    points = {}
    for name, standard in _STANDARD_POINTS[shape].items():
        point = standard * cmath.rect(1 / lattice.constant, turn)
        # Each lies at halves or thirds of the reciprocal vectors. Rounding to sixths puts it on the lattice as given.
        sixths = np.round(6 * np.array([point.real, point.imag]) @ np.linalg.inv(reciprocal))
        placed = sixths @ reciprocal / 6
        zero_to_rounding = np.abs(placed) * lattice.constant < 1e-14
        points[name] = np.where(zero_to_rounding, 0.0, placed)
    return points


def _turn_from_standard(lattice: Lattice, shape: str) -> float:
    """The angle by which a hexagonal or square lattice is turned from the standard one."""
    start, opening, period = _STANDARD_ANGLES[shape]
    first, second = complex(*lattice.first), complex(*lattice.second)
    has_standard_basis = abs(second / first - cmath.rect(1, opening)) < 3 * NEARLY_REGULAR
    if has_standard_basis:
        return cmath.phase(first) - start
    # Any shortest vector gives the turn, modulo the period. The slack breaks the tie at exactly half a period.
    turn = cmath.phase(complex(*lattice.reduced.first)) - start
    half = period / 2 + NEARLY_REGULAR
    return (turn + half) % period - half


@dataclass(frozen=True, eq=False)
class ZonePath:
    """A path of straight segments through the Brillouin zone. It may be used wherever wavevectors are expected.

    Attributes
    ----------
    wavevectors
        Cartesian, in radians per length. Shape (point, 2).
    corners
        The index in `wavevectors` of each corner of the path.
    labels
        The name of each corner.
    """

    wavevectors: Floats
    corners: Integers
    labels: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<ZonePath {' '.join(self.labels)}: {len(self.wavevectors):,} wavevectors>"

    @property
    def distance(self) -> Floats:
        """The length of the path up to each wavevector: the abscissa of a band diagram."""
        steps = np.diff(self.wavevectors, axis=0)
        return np.concatenate([[0.0], np.cumsum(np.hypot(*steps.T))])

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Floats:
        return np.array(self.wavevectors, dtype=dtype, copy=copy)


def zone_path(lattice: Lattice, corners: Sequence[str | ArrayLike] | None = None, points: int = 121) -> ZonePath:
    """Sample a path through the Brillouin zone nearly evenly, with a wavevector exactly on each corner.

    Parameters
    ----------
    lattice
        The lattice in real space.
    corners
        At least two, each a name or a Cartesian wavevector in radians per length. The default is G M K G on a hexagonal
        lattice, and G X M Y G on any other.
    points
        The total number of wavevectors, by default 121.

    Returns
    -------
    ZonePath
        The wavevectors, with the corners and their labels.
    """
    known = named_points(lattice)
    if corners is None:
        corners = ["G", "M", "K", "G"] if "K" in known else ["G", "X", "M", "Y", "G"]
    if len(corners) < 2:
        raise InputError("path", "needs at least two corners")
    labels, located = zip(*(locate(lattice, corner, "path") for corner in corners), strict=True)
    places = np.array(located)
    lengths = np.hypot(*np.diff(places, axis=0).T)
    if not lengths.all():
        raise InputError("path", f"has {labels[int(lengths.argmin())]} twice in a row")
    # Each leg has one step; the other steps are shared out by length.
    spare = as_count("points", points, len(places)) - len(places)
    spare_before = np.round(spare * np.cumsum([0, *lengths]) / lengths.sum()).astype(np.int64)
    stops = np.arange(len(places)) + spare_before
    wavevectors = np.column_stack([np.interp(np.arange(points), stops, axis) for axis in places.T])
    return ZonePath(wavevectors, stops, labels)


def locate(lattice: Lattice, point: str | ArrayLike, field: str) -> tuple[str, Floats]:
    """The label and the wavevector of a point that is given by name or by its components."""
    if not isinstance(point, str):
        wavevector = as_wavevectors(field, lattice, point)[0]
        return f"({wavevector[0]:.3g}, {wavevector[1]:.3g})", wavevector
    known = named_points(lattice)
    name = point.strip().upper()
    name = _ALIASES.get(name, name)
    if name not in known:
        raise InputError(field, f"this lattice has no point named {point!r}; it has {', '.join(known)}")
    return name, known[name]


def as_wavevectors(field: str, lattice: Lattice, wavevectors: Wavevectors) -> Floats:
    """Return finite wavevectors of shape (n, 2), near enough to be folded into the first zone. Any may be a name."""
    given: Any = [wavevectors] if isinstance(wavevectors, str) else wavevectors
    array_of_names = isinstance(given, np.ndarray) and given.dtype.kind in "UO" and given.ndim > 0
    if isinstance(given, list | tuple) or array_of_names:
        named = {name: locate(lattice, name, field)[1] for name in {each for each in given if isinstance(each, str)}}
        given = [named[point] if isinstance(point, str) else point for point in given]
    points = as_points(field, given)
    if np.abs(points).max() > FURTHEST_ZONE * lattice.reciprocal.constant:
        raise InputError(field, f"must lie within {FURTHEST_ZONE:g} zones of Γ; is it in the lattice's length unit?")
    return points
