"""Ribbons: supercells that contain two crystals, and so two interfaces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ._bloch.band_path import unconfirmed
from ._bloch.batch import Batch
from ._bloch.cost import bands_below
from ._bloch.order import grouped, precision_for
from ._bloch.spectrum import Requests, Spectrum
from ._convergence import Accuracy, worst
from ._errors import InputError, as_count, as_reals
from ._gaps.gaps import widest_shared_gap
from ._geometry.cell import Cell
from ._geometry.lattice import Lattice
from ._geometry.meeting import interface_clearance
from ._geometry.partners import Partner, partner_cell, same_geometry
from ._geometry.row_grid import RowGrid
from ._interface.ribbon_coupling import RibbonCoupling
from ._materials.response import ScattererModel
from ._model import DEFAULT_TOLERANCE, Model
from ._modes.modes import expected_slopes, mixed_field, near_peak, orthonormal
from ._modes.states import PRECISION, States, clusters, states_at
from ._types import Complexes, Floats

DEFAULT_CELLS = 8

# The default window reaches beyond the gap, on each side, by this share of its width.
WINDOW_MARGIN = 0.25

_ROWS_BESIDE = 2


@dataclass(frozen=True, eq=False)
class RibbonModes:
    """The modes of a ribbon at one phase, in ascending order of frequency, as returned by `ribbon`.

    Attributes
    ----------
    supercell
        The ribbon, as one `Cell`.
    phase
        The Bloch phase κ·α₁ along the interfaces, in radians.
    window
        The range of Ω that was searched, in radians per length.
    omega
        The frequency of every mode in the window. Shape (mode,).
    velocity
        The group velocity along the interface, |α₁| ∂Ω/∂phase, in units of the wave speed. Shape (mode,).
    middle_share
        The fraction of each mode's norm within two rows of the interface between j = −1 and j = 0.
    outer_share
        The same for the second interface, where the supercell meets its periodic copy.
    samples
        The field φ on a grid of 16 × 16 points in each unit cell. Shape (mode, along α₂, along α₁).
    accuracy
        The multipole order, the estimated error and any warnings.
    crystals
        The cell and its partner.
    model
        The model that was used.
    """

    supercell: Cell
    phase: float
    window: tuple[float, float]
    omega: Floats
    velocity: Floats
    middle_share: Floats
    outer_share: Floats
    samples: Complexes
    accuracy: Accuracy
    _basis: tuple[States, Complexes] = field(repr=False)
    crystals: tuple[Cell, ...] = field(default=(), kw_only=True)
    model: ScattererModel = field(default="multipole", kw_only=True)

    def __repr__(self) -> str:
        found = ", ".join(f"{omega:.6g}" for omega in self.omega[:8]) + ", …" * (len(self.omega) > 8)
        return f"<RibbonModes at phase {self.phase:.4g}: {f'Ω = {found}' if found else 'none'}; {self.accuracy}>"

    def field(self, points: ArrayLike) -> Complexes:
        """Evaluate each mode's field φ at `points` of shape (…, 2), and return the shape (mode, …).

        Each mode has unit norm over the supercell. The field is NaN inside impenetrable inclusions.
        """
        return mixed_field(self.supercell, *self._basis, points)


def supercell_of(cell: Cell, partner: Partner, cells: int) -> Cell:
    """Stack `cells` rows of `partner` (j < 0) below as many rows of the cell."""
    # See methods.md (8.1).
    other, (first, second) = partner_cell(cell, partner), cell.lattice.vectors
    if not same_geometry(cell, other):
        interface_clearance(cell, other)
        interface_clearance(other, cell)
    materials, renamed = cell.materials._joined_by(other.materials)
    below = [each._replace(letter=each.letter.translate(renamed)) for each in other._inclusions]
    stacked = [each.moved(j * second) for j in range(-cells, cells) for each in (below if j < 0 else cell._inclusions)]
    supercell = Cell._of(Lattice(first, 2 * cells * second), stacked, materials)
    supercell._refuse_overlap()
    return supercell


def default_window(cell: Cell, partner: Cell, model: Model) -> tuple[float, float]:
    if (gap := widest_shared_gap(cell, partner, model)) is None:
        raise InputError(
            "window", f"{cell.mask} and {partner.mask} share no gap among six bands, so window must be given"
        )
    return max(gap.lower - WINDOW_MARGIN * gap.width, 0.0), gap.upper + WINDOW_MARGIN * gap.width


def ribbon(
    cell: Cell,
    phases: ArrayLike,
    partner: Partner = None,
    *,
    cells: int = DEFAULT_CELLS,
    window: Sequence[float] | None = None,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> list[RibbonModes]:
    """Compute the modes of a ribbon: a supercell with rows of the partner below as many rows of the cell.

    The supercell repeats along α₂ with κ·α₂ = 0, so it has two interfaces. Where they shift each other's modes by more
    than a hundredth of the gap, or of a given window, `accuracy` has a warning. `interface` is free of that error.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    phases
        One or several values of the Bloch phase κ·α₁ along the interfaces, in radians.
    partner
        The crystal on the other side of the interface: a mask for the same geometry, or another cell on the same
        lattice. The default is `opposite_cell(cell)`.
    cells
        The number of rows of each crystal, by default 8.
    window
        The range (low, high) of Ω to search, in radians per length. The default is the widest gap that both crystals
        share, extended at each end by a quarter of its width.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        The relative error of Ω that chooses the multipole order, from 1e-10 to 0.1. The default is 1e-5.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    list of RibbonModes
        One for each phase.

    Raises
    ------
    InputError
        If the crystals share no gap and no window is given, or if inclusions overlap across an interface.
    SolverError
        If a band cannot be confirmed by counting the bands below it.

    Examples
    --------
    >>> from valleysweep.solver import hexagonal, ribbon
    >>> (found,) = ribbon(hexagonal("DNDNDN"), 2.1, window=(4.55, 4.9))
    >>> found.omega.round(2).tolist()
    [4.68, 4.71]
    """
    chosen, cells = Model(model, tolerance, order), as_count("cells", cells, 1)
    partner = partner_cell(cell, partner)
    supercell = supercell_of(cell, partner, cells)
    low, high = default_window(cell, partner, chosen) if window is None else as_reals("window", window).tolist()
    if not 0 <= low < high < math.inf:
        raise InputError("window", "must be [low, high] in Ω, with 0 ≤ low < high")
    angles = np.atleast_1d(as_reals("phases", phases))
    if angles.ndim > 1 or not np.isfinite(angles).all():
        raise InputError("phases", "must be finite numbers")
    accuracy, degree = _accuracy_for(cell, partner, high, chosen)
    batch = replace(Batch.of([supercell]), degree=degree)
    length, precision = batch.frame.length, min(PRECISION, precision_for(tolerance))
    # The tables reach a little beyond the window, so that a mode on its edge is bracketed like any other.
    spectrum = Spectrum(batch, model, accuracy.order, high * length + 0.3, precision, max(low * length - 0.3, 0.0))
    direction = cell.lattice.reciprocal.vectors[0] / (2 * np.pi)
    grid, row = RowGrid(cells).points(cell), np.round(RowGrid(cells).steps[1])
    beside = [np.abs(row + 0.5) < _ROWS_BESIDE, np.abs(row + 0.5) > cells - _ROWS_BESIDE]
    inclusions = supercell._locate(grid.reshape(-1, 2))[0].reshape(grid.shape[:2])
    root_weight = np.sqrt([material.weight for material in supercell._made_of] + [1.0])[inclusions]
    margin = (high - low) * WINDOW_MARGIN / (1 + 2 * WINDOW_MARGIN) if window is None else 0.0
    coupling = RibbonCoupling(cell, partner, chosen, accuracy.order, (low, high), (low + margin, high - margin))
    results = []
    for phase in angles.tolist():
        wavevector = phase * direction * length
        states = next(
            states_at(spectrum, wavevector[None], [_in_window(spectrum, wavevector, low * length, high * length)])
        )
        gram, changes = states.slopes(direction[None] * math.hypot(*cell.lattice.first))
        mixing = orthonormal(gram)
        samples = mixed_field(supercell, states, mixing, grid)
        turn = _apart(np.nan_to_num(samples) * root_weight, beside[0], states.lam)
        mixing, samples = mixing @ turn, np.tensordot(turn.T, samples, 1)
        weights = np.nansum(np.abs(samples * root_weight) ** 2, axis=2)
        middle, outer = (weights[:, rows].sum(axis=1) / weights.sum(axis=1) for rows in beside)
        omega, velocity = np.sqrt(states.lam) / length, expected_slopes(states, mixing, changes[:1])[:, 0]
        found = (
            omega,
            velocity,
            middle,
            outer,
            samples,
            accuracy.warned(coupling.warning(phase, omega)),
            (states, mixing),
        )
        results.append(RibbonModes(supercell, phase, (low, high), *found, crystals=(cell, partner), model=model))
    return results


def _accuracy_for(cell: Cell, partner: Cell, top: float, model: Model) -> tuple[Accuracy, int]:
    """The worst accuracy of the two crystals and, if their geometries differ, of a ribbon with one row of each.

    Also returns the degree of elements that their shapes need.
    """
    count = max(bands_below(each, top) for each in (cell, partner)) - 2
    groups = list(grouped([cell, partner], count, model))
    if not same_geometry(cell, partner):
        groups += grouped([supercell_of(cell, partner, 1)], 2 * count, model)
    each = [accuracy for group in groups for accuracy in group.accuracy]
    accuracy = max(each, key=lambda own: (own.order, own.error_estimate)).warned(worst(each).warning)
    return accuracy, max(group.spectrum.batch.degree for group in groups)


def _in_window(spectrum: Spectrum, wavevector: Floats, low: float, high: float) -> Floats:
    """Solve the bands in the window. The counts of bands at its two ends show which those are."""
    folded, zero = spectrum.batch.frame.lattice.reciprocal.fold(wavevector)[None], np.zeros(1, np.int64)

    def count(omega: float) -> int:
        secular = spectrum.level_at(omega**2)
        return int(
            secular.count(secular.sums.tables(folded), zero, zero, np.array([omega**2]), spectrum.precision)[0][0]
        )

    bands = np.arange(count(low) if low > 0 else 0, count(high))[None]
    if not bands.size:
        return np.empty(0)
    step = (high - low) / bands.size
    guess = low + step * (np.arange(bands.size)[None] + 0.5)
    omega = spectrum.solve(wavevector[None], Requests(zero, zero, bands, guess, np.full(guess.shape, step))).omega[0]
    if np.isnan(omega).any():
        raise unconfirmed(
            spectrum, int(bands[0, np.isnan(omega).argmax()]) + 1, wavevector / spectrum.batch.frame.length
        )
    return np.sort(omega)


def _apart(samples: Complexes, middle: np.ndarray, lam: Floats) -> Complexes:
    """The combinations that put degenerate modes each on one interface, and make each real and positive at its peak."""
    turn = np.zeros((len(lam), len(lam)), dtype=complex)
    for bands in clusters(lam):
        near = samples[bands][:, middle].reshape(bands.stop - bands.start, -1)
        turn[bands, bands] = np.linalg.eigh(-near.conj() @ near.T)[1]
        for mode in range(bands.start, bands.stop):
            values = np.tensordot(turn[bands, mode], samples[bands], 1).ravel()
            turn[:, mode] *= np.exp(-1j * np.angle(values[near_peak(values)]))
    return turn
