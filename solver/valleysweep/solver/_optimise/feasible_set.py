"""The feasible set: the limits of manufacture as smooth constraints, and the search for a point that meets them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError, OverlapError
from .._geometry.cell import Cell, centre_distances, neighbour_steps
from .._geometry.contact import Pair
from .._geometry.inclusion import clearances
from .._sobol import sobol_points
from .._types import Floats, Integers, as_complex

# With no min_clearance, two surfaces are kept this share of their radii apart. Closer ones need a very high order.
DEFAULT_CLEARANCE = 0.02
# A run aims this far inside each limit, on a cell of unit area, so that rounding never breaks one.
_MARGIN = 1e-7
# Pairs with more clearance than this, on a cell of unit area, are left out of one round's constraints.
_FAR = 0.45
# Shapes are kept this share of their distance within the limit of crowding, beyond which there is no design to solve.
_CROWDING_MARGIN = 0.01

_SAMPLES, _SEARCHES, _HALVINGS = 64, 4, 7


@dataclass(frozen=True)
class Candidate:
    """The design at one point of the box, with its limits, which may vary too."""

    cell: Cell
    min_clearance: float = 0.0
    min_radius: float = 0.0
    centre: float | None = None
    """The Ω at which the middle of the gap, or of the guided range, must lie."""

    @property
    def wave_speed(self) -> float:
        """The speed in the host, or 1 if none is given. Frequency is proportional to Ω times this speed."""
        return self.cell.materials.wave_speed or 1.0

    def spare_clearance(self, distances: Floats, first: Floats, second: Floats) -> Floats:
        """By how much pairs of inclusions clear their limit, given their centres' distances and their solid radii."""
        return clearances(distances, first, second) - (self.min_clearance or DEFAULT_CLEARANCE * (first + second))

    def spare_between(self, first: Integers, second: Integers, steps: Floats) -> list[Floats]:
        """By how much some pairs of inclusions clear min_clearance, and then any shapes the limit of crowding."""
        cell = self.cell
        positions, radii = np.array(cell.positions), np.array(cell.radii)
        offsets = as_complex(positions[second] - positions[first] + steps @ cell.lattice.vectors)
        spare = self.spare_clearance(np.abs(offsets), radii[first], radii[second])
        if not cell.shapes:
            return [spare]
        pairs = [
            Pair(cell.shapes[i], cell.shapes[j], z) for i, j, z in zip(first, second, offsets.tolist(), strict=True)
        ]
        spare += np.array([pair.clearance for pair in pairs]) - (np.abs(offsets) - radii[first] - radii[second])
        crowding = np.minimum([pair.spare_distance for pair in pairs], np.abs(offsets))
        return [spare, crowding - _CROWDING_MARGIN * np.abs(offsets)]

    @property
    def half_widths(self) -> Floats:
        """What min_radius bounds: each radius, or half a shape's least width."""
        return np.array([shape.least_width / 2 for shape in self.cell.shapes] if self.cell.shapes else self.cell.radii)

    @property
    def slack(self) -> tuple[float, float, float]:
        """By how much it meets min_clearance, min_radius and the limit of crowding, on a cell of unit area.

        A broken limit is negative.
        """
        cell = self.cell
        radii, length = cell._solid_radii, math.sqrt(cell.lattice.area)
        if cell.shapes:
            spare = self.spare_between(*neighbour_steps(cell.lattice, cell.positions, np.flatnonzero(radii)))
        else:
            spare = [
                self.spare_clearance(centre_distances(cell.lattice, cell.positions), radii[:, None], radii),
                radii[:0],
            ]
        parts = spare[0], self.half_widths[radii > 0] - self.min_radius, spare[1]
        clearance, width, crowding = (float(part.min(initial=math.inf)) / length for part in parts)
        return clearance, width, crowding


@dataclass(frozen=True)
class FeasibleSet:
    """The points of the unit box whose designs meet their limits of manufacture."""

    candidate: Callable[[Floats], Candidate]

    @staticmethod
    def generic_point(count: int) -> Floats:
        """A point near the middle, with no two values equal and none round. It has no symmetry that the box lacks."""
        return np.asarray(0.35 + 0.3 * (np.sqrt(2 + np.arange(count) * math.pi) % 1))

    def slack(self, box: Floats) -> float:
        """The least slack of any limit at a point. It is −∞ where there is no design at all."""
        try:
            return min(self.candidate(box).slack)
        except OverlapError as error:  # Worse than any design that can be built, and worse for a deeper overlap.
            return -1 - error.depth
        except InputError:
            return -math.inf

    def interior_point(self, count: int) -> Floats:
        """A point well inside the limits if any can be found, and otherwise the one that comes nearest to them."""
        from scipy.optimize import minimize  # It takes a quarter of a second to import.

        if self.slack(generic := self.generic_point(count)) > 0:
            return generic
        points = np.vstack([generic, sobol_points(_SAMPLES, count, 0)])
        slacks = np.array([self.slack(point) for point in points])
        best, most = points[slacks.argmax()], slacks.max()
        for start in np.argsort(-slacks, kind="stable")[:_SEARCHES]:
            if most > 0 or slacks[start] == -math.inf:
                break
            found = minimize(
                lambda box: -max(self.slack(box), -1e3),
                points[start],
                method="Nelder-Mead",
                bounds=[(0, 1)] * count,
                options={"adaptive": True, "xatol": 1e-5, "fatol": 1e-9},
            )
            if -found.fun > most:
                best, most = found.x, -found.fun
        # The search ends on the box's faces, where a cell may have a symmetry that it lacks elsewhere.
        return self.moved_inside(generic, best, share=0.5) if most > 0 else np.asarray(best)

    def why_empty(self, nearest: Floats) -> InputError | None:
        """The limit that is broken at the point that `interior_point` gave, if any is."""
        try:
            candidate = self.candidate(nearest)
        except InputError as error:
            template = "no choice of the free values gives a design: at the nearest, {cause}"
            return type(error)(error.field, Diagnostic("no_design", template, cause=error.cause))
        if candidate.slack[2] < 0:
            cause = "whatever the free values, the shapes are at the limit of crowding that the multipole method has"
            return InputError("shapes", Diagnostic("too_crowded", cause))
        limits = zip(("min_clearance", "min_radius"), candidate.slack[:2], strict=True)
        if not (broken := [name for name, slack in limits if slack < 0]):
            return None
        template = "no choice of the free values meets {limits:and}: at the nearest, "
        if broken == ["min_clearance"] and not candidate.min_clearance:
            template = "the inclusions almost touch, whatever the free values: "
        template += "the clearance is {clearance:length.4} and the least radius {radius:length.4}"
        sizes = {
            "clearance": candidate.cell.clearance,
            "radius": float(candidate.half_widths[candidate.cell._solid_radii > 0].min()),
        }
        return InputError(broken[0], Diagnostic("infeasible", template, limits=broken, **sizes))

    def moved_inside(self, box: Floats, anchor: Floats, share: float = 1.0) -> Floats:
        """The point if it is feasible, and otherwise one this share of the way from `anchor` to the boundary."""
        if self.slack(box) >= 0:
            return box
        inside, outside = anchor, box
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self.slack(middle) >= 0 else (inside, middle)
        chosen = anchor + share * (inside - anchor)
        return chosen if share == 1 or self.slack(chosen) >= 0 else inside

    def nudged_inside(self, box: Floats, anchor: Floats) -> Floats:
        """As `moved_inside`, for a point that may be outside by very little."""
        for share in (0.0, *np.logspace(-7, -1, 7)):
            if self.slack(point := box + share * (anchor - box)) >= 0:
                return np.asarray(point)
        return self.moved_inside(box, anchor)


@dataclass(frozen=True, eq=False)
class Constraints:
    """One constraint for each pair of neighbours and for each radius. Each is smooth, though their minimum is not."""

    first: Integers
    second: Integers
    steps: Floats
    """The lattice vector from the first inclusion's cell to the second's, in the lattice's own basis."""
    sized: Integers
    """The inclusions whose radius has a limit."""

    @classmethod
    def near(cls, candidate: Candidate) -> "Constraints":
        cell = candidate.cell
        solid = np.flatnonzero(cell._solid_radii)
        first, second, steps = neighbour_steps(cell.lattice, cell.positions, solid)
        every = np.min(candidate.spare_between(first, second, steps), axis=0) / math.sqrt(cell.lattice.area)
        kept = every <= max(_FAR, every.min(initial=0) + _FAR)
        return cls(first[kept], second[kept], steps[kept], solid if candidate.min_radius else solid[:0])

    def values(self, candidate: Candidate) -> Floats:
        """The value of each constraint, which must not be negative."""
        spare = candidate.spare_between(self.first, self.second, self.steps)
        lengths = np.concatenate([*spare, candidate.half_widths[self.sized] - candidate.min_radius])
        return np.asarray(lengths / math.sqrt(candidate.cell.lattice.area) - _MARGIN)
