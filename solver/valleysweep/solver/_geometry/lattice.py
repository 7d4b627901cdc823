"""Bravais lattices in the plane."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._diagnostics import Diagnostic
from .._errors import InputError, as_points, as_real, as_reals
from .._types import Floats, Point

# A cell whose area over its longer vector squared is below this is refused: its sums would need millions of terms.
FLATTEST = 1e-6
# Lengths that agree to this relative error are equal. It accepts √3/2 typed to nine digits, and is below any tolerance
# that matters to a band.
SAME_LENGTH = 2e-9

_NEIGHBOURS = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)], dtype=float)


@dataclass(frozen=True, init=False)
class Lattice:
    """A Bravais lattice: the points iα₁ + jα₂ for all integers i and j.

    Parameters
    ----------
    first, second
        The primitive vectors α₁ and α₂, each as (x, y) in any unit of length. Both are kept as attributes.

    Raises
    ------
    InputError
        If the vectors are parallel, or one is negligibly short.
    """

    first: Point
    second: Point

    def __init__(self, first: ArrayLike, second: ArrayLike) -> None:
        vectors = np.concatenate([as_points("lattice", first), as_points("lattice", second)])
        if len(vectors) != 2:
            raise InputError("lattice", "must be two vectors [x, y]")
        longest = float(np.hypot(*vectors.T).max())
        if not 1e-100 < longest < 1e100:
            raise InputError("lattice", f"a vector of length {longest:g} is out of range; choose another length unit")
        if abs(np.linalg.det(vectors / longest)) < FLATTEST:
            cause = Diagnostic("flat_lattice", "is flat: its two vectors are parallel, or one is negligibly short")
            raise InputError("lattice", cause)
        object.__setattr__(self, "first", tuple(vectors[0].tolist()))
        object.__setattr__(self, "second", tuple(vectors[1].tolist()))

    @classmethod
    def square(cls, constant: float = 1.0) -> "Lattice":
        """Return the lattice with α₁ = (1, 0) and α₂ = (0, 1), times the length `constant`."""
        return cls((constant, 0.0), (0.0, constant))

    @classmethod
    def hexagonal(cls, constant: float = 1.0) -> "Lattice":
        """Return the lattice with α₁ = (cos 30°, sin 30°) and α₂ = (−cos 30°, sin 30°), times the length `constant`."""
        across = constant * math.sqrt(3) / 2
        return cls((across, constant / 2), (-across, constant / 2))

    @property
    def vectors(self) -> Floats:
        """The primitive vectors α₁ and α₂, as the rows of an array of shape (2, 2)."""
        return np.array([self.first, self.second])

    @cached_property
    def area(self) -> float:
        """The area of the unit cell."""
        return abs(self.first[0] * self.second[1] - self.first[1] * self.second[0])

    @cached_property
    def reciprocal(self) -> "Lattice":
        """The reciprocal lattice, whose vectors β₁ and β₂ satisfy αᵢ·βⱼ = 2πδᵢⱼ."""
        return Lattice(*(2 * np.pi * np.linalg.inv(self.vectors).T))

    @cached_property
    def reduced(self) -> "Lattice":
        """The same points, spanned by the two shortest vectors. A basis that is already shortest is kept."""
        # Lagrange's reduction: take whole multiples of the shorter vector off the longer, until that gains nothing.
        vectors = self.vectors
        while True:
            short = int(np.argmin((vectors**2).sum(axis=1)))
            overlap = vectors[0] @ vectors[1] / (vectors[short] @ vectors[short])
            if abs(overlap) <= 0.5 + SAME_LENGTH:
                return Lattice(*vectors)
            vectors[1 - short] -= round(overlap) * vectors[short]

    def fold(self, points: ArrayLike) -> Floats:
        """Return `points` of shape (…, 2) folded into the Wigner–Seitz cell. Those on its edge are not moved."""
        given = as_reals("points", points)
        basis, inverse, around = self._folding
        # Rounding in the reduced basis lands on the nearest image, or one step from it.
        near = given - np.round(given @ inverse) @ basis
        squares = (near**2).sum(axis=-1, keepdims=True) + 2 * near @ around.T + (around**2).sum(axis=1)
        shortest = squares.min(axis=-1, keepdims=True) * (1 + SAME_LENGTH)
        image = near + around[np.argmax(squares <= shortest, axis=-1)]
        return np.where((given**2).sum(axis=-1, keepdims=True) <= shortest, given, image)

    @cached_property
    def _folding(self) -> tuple[Floats, Floats, Floats]:
        """The reduced basis, its inverse, and the lattice points next to the origin."""
        basis = self.reduced.vectors
        return basis, np.asarray(np.linalg.inv(basis), float), _NEIGHBOURS @ basis

    def points_within(self, radius: float) -> Floats:
        """Return the lattice points within `radius` of the origin, nearest first, with the shape (point, 2)."""
        (basis, inverse, _), radius = self._folding, as_real("radius", radius)
        # The circle crosses this many rows of points along each basis vector.
        rows_per_length = np.hypot(*inverse)
        most_i, most_j = np.floor(radius * rows_per_length + SAME_LENGTH).astype(int)
        steps = np.mgrid[-most_i : most_i + 1, -most_j : most_j + 1].reshape(2, -1).T
        points: Floats = steps @ basis
        lengths = np.hypot(*points.T)
        nearest_first = np.argsort(lengths, kind="stable")
        within = lengths[nearest_first] <= radius * (1 + SAME_LENGTH)
        return np.asarray(points[nearest_first[within]])

    @cached_property
    def constant(self) -> float:
        """The lattice constant: the length of the shortest lattice vector."""
        return float(np.hypot(*self.reduced.vectors.T).min())

    @property
    def _to_rows(self) -> Floats:
        """The rotation or mirror that lays α₁ along +x and points α₂ upwards."""
        along = np.array(self.first) / math.hypot(*self.first)
        return np.array([along, np.array([-along[1], along[0]]) * np.sign(np.linalg.det(self.vectors))])

    @cached_property
    def _radius(self) -> float:
        """No point lies further than this from the lattice."""
        return float(np.hypot(*self.outline().T).max())

    def outline(self) -> Floats:
        """Return the corners of the Wigner–Seitz cell, anticlockwise, with the shape (corner, 2).

        For a reciprocal lattice, this is the first Brillouin zone.
        """
        first, second = self.reduced.vectors
        if first @ second > 0:
            second = -second
        # With an obtuse basis, these are the six neighbours in turn. The face towards R is the line x·R = |R|²/2, and
        # a corner lies on two successive faces.
        neighbours = np.array([first, first + second, second, -first, -first - second, -second])
        pairs = np.stack([neighbours, np.roll(neighbours, -1, axis=0)], axis=1)
        half_squares = (pairs**2).sum(axis=-1, keepdims=True) / 2
        corners = np.linalg.solve(pairs, half_squares)[..., 0]
        # On a rectangular lattice, two of the faces have no length.
        face_lengths = np.hypot(*(corners - np.roll(corners, 1, axis=0)).T)
        corners = corners[face_lengths > SAME_LENGTH * self.constant]
        anticlockwise: Floats = corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]
        return anticlockwise
