"""One cell of a crystal: a lattice, and circular inclusions that are each Dirichlet or Neumann."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, OverlapError, as_points
from .._types import Floats, Point
from .lattice import Lattice
from .masks import as_mask

# Circles whose clearance is below this share of their distance touch: 0.1 + 0.1 against 0.2 must not hang on rounding.
TOUCHING = 1e-12
# Further from the origin than this many lattice constants, a position has too few digits left to place it in its cell.
FURTHEST = 1e6


@dataclass(frozen=True, init=False)
class Cell:
    """Inclusions at `positions`, anywhere in the plane, repeated over `lattice`.

    `radii` is one radius for all inclusions or one for each. `mask` has a letter for each, D for Dirichlet or N for
    Neumann, and is all D by default. Inclusions that touch or overlap raise `OverlapError`.
    """

    lattice: Lattice
    positions: tuple[Point, ...]
    radii: tuple[float, ...]
    mask: str

    def __init__(self, lattice: Lattice, positions: ArrayLike, radii: ArrayLike, mask: str | None = None) -> None:
        places = as_points("positions", positions)
        if np.abs(places).max() > FURTHEST * lattice.constant:
            raise InputError("positions", f"must lie within {FURTHEST:g} lattice constants of the origin")
        sizes = _as_radii(radii, len(places))
        object.__setattr__(self, "lattice", lattice)
        object.__setattr__(self, "positions", tuple(map(tuple, places.tolist())))
        object.__setattr__(self, "radii", tuple(sizes.tolist()))
        object.__setattr__(self, "mask", "D" * len(places) if mask is None else as_mask(mask, len(places)))
        _refuse_overlap(centre_distances(lattice, self.positions), sizes)

    def with_mask(self, mask: str) -> "Cell":
        """The same geometry with its inclusions switched."""
        switched = object.__new__(Cell)  # The geometry is already checked, and sweeps switch masks by the thousand.
        vars(switched).update(vars(self), mask=as_mask(mask, len(self.radii)))
        return switched

    @property
    def filling(self) -> float:
        """The share of the cell's area that lies inside inclusions."""
        return float(np.pi * np.square(self.radii).sum() / self.lattice.area)


@lru_cache(maxsize=64)
def centre_distances(lattice: Lattice, positions: tuple[Point, ...]) -> Floats:
    """From each inclusion to the nearest copy of each other one; on the diagonal, to its own nearest copy."""
    places = np.array(positions)
    distances: Floats = np.linalg.norm(lattice.fold(places[:, None] - places), axis=-1)
    np.fill_diagonal(distances, lattice.constant)
    distances.flags.writeable = False
    return distances


def _as_radii(radii: ArrayLike, inclusions: int) -> Floats:
    try:
        sizes = np.asarray(radii, dtype=float)
    except (TypeError, ValueError):
        raise InputError("radii", "must be numbers") from None
    if sizes.shape not in ((), (inclusions,)):
        raise InputError("radii", f"has {sizes.size} entries, but the cell has {inclusions} inclusions")
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError("radii", "must be positive and finite")
    return np.broadcast_to(sizes, inclusions)


def _refuse_overlap(distances: Floats, radii: Floats) -> None:
    excess = radii[:, None] + radii - distances * (1 - TOUCHING)
    i, j = divmod(int(excess.argmax()), len(radii))
    if excess[i, j] >= 0:
        pair = f"inclusion {i + 1} and its copy in the next cell" if i == j else f"inclusions {i + 1} and {j + 1}"
        sizes = f"radii {radii[i]:.6g} and {radii[j]:.6g}, centres {distances[i, j]:.6g} apart"
        raise OverlapError("radii", f"{pair} touch or overlap ({sizes})")
