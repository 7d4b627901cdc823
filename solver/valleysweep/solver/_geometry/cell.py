"""One cell of a crystal: a lattice, and circular inclusions that are each Dirichlet or Neumann."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, OverlapError, as_points
from .._types import Flags, Floats, Integers, Point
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

    def covers(self, points: ArrayLike) -> Flags:
        """Whether each point lies inside an inclusion, in any cell. One on a surface does not."""
        places = as_points("points", points)
        covered = np.zeros(len(places), bool)
        for inside, _ in self._copies_round(places):
            covered[inside] = True
        return covered

    def _copies_round(self, points: Floats) -> Iterator[tuple[Integers, Floats]]:
        """Some of the points that lie inside an inclusion, with the origin of that inclusion's cell; and so on."""
        # A circle is narrower than the shortest lattice vector, so only the rows on either side of a point can hold it.
        along, across = sorted(self.lattice.reduced.vectors, key=lambda vector: float(vector @ vector))
        to_steps, constant = np.linalg.inv([along, across]), self.lattice.constant
        slant, height = along @ across / constant**2, self.lattice.area / constant**2
        first, second = (points @ to_steps).T
        for centre, radius in zip(np.array(self.positions) @ to_steps, self.radii, strict=True):
            reach, rise = radius / constant * (1 - TOUCHING), second - centre[1]
            for row in (np.floor(rise), np.floor(rise) + 1):
                near = np.flatnonzero(np.abs(rise - row) * height < reach)
                run = first[near] - centre[0] + slant * (rise - row)[near]
                hit = np.hypot(run - np.round(run), (rise - row)[near] * height) < reach
                yield near[hit], np.round(run[hit, None]) * along + row[near[hit], None] * across

    @property
    def middle(self) -> Floats:
        """The origin, unless the inclusions are given outside the cell about it: then their centroid."""
        positions = np.array(self.positions)
        at_home = np.allclose(self.lattice.fold(positions), positions, rtol=0, atol=1e-9 * self.lattice.constant)
        return np.zeros(2) if at_home else positions.mean(axis=0)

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
