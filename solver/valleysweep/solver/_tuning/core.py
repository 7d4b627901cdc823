"""The inclusions that tuning may change, and what they are for any choice of its variables."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from .._arrays.geometry.array import Array
from .._arrays.geometry.defects import Defect, material_of
from .._arrays.linear.shifts import Moves
from .._arrays.linear.t_matrices import TMatrices
from .._arrays.waves import hankels
from .._diagnostics import Diagnostic
from .._errors import InputError, as_non_negative, as_points, as_positive, as_reals
from .._geometry.inclusion import Scatterer
from .._geometry.lattice import SAME_LENGTH
from .._geometry.shapes import Circle, Shape
from .._materials.letters import VACANT
from .._model import Model
from .._shapes.model import degree_for
from .._types import Complexes, Floats, Integers, Point, as_complex

RADIUS, SHIFT_X, SHIFT_Y, ANGLE = range(4)

# A core's matrix grows as the square of its inclusions, and each trial's time as the cube.
MOST_INCLUSIONS = 400

# Tuned values are rounded to about this share of the lattice constant, or this many degrees, so that they can be read.
_PRECISION, _ANGLE_DECIMALS = 1e-6, 4

_EMPTY = (
    "holds no inclusion that may change: the nearest centre is {nearest:length.4} from {about}, "
    "and within is {within:length}"
)


@dataclass(frozen=True)
class Core:
    """The part of an array that `tune` may change. Inclusions that have a defect already stay as they are.

    Parameters
    ----------
    within
        The core holds the inclusions whose centres lie within this distance of `about`.
    about
        A point (x, y).
    letters
        The materials that each inclusion may be switched to, such as "DN". V removes it.
    radius
        The least and the greatest radius. Another shape is scaled so that its bounding circle has that radius.
    shift
        The greatest distance by which an inclusion may move.
    angle_degrees
        The least and the greatest angle of a shape that is not a circle.
    """

    within: float
    about: Point = (0.0, 0.0)
    _: KW_ONLY
    letters: str = ""
    radius: tuple[float, float] | None = None
    shift: float = 0.0
    angle_degrees: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        as_positive("within", self.within)
        as_non_negative("shift", self.shift)
        if len(about := as_points("about", self.about)) != 1:
            raise InputError("about", "must be one point (x, y)")
        if not isinstance(self.letters, str):
            raise InputError("letters", "must be letters of materials, such as DN")
        vars(self).update(about=tuple(about[0].tolist()), letters="".join(dict.fromkeys(self.letters.upper())))
        for name in ("radius", "angle_degrees"):
            if (given := getattr(self, name)) is not None:
                ends = as_reals(name, given, "two numbers, (min, max)")
                if ends.shape != (2,) or not ends[0] < ends[1]:
                    raise InputError(name, "must be two numbers, with min below max")
                if name == "radius" and ends[0] <= 0:
                    raise InputError(name, "must have a positive min; to remove an inclusion, allow the letter V")
                vars(self)[name] = tuple(ends.tolist())
        if not (self.letters or self.radius or self.shift or self.angle_degrees):
            raise InputError("core", "must say what may change: letters, radius, shift or angle_degrees")


class Setting(NamedTuple):
    """One choice of all that may change."""

    letters: Integers
    """Indices into the core's `alphabet`. Shape (state, inclusion)."""
    values: Floats
    """Each inclusion's radius, two components of shift, and angle in degrees. Shape (inclusion, 4)."""


class CoreInclusions:
    def __init__(self, array: Array, core: Core, min_radius: float) -> None:
        self.array, self.core, table = array, core, array._inclusions
        distances = np.hypot(*(table.centres - core.about).T)
        may_change = ~table.flawed & (table.solid | bool(core.letters))
        self.places = places = np.flatnonzero(may_change & (distances <= core.within * (1 + SAME_LENGTH)))
        """Their indices among all the array's inclusions."""
        if not len(places):
            sizes = {"nearest": float(distances[may_change].min(initial=np.inf)), "within": core.within}
            about = "({:g}, {:g})".format(*core.about)
            raise InputError("core", Diagnostic("empty_core", _EMPTY, about=about, **sizes))
        if len(places) > MOST_INCLUSIONS:
            raise InputError("core.within", f"takes in {len(places):,} inclusions, and the limit is {MOST_INCLUSIONS}")
        self.centres, self.shapes = as_complex(table.centres[places]), [table.shape(at) for at in places.tolist()]
        self.cells, self.numbers = table.steps[table.step[places]], table.number[places] + 1

        own = table.letters[places].tolist()
        self.alphabet = "".join(dict.fromkeys([*core.letters, *own]))
        self.given_letters: Integers = np.array([self.alphabet.index(letter) for letter in own])
        self.allowed = np.array([[letter in core.letters + mine for letter in self.alphabet] for mine in own])
        """Shape (inclusion, letter)."""
        self.materials = [
            [material_of(letter, (cell, *table.cells), "core.letters") for letter in self.alphabet]
            for cell in (table.cells[kind] for kind in table.layout[table.step[places]])
        ]

        self.given_values: Floats = np.array([(each.bounding_radius, 0, 0, each.angle_degrees) for each in self.shapes])
        self.lowest, self.highest = self._bounds(min_radius)

    def __len__(self) -> int:
        return len(self.places)

    def _bounds(self, min_radius: float) -> tuple[Floats, Floats]:
        core, lowest, highest = self.core, self.given_values.copy(), self.given_values.copy()
        if core.radius:
            least = [2 * min_radius * shape.bounding_radius / shape.least_width for shape in self.shapes]
            lowest[:, RADIUS], highest[:, RADIUS] = np.maximum(core.radius[0], least), core.radius[1]
            if (lowest > highest).any():
                raise InputError("core.radius", "has a max that is too small for min_radius")
        lowest[:, [SHIFT_X, SHIFT_Y]], highest[:, [SHIFT_X, SHIFT_Y]] = -core.shift, core.shift
        if core.angle_degrees:
            if not any(turns := [not isinstance(shape, Circle) for shape in self.shapes]):
                raise InputError("core.angle_degrees", "has no effect, since the core holds only circles")
            lowest[turns, ANGLE], highest[turns, ANGLE] = core.angle_degrees
        return lowest, highest

    @property
    def first_values(self) -> Floats:
        """Those nearest to the layout's own that lie within the bounds."""
        values, middle = self.given_values.copy(), (self.lowest + self.highest)[:, ANGLE] / 2
        values[:, ANGLE] -= 360 * np.round((values[:, ANGLE] - middle) / 360)
        return np.asarray(np.clip(values, self.lowest, self.highest))

    def shape(self, inclusion: int, values: Floats) -> Shape:
        """`values` are that inclusion's own."""
        shape, (radius, _, _, degrees) = self.shapes[inclusion], values.tolist()
        if isinstance(shape, Circle):
            return Circle._of(radius)
        return shape.scaled(radius / shape.bounding_radius).turned(degrees - shape.angle_degrees)

    def weights(self, omega: float, order: int) -> Floats:
        """The natural size w of each outgoing wave, in which it is measured. Shape (inclusion, wave)."""
        reach = np.maximum(self.highest, self.given_values)[:, RADIUS] + self.core.shift
        return np.asarray(1 / np.abs(hankels(omega * reach, order)).T[:, (np.arange(2 * order + 1) + 1) // 2])

    def t_matrices(self, omega: float, order: int, model: Model, letters: Integers, values: Floats) -> Complexes:
        """T/w² about each inclusion's given centre. The arguments broadcast to (…, inclusion) and (…, inclusion, 4)."""
        letters, _ = np.broadcast_arrays(letters, values[..., 0])
        rows, waves = np.broadcast_to(values, (*letters.shape, 4)).reshape(-1, 4), 2 * order + 1
        numbers: dict[Scatterer, int] = {}
        chosen = np.zeros(letters.size, np.int64)
        for place, (letter, own) in enumerate(zip(letters.ravel().tolist(), rows, strict=True)):
            if (material := self.materials[place % len(self)][letter]).scatters:
                scatterer = Scatterer(material, self.shape(place % len(self), own))
                chosen[place] = numbers.setdefault(scatterer, len(numbers) + 1)
        matrices = TMatrices.of(model.name, list(numbers), omega, order, degree_for(model.tolerance)).matrices(chosen)
        moves = Moves(omega, rows[:, SHIFT_X] + 1j * rows[:, SHIFT_Y], order)
        matrices[moves.shifted] = moves.matrices @ matrices[moves.shifted] @ moves.matrices.transpose(0, 2, 1)
        weights = self.weights(omega, order)
        return np.asarray(matrices.reshape(*letters.shape, waves, waves) / (weights[:, :, None] * weights[:, None]))

    def rounded(self, values: Floats) -> Floats:
        """To a few decimals, and within the bounds. A value that has hardly changed is the given one again."""
        decimals = round(-np.log10(_PRECISION * self.array.cell.lattice.constant))
        found = np.column_stack([values[:, :ANGLE].round(decimals), values[:, ANGLE].round(_ANGLE_DECIMALS)])
        found = np.where(np.abs(found - self.given_values) < 10.0**-decimals, self.given_values, found)
        return np.asarray(np.clip(found, self.lowest, self.highest))

    def defects(self, letters: Integers, values: Floats) -> tuple[Defect, ...]:
        """What turns the layout into the tuned array of one state."""
        found = []
        for place, (letter, (radius, x, y, degrees)) in enumerate(zip(letters.tolist(), values.tolist(), strict=True)):
            changed = values[place] != self.given_values[place]
            if letter != self.given_letters[place] or changed.any():
                defect = Defect(
                    self._cell(place),
                    int(self.numbers[place]),
                    letter=self.alphabet[letter] if letter != self.given_letters[place] else None,
                    radius=radius if changed[RADIUS] else None,
                    shift=(x, y) if x or y else None,
                    angle_degrees=degrees if changed[ANGLE] else None,
                )
                found.append(defect)
        return tuple(found)

    def _cell(self, place: int) -> tuple[int, int]:
        i, j = self.cells[place].tolist()
        return i, j

    def removed(self) -> Array:
        """The array without the core's inclusions."""
        gone: Sequence[Defect] = [Defect(self._cell(at), int(self.numbers[at]), VACANT) for at in range(len(self))]
        return self.array.with_defects(gone)
