"""The straight and curved edges of which an outline is made. Points are x + iy."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Complexes, Floats


class Segment(NamedTuple):
    start: complex
    stop: complex

    @property
    def sweep(self) -> float:
        return 0.0

    def at(self, shares: Floats) -> Complexes:
        """The points that lie these shares of the way along it."""
        return np.asarray(self.start + (self.stop - self.start) * shares)

    def velocity(self, shares: Floats) -> Complexes:
        """The derivative of `at`."""
        return np.full(np.shape(shares), self.stop - self.start)

    def times(self, factor: complex) -> "Segment":
        """The edge after a rotation and a scaling about the origin."""
        return Segment(self.start * factor, self.stop * factor)

    @property
    def reach(self) -> float:
        """Its greatest distance from the origin."""
        return max(abs(self.start), abs(self.stop))

    @property
    def area(self) -> float:
        """The signed area that the line from the origin sweeps along it."""
        return (self.start.conjugate() * self.stop).imag / 2


class Arc(NamedTuple):
    """The points centre + axis · (cos t + i · ratio · sin t), as t goes from `first` to `first` + `sweep`.

    It is circular if the ratio is 1. An elliptical arc is centred on the origin, and runs from one axis to the other.
    """

    centre: complex
    axis: complex
    first: float
    sweep: float
    ratio: float = 1.0

    @property
    def start(self) -> complex:
        return complex(self.at(np.array(0.0)))

    @property
    def stop(self) -> complex:
        return complex(self.at(np.array(1.0)))

    def at(self, shares: Floats) -> Complexes:
        t = self.first + self.sweep * shares
        return np.asarray(self.centre + self.axis * (np.cos(t) + 1j * self.ratio * np.sin(t)))

    def velocity(self, shares: Floats) -> Complexes:
        t = self.first + self.sweep * shares
        return np.asarray(self.sweep * self.axis * (1j * self.ratio * np.cos(t) - np.sin(t)))

    def times(self, factor: complex) -> "Arc":
        return self._replace(centre=self.centre * factor, axis=self.axis * factor)

    @property
    def reach(self) -> float:
        furthest = (cmath.phase(self.centre / self.axis) - self.first) * math.copysign(1, self.sweep) % math.tau
        if self.centre and furthest < abs(self.sweep):
            return abs(self.centre) + abs(self.axis)
        return max(abs(self.start), abs(self.stop))

    @property
    def area(self) -> float:
        sector = abs(self.axis) ** 2 * self.ratio * self.sweep / 2
        return sector + (self.centre.conjugate() * (self.stop - self.start)).imag / 2


Edge = Segment | Arc


def points_along(edges: Sequence[Edge], points_per_turn: int) -> Complexes:
    """The corners of a polygon that follows the edges. Each arc has its share of `points_per_turn`."""
    counts = (max(1, math.ceil(points_per_turn * abs(edge.sweep) / math.tau - 1e-9)) for edge in edges)
    return np.concatenate([edge.at(np.arange(count) / count) for edge, count in zip(edges, counts, strict=True)])


def turns_of(corners: Complexes) -> Floats:
    """The angle by which a polygon turns left at each corner."""
    sides = np.roll(corners, -1) - corners
    return np.asarray(np.angle(sides / np.roll(sides, 1)))


def largest_corner_radius(corners: Complexes) -> float:
    """The radius at which the arcs at two neighbouring corners of a polygon meet."""
    cut = np.tan(np.abs(turns_of(corners)) / 2)
    return float(1 / ((cut + np.roll(cut, -1)) / np.abs(np.roll(corners, -1) - corners)).max())


def polygon_edges(corners: Complexes, corner_radius: float) -> tuple[Edge, ...]:
    """The sides of a polygon, and an arc of this radius in place of each corner."""
    sides, turns = np.roll(corners, -1) - corners, turns_of(corners)
    directions, cut = sides / np.abs(sides), corner_radius * np.tan(np.abs(turns) / 2)
    starts, stops = corners + cut * directions, corners + sides - np.roll(cut, -1) * directions
    edges: list[Edge] = []
    for start, stop, side, turn in zip(*(each.tolist() for each in (starts, stops, sides, turns)), strict=True):
        if corner_radius and abs(turn) > 1e-9:
            to_centre = 1j * side / abs(side) * math.copysign(corner_radius, turn)
            edges.append(Arc(start + to_centre, -to_centre, -turn, turn))
        if abs(stop - start) > 1e-9 * abs(side):  # The arcs at its two ends may use up a whole side.
            edges.append(Segment(start, stop))
    return tuple(edges)


def landmarks(edges: Sequence[Edge]) -> Complexes:
    """The start and the middle of each edge. Outlines that agree at these points are the same."""
    return np.concatenate([edge.at(np.array([0.0, 0.5])) for edge in edges])


def same_landmarks(first: Complexes, second: Complexes, within: float) -> bool:
    """Whether two lists of landmarks describe one outline. They may start at different edges."""
    if len(first) != len(second):
        return False
    start = 2 * int(np.abs(second[::2] - first[0]).argmin())
    return bool(np.abs(np.roll(second, -start) - first).max() <= within)
