"""Designs that share a lattice and positions, in their frame's units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._geometry.cell import Cell, centre_distances
from .._geometry.inclusion import Scatterer
from .._geometry.shapes import Circle, Shape
from .._materials.letters import Materials
from .._materials.material import Material
from .._materials.response import Response, ScattererModel
from .._model import DEFAULT_TOLERANCE
from .._shapes.model import degree_for, model_key
from .._types import Flags, Floats, Integers
from .frame import Frame, frame_of


def blocks_key(cell: Cell) -> tuple[tuple[int, Shape, Material], ...]:
    """The index, form and material of each inclusion that needs a finite-element model."""
    scatterers = [inclusion.scatterer for inclusion in cell._inclusions] if cell.shapes else []
    return tuple((place, *model_key(each)) for place, each in enumerate(scatterers) if each.has_block)


@dataclass(frozen=True, eq=False)
class Batch:
    """Designs that differ in materials, sizes and angles alone. Arrays have the shape (design, inclusion).

    Inclusions other than circles must have the same proportions and material in all designs: see `blocks_key`.
    """

    frame: Frame
    materials: tuple[Material, ...]
    made_of: Integers
    """Indices into `materials`."""
    radii: Floats
    """Of the circles, and of the other shapes' bounding circles."""
    forms: dict[int, Shape]
    """For each inclusion that scatters and is not a circle, its shape at unit size and an angle of 0."""
    degrees: Floats
    """The angle of each of those. Shape (design, form)."""
    degree: int
    """The degree of their finite elements."""

    @classmethod
    def of(cls, cells: Sequence[Cell], tolerance: float = DEFAULT_TOLERANCE) -> "Batch":
        frame = frame_of(cells[0].lattice, cells[0].positions)
        places: dict[Material, int] = {}
        tables: dict[Materials, dict[str, int]] = {}
        made_of = []
        for cell in cells:
            table = tables.setdefault(cell.materials, {})
            for letter in sorted(set(cell.mask) - table.keys()):
                cell._check_lossless()
                table[letter] = places.setdefault(cell.materials._by_letter[letter].in_units(frame.length), len(places))
            made_of.append([table[letter] for letter in cell.mask])
        forms = {place: form for place, form, _ in blocks_key(cells[0])}
        degrees = np.array([[cell._shapes[place].angle_degrees for place in forms] for cell in cells])
        radii = np.array([cell.radii for cell in cells]) / frame.length
        return cls(frame, tuple(places), np.array(made_of), radii, forms, degrees, degree_for(tolerance))

    def __len__(self) -> int:
        return len(self.radii)

    def __getitem__(self, designs: Integers) -> "Batch":
        return replace(self, made_of=self.made_of[designs], radii=self.radii[designs], degrees=self.degrees[designs])

    def each(self, quality: Callable[[Material], Any]) -> np.ndarray:
        """Evaluate a property of each inclusion's material. Shape (design, inclusion)."""
        return np.asarray(np.array([quality(material) for material in self.materials])[self.made_of])

    @cached_property
    def has_constant_mode(self) -> Flags:
        """For each design: whether band 1 reaches Ω = 0 at Γ."""
        return np.asarray(self.each(lambda material: material.keeps_constant).all(axis=1))

    @property
    def distances(self) -> Floats:
        """Between the nearest copies of each pair of inclusions."""
        return centre_distances(self.frame.lattice, tuple(map(tuple, self.frame.positions.tolist())))

    @cached_property
    def areas(self) -> Floats:
        shares = np.full(self.radii.shape[1], np.pi)
        shares[list(self.forms)] = [form.area / form.bounding_radius**2 for form in self.forms.values()]
        return np.asarray(shares * self.radii**2)

    @property
    def weighted_inclusions(self) -> int:
        """The number of circles whose matrix would be as large, since any other shape has twice the unknowns."""
        return int(self.radii.shape[1] + len(self.forms))

    @cached_property
    def optical_radii(self) -> Floats:
        """Ω times this is the greater of the arguments of an inclusion's Bessel functions, outside and inside."""
        return np.asarray(self.radii * self.each(lambda material: max(1.0, material.index) * material.scatters))

    @cached_property
    def top_speed(self) -> Floats:
        """For each design: a bound on |∇Ω|, by methods.md (3.3)."""
        speeds = self.each(lambda material: material.top_speed)
        fastest, radii = speeds.max(axis=1), np.where(speeds > 1, self.radii, 0.0)
        if fastest.max() <= 1:
            return np.asarray(fastest)
        both_fast = radii[:, :, None] * radii[:, None] > 0
        filled = (both_fast * (radii[:, :, None] + radii[:, None]) / self.distances).max(axis=(1, 2)).clip(max=1)
        return np.asarray(1 / (1 - filled + filled / fastest))

    @cached_property
    def scatterers(self) -> list[Scatterer]:
        """The scatterers of the first design, one for each inclusion."""
        shapes: list[Shape] = list(map(Circle._of, self.radii[0].tolist()))
        for (place, form), degrees in zip(self.forms.items(), self.degrees[0].tolist(), strict=True):
            shapes[place] = form.scaled(self.radii[0, place] / form.bounding_radius).turned(degrees)
        return list(map(Scatterer, (self.materials[place] for place in self.made_of[0]), shapes))

    def responses(self, model: ScattererModel, omega: Floats, order: int) -> Response:
        """The responses of the first design. Shape (omega…, inclusion, |m|)."""
        each = {own: own.response(model, omega, order) for own in set(self.scatterers)}
        return Response.side_by_side([each[own] for own in self.scatterers])

    def radius_slopes(self, model: ScattererModel, omega: Floats | float, order: int) -> Floats:
        """scale² ∂t/∂η of the first design. Shape (omega…, inclusion, n), for n = −order…order.

        It serves circles only.
        """
        each = {own: own.material.radius_slope(model, own.radius, omega, order) for own in set(self.scatterers)}
        return np.stack([each[own] for own in self.scatterers], axis=-2)[..., np.abs(np.arange(-order, order + 1))]
