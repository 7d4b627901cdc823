"""Finds the points that lie inside circles which repeat over a lattice."""

from collections.abc import Iterator

import numpy as np

from .._types import Floats, Integers
from .lattice import Lattice

# Circles touch if their clearance is below this share of their distance, so that rounding does not decide.
TOUCHING = 1e-12


def copies_round(lattice: Lattice, circles: Floats, points: Floats) -> Iterator[tuple[int, Integers, Floats]]:
    """Yield a circle's row (x, y, radius) in `circles`, the points inside its copies, and those copies' origins."""
    along, across = sorted(lattice.reduced.vectors, key=lambda vector: float(vector @ vector))
    to_steps, constant = np.linalg.inv([along, across]), lattice.constant
    # In lattice constants, each row of cells stands `height` above the last, and `slant` further along.
    slant, height = along @ across / constant**2, lattice.area / constant**2
    first, second = (points @ to_steps).T
    for number, (centre, radius) in enumerate(zip(circles[:, :2] @ to_steps, circles[:, 2], strict=True)):
        reach, rise = radius / constant * (1 - TOUCHING), second - centre[1]
        # A circle is narrower than the shortest lattice vector, so only the rows on either side of a point can hold it.
        for row in (np.floor(rise), np.floor(rise) + 1):
            near = np.flatnonzero(np.abs(rise - row) * height < reach)
            rows_above = (rise - row)[near]
            run = first[near] - centre[0] + slant * rows_above
            hit = np.hypot(run - np.round(run), rows_above * height) < reach
            yield number, near[hit], np.round(run[hit, None]) * along + row[near[hit], None] * across
