"""Draws inclusions in a colour for each material letter, and makes their legend."""

import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path

from valleysweep.solver import Array, Cell, Dielectric, Fluid, Robin, Shape

from .._spec.shapes import shapes_of
from .._types import Floats, Integers

Substances = Mapping[str, Dielectric | Fluid | Robin]

_BUILT_IN = {"D": ("black", "Dirichlet"), "N": ("white", "Neumann"), "V": ("none", "vacant")}
_RIM = "#8a919a"
# Over a field, white is the top of the scale. So N takes a colour there that no scale has.
_RIGID_OVER_FIELD = "#b3a58c"
_DOTTED_RING = Path.make_compound_path(*(Path.arc(angle - 11, angle + 11) for angle in range(0, 360, 45)))

# A letter keeps its colour in every picture. The first six are Okabe and Ito's, for colour-blind readers.
_FREE_LETTERS = [letter for letter in string.ascii_uppercase if letter not in _BUILT_IN]
_COLOURS = (
    *("#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442", "#0072b2", "#8c564b", "#b2df8a"),
    *("#6a3d9a", "#fb9a99", "#17becf", "#808000", "#e31a1c", "#cab2d6", "#005f45", "#d55e00"),
    *("#fdbf6f", "#f032e6", "#800026", "#4363d8", "#7fff00", "#a6cee3", "#b15928"),
)

# A prime marks a letter that means a different material in the partner. Each prime shifts the colour by this step.
PRIME, _PRIME_STEP = "′", 5

# Arcs are drawn with this many points in a full turn. Among more than so many inclusions, each is only a few pixels.
_FINE, _COARSE, _MOST_FINE = 96, 24, 5000


@dataclass(frozen=True, eq=False)
class Sites:
    """Inclusions, each with its letter."""

    centres: Floats
    radii: Floats
    letters: np.ndarray
    substances: Substances
    shapes: Sequence[Shape] | None
    """None if all are circles."""
    turn: Floats = field(default_factory=lambda: np.eye(2))
    """The rotation or reflection that a picture applies to the shapes, as a matrix that acts on rows (x, y)."""

    @classmethod
    def of_cell(cls, cell: Cell, centres: Floats) -> Self:
        """`centres` has the shape (copy, inclusion, 2)."""
        radii, letters = np.tile(cell.radii, len(centres)), np.tile(list(cell.mask), len(centres))
        shapes = cell.shapes and cell.shapes * len(centres)
        return cls(centres.reshape(-1, 2), radii, letters, dict(cell.materials.substances), shapes)

    @classmethod
    def of_cells(cls, cells: Sequence[Cell], origins: Floats) -> Self:
        """Each cell at its own origin."""
        centres = np.vstack([origin + cell.positions for cell, origin in zip(cells, origins, strict=True)])
        in_cell = np.repeat(np.arange(len(cells)), [len(cell.radii) for cell in cells])
        letters = np.array(list("".join(cell.mask for cell in cells)))
        radii, has_shapes = np.concatenate([cell.radii for cell in cells]), any(cell.shapes for cell in cells)
        shapes = [shape for cell in cells for shape in shapes_of(cell)] if has_shapes else None
        return cls(centres, radii, *_told_apart(cells, in_cell, letters), shapes)

    @classmethod
    def of_array(cls, array: Array) -> Self:
        sizes = np.array([len(cell.radii) for cell in array.cells])
        in_cell = np.repeat(array.layout, sizes[array.layout])
        has_shapes = any(cell.shapes for cell in array.cells) or any(defect.shape for defect in array.defects)
        shapes = array.shapes if has_shapes else None
        return cls(array.centres, array.radii, *_told_apart(array.cells, in_cell, array.letters), shapes)

    def repeated(self, shifts: Floats, turn: Floats) -> Self:
        """A copy of them at each of `shifts`, with the whole then turned by a matrix that acts on rows (x, y)."""
        centres = ((self.centres + shifts[:, None]) @ turn).reshape(-1, 2)
        radii, letters = np.tile(self.radii, len(shifts)), np.tile(self.letters, len(shifts))
        shapes = self.shapes and list(self.shapes) * len(shifts)
        return replace(self, centres=centres, radii=radii, letters=letters, shapes=shapes, turn=self.turn @ turn)

    def draw(self, axes: Axes, edge: float = 0.4, *, over_field: bool = False, alpha: float | None = None) -> None:
        """To scale. Over a field, an inclusion that the field enters has only its outline."""
        points = _FINE if len(self.radii) <= _MOST_FINE else _COARSE
        outline_of = cache(lambda shape: shape.outline(points) @ self.turn)
        for letter in np.unique(self.letters).tolist():
            own = self.letters == letter
            style = _style(letter, edge, _RIM, self.substances.get(letter), over_field)
            if self.shapes:
                places = np.flatnonzero(own).tolist()
                outlines = [self.centres[place] + outline_of(self.shapes[place]) for place in places]
                axes.add_collection(PolyCollection(outlines, **style, zorder=2, alpha=alpha), autolim=False)
                continue
            sizes: Any = {"widths": 2 * self.radii[own], "heights": 2 * self.radii[own], "angles": 0, "units": "xy"}
            placed: Any = {"offsets": self.centres[own], "offset_transform": axes.transData}
            axes.add_collection(EllipseCollection(**sizes, **placed, **style, zorder=2, alpha=alpha), autolim=False)

    def key(self, *, over_field: bool = False) -> list[Line2D]:
        return letter_key(np.unique(self.letters).tolist(), self.substances, over_field=over_field)

    def rigid_key(self) -> list[Line2D]:
        """For a figure that has both a plan and a field, the further entry for N's colour over the field."""
        key = letter_key({"N"}.intersection(self.letters), over_field=True)
        for entry in key:
            entry.set_label("N, over a field")
        return key


def _told_apart(cells: Sequence[Cell], in_cell: Integers, given: np.ndarray) -> tuple[np.ndarray, Substances]:
    """The letters of some inclusions, with a prime where one stands for another material than in an earlier cell."""
    letters, substances = given.astype(object), dict[str, Dielectric | Fluid | Robin]()
    for place, cell in enumerate(cells):
        for letter, substance in cell.materials.substances:
            name = letter
            while substances.setdefault(name, substance) != substance:
                name += PRIME
            if name != letter:
                letters[(in_cell == place) & (letters == letter)] = name
    return letters.astype(str), substances


def colour_of(letter: str) -> str:
    if letter in _BUILT_IN:
        return _BUILT_IN[letter][0]
    return _COLOURS[(_FREE_LETTERS.index(letter[0]) + _PRIME_STEP * letter.count(PRIME)) % len(_COLOURS)]


def meaning_of(letter: str, substances: Substances) -> str:
    """Such as `Neumann` or `ε = 12`; or nothing, for a material that is not among `substances`."""
    if letter in _BUILT_IN:
        return _BUILT_IN[letter][1]
    return _constants(substances[letter]) if letter in substances else ""


def inclusion_style(letter: str, edge: float, rim: str, *, ring: bool = False) -> dict[str, Any]:
    colour = colour_of(letter)
    if colour == "none":
        return {"facecolor": "none", "edgecolor": _RIM, "linewidth": 2 * edge, "linestyle": ":"}
    if ring:
        return {"facecolor": "none", "edgecolor": colour, "linewidth": 3 * edge}
    return {"facecolor": colour, "edgecolor": rim, "linewidth": edge}


def _style(letter: str, edge: float, rim: str, substance: object, over_field: bool) -> dict[str, Any]:
    style = inclusion_style(letter, edge, rim, ring=over_field and _holds_field(substance))
    return style | {"facecolor": _RIGID_OVER_FIELD} if over_field and letter == "N" else style


def letter_key(
    letters: Iterable[str], substances: Substances | None = None, *, over_field: bool = False
) -> list[Line2D]:
    """A legend's entries. A material's constants are given if it is among `substances`."""
    key = []
    for letter in sorted(set(letters)):
        substance = (substances or {}).get(letter)
        meaning = meaning_of(letter, substances or {})
        style = _style(letter, 0.6, "black", substance, over_field)
        marker: Any = {"mfc": style["facecolor"], "mec": style["edgecolor"], "mew": style["linewidth"], "marker": "o"}
        if "linestyle" in style:  # A marker's edge cannot be dotted.
            marker |= {"marker": _DOTTED_RING, "mew": 1.0, "markersize": 7}
        key.append(Line2D([], [], linestyle="", label=f"{letter} ({meaning})" if meaning else letter, **marker))
    return key


def cell_key(*cells: Cell, over_field: bool = False) -> list[Line2D]:
    """The key to the letters of some cells. Constants in which they differ are left out."""
    every = {pair for cell in cells for pair in cell.materials.substances}
    letters = [letter for letter, _ in every]
    agreed = {letter: substance for letter, substance in every if letters.count(letter) == 1}
    return letter_key("".join(cell.mask for cell in cells), agreed, over_field=over_field)


def _holds_field(substance: object) -> bool:
    return isinstance(substance, Dielectric | Fluid)


def _constants(substance: Dielectric | Fluid | Robin) -> str:
    if isinstance(substance, Robin):
        words = f"β = {substance.beta:.4g}"
    elif isinstance(substance, Fluid):
        words = f"ρ = {substance.density:.5g} kg/m³, c = {substance.sound_speed:.5g} m/s"
    else:
        words = f"ε = {substance.permittivity:.4g}"
        words += f", μ = {substance.permeability:.4g}" * (substance.permeability != 1)
    return words.replace("j", "i")
