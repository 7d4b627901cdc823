"""Normalised Bloch modes, with their slopes and symmetry labels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._convergence import Accuracy
from .._errors import as_count, as_point_grid
from .._geometry.cell import Cell
from .._geometry.zone import Wavevectors, as_wavevectors
from .._model import DEFAULT_TOLERANCE, BandModel, Model, checked_cutoff
from .._summary import counted, span
from .._types import Complexes, Floats, Integers
from .labels import adapted, eigenvalues, label, little_group
from .plane_wave import Pencil
from .states import ModeFinder, States, clusters

# The phase is fixed afresh at each wavevector whose index is a multiple of this, so that runs can be solved separately.
ANCHOR_STRIDE = 16

# Modes that overlap less than this are not one branch, and their phases are not joined.
_SAME_BRANCH = 0.3

_SAMPLES = 96


@dataclass(frozen=True, eq=False)
class Modes:
    """The lowest Bloch modes of one crystal, as returned by `modes`.

    Each is normalised to ∫b|φ|² = 1 over the unit cell. The weight b is 1 in the host and 0 in an impenetrable
    inclusion. In a penetrable one it is the compressibility, permittivity (tm) or permeability (te), relative to the
    host's.

    At the first wavevector, and every sixteenth after it, φ is real and positive near its peak. In between, the phase
    follows by parallel transport, and the remaining mismatch is spread evenly. Degenerate modes are adapted to the
    symmetry of the cell, and the derivatives belong to those combinations.

    Attributes
    ----------
    cell
        The unit cell.
    wavevectors
        Cartesian, in radians per length. Shape (wavevector, 2).
    omega
        The frequencies Ω, in radians per length. Shape (wavevector, band).
    velocity
        The group velocity ∇Ω, in units of the wave speed. Shape (wavevector, band, 2).
    radius_derivative
        The derivative of Ω with respect to each radius, per length². Shape (wavevector, band, inclusion). Any other
        shape grows in proportion with its bounding circle.
    symmetry
        For each wavevector and band, the eigenvalue under each mirror or rotation that preserves the cell and κ,
        written as in `mirror(30)=-1` with the angle in degrees.
    accuracy
        The multipole order, the estimated error and any warnings.
    """

    cell: Cell
    wavevectors: Floats
    omega: Floats
    velocity: Floats
    radius_derivative: Floats
    symmetry: list[list[str]]
    accuracy: Accuracy
    _bases: list[tuple[States, Complexes]] = field(repr=False)

    def __repr__(self) -> str:
        size = f"{counted(self.omega.shape[1], 'band')} at {counted(len(self.omega), 'wavevector')}"
        return f"<Modes of {self.cell.mask}: {size}, Ω = {span(self.omega)}; {self.accuracy}>"

    def field(self, points: ArrayLike) -> Complexes:
        """Evaluate the field φ at `points` of shape (…, 2), and return the shape (wavevector, band, …).

        The points may lie anywhere in the plane. The field is NaN inside impenetrable inclusions.
        """
        return np.array([mixed_field(self.cell, states, mixing, points) for states, mixing in self._bases])

    def field_of(self, wavevector: int, band: int, points: ArrayLike) -> Complexes:
        """Return `field(points)[wavevector, band]` without evaluating the other modes. Both indices count from 0."""
        states, mixing = self._bases[wavevector]
        return np.asarray(mixed_field(self.cell, states, mixing[:, [band]], points)[0])


def mixed_field(cell: Cell, states: States, mixing: Complexes, points: ArrayLike) -> Complexes:
    """The fields of the modes that are the columns of `mixing`, in the cell's own units."""
    flat, length = as_point_grid(points), math.sqrt(cell.lattice.area)
    (inclusions, origins), made_of = cell._locate(flat), cell._made_of
    values = np.full((mixing.shape[1], len(flat)), complex(math.nan, math.nan))
    # The field within any shape but a circle comes in the same way as that in the host.
    scatterers = [inclusion.scatterer for inclusion in cell._inclusions]
    as_host = [each.material.holds_field if each.has_block else not each.material.scatters for each in scatterers]
    in_host = np.array([*as_host, True])[inclusions]
    if in_host.any() and len(values):
        values[:, in_host] = mixing.T @ states.field(flat[in_host] / length) / length
    for inclusion in np.unique(inclusions[~in_host]) if len(values) else ():
        if made_of[inclusion].holds_field:
            inside = inclusions == inclusion
            offsets = flat[inside] - origins[inside] - cell.positions[inclusion]
            values[:, inside] = (
                mixing.T @ states.inner_field(inclusion, offsets / length, origins[inside] / length) / length
            )
    return values.reshape(len(values), *np.shape(points)[:-1])


def modes(
    cell: Cell,
    wavevectors: Wavevectors,
    count: int = 6,
    *,
    model: BandModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    cutoff: float | None = None,
) -> Modes:
    """Compute the lowest Bloch modes of a crystal, with their fields, group velocities and symmetry labels.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    wavevectors
        One or several, in any Brillouin zone: each Cartesian in radians per length, or a name such as "K". A `ZonePath`
        may be given too.
    count
        The number of modes at each wavevector, by default 6.
    model
        "multipole" (the default) for exact circles; "point" or "plane_wave" for small D and N inclusions.
    tolerance
        The relative error of Ω that chooses the multipole order, from 1e-10 to 0.1. The default is 1e-5.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    cutoff
        The greatest |G| of the plane-wave model, in radians per length. The default is 40/√(cell area).

    Returns
    -------
    Modes
        Its arrays start with the axes (wavevector, band).

    Raises
    ------
    SolverError
        If a band cannot be confirmed by counting the bands below it.

    Examples
    --------
    >>> from valleysweep.solver import hexagonal, modes
    >>> found = modes(hexagonal("DNDNDN"), "K", count=2)
    >>> found.omega.round(2).tolist(), found.field([(0, 0), (0.4, 0), (0, 0.4)]).shape
    ([[4.48, 4.98]], (1, 2, 3))
    """
    points, count = as_wavevectors("wavevectors", cell.lattice, wavevectors), as_count("count", count, 1)
    lowest: Callable[[Floats, int], States]
    if model == "plane_wave":
        pencil = Pencil(cell, checked_cutoff(model, order, cutoff))
        lowest, accuracy = pencil.lowest, None
    else:
        checked_cutoff(model, order, cutoff)
        finder = ModeFinder(cell, count, Model(model, tolerance, order))
        lowest, accuracy = finder.lowest, finder.accuracy
    length, samples = math.sqrt(cell.lattice.area), _sample_points(cell, max(_SAMPLES, 3 * count))
    bases, slopes, labels, periodic = [], [], [], []
    for wavevector in points:
        states = lowest(wavevector * length, count)
        gram, changes = states.slopes(np.eye(2))
        mixing, own_labels, sampled = _adapt(cell, wavevector, states, orthonormal(gram), samples)
        slopes.append(expected_slopes(states, mixing, changes)[:count])
        bases.append((states, mixing[:, :count]))
        labels.append(own_labels[:count])
        periodic.append(sampled[:count] * np.exp(-1j * samples @ wavevector))
    phases = _phases(np.array(periodic), np.exp(1j * points @ samples.T))
    omega = np.array([np.sqrt(states.lam[:count]) for states, _ in bases]) / length
    return Modes(
        cell=cell,
        wavevectors=points,
        omega=omega,
        velocity=np.array(slopes)[..., :2],
        radius_derivative=np.array(slopes)[..., 2:] / length**2,
        symmetry=labels,
        accuracy=accuracy or pencil.accuracy(points, omega),
        _bases=[(states, mixing * turn) for (states, mixing), turn in zip(bases, phases, strict=True)],
    )


def orthonormal(gram: Complexes) -> Complexes:
    """The linear combinations, as columns, that make modes with these inner products orthonormal."""
    return np.asarray(np.linalg.inv(np.linalg.cholesky((gram + gram.conj().T) / 2)).conj().T)


def expected_slopes(states: States, mixing: Complexes, changes: Complexes) -> Floats:
    """∂Ω of each mixed mode for each parameter, from the operators ∂λ. The constant mode's are 0."""
    diagonal = np.einsum("paa->ap", np.linalg.solve(mixing, changes @ mixing)).real
    return np.asarray(diagonal / (2 * np.sqrt(np.where(states.lam > 0, states.lam, np.inf)))[:, None])


def _sample_points(cell: Cell, count: int) -> Floats:
    """Points outside the inclusions that are spread evenly over a cell, and that share none of its symmetry."""
    steps = (
        0.5 + np.arange(1, int(1.3 * count / (1 - cell.filling)))[:, None] * [0.7548776662, 0.5698402910]
    ) % 1 - 0.5
    points: Floats = steps @ cell.lattice.reduced.vectors
    return np.asarray(points[~cell.covers(points)][:count])


def _adapt(
    cell: Cell, wavevector: Floats, states: States, mixing: Complexes, samples: Floats
) -> tuple[Complexes, list[str], Complexes]:
    """Return the symmetry-adapted combinations, each mode's label, and its field at the samples."""
    group = little_group(cell, wavevector)
    moved = [samples, *((samples - symmetry.shift) @ symmetry.matrix for symmetry in group.values())]
    length = math.sqrt(cell.lattice.area)
    fields = (mixing.T @ states.field(np.concatenate(moved) / length)).reshape(len(mixing), len(moved), -1)
    sampled, labels, mixing = fields[:, 0].copy(), [], mixing.copy()
    for bands in clusters(states.lam):
        fit = np.linalg.pinv(fields[bands, 0].T)
        actions = {name: fit @ fields[bands, place].T for place, name in enumerate(group, 1)}
        # The plane-wave model's cut-off breaks symmetry a little away from Γ, so its matrices are only nearly unitary.
        actions = {
            name: _nearest_unitary(action) for name, action in actions.items() if np.linalg.norm(action, -2) > 0.9
        }
        turn = adapted(list(actions.values())) if actions else np.eye(len(fit), dtype=complex)
        mixing[:, bands], sampled[bands] = mixing[:, bands] @ turn, turn.T @ sampled[bands]
        turned = {name: turn.conj().T @ action @ turn for name, action in actions.items()}
        labels += [label(eigenvalues(turned, mode)) for mode in range(len(turn))]
    return mixing, labels, sampled


def _nearest_unitary(matrix: Complexes) -> Complexes:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def near_peak(values: Complexes) -> Integers:
    """The index of the peak along the last axis. If symmetry makes several equal, it is the first despite rounding."""
    return np.asarray((np.abs(values) * np.linspace(1.01, 1, values.shape[-1])).argmax(axis=-1, keepdims=True))


def _phases(periodic: Complexes, bloch: Complexes) -> Complexes:
    """The phase factor for each mode, given u at the samples (wavevector, band, sample) and e^{iκ·r} there."""
    (count, bands, _), peak = periodic.shape, near_peak(periodic)
    angles = -np.angle(np.take_along_axis(periodic * bloch[:, None], peak, axis=2))[..., 0]
    unit = periodic / np.linalg.norm(periodic, axis=2, keepdims=True)
    links = (unit[:-1].conj() * unit[1:]).sum(axis=2)
    for band in range(bands):
        start = 0
        for place in range(1, count):
            if abs(links[place - 1, band]) < _SAME_BRANCH:
                start = place
                continue
            carried = angles[place - 1, band] - np.angle(links[place - 1, band])
            if place % ANCHOR_STRIDE:
                angles[place, band] = carried
            else:
                left_over = np.angle(np.exp(1j * (angles[place, band] - carried)))
                angles[start:place, band] += left_over * np.arange(place - start) / (place - start)
                start = place
    return np.asarray(np.exp(1j * angles))
