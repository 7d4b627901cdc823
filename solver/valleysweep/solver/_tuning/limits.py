"""The limits of manufacture as constraints on a core's values, with their slopes."""

import numpy as np

from .._arrays.geometry.inclusions import points_within
from .._geometry.contact import Pair
from .._geometry.shapes import Circle
from .._types import Floats, Integers, as_complex
from .core import ANGLE, RADIUS, SHIFT_X, SHIFT_Y, CoreInclusions

# With no min_clearance, surfaces stay this share of their radii apart, or as close as the layout has them already.
_DEFAULT_CLEARANCE = 0.1
# In lattice constants: how far inside each limit a design must stay, so that rounding never breaks one; and how far
# shapes stay inside the limit of crowding.
MARGIN, _CROWDING_MARGIN = 1e-5, 0.01
# The step of a central difference, in lattice constants or in radians.
_STEP = 1e-5


class CoreLimits:
    """Every inclusion of the core counts as present, since a state may switch a vacant one on."""

    def __init__(self, core: CoreInclusions, min_clearance: float) -> None:
        self._core, table = core, core.array._inclusions
        self._constant = table.lattice.constant
        self.steps: Floats = _STEP * np.array([*[self._constant] * 3, np.degrees(1)])
        reach = 1.2 * (table.radii.max() + 2 * core.highest[:, RADIUS].max()) + 2 * core.core.shift + min_clearance
        other, first = points_within(table.centres, table.centres[core.places], np.full(len(core), reach))
        number = np.full(len(table.radii), -1)
        number[core.places] = np.arange(len(core))
        kept = np.where(number[other] < 0, table.solid[other], number[other] > first)
        first, other = first[kept], other[kept]

        # Pairs that could never come close are left out.
        largest = table.radii.copy()
        largest[core.places] = core.highest[:, RADIUS] + core.core.shift
        offsets, both = (
            as_complex(table.centres[other]) - core.centres[first],
            largest[core.places[first]] + largest[other],
        )
        near = np.abs(offsets) - both < (min_clearance or _DEFAULT_CLEARANCE * both) + _CROWDING_MARGIN * self._constant
        self._first, self._second, self._offsets = first[near], number[other[near]], offsets[near]
        self._shapes = [table.shape(inclusion) for inclusion in other[near].tolist()]
        self._fixed = np.array([(each.bounding_radius, 0, 0, each.angle_degrees) for each in self._shapes]).reshape(
            -1, 4
        )
        self._are_circles = all(isinstance(shape, Circle) for shape in (*self._shapes, *core.shapes))

        self._least = np.zeros(len(self._first))
        first_values, second_values = self._of_pairs(core.given_values)
        given = self._between(first_values, second_values)[0] - 2 * MARGIN * self._constant
        usual = _DEFAULT_CLEARANCE * (first_values + second_values)[:, RADIUS]
        self._least += min_clearance or np.where(given > 0, np.minimum(usual, given), usual)

    def _of_pairs(self, values: Floats) -> tuple[Floats, Floats]:
        return values[self._first], np.where(self._second[:, None] < 0, self._fixed, values[self._second])

    def _between(self, first: Floats, second: Floats) -> Floats:
        """By how much each pair clears its least clearance, and then any shapes the limit of crowding."""
        offsets = self._offsets + (second - first)[:, [SHIFT_X, SHIFT_Y]] @ [1, 1j]
        if self._are_circles:
            return np.asarray([np.abs(offsets) - (first + second)[:, RADIUS] - self._least])
        pairs = [
            Pair(self._core.shape(own, mine), shape if other < 0 else self._core.shape(other, its), offset)
            for own, other, shape, mine, its, offset in zip(
                self._first, self._second, self._shapes, first, second, offsets.tolist(), strict=True
            )
        ]
        crowding = np.minimum([pair.spare_distance for pair in pairs], np.abs(offsets))
        return np.array(
            [[pair.clearance for pair in pairs] - self._least, crowding - _CROWDING_MARGIN * self._constant]
        )

    def spare(self, values: Floats) -> Floats:
        """In lattice constants. Every entry is positive in a design that meets the limits."""
        of_pairs, shift = self._between(*self._of_pairs(values)).ravel(), self._core.core.shift
        of_shifts = (shift**2 - (values[:, SHIFT_X:ANGLE] ** 2).sum(axis=1)) / (2 * shift) if shift else []
        return np.asarray(np.concatenate([of_pairs, of_shifts]) / self._constant)

    def slopes(self, values: Floats, variables: Integers) -> Floats:
        """Those of `spare`, by these columns of the values. Shape (constraint, inclusion, 4)."""
        (first, second), pairs, shift = self._of_pairs(values), np.arange(len(self._first)), self._core.core.shift
        # The last inclusion stands for all those outside the core.
        slopes = np.zeros((2 - self._are_circles, len(pairs), len(values) + 1, 4))
        for variable in variables.tolist():
            step = self.steps * (np.arange(4) == variable)
            by_first = self._between(first + step, second) - self._between(first - step, second)
            by_second = self._between(first, second + step) - self._between(first, second - step)
            slopes[:, pairs, self._first, variable] = by_first / (2 * step[variable])
            slopes[:, pairs, self._second, variable] = by_second / (2 * step[variable])
        of_shifts = np.zeros((len(values) * bool(shift), *values.shape))
        if shift:
            of_shifts[range(len(values)), range(len(values)), SHIFT_X:ANGLE] = -values[:, SHIFT_X:ANGLE] / shift
        return np.concatenate([slopes[:, :, :-1].reshape(-1, *values.shape), of_shifts]) / self._constant
