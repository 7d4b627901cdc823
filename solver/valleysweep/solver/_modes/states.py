"""The null vectors of F, which are the Bloch modes of one design, in the frame's units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import linalg

from .._bloch.band_path import unconfirmed
from .._bloch.batch import Batch
from .._bloch.lattice_sums import Tables
from .._bloch.order import grouped, precision_for
from .._bloch.secular import Bordered, Secular
from .._bloch.spectrum import Requests, Spectrum
from .._convergence import Accuracy
from .._geometry.cell import Cell
from .._model import Model
from .._types import Complexes, Floats, as_complex
from .field import bloch_field
from .inside import continued_inside
from .shapes import ShapeState, add_near_fields, copies_within_reach

# Roots are bracketed to this, and interpolated far more closely. A null vector's error is the root's error divided by
# the distance to the next band.
PRECISION = 1e-8

# Bands whose λ agree to this are one eigenspace.
DEGENERATE = 1e-7

# F is differentiated by central differences. No pole is nearer than 0.1, so they err by about 1e-8.
_STEP = 1e-5

_TABLES_AT_ONCE = 64

# On a cell of unit area, a band seldom rises further than this above its minimum. One that does costs only time.
_HIGHEST_RISE = 3.5


class States(Protocol):
    """Some modes at one wavevector, in a basis that need be neither normalised nor adapted to any symmetry."""

    @property
    def lam(self) -> Floats: ...

    def field(self, points: Floats) -> Complexes:
        """The field at points outside the inclusions, or within any but a circle. Shape (mode, point)."""

    def inner_field(self, inclusion: int, offsets: Floats, origins: Floats) -> Complexes:
        """The field at these offsets from the centres of a penetrable circle, in the cells with these origins."""

    def slopes(self, directions: Floats) -> tuple[Complexes, Complexes]:
        """The modes' inner products; and ∂λ as an operator, along each direction of κ and then for each radius."""


def clusters(lam: Floats) -> list[slice]:
    """The slices that divide the bands into degenerate sets."""
    starts = [0, *(np.flatnonzero(np.diff(lam) > DEGENERATE * lam[1:]) + 1).tolist()] if len(lam) else []
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(lam)], strict=False)]


def off_singular(matrices: Complexes) -> Complexes:
    """Shift the diagonal so that no pivot is exactly zero. The shift is relative, so that it survives near a pole."""
    shifted, diagonal = matrices.copy(), np.arange(matrices.shape[-1])
    shifted[..., diagonal, diagonal] += 1e-14j * (1 + np.abs(shifted[..., diagonal, diagonal]))
    return shifted


def null_space(matrix: Complexes, size: int) -> Complexes:
    """Find a basis of the null space by inverse iteration."""
    factors = linalg.lu_factor(off_singular(matrix), check_finite=False)
    vectors = random_start(len(matrix), size)
    for _ in range(2):
        vectors = linalg.lu_solve(factors, vectors, check_finite=False)
        vectors = np.linalg.qr(vectors)[0] if size > 1 else vectors / np.linalg.norm(vectors)
    return vectors


@lru_cache(maxsize=64)
def random_start(rows: int, columns: int) -> Complexes:
    return np.random.default_rng(0).normal(size=(rows, 2 * columns)).view(complex)


@dataclass(frozen=True, eq=False)
class _Space:
    """One set of degenerate bands. The constant mode has no matrix."""

    bands: slice
    secular: Secular
    bordered: Bordered | None
    vectors: Complexes


class MultipoleStates:
    """φ = Σ coefficients[mode, j, n] (ℓ/2)^|n| σ_n(r − X_j).

    The plane waves in `border` have amplitudes of their own.
    """

    def __init__(self, spectrum: Spectrum, wavevector: Floats, lam: Floats, spaces: list[_Space]) -> None:
        self.spectrum, self.wavevector, self.lam, self._spaces = spectrum, wavevector, lam, spaces
        shape = (len(lam), spectrum.batch.radii.shape[1], 2 * spectrum.order + 1)
        self.coefficients, self.scaled = np.zeros(shape, dtype=complex), np.zeros(shape, dtype=complex)
        """`scaled` is each channel's strength c over the scale of its response."""
        self.border: list[tuple[int, Floats, complex]] = []
        """Each is a mode, a K whose K² is near its λ, and that wave's amplitude, which stays finite on the pole."""
        self.shapes: list[tuple[slice, int, ShapeState]] = []
        """Each is a set of degenerate modes, an inclusion that is not a circle, and the state of its block."""
        for space in spaces:
            if space.bordered is None:
                self.border.append((space.bands.start, np.zeros(2), 1.0))
                continue
            channels, unscaled = space.secular.channels, space.vectors.T * space.bordered.scale
            at, size = (space.bands, channels.inclusion, channels.m + spectrum.order), len(channels.m)
            self.scaled[at], self.coefficients[at] = space.vectors[:size].T, unscaled[:, :size]
            for mode, amplitudes in enumerate(unscaled[:, space.secular.blocks.size :], space.bands.start):
                self.border += [(mode, *each) for each in zip(space.bordered.waves, amplitudes, strict=True)]
            blocks, omega = space.secular.blocks, math.sqrt(lam[space.bands].mean())
            for own, table, piece, places in zip(
                blocks.inclusions, blocks.tables, space.bordered.pieces, blocks.places, strict=True
            ):
                state = ShapeState(spectrum.batch.scatterers[own], table, piece, omega, space.vectors[places])
                self.shapes.append((space.bands, own, state))

    def field(self, points: Floats) -> Complexes:
        batch = self.spectrum.batch
        if not batch.forms:
            return self._series(points)
        field, deep = np.zeros((len(self.lam), len(points)), complex), np.zeros(len(points), bool)
        frame = batch.frame
        for inclusion in batch.forms:
            centre, scatterer = frame.positions[inclusion], batch.scatterers[inclusion]
            point, origins, near = copies_within_reach(frame.lattice, centre, scatterer, points)
            for bands, own, state in self.shapes if len(point) else ():
                if own == inclusion:
                    values = state.near_field(near) * np.exp(1j * origins @ self.wavevector)[:, None]
                    add_near_fields(field[bands], deep, point, near, values)
        if self.shapes and not deep.all():
            field[:, ~deep] += self._series(points[~deep])
        field[self.lam == 0] = 1.0
        return field

    def _series(self, points: Floats) -> Complexes:
        batch = self.spectrum.batch
        radii = np.where(batch.optical_radii[0] > 0, batch.radii[0], 0.0)
        return bloch_field(batch.frame, radii, self.wavevector, self.lam, self.coefficients, self.border, points)

    def inner_field(self, inclusion: int, offsets: Floats, origins: Floats) -> Complexes:
        batch, omega = self.spectrum.batch, np.sqrt(np.where(self.lam > 0, self.lam, 1.0))
        scatterer, centre = batch.scatterers[inclusion], batch.frame.positions[inclusion]
        field = continued_inside(
            scatterer, omega, self.scaled[:, inclusion], as_complex(offsets), lambda to: self.field(centre + to)
        )
        field[self.lam == 0] = 1.0
        return np.asarray(field * np.exp(1j * origins @ self.wavevector))

    def slopes(self, directions: Floats) -> tuple[Complexes, Complexes]:
        # See methods.md (6.2) and (6.3).
        # ⟨φ|φ⟩ = c†(∂F/∂λ)c, and for any parameter p, ⟨φ|φ⟩ ∂λ/∂p = −c†(∂F/∂p)c.
        spectrum, batch, count = self.spectrum, self.spectrum.batch, len(self.lam)
        radii = batch.radii[0]
        constant_norm = 1 + batch.areas[0] @ batch.each(lambda material: material.weight - 1)[0]
        gram = np.eye(count, dtype=complex) * constant_norm
        changes = np.zeros((len(directions) + len(radii), count, count), dtype=complex)
        shift = _STEP * min(1.0, float(np.hypot(*self.wavevector)) if batch.has_constant_mode[0] else 1.0) or _STEP
        steps = np.concatenate([np.zeros((1, 2)), shift * directions, -shift * directions])
        tables_of = lru_cache(lambda secular: secular.sums.tables(self.wavevector + steps))
        for space in self._spaces:
            if space.bordered is not None:
                bands, lam, tables = space.bands, float(self.lam[space.bands].mean()), tables_of(space.secular)
                step = _STEP * min(1.0, lam)
                gram[bands, bands] = (_form(space, tables, 0, lam + step) - _form(space, tables, 0, lam - step)) / (
                    2 * step
                )
                for k in range(len(directions)):
                    ahead, behind = (_form(space, tables, 1 + k + side * len(directions), lam) for side in (0, 1))
                    changes[k, bands, bands] = (ahead - behind) / (2 * shift)
                slope = batch.radius_slopes(spectrum.model, math.sqrt(lam), spectrum.order)
                own = self.scaled[bands]
                changes[len(directions) :, bands, bands] = np.einsum("ajn,jn,bjn->jab", own.conj(), slope, own)
        for bands, inclusion, state in self.shapes:
            changes[len(directions) + inclusion, bands, bands] = state.size_slope
        return gram, -np.linalg.solve(gram, changes).astype(complex)


def _form(space: _Space, tables: Tables, table: int, lam: float) -> Complexes:
    matrix = space.secular.bordered(tables, table, 0, lam, like=space.bordered).matrix
    return np.asarray(space.vectors.conj().T @ (matrix @ space.vectors))


def states_at(spectrum: Spectrum, wavevectors: Floats, omega: Floats | list[Floats]) -> Iterator[MultipoleStates]:
    """The modes of the spectrum's one design, given their frequencies at each wavevector."""
    folded = spectrum.batch.frame.lattice.reciprocal.fold(wavevectors)
    for start in range(0, len(folded), _TABLES_AT_ONCE):
        some, tables = folded[start : start + _TABLES_AT_ONCE], dict[Secular, Tables]()
        for table, wavevector in enumerate(some):
            lam, spaces = omega[start + table] ** 2, []
            for bands in clusters(lam):
                middle = float(lam[bands].mean())
                secular = spectrum.level_at(middle)
                if middle == 0:
                    spaces.append(_Space(bands, secular, None, np.empty((0, 1), complex)))
                    continue
                if secular not in tables:
                    tables[secular] = secular.sums.tables(some)
                bordered = secular.bordered(tables[secular], table, 0, middle)
                spaces.append(_Space(bands, secular, bordered, null_space(bordered.matrix, bands.stop - bands.start)))
            yield MultipoleStates(spectrum, wavevector, lam, spaces)


class ModeFinder:
    """Solves one cell's bands precisely enough for their modes, at the order that its lowest `count` need.

    `known` may give the accuracy, with its order, and a value of Ω that band `count` reaches.
    """

    def __init__(self, cell: Cell, count: int, model: Model, known: tuple[Accuracy, float] | None = None) -> None:
        if known:
            batch, (self.accuracy, reached) = Batch.of([cell], model.tolerance), known
            self._typical = reached * batch.frame.length * np.sqrt(np.arange(1, count + 1) / count)
            top = self._typical[-1] + _HIGHEST_RISE
        else:
            (group,) = grouped([cell], count, model)
            batch, self.accuracy, self._typical = group.spectrum.batch, group.accuracy[0], group.typical[0]
            top = 1.2 * group.spectrum.top
        precision = min(PRECISION, precision_for(model.tolerance))
        self.spectrum = Spectrum(batch, model.name, self.accuracy.order, top, precision)
        self.frame = batch.frame

    def omega(self, wavevectors: Floats, first: int, stop: int, near: tuple[Floats, Floats] | None = None) -> Floats:
        """Bands `first` to `stop` − 1, counted from 0. Shape (wavevector, band). `near` is a guess and its error."""
        bands = np.broadcast_to(np.arange(first, stop), (len(wavevectors), stop - first))
        guess, spread = near or (self._typical[np.minimum(bands, len(self._typical) - 1)], np.full(bands.shape, 0.3))
        rows = np.arange(len(wavevectors))
        found = self.spectrum.bracket(wavevectors, Requests(rows, 0 * rows, bands, guess, spread)).omega
        if np.isnan(found).any():
            point, band = np.argwhere(np.isnan(found))[0]
            raise unconfirmed(self.spectrum, first + band + 1, wavevectors[point] / self.frame.length)
        return np.sort(found, axis=1)

    def lowest(self, wavevector: Floats, count: int) -> MultipoleStates:
        """Return at least `count` modes, and more if that is needed to complete a degenerate set."""
        spare = 2
        while True:
            omega = self.omega(wavevector[None], 0, count + spare)[0]
            if (stop := whole_sets(omega**2, count)) < len(omega):
                return next(states_at(self.spectrum, wavevector[None], omega[None, :stop]))
            spare *= 3


def whole_sets(lam: Floats, count: int) -> int:
    """The least number of bands, from `count` up, that splits no degenerate set."""
    return int(next(bands.stop for bands in clusters(lam) if bands.stop >= count))
