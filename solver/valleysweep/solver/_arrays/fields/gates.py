"""Quadrature along a polyline, outside the rods and within those that hold a field. Points are x + iy."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..._errors import InputError, as_points
from ..._geometry import polygons
from ..._geometry.contact import polygon_of
from ..._geometry.lattice import SAME_LENGTH
from ..._geometry.shapes import edges_of
from ..._materials.material import Material
from ..._types import Complexes, Floats, Integers, as_complex
from ..geometry.inclusions import Rods
from ..sources import Source, line_sources

# A panel is no longer than its distance from the nearest singularity, nor than half a wavelength. Then this many
# points give nine digits.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)

_MOST_HALVINGS = 45

# Beside a shape the field comes from finite elements, and a panel spans at most this share of a bounding radius.
_SHARE_OF_SHAPE = 0.5

# The least number of panels across a rod, whose field varies fastest near its surface.
_LEAST_PANELS = 6

# This many skin depths into a lossy rod, the power has fallen by e⁻²⁴, and no longer needs to be resolved.
_SKIN_DEPTHS = 12.0


def check_gate(field: str, gate: ArrayLike, sources: Sequence[Source], length: float) -> Complexes:
    """Return the corners as x + iy. `length` is the scale on which a gate can be said to meet a source."""
    corners = as_complex(as_points(field, gate))
    if not np.diff(corners).any():
        raise InputError(field, "needs at least two different points")
    if (_distance_to(corners, line_sources(sources)) < SAME_LENGTH * length).any():
        raise InputError(field, "passes through a line source, where the power has no value")
    return corners


def flux(local: Complexes, normals: Complexes) -> Floats:
    """(1/Ω) ∫ Im(φ* ∂φ/∂n) ds, from the f₋₁, f₀ and f₁ of φ = Σ f_m J_m e^{imθ} about each point of a quadrature."""
    # See methods.md (9.7).
    slope = (local[2] * normals - local[0] * normals.conj()) / 2
    return np.asarray((local[1].conj() * slope).imag.sum(axis=-1))


class Quadrature(NamedTuple):
    places: Complexes
    normals: Complexes
    """Each point's weight times the unit normal to the right of the direction of travel."""
    rods: Integers
    """The rod in which each point lies, or −1."""


def gate_quadrature(corners: Complexes, omega: float, rods: Rods, sources: Complexes) -> Quadrature:
    legs = [_divided(start, stop, rods) for start, stop in itertools.pairwise(corners) if start != stop]
    outside, chords, crossed = (np.concatenate(each) for each in zip(*legs, strict=True))
    singular, longest = np.concatenate([rods.centres, sources]), np.pi / omega
    if rods.has_blocks:
        singular = np.concatenate([singular, _shape_corners(corners, rods)])
        longest = min(longest, _SHARE_OF_SHAPE * rods.radii[rods.shaped].min())
    parts = [Quadrature(*(found := _outer_panels(outside, longest, singular)), np.full(len(found[0]), -1))]
    for (start, stop), rod in zip(chords, crossed, strict=True):
        if (material := rods.scatterers[rods.scatterer[rod]].material).holds_field and start != stop:
            if rods.shaped[rod]:
                inner = min(longest, np.pi / (omega * math.hypot(material.index, material.extinction)))
                places, normals = _outer_panels(np.array([[start, stop]]), max(inner, longest / 30), singular)
            else:
                ends = _inner_panels(start, stop, rods.centres[rod], rods.radii[rod], omega, material)
                places, normals = _gauss((ends[1:] + ends[:-1]) / 2, np.diff(ends) / 2)
            parts.append(Quadrature(places, normals, np.full(len(places), rod)))
    return Quadrature(*map(np.concatenate, zip(*parts, strict=True)))


def _shape_corners(gate: Complexes, rods: Rods) -> Complexes:
    """The ends of the edges of the shapes that stand close to a gate."""
    near = rods.shaped & (_distance_to(gate, rods.centres) < 2 * rods.radii)
    shapes = (rods.scatterers[scatterer].shape for scatterer in rods.scatterer[near])
    ends = [
        centre + edge.start
        for centre, shape in zip(rods.centres[near], shapes, strict=True)
        for edge in edges_of(shape)
    ]
    return np.array(ends, complex)


def _inner_panels(
    start: complex, stop: complex, centre: complex, radius: float, omega: float, material: Material
) -> Complexes:
    """The ends of the panels along a chord of a penetrable rod. In a good conductor they crowd into its skin."""
    length, skin_depths = abs(stop - start), omega * material.extinction * radius
    if skin_depths <= _SKIN_DEPTHS:
        return np.linspace(start, stop, _LEAST_PANELS + 1 + int(length * omega * material.index), dtype=complex)
    # The field then varies with depth alone, and these circles lie a radian of its phase or its decay apart.
    skin = radius * _SKIN_DEPTHS / skin_depths
    count = math.ceil(skin * omega * math.hypot(material.index, material.extinction))
    circles, nearest = np.linspace(radius - skin, radius, count + 1), (centre - start) * length / (stop - start)
    half_chords = np.sqrt(circles[circles > abs(nearest.imag)] ** 2 - nearest.imag**2)
    crossings = np.concatenate([nearest.real - half_chords, nearest.real + half_chords]) / length
    shares = np.union1d(crossings.clip(0, 1), np.linspace(0, 1, _LEAST_PANELS + 1))
    return np.asarray(start + shares * (stop - start))


def _gauss(middles: Complexes, halves: Complexes) -> tuple[Complexes, Complexes]:
    return (middles[:, None] + halves[:, None] * _NODES).ravel(), (-1j * halves[:, None] * _WEIGHTS).ravel()


def _outer_panels(pieces: Complexes, length: float, singularities: Complexes) -> tuple[Complexes, Complexes]:
    starts, stops = pieces.T
    singular = KDTree(singularities[:, None].view(float))
    panels = []
    for halving in range(_MOST_HALVINGS + 1):
        middles = (starts + stops) / 2
        longest = np.minimum(singular.query(np.column_stack([middles.real, middles.imag]))[0], length)
        long = (np.abs(stops - starts) > longest) & (halving < _MOST_HALVINGS)
        panels.append(np.column_stack([middles[~long], (stops - middles)[~long]]))
        starts, stops = np.concatenate([starts[long], middles[long]]), np.concatenate([middles[long], stops[long]])
        if not long.any():
            break
    return _gauss(*np.concatenate(panels).astype(complex).T)


def _distance_to(corners: Complexes, points: Complexes) -> Floats:
    """The distance from each point to a polyline."""
    offsets, legs = points[:, None] - corners[:-1], np.diff(corners)
    along = np.clip((offsets / np.where(legs == 0, 1, legs)).real, 0, 1)
    return np.asarray(np.abs(along * legs - offsets).min(axis=1))


def _divided(start: complex, stop: complex, rods: Rods) -> tuple[Complexes, Complexes, Integers]:
    """The pieces of a segment outside all rods and those inside one, as rows of (start, stop); and those rods."""
    local, sizes = (rods.centres - start) / (stop - start), rods.radii / abs(stop - start)
    cut = np.flatnonzero(np.abs(local.imag) < sizes)
    cut = cut[np.argsort(local.real[cut])]
    half_chords = np.sqrt(sizes[cut] ** 2 - local.imag[cut] ** 2)
    chords = np.clip(local.real[cut, None] + half_chords[:, None] * [-1, 1], 0, 1)
    if rods.shaped[cut].any():  # A shape may be cut several times, or not at all.
        each = [
            polygons.chords(rods.centres[rod] + polygon_of(rods.scatterers[rods.scatterer[rod]].shape), start, stop)
            if rods.shaped[rod] and np.ptp(chord)
            else chord[None]
            for rod, chord in zip(cut, chords, strict=True)
        ]
        chords, cut = np.concatenate(each), np.repeat(cut, list(map(len, each)))
        by_start = np.lexsort(chords.T[::-1])
        chords, cut = chords[by_start], cut[by_start]
    pieces = np.concatenate([[0.0], chords.ravel(), [1.0]]).reshape(-1, 2)
    return start + (stop - start) * pieces[pieces[:, 1] > pieces[:, 0]], start + (stop - start) * chords, cut
