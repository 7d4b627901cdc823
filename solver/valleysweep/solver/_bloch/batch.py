"""Designs that share a lattice and positions, in their frame's units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._geometry.cell import Cell, centre_distances
from .._geometry.inclusion import Scatterer
from .._geometry.shapes import Circle
from .._materials.letters import Materials
from .._materials.material import Material
from .._materials.response import Response, ScattererModel
from .._types import Flags, Floats, Integers
from .frame import Frame, frame_of


@dataclass(frozen=True, eq=False)
class Batch:
    """Designs that differ in materials and radii alone. Circles are held as arrays of shape (design, inclusion)."""

    frame: Frame
    materials: tuple[Material, ...]
    made_of: Integers
    """Indices into `materials`."""
    radii: Floats

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Batch":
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
        return cls(frame, tuple(places), np.array(made_of), np.array([cell.radii for cell in cells]) / frame.length)

    def __len__(self) -> int:
        return len(self.radii)

    def __getitem__(self, designs: Integers) -> "Batch":
        return Batch(self.frame, self.materials, self.made_of[designs], self.radii[designs])

    def each(self, quality: Callable[[Material], Any]) -> np.ndarray:
        """Evaluate a property of each inclusion's material. Shape (design, inclusion)."""
        return np.asarray(np.array([quality(material) for material in self.materials])[self.made_of])

    @cached_property
    def has_constant_mode(self) -> Flags:
        """For each design: whether band 1 reaches Ω = 0 at Γ."""
        return np.asarray(self.each(lambda material: material.keeps_constant).all(axis=1))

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
        distances = centre_distances(self.frame.lattice, tuple(map(tuple, self.frame.positions)))
        both_fast = radii[:, :, None] * radii[:, None] > 0
        filled = (both_fast * (radii[:, :, None] + radii[:, None]) / distances).max(axis=(1, 2))
        return np.asarray(1 / (1 - filled + filled / fastest))

    @property
    def scatterers(self) -> list[Scatterer]:
        """The scatterers of the first design, one for each inclusion."""
        circles = map(Circle._of, self.radii[0].tolist())
        return list(map(Scatterer, (self.materials[place] for place in self.made_of[0]), circles))

    def responses(self, model: ScattererModel, omega: Floats, order: int) -> Response:
        """The responses of the first design. Shape (omega…, inclusion, |m|)."""
        each = {own: own.response(model, omega, order) for own in set(self.scatterers)}
        return Response.side_by_side([each[own] for own in self.scatterers])

    def radius_slopes(self, model: ScattererModel, omega: Floats | float, order: int) -> Floats:
        """scale² ∂t/∂η of the first design. Shape (omega…, inclusion, n), for n = −order…order."""
        each = {own: own.material.radius_slope(model, own.radius, omega, order) for own in set(self.scatterers)}
        return np.stack([each[own] for own in self.scatterers], axis=-2)[..., np.abs(np.arange(-order, order + 1))]
