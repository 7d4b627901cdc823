"""Single inclusions of an array that are switched, reshaped, resized, turned or moved."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ..._errors import InputError, as_count, as_points, as_positive, as_real
from ..._geometry.cell import FURTHEST, Cell
from ..._geometry.shapes import Circle, Shape
from ..._materials.material import Material
from ..._types import Point
from .inclusions import InclusionTable


@dataclass(frozen=True)
class Defect:
    """A change to the inclusions of one cell of an array, for `Array.with_defects`. What is not given stays as it is.

    Parameters
    ----------
    cell
        The indices (i, j) of the cell.
    inclusion
        The number of the inclusion, counted from 1. By default all the cell's inclusions are changed.
    letter
        The letter of the new material. V removes the inclusion.
    radius
        The new radius. Another shape is scaled so that its bounding circle has this radius.
    shift
        The displacement (dx, dy), in the cell's unit of length.
    shape
        The new `Shape`, with its own size and angle.
    angle_degrees
        The new angle of the shape, in place of the one that it had.
    """

    cell: tuple[int, int]
    inclusion: int | None = None
    letter: str | None = None
    radius: float | None = None
    shift: Point | None = None
    _: KW_ONLY
    shape: Shape | None = None
    angle_degrees: float | None = None

    def __post_init__(self) -> None:
        i, j = _one_pair("cell", self.cell)
        if not (i.is_integer() and j.is_integer()):
            raise InputError("cell", "must be a pair of whole numbers, [i, j]")
        object.__setattr__(self, "cell", (int(i), int(j)))
        if self.inclusion is not None:
            as_count("inclusion", self.inclusion, 1)
        if self.letter is not None:
            if not isinstance(self.letter, str) or len(self.letter) != 1:
                raise InputError("letter", f"must be one letter, such as D, N or V, not {self.letter!r}")
            object.__setattr__(self, "letter", self.letter.upper())
        if self.radius is not None:
            as_positive("radius", self.radius)
        if self.shift is not None:
            object.__setattr__(self, "shift", _one_pair("shift", self.shift))
        if self.shape is not None and not isinstance(self.shape, Shape):
            raise InputError("shape", "must be a shape, such as Triangle(0.7)")
        if self.shape is not None and self.radius is not None:
            raise InputError("shape", "cannot be combined with radius, since a shape has its own size")
        if self.angle_degrees is not None:
            as_real("angle_degrees", self.angle_degrees)


def _one_pair(field: str, value: tuple[float, float]) -> Point:
    if len(pairs := as_points(field, value)) != 1:
        raise InputError(field, "must be one pair of numbers")
    return float(pairs[0, 0]), float(pairs[0, 1])


def apply_defect(defect: Defect, inclusions: InclusionTable, field: str) -> None:
    """`field` names the defect in an error."""
    (step,) = np.nonzero((inclusions.steps == defect.cell).all(axis=1))
    if not len(step):
        (low_i, low_j), (high_i, high_j) = inclusions.steps.min(axis=0), inclusions.steps.max(axis=0)
        span = f"its cells have i from {low_i} to {high_i} and j from {low_j} to {high_j}"
        raise InputError(f"{field}.cell", f"{defect.cell} is outside the array, which has no such cell: {span}")
    cell, chosen = inclusions.cells[inclusions.layout[step[0]]], np.flatnonzero(inclusions.step == step[0])
    if defect.inclusion is not None:
        if defect.inclusion > len(chosen):
            raise InputError(f"{field}.inclusion", f"is {defect.inclusion}, but that cell has only {len(chosen)}")
        chosen = chosen[[defect.inclusion - 1]]
    if defect.letter is not None:
        inclusions.switch(
            chosen, defect.letter, material_of(defect.letter, (cell, *inclusions.cells), f"{field}.letter")
        )
    if defect.shape is not None:
        inclusions.reshape(chosen, defect.shape)
    if defect.radius is not None:
        inclusions.resize(chosen, np.array(defect.radius))
    if defect.angle_degrees is not None:
        shapes = [inclusions.shape(inclusion) for inclusion in chosen.tolist()]
        if all(isinstance(shape, Circle) for shape in shapes):
            raise InputError(f"{field}.angle_degrees", "has no effect on a circle; give the inclusion another shape")
        inclusions.turn(chosen, defect.angle_degrees - np.array([shape.angle_degrees for shape in shapes]))
    if defect.shift is not None:
        if math.hypot(*defect.shift) > FURTHEST * cell.lattice.constant:
            raise InputError(f"{field}.shift", f"must be within {FURTHEST:g} lattice constants")
        inclusions.move(chosen, np.array(defect.shift))


def material_of(letter: str, cells: tuple[Cell, ...], field: str) -> Material:
    """The material of this letter, from the first of the cells that defines it."""
    known = {name: material for cell in reversed(cells) for name, material in cell.materials._by_letter.items()}
    if letter not in known:
        raise InputError(field, f"{letter!r} is no material of this crystal; use {', '.join(known)}")
    return known[letter]
