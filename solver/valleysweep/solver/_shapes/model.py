"""A shape's reaction matrix as a function of x = Ωη, in short pieces on which it has no pole: methods.md (13.2).

On each piece the few combinations of the disc's unknowns that can resonate stay as unknowns, and the rest are
eliminated. What is left is smooth, and is kept as a Chebyshev series.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg, special

from .._diagnostics import Diagnostic
from .._errors import SolverError
from .._geometry.inclusion import Scatterer
from .._geometry.shapes import Shape
from .._interrupt import checkpoint
from .._materials.bessel import zeros_below
from .._materials.impenetrable import Impedance
from .._materials.material import Material
from .._types import Floats
from .disc import MODEL_ORDER, Disc, is_damped
from .mesh import RIM

MESH_SHARE = 0.25
"""The error of a mesh is within this share of its difference from one of a degree less. It is usually a ninth."""
LEFT_FOR_MESH = 0.25
"""The share of a tolerance that the multipole order leaves for the error of the mesh."""
LEAST_SHAPE_ERROR = 1e-8
"""No degree brings the error below this, since the orders on the rim are limited."""

_LOWEST_DEGREE, _HIGHEST_DEGREE = 3, 8

# With every pole five half-widths away, the terms of a piece's series fall by 10 each.
TERMS, _POLE_DISTANCE = 12, 2.5
_NODES = chebyshev.chebpts1(TERMS)
NODE_POLYNOMIALS = chebyshev.chebvander(_NODES, TERMS - 1)
_FIT = np.linalg.inv(NODE_POLYNOMIALS)

# The first mesh serves x up to the first number, and the size parameter inside up to the second. It has this many
# pieces. Each further mesh reaches twice as far.
_FIRST_TOP, _FIRST_INNER_TOP, _PIECES, _MOST_MESHES = 6.0, 12.0, 24, 3

# The singular wave of each order is Y + cJ, with the first of these c that keeps its zeros away from the rim.
_MIXTURES = np.array([0.0, 1.0, -1.0, 2.0, -2.0, 4.0, -4.0])
_SMOOTH = 1e-10


def polynomials(places: Floats) -> Floats:
    """The Chebyshev polynomials at places from −1 to 1, along a new last axis."""
    return np.asarray(chebyshev.chebvander(places, TERMS - 1).reshape(*np.shape(places), TERMS))


def series_of(values: np.ndarray) -> np.ndarray:
    """The Chebyshev series through values at a piece's nodes, which run along the first axis."""
    return np.tensordot(_FIT, values, 1)


@dataclass(frozen=True, eq=False)
class Piece:
    """One range of x, or for a lossy shape one value."""

    disc: Disc
    low: float
    width: float
    nodes: Floats
    mixtures: np.ndarray
    """The c of each order's singular wave Y + (c − log(x²)/π) J."""
    slopes: np.ndarray
    """The series of the r(∂φ/∂r)/φ of those waves on the rim."""
    axes: Floats | None
    """Combinations of the disc's unknowns, of which the last are the resonances."""
    resonances: int
    series: np.ndarray
    """Of the symmetric form on the resonances and then the real regular waves."""
    below: int
    """What the eliminated unknowns and the singular waves add to the count of bands: methods.md (13.5)."""

    @classmethod
    def between(cls, disc: Disc, low: float, width: float) -> "Piece":
        checkpoint()
        x, middle, kept = low + width * (_NODES + 1) / 2, low + width / 2, disc.kept
        mixtures, slopes, zeros = _singular_waves(x, disc.rim_order)
        forms = disc.form(x, slopes)
        # The resonances are the modes of the disc, with those waves outside it, whose λ is near the piece.
        change = disc.mass[:kept] + disc.on_rim(np.ptp(slopes, axis=0) / np.ptp(x**2))
        near = (middle + _POLE_DISTANCE * width) ** 2 - middle**2
        at_middle = np.tensordot(polynomials(np.array(0.0)) @ _FIT, forms[:, :kept, :kept], 1)
        distances, axes = linalg.eigh(at_middle, change * near + 1e-9 * np.eye(kept), check_finite=False)
        by_distance, resonances = np.argsort(-np.abs(distances), kind="stable"), int((np.abs(distances) < 1).sum())
        axes = axes[:, by_distance] / np.sqrt(np.maximum(np.abs(distances[by_distance]), 1))
        series = series_of(_condensed(_turned(forms, axes), kept - resonances))
        below = int((distances <= -1).sum()) - zeros
        return cls(disc, low, width, x, mixtures, series_of(slopes), axes, resonances, series, below)

    @classmethod
    def outgoing(cls, disc: Disc, x: float) -> "Piece":
        """With outgoing waves outside it, a lossy shape has no resonance at a real frequency."""
        checkpoint()
        z, m, constant = RIM * x, np.arange(disc.rim_order + 1), np.eye(TERMS, 1)
        rises = [special.hankel1(1, z) / special.hankel1(0, z)]
        for order in m[1:]:
            rises.append(2 * order / z - 1 / rises[-1])
        slopes = m - z * np.array(rises)
        series = constant[..., None] * _condensed(disc.form(np.array([x]), slopes[None]), disc.kept)
        mixtures = np.full(MODEL_ORDER + 1, math.log(x**2) / math.pi - 1j)
        return cls(disc, x, 1.0, np.full(TERMS, x), mixtures, constant * slopes, None, 0, series, 0)

    def scattered(self, x: float, resonances: np.ndarray, regular: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wave that the shape scatters, as `Disc.completed` gives it, for columns of this piece's unknowns."""
        regular = np.pad(regular, ((0, 2 * MODEL_ORDER + 1 - len(regular)), (0, 0)))
        slopes = polynomials(np.array([2 * (x - self.low) / self.width - 1])) @ self.slopes
        (form,), others = _turned(self.disc.form(np.array([x]), slopes), self.axes), self.disc.kept - self.resonances
        rest = -np.linalg.solve(form[:others, :others], form[:others, others:] @ np.vstack([resonances, regular]))
        return self.disc.completed(x, rest if self.axes is None else self.axes @ np.vstack([rest, resonances]), regular)


def _turned(forms: np.ndarray, axes: Floats | None) -> np.ndarray:
    if axes is not None:
        forms[:, : len(axes)] = axes.T @ forms[:, : len(axes)]
        forms[:, :, : len(axes)] = forms[:, :, : len(axes)] @ axes
    return forms


def _condensed(forms: np.ndarray, count: int) -> np.ndarray:
    """What is left of symmetric forms when their first `count` unknowns are eliminated."""
    eliminated = np.linalg.solve(forms[:, :count, :count], forms[:, :count, count:])
    left = forms[:, count:, count:] - forms[:, count:, :count] @ eliminated
    return np.asarray((left + left.swapaxes(1, 2)) / 2)


def _singular_waves(x: Floats, order: int) -> tuple[Floats, Floats, int]:
    """Each order's mixture, the r(∂φ/∂r)/φ of that wave on the rim (x, m), and the number of their zeros within it."""
    z, m = RIM * x[:, None], np.arange(order + 1)
    j, y = special.jv(np.arange(order + 2), z), special.yv(np.arange(order + 2), z)
    waves = y + (_MIXTURES[:, None, None] - np.log(x**2)[:, None] / np.pi) * j
    slopes = m - z * waves[..., 1:] / waves[..., :-1]
    roughness = np.abs((_FIT @ slopes)[:, -2:]).max(axis=1) / (1 + m)
    roughness[np.ptp(np.sign(waves[..., :-1]), axis=1) > 0] = np.inf
    best = np.maximum(roughness, _SMOOTH).argmin(axis=0)
    slopes = slopes[best, :, m].T
    # The zeros of any other solution lie between those of J, and its slope says on which side the rim is.
    at = int(np.argmin(np.abs(_NODES)))
    regular_zeros = np.isfinite(zeros_below(float(z[at, 0]), 0, order)).sum(axis=1)
    zeros = regular_zeros + (m - z[at] * j[at, 1:] / j[at, :-1] < slopes[at])
    return np.pad(_MIXTURES[best], (0, MODEL_ORDER)), slopes, int(2 * zeros.sum() - zeros[0])


class ShapeModel:
    """All the pieces of one outline and material, with elements of one degree. It serves every size and angle.

    A piece depends on its number alone, so results do not depend on what was solved before.
    """

    def __init__(self, form: Shape, material: Material, degree: int) -> None:
        self.form, self.material, self.degree = form, material, degree
        index = 0.0 if is_damped(material) else material.index
        self.width = min(_FIRST_TOP, _FIRST_INNER_TOP / max(index, 1.0)) / _PIECES
        self._discs: dict[int, Disc] = {}
        self._pieces: dict[int, Piece] = {}

    def pieces(self, low: float, high: float) -> tuple[Piece, ...]:
        """Those that serve x from `low` to `high`. For a lossy shape the two must be equal."""
        if self.material.lossy:
            return (_outgoing(self._disc(int(low / self.width)), low),)
        numbers = range(int(low / self.width), int(high / self.width) + 1)
        for number in sorted(set(numbers) - self._pieces.keys(), reverse=True):
            self._pieces[number] = Piece.between(self._disc(number), number * self.width, self.width)
        return tuple(self._pieces[number] for number in numbers)

    def _disc(self, piece: int) -> Disc:
        if (mesh := (piece // _PIECES).bit_length()) >= _MOST_MESHES:
            raise too_large(self.width * _PIECES * 2 ** (_MOST_MESHES - 1))
        if mesh not in self._discs:
            self._discs[mesh] = Disc(self.form, self.material, self.degree, self.width * _PIECES * 2**mesh)
        return self._discs[mesh]


_outgoing = lru_cache(maxsize=16)(Piece.outgoing)


def too_large(most: float) -> SolverError:
    template = (
        "a shape is too large for its model at this frequency: Ω times its bounding radius must be below {most:.3g}"
    )
    return SolverError(Diagnostic("shape_too_large", template, most=most))


def model_key(scatterer: Scatterer) -> tuple[Shape, Material]:
    """What a scatterer's model depends on. A Robin wall's β is measured in bounding radii."""
    material = scatterer.material.in_units(scatterer.radius)
    if isinstance(material, Impedance):  # Rounding must not make two models of one.
        beta = complex(f"{complex(material.beta):.11g}")
        material = replace(material, beta=beta if beta.imag else beta.real)
    return scatterer.shape._form, material


def model_of(scatterer: Scatterer, degree: int) -> ShapeModel:
    return _model(*model_key(scatterer), degree)


# A model takes about 20 MB.
_model = lru_cache(maxsize=16)(ShapeModel)


def degree_for(tolerance: float) -> int:
    """The degree of the elements whose error is usually well within a tolerance."""
    return min(max(math.ceil(-math.log10(tolerance) - 1e-9), _LOWEST_DEGREE), _HIGHEST_DEGREE)


def finer_degrees(degree: int) -> range:
    """Those to try in turn if a degree falls short."""
    return range(degree + 1, min(degree + 2, _HIGHEST_DEGREE) + 1)
