"""Finds the straight interfaces that reach an array's edge. Points are x + iy."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.geometry.array import Array
from .._errors import InputError, as_points
from .._types import Integers, Point
from .grid import OUTSIDE, WIDEST_CHANNEL, CellGrid

# All lengths here are in cells.
# An interface is straight where the cells this close to it repeat along it. That takes in the steps of any staircase.
_STRAIGHT_WIDTH = 2.0

# An interface may repeat after any step up to this long. On a hexagonal lattice that is 36 directions.
_LONGEST_PERIOD = 4.4

# Interfaces that run side by side this close are one guide, as the two sides of a row of other cells are.
_ONE_GUIDE = 3.2

# An arm ends at the first defect or disorder this close to it. Any further away can only add to the misfit.
_FLAW_REACH = 6.0

# A line has left the array at the first missing cell this close to it, once it is past the ragged edge.
_ON_LINE, _RAGGED = 0.75, 2.0


@dataclass(frozen=True)
class Port:
    """The place where a straight interface or line defect reaches the edge of an array.

    The straight stretch of waveguide that leads inwards from a port is its *arm*.

    Attributes
    ----------
    position
        The point (x, y) on the array's edge.
    period
        The lattice vector by which the arm repeats, pointing inwards.
    length
        The length of the arm: up to the first bend, junction, defect or disorder, or half way to the other edge.
    width
        The distance between the outermost interfaces, if the waveguide has several, or else 0.
    name
        The name that was given to it, or an empty string.
    """

    position: Point
    period: Point
    length: float
    width: float = 0.0
    name: str = field(default="", kw_only=True)
    _straight: float = field(default=0.0, kw_only=True, repr=False, compare=False)
    """How far the guide is straight, whatever defects or disorder it has."""

    @property
    def exists(self) -> bool:
        """False for the stand-in of a named port that the array lacks, whose numbers are all NaN."""
        return not math.isnan(self.length)


PortNames = Mapping[str, ArrayLike | None] | None


def ports(array: Array, names: PortNames = None) -> list[Port]:
    """Find the ports of an array: the places where a straight interface or line defect reaches its edge.

    Parameters
    ----------
    array
        The finite crystal.
    names
        A point (x, y) for each name. A port takes the name of the nearest point, unless another port is nearer to it.
        A name whose point is None belongs to no port of this array.

    Returns
    -------
    list of Port
        In anticlockwise order about the origin, starting from the +x axis. With `names`, there is first one for each
        name, in their order and whether or not it `exists`, so that a port has the same index in every array.

    Raises
    ------
    InputError
        If the array has no port.
    """
    array = array._as_flagged()
    grid = CellGrid(array)
    guides: list[list[_StraightRun]] = []
    for run in sorted((_straightest(grid, end) for end in grid.interface_ends()), key=lambda run: -run.length):
        guide = next((guide for guide in guides if any(run.lies_beside(other, grid) for other in guide)), None)
        if guide is None:
            guides.append([run])
        elif run.period == guide[0].period:
            guide.append(run)
    if not guides:
        why = "no interface between unlike cells reaches the array's edge"
        if len(np.unique(array.layout)) == 1 and not array.defects:
            why = "all its cells are alike"
        why += f", and no line of like defects, or of up to {WIDEST_CHANNEL} missing rows, leads in from the edge"
        raise InputError("transmittance", f"the layout has no port: {why}")
    found = [_port(guide, grid, array) for guide in guides]
    # A port on the +x axis is the first, whatever the rounding.
    found.sort(key=lambda port: (cmath.phase(complex(*port.position)) + 1e-9) % (2 * math.pi))
    return _named(found, names) if names else found


def _named(found: list[Port], names: Mapping[str, ArrayLike | None]) -> list[Port]:
    if not isinstance(names, Mapping) or not all(isinstance(name, str) and name for name in names):
        raise InputError("ports", "must give a point for each name, such as {'in': (-20, 0)}")
    points = np.array([(math.inf, 0) if at is None else as_points("ports", at)[0] for at in names.values()])
    distances = np.linalg.norm(np.array([port.position for port in found])[:, None] - points, axis=-1)
    owners: dict[int, int] = {}
    for port in np.argsort(distances.min(axis=1), kind="stable").tolist():
        if distances[port].min() < math.inf:
            owners.setdefault(int(distances[port].argmin()), port)
    absent = Port((math.nan, math.nan), (math.nan, math.nan), math.nan, math.nan)
    named = [replace(found[owners[at]] if at in owners else absent, name=name) for at, name in enumerate(names)]
    return named + [port for at, port in enumerate(found) if at not in owners.values()]


@dataclass(frozen=True)
class _StraightRun:
    """How far an interface runs straight from its end."""

    end: complex
    period: complex
    length: float
    crosses: bool
    """Whether it runs on to the array's other edge."""

    def lies_beside(self, other: "_StraightRun", grid: CellGrid) -> bool:
        apart, way = self.end - other.end, other.period / abs(other.period)
        if self.period == other.period:  # At a slanting edge, one of two parallel interfaces ends further on.
            return abs((apart / way).imag) <= _ONE_GUIDE * grid.spacing and abs(apart) <= 3 * _ONE_GUIDE * grid.spacing
        return self.length <= 0 and abs(apart) <= _ONE_GUIDE * grid.spacing


def _straightest(grid: CellGrid, end: complex) -> _StraightRun:
    reach = math.ceil(2 * _LONGEST_PERIOD)
    steps = np.indices((2 * reach + 1, 2 * reach + 1)).reshape(2, -1).T - reach
    lengths = np.abs(steps @ grid.vectors)
    usable = (np.gcd(*steps.T) == 1) & (lengths <= _LONGEST_PERIOD * grid.spacing)
    runs = [_run(grid, end, period) for period in steps[usable][np.argsort(lengths[usable], kind="stable")]]
    # Any short piece of an interface repeats after a long step, so a run counts from the end of its first period.
    return max(runs, key=lambda run: run.length - abs(run.period) if run.length > 0 else -math.inf)


def _run(grid: CellGrid, end: complex, period: Integers) -> _StraightRun:
    vector = complex(period @ grid.vectors)
    repeats = np.arange(-math.ceil(_RAGGED * grid.spacing / abs(vector)), math.ceil(grid.diameter / abs(vector)) + 1)
    steps = grid.one_period(end, period, _STRAIGHT_WIDTH * grid.spacing) + repeats[:, None, None] * period
    kinds, local = grid.kinds(steps), (grid.places(steps) - end) * abs(vector) / vector
    on_line = (np.abs(local.imag) <= _ON_LINE * grid.spacing) & (local.real > _RAGGED * grid.spacing)
    edge = local.real[on_line & (kinds == OUTSIDE)].min(initial=grid.diameter)
    differs = (kinds[1:] != kinds[:-1]) & (kinds[1:] != OUTSIDE) & (kinds[:-1] != OUTSIDE)
    turn = local.real[1:][differs].min(initial=math.inf)
    # Only where unlike cells are seen to repeat is there an interface along this line.
    ahead = (local.real[1:] > 0) & (local.real[1:] < min(edge, turn))
    repeated = kinds[1:][(kinds[1:] == kinds[:-1]) & (kinds[1:] >= 0) & ahead]
    return _StraightRun(end, vector, float(min(edge, turn)) if len(np.unique(repeated)) > 1 else 0.0, bool(edge < turn))


def _port(guide: list[_StraightRun], grid: CellGrid, array: Array) -> Port:
    period, way = guide[0].period, guide[0].period / abs(guide[0].period)
    ends = np.array([run.end for run in guide]) / way
    position = complex(ends.real.mean(), (ends.imag.min() + ends.imag.max()) / 2) * way
    width = float(np.ptp(ends.imag))
    straight = min(run.length + ((run.end - position) / way).real for run in guide)
    flaws = (array._flaw_places(grid.in_line_defect) - position) / way
    near = (np.abs(flaws.imag) <= _FLAW_REACH * grid.spacing + width / 2) & (flaws.real > -_RAGGED * grid.spacing)
    length = min(straight, flaws.real[near].min(initial=math.inf))
    if length == straight and all(run.crosses for run in guide):
        length /= 2
    place, step = (position.real, position.imag), (period.real, period.imag)
    return Port(place, step, max(float(length), 0.0), width, _straight=straight if guide[0].length > 0 else 0.0)
